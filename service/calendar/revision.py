"""One transaction on a calendar: what it does to bookings, their histories and their webhooks.

The work is done on the process's copy while the network is locked, and is undone there before it is
written. So a transaction that fails, or whose outcome is unknown, leaves the copy true.
"""

import json
from collections.abc import Callable
from datetime import datetime
from typing import Any, TypeVar

from quickroute.algorithms.calendar.ledger import Entry, Journal, changed
from quickroute.algorithms.calendar.requests import check_units
from quickroute.model.api.access import NOBODY, Authorship
from quickroute.model.api.bookings import BookingEvent, Happening
from quickroute.model.booking import Booking, Maintenance, Move, State
from quickroute.model.instants import microseconds, rfc3339
from quickroute.service.calendar.replica import Calendars, Note, ServiceCalendar, encode_restriction
from quickroute.store.connections.database import QUICK, Row, Transaction
from quickroute.store.networks import catalogue
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import bookings, calendars

Result = TypeVar("Result")

_PLACE = ("state", "late", "links", "rate", "start", "end")
_UNHOOKED = dict.fromkeys(("webhook", "receiver", "secret", "receipt", "digest", "plan"))
_NO_END = 2**53


def milliseconds(moment: datetime) -> int:
    """Rounded up, so that nothing comes due early."""
    return -(-microseconds(moment) // 1000)


class Revision:
    """Use the verbs of `calendar`, and say here what they cannot know."""

    def __init__(
        self,
        transaction: Transaction,
        head: Head,
        calendar: ServiceCalendar,
        journal: Journal,
        by: Authorship,
    ) -> None:
        self.transaction, self.head, self.calendar = transaction, head, calendar
        self.by = by
        """Whoever asked is also the author of the moves that follow from it."""
        self.notes: dict[str, Note] = {}
        self.values: dict[str, Row] = {}
        """Properties to store beside a booking, such as its webhook."""
        self.asked: dict[str, Happening] = {}
        self.moves: list[Move] = []
        """Those that a verb has returned. The calendar has the rest."""
        self.records: dict[str, Row] = {}
        """Once it is written: each booking that it touched, as answers show it."""
        self._journal = journal
        self._endings: dict[str, tuple[Booking, str | None]] = {}
        self._rows: list[Row] = []
        self._posts: list[Row] = []

    def note(self, id: str) -> Note:
        return self.notes.get(id) or self.calendar.notes.get(id) or Note()

    def lapsed(self, id: str) -> State | None:
        """How the clock has ended a booking, if that is yet to be recorded."""
        entry, expires = self.calendar.ledger.entries.get(id), self.note(id).expires
        end = expires or (entry.booking.end if entry else None)
        if end is None or end > self.calendar.now:
            return None
        return "expired" if expires else "done"

    def touch(self, id: str) -> None:
        """Have a booking's state brought up to the clock."""
        self.calendar.ledger.set(id, self.calendar.ledger.entries[id])

    def end(self, id: str, state: State, why: str | None = None, **values: Any) -> None:
        """Free what a booking holds, and keep it as a record."""
        entry = self.calendar.ledger.set(id, None)
        assert entry
        self._endings[id] = changed(entry.booking, state=state, **values), why

    def has_ended(self, id: str) -> bool:
        return id in self._endings

    def seal(self) -> Callable[[ServiceCalendar], None] | None:
        """Write all that has changed. Returns a way to do the same to a copy, if anything has."""
        ledger, moves = self.calendar.ledger, self.calendar.take_moves()
        whys = {move.id: move.why for move in (*self.moves, *moves)}
        entries = {id: self._settle(id, old, whys.get(id)) for id, old in self._journal.items()}
        notes = {id: self.note(id) for id in self.records}
        limits = [(*place, ledger.capacity.get(*place)) for place in self._journal.restrictions]
        if not (self._rows or limits):
            return None
        now = milliseconds(self.calendar.now)
        restrictions = [_restriction_row(*it, now) | self.by._asdict() for it in limits]
        calendars.write(self.transaction, self.head, self._rows, restrictions, self._posts, now)

        def redo(calendar: ServiceCalendar) -> None:
            for restriction in limits:
                calendar.ledger.restrict(*restriction)
            for id, note in notes.items():
                calendar.ledger.set(id, entries[id])
                calendar.notes.pop(id, None)
                if entries[id] and any(note):
                    calendar.notes[id] = note

        return redo

    def _settle(self, id: str, old: Entry | None, why: str | None) -> Entry | None:
        """Give a booking the state that the clock calls for, and record what has become of it."""
        entry, before, note = (
            self.calendar.ledger.entries.get(id),
            old and old.booking,
            self.note(id),
        )
        if entry:
            booking, now = entry.booking, self.calendar.now
            started: State = "running" if booking.start and booking.start <= now else "booked"
            state = "stranded" if booking.start is None else "held" if note.expires else started
            if state != booking.state:
                entry = entry._replace(booking=changed(booking, state=state))
            if entry.booking != before or id in self.asked:
                self._record(entry.booking, before, why)
        elif id in self._endings:
            self.notes[id] = note._replace(expires=None)
            self._record(self._endings[id][0], before, self._endings[id][1])
        return entry

    def _record(self, booking: Booking, before: Booking | None, why: str | None) -> None:
        id, now, version = str(booking.id), self.calendar.now, self.head.version
        note, has_ended = self.note(id), booking.state in ("done", "cancelled", "expired")
        expires = note.expires and rfc3339(note.expires)
        record = booking.to_json() | note._asdict() | {"expires": expires, "version": version}
        self.records[id] = record
        what, events = _happening(booking, before, self.asked.get(id), why)
        entry = {
            "time": rfc3339(now),
            "what": what,
            "why": why,
            "events": events,
            "version": version,
            **self.by._asdict(),
        }
        due = note.expires or (booking.start if booking.state == "booked" else booking.end)
        values = {
            "record": json.dumps(record),
            "state": booking.state,
            "late": booking.late and not has_ended,
            "links": booking.links,
            "earliest": milliseconds(booking.earliest),
            "start": milliseconds(booking.start or booking.earliest),
            "end": milliseconds(booking.end or now) if booking.end or has_ended else _NO_END,
            "due": milliseconds(due) if due and not has_ended else None,
            "ended": milliseconds(now) if has_ended else None,
        }
        if before is None:  # it may take the id of one that has ended
            values |= _UNHOOKED | {"number": f"{self.head.revision + 1:012d}{len(self._rows):06d}"}
        history = [json.dumps(entry | {name: record[name] for name in _PLACE})]
        self._rows.append(
            {"id": id, "values": values | self.values.get(id, {}), "history": history}
        )
        for event in events if note.webhook or note.plan else ():
            data = (
                {"network": self.head.name, "why": why}
                | record
                | {"old": before and before.to_json()}
            )
            self._post(
                id, event, {"type": f"booking.{event}", "timestamp": entry["time"], "data": data}
            )

    def _post(self, id: str, event: BookingEvent, body: Row) -> None:
        head, revision = self.head, self.head.revision + 1
        self._posts.append(
            {
                "id": f"msg_{revision:012d}_{len(self._posts):06d}_{head.uid}",  # sorts in order
                "plan": bookings.key_of(head, id),
                "change": revision,
                "event": event,
                "body": json.dumps(body),
            }
        )


def _happening(
    new: Booking, old: Booking | None, asked: Happening | None, why: str | None
) -> tuple[Happening, list[BookingEvent]]:
    was, what = old.state if old else None, asked
    if new.state in ("done", "cancelled", "expired"):
        # One that was over before any worker looked is still told to have started.
        unseen = new.state == "done" and was == "booked"
        return new.state, ["started", "ended"] if unseen else ["ended"]
    is_elsewhere = old and (old.links, old.start, old.rate) != (new.links, new.start, new.rate)
    told: dict[BookingEvent, object] = {
        "stranded": new.state == "stranded" and was != "stranded",
        "moved": new.state != "stranded" and (is_elsewhere or (old and why)),
        "late": new.late and not (old and old.late),
        "started": new.state == "running" and was != "running",
    }
    if old is None:
        what = "held" if new.state == "held" else "booked"
    unasked: Happening = "moved" if why else "started" if told["started"] else "retimed"
    return what or unasked, [event for event, holds in told.items() if holds]


def _restriction_row(kind: str, key: Any, value: Any, now: int) -> Row:
    id, record = encode_restriction(kind, key, value)
    ended = milliseconds(value.end) if isinstance(value, Maintenance) else None
    return {"kind": kind, "id": id, "record": record, "ended": now if record is None else ended}


def revise(
    replicas: Calendars,
    name: str,
    work: Callable[[Revision], Callable[[], Result]],
    timeout: float = QUICK,
    by: Authorship = NOBODY,
) -> Result:
    """Do `work` as one transaction. What it returns is called once the changes are written."""
    store, done = replicas.store, list[tuple[Head, Callable[[ServiceCalendar], None] | None]]()

    def attempt(transaction: Transaction) -> Result:
        head = catalogue.lock_ready(transaction, name)
        with (
            replicas.of(head).at(head, transaction) as calendar,
            calendar.ledger.journal() as journal,
        ):
            journal.keep = False
            check_units(calendar.ledger.network)  # a sync may have taken them since it was loaded
            calendar.take_moves()
            revision = Revision(transaction, head, calendar, journal, by)
            finish = work(revision)
            done[:] = [(head, revision.seal())]
        return finish()

    result = store.database.transact(attempt, timeout)
    [(head, redo)] = done
    if redo:
        replicas.of(head).committed(head, redo)
    # Even if it wrote nothing: it may answer for a writer that died before it could announce.
    store.announce()
    return result
