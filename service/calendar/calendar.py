"""A stored calendar in memory: its ledger, and the record of each booking that has not ended."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from quickroute.algorithms.calendar import requests
from quickroute.algorithms.calendar.admission import admit
from quickroute.algorithms.calendar.calendar import Calendar
from quickroute.algorithms.calendar.conflicts import LinkChange, find_conflicts
from quickroute.algorithms.calendar.ledger import Ledger
from quickroute.algorithms.calendar.repair import repair_for, retry
from quickroute.algorithms.calendar.segments import Entry, without_last
from quickroute.algorithms.calendar.usage import at_instant
from quickroute.model.booking import Maintenance, Move, changed
from quickroute.model.instants import InstantReader, microseconds
from quickroute.model.network import Network
from quickroute.service.calendar.events import state_at
from quickroute.service.calendar.restrictions import Restriction
from quickroute.store.records import jobs
from quickroute.store.records.booking_record import BookingRecord

MAX_BOOKINGS = 100_000
"""Of one network, that have not ended."""

_USE = ("capacity", "load", "booked")


def entry_of(record: BookingRecord) -> Entry:
    """Without its slots, which `Ledger.load` makes."""
    is_hold = record.expires is not None
    return Entry(record.booking, (), record.has_own_goal, is_hold, record.displaced_from)


class ServiceCalendar(Calendar):
    """It books nothing in the past, and is repaired only when told to be."""

    _most_bookings = MAX_BOOKINGS

    def __init__(self, network: Network, now: datetime) -> None:
        super().__init__(network, now=lambda: self.now)
        self.now = now
        self.records: dict[str, BookingRecord] = {}
        self.runs: set[str] = set()
        """The ids of those that belong to a plan."""
        self._ids = self._work_ids = iter(jobs.new_id, None)
        self._next_steps: dict[str, datetime] = {}
        self._soonest_step: datetime | None = None
        """No step comes before it. It spares most requests a look at them all."""

    @property
    def ledger(self) -> Ledger:
        return self._ledger

    def take_in(
        self, records: Iterable[BookingRecord], restrictions: Iterable[Restriction] = ()
    ) -> None:
        """Follow what has been committed."""
        for restriction in restrictions:
            self._ledger.restrict(restriction.kind, restriction.key, restriction.value)
        for record in records:
            if record.ended:
                self.drop(record.id, record.uid)
            else:
                self._keep(record)

    def _keep(self, record: BookingRecord) -> None:
        id, step = record.id, record.next_step
        self._ledger.load(entry_of(record))
        self._unlist(id)
        self.records[id] = record
        if record.plan_id:
            self.runs.add(id)
        if step:
            self._next_steps[id] = step
            self._soonest_step = min(step, self._soonest_step or step)

    def drop(self, id: str, uid: str) -> None:
        """Of a booking that has ended. Its id may be another's by now."""
        if id in self.records and self.records[id].uid == uid:
            self._ledger.set(id, None)
            self._unlist(id)
            del self.records[id]

    def _unlist(self, id: str) -> None:
        self.runs.discard(id)
        self._next_steps.pop(id, None)

    def due(self) -> list[str]:
        """The bookings that the clock has something to do to."""
        if self._soonest_step is None or self._soonest_step > self.now:
            return []
        self._soonest_step = min(self._next_steps.values(), default=None)
        return sorted(id for id, step in self._next_steps.items() if step <= self.now)

    def conflicts(self, unrepaired: Sequence[LinkChange] = ()) -> dict[str, str]:
        """By id: why a booking no longer fits."""
        found = find_conflicts(self._ledger, microseconds(self.now), unrepaired)
        return {id: cause.why for id, cause in found.items()}

    def utilization(self, at: str, zone: str | None) -> list[dict[str, Any]]:
        time = microseconds(requests.in_zone(self._instants(), zone).read(at, "time"))
        return [
            {"link": link, "source": source} | {name: use.to_json()[name] for name in _USE}
            for link, source, use in at_instant(self._ledger, time)
        ]

    def take_moves(self) -> list[Move]:
        moves, self._moves = self._moves, []
        return moves

    def with_states(self, moves: Iterable[Move]) -> tuple[Move, ...]:
        """As answers show them. The ledger does not tell booked from running or held."""
        shown = []
        for move in moves:
            is_hold = self._ledger.entries[move.id].is_hold
            state = state_at(move.new, self.now, is_hold=is_hold)
            shown.append(replace(move, new=changed(move.new, state=state)))
        return tuple(shown)

    def retry(self, together: Container[str] = ()) -> None:
        """Offer the room that has come free to the late, the stranded and the displaced."""
        self._moves += retry(self._ledger, microseconds(self.now), together)

    def replace_maintenance(self, id: str, given: requests.Given) -> Maintenance:
        work = requests.maintenance(self._ledger.network, id, given, self._instants())
        self._ledger.restrict("maintenance", id, work)
        now = microseconds(self.now)
        return replace(work, moves=tuple(repair_for(self._ledger, now, work, now, replaces=True)))

    def place(self, entry: Entry, together: Container[str]) -> None:
        """Book a run, in place of any with its id. On NoRoom that one stays as it was.

        Those in `together` may be moved for it. One that is late may stay so.
        """
        old = self._ledger.entries.get(entry.id)
        self._check_count(0 if old else 1)
        rules = self._rules(self._instants(), entry.id)._replace(together=together)
        with self._ledger.journal():
            self._ledger.set(entry.id, entry)
            self._admit(entry, rules, may_be_late=old is not None and old.booking.late)

    def book_as_drafted(self, drafted: list[Entry]) -> bool:
        """Book them all where they were placed a while ago, or none if one no longer fits there."""
        self._check_count(len(drafted))
        ledger, instants = self._ledger, self._instants()
        with ledger.journal() as journal:
            for entry in drafted:
                rules, segment = self._rules(instants, entry.id), entry.booking.segments[-1]
                is_new = entry.id not in ledger.entries
                if not (is_new and admit(ledger, without_last(entry), rules, proposed=segment)):
                    journal.keep = False
                    break
        return journal.keep

    def _floor(self, instants: InstantReader) -> int:
        return microseconds(instants.now)
