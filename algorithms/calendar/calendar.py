"""The calendar as users see it."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from itertools import count
from typing import Any

from quickroute.algorithms.calendar import batch, requests, usage
from quickroute.algorithms.calendar.admission import Rules, admit, moves_in
from quickroute.algorithms.calendar.conflicts import LinkChange
from quickroute.algorithms.calendar.ledger import Ledger
from quickroute.algorithms.calendar.refusal import refusal
from quickroute.algorithms.calendar.repair import repair, repair_for, retry
from quickroute.algorithms.calendar.segments import Entry, stopped, without_last
from quickroute.algorithms.router import ChangeLog, Router
from quickroute.model.booking import (
    Booking,
    Maintenance,
    Move,
    NoRoom,
    Timetable,
    Usage,
    changed,
    cut_short,
)
from quickroute.model.errors import InputError, suggestion
from quickroute.model.instants import Instant, InstantReader, microseconds, zone_named
from quickroute.model.names import NodeId, as_list
from quickroute.model.network import Network
from quickroute.model.terms import rows_of
from quickroute.model.units import Quantity, parse_share

MAX_BOOKINGS = 1_000_000

_NOT_OF_THE_SENDING = {"size", "overhead", "due", "goal", "timezone"}
"""With other values for these, a segment that is under way is as good as it was."""


class Calendar:
    """Books transfers so that no link is ever promised more than it has.

    It follows its router: after a change, the next call first moves the bookings that no longer
    fit, and `repair` tells what moved. Threads may share it. A call that raises changes nothing.

    `headroom` is the share of each link that is never booked. `timezone` is for instants that state
    none. `now`, an instant or a function that gives one, stands in for the clock.

    >>> import io, quickroute as qr
    >>> calendar = Calendar(qr.read(io.StringIO("from,to,speed,delay\\nA,B,8Gbps,0ms")))
    >>> first = calendar.book("A", "B", "60GB", earliest="2031-01-06T02:00Z")
    >>> print(calendar.quote("A", "B", "60GB", earliest="2031-01-06T02:00Z").end)
    2031-01-06 02:02:00+00:00
    """

    _most_bookings = MAX_BOOKINGS

    def __init__(
        self,
        router: Router | Network,
        *,
        headroom: Quantity = 0,
        timezone: str | tzinfo | None = None,
        now: Instant | Callable[[], datetime] | None = None,
    ) -> None:
        if not isinstance(router, Router | Network):
            raise InputError(
                "A calendar needs a Router or a Network. Read one with quickroute.read."
            )
        self._zone = None if timezone is None else zone_named(timezone)
        self._clock = now
        if now is not None and not callable(now):
            self._clock = InstantReader(datetime.now(UTC), self._zone).read(now, "time now")
        network = router.network if isinstance(router, Router) else router
        requests.check_units(network)
        self._ledger = Ledger(network, parse_share(headroom, "headroom"))
        self._log = ChangeLog(router, self._stamp) if isinstance(router, Router) else None
        self._lock = threading.Lock()
        self._moves: list[Move] = []
        self._ids: Iterator[str] = map("b{}".format, count(1))
        self._work_ids: Iterator[str] = map("m{}".format, count(1))

    def quote(self, source: NodeId, target: NodeId, size: Quantity, **terms: Any) -> Booking:
        """What `book` would give, as an offer that holds nothing. Raises NoRoom."""
        given = {"source": source, "target": target, "size": size, **terms}
        instants = self._instants()
        with self._lock:
            ledger = self._settled(instants)
            wanted = requests.unplaced(ledger.network, None, given, instants)
            return self._offer(wanted, instants)

    def book(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        *,
        id: str | None = None,
        **terms: Any,
    ) -> Booking:
        """Hold a path, a rate and an interval for a transfer. Raises NoRoom if it does not fit."""
        given = {"source": source, "target": target, "size": size, **terms}
        with self._changing() as (ledger, instants):
            self._check_count(1)
            wanted = requests.new_entry(ledger.network, self._new_id(id), given, instants)
            return self._admit(wanted, self._rules(instants, wanted.id))

    def book_all(
        self,
        transfers: Iterable[Mapping[str, Any]],
        *,
        whole: bool = False,
        **defaults: Any,
    ) -> Timetable:
        """Place transfers together: as many as it can of the highest priority, and so on down.

        Each has `source`, `target`, `size`, and any of `id` and the terms, for which `defaults`
        stand in. If `whole`, one refusal means that none is booked.
        """
        rows = rows_of(transfers)
        with self._changing() as (ledger, instants):
            self._check_count(len(rows))
            wanted = requests.new_entries(ledger, rows, defaults, instants, self._ids)
            ids = {entry.id for entry in wanted}
            rules = Rules(self._floor(instants), microseconds(instants.now), ids)
            with ledger.journal() as journal:
                result = batch.place_all(ledger, wanted, rules, self._zone or UTC)
                if whole and result.refused:
                    journal.keep = False
                    return replace(result, bookings=[])
                self._moves += moves_in(journal, ledger, ids, "It made room for a batch.")
            return result

    def edit(self, id: str, **changes: Any) -> Booking:
        """Change a booking's `source`, `target`, `size` or terms; None puts a term to its default.

        If a change bears on its path or time it is placed afresh, and one that is under way
        keeps what it has sent. If that does not fit, this raises NoRoom and it stays as it was.
        """
        with self._changing() as (ledger, instants):
            old = self._entry(id)
            if stays := requests.in_place(old.booking, changes, instants):
                ledger.mark(old._replace(booking=stays))
                return stays
            self._place_afresh(old, changes, instants)
            self._moves += retry(ledger, microseconds(instants.now))
            return ledger.entries[id].booking

    def cancel(self, id: str) -> Booking:
        """Free all that a booking holds, and forget it."""
        with self._changing() as (ledger, instants):
            booking = self._entry(id).booking
            ledger.set(id, None)
            self._moves += retry(ledger, microseconds(instants.now))
            return cut_short(booking, "cancelled", instants.now)

    def most(
        self, source: NodeId, target: NodeId, start: Instant, end: Instant, **terms: Any
    ) -> Booking:
        """The largest transfer that fits from `start` to `end`, as an offer. Raises NoRoom."""
        given = requests.in_window(source, target, start, end, terms)
        instants = self._instants()
        with self._lock:
            ledger = self._settled(instants)
            wanted = requests.unplaced(ledger.network, None, given, instants)
            return self._offer(usage.largest(ledger, wanted, self._floor(instants)), instants)

    def add_maintenance(
        self,
        start: Instant,
        end: Instant,
        *,
        links: Iterable[str] = (),
        nodes: Iterable[NodeId] = (),
        risk_groups: Iterable[str] = (),
        capacity: Quantity = 0,
        id: str | None = None,
        dry_run: bool = False,
        timezone: str | tzinfo | None = None,
    ) -> Maintenance:
        """Hold links to `capacity` for a while, and move what then does not fit: see `.moves`."""
        names = {"links": links, "nodes": nodes, "risk_groups": risk_groups}
        given: dict[str, Any] = {kind: as_list(its) for kind, its in names.items()}
        given |= {"start": start, "end": end, "capacity": capacity, "timezone": timezone}
        with self._changing() as (ledger, instants), ledger.journal(keep=not dry_run):
            id = requests.free_id(id, ledger.capacity.maintenance, self._work_ids, "maintenance")
            work = requests.maintenance(ledger.network, id, given, instants)
            ledger.restrict("maintenance", id, work)
            moves = repair_for(ledger, microseconds(instants.now), work, self._floor(instants))
            return replace(work, moves=tuple(moves))

    def remove_maintenance(self, id: str) -> None:
        """Displaced, late and stranded bookings are then tried again."""
        with self._changing() as (ledger, instants):
            if id not in (planned := ledger.capacity.maintenance):
                raise InputError(f'No maintenance "{id}".{suggestion(id, planned)}')
            ledger.restrict("maintenance", id, None)
            self._moves += repair(ledger, microseconds(instants.now))

    def set_load(
        self,
        link: str,
        load: Quantity | Iterable[tuple[Instant, Quantity]],
        *,
        source: NodeId | None = None,
        timezone: str | tzinfo | None = None,
    ) -> list[Move]:
        """Say what other traffic takes of a link: a rate, or (instant, rate from then on) pairs.

        It is for the direction that leaves `source`, or for both. Returns what had to move.
        """
        function = usage.step_function(load, requests.in_zone(self._instants(), timezone))
        with self._changing() as (ledger, instants):
            for channel in usage.channels_from(ledger, link, source):
                ledger.restrict("load", ledger.capacity.name_of(channel), function)
            return repair(ledger, microseconds(instants.now))

    def usage(
        self,
        link: str,
        start: Instant,
        end: Instant,
        *,
        source: NodeId | None = None,
        timezone: str | tzinfo | None = None,
    ) -> list[Usage]:
        """What is booked and free over time, in the direction that leaves `source`.

        By default that is the link's own source.
        """
        with self._changing() as (ledger, instants):
            channel = usage.channels_from(ledger, link, source)[0]
            return usage.over_time(
                ledger,
                channel,
                *requests.interval(start, end, requests.in_zone(instants, timezone)),
            )

    def repair(self) -> list[Move]:
        """Catch up with the router, and return the moves that no call has returned yet."""
        with self._changing():
            moves, self._moves = self._moves, []
            return moves

    def booking(self, id: str) -> Booking:
        """As it now stands. Raises InputError if there is none."""
        with self._changing():
            return self._entry(id).booking

    @property
    def bookings(self) -> list[Booking]:
        """All that are not cancelled, by their start; the stranded come last."""
        with self._changing() as (ledger, _):
            found = [entry.booking for entry in ledger.entries.values()]
        return sorted(found, key=lambda it: (it.start is None, it.start or it.earliest, it.id))

    @property
    def maintenance(self) -> list[Maintenance]:
        """By start."""
        with self._lock:
            return sorted(self._ledger.capacity.maintenance.values(), key=lambda it: it.start)

    def _instants(self) -> InstantReader:
        now = self._clock() if callable(self._clock) else self._clock
        if now is None:
            return InstantReader(datetime.now(UTC), self._zone)
        return InstantReader(InstantReader(datetime.now(UTC)).read(now, "time now"), self._zone)

    def _floor(self, instants: InstantReader) -> int:
        """Nothing new starts before this. In-process, instants are taken as they stand."""
        return 0

    def _rules(self, instants: InstantReader, id: str) -> Rules:
        return Rules(self._floor(instants), microseconds(instants.now), [id])

    def _stamp(self) -> int | None:
        """For the log of the router's changes, which an empty calendar does not need."""
        return microseconds(self._instants().now) if self._ledger.entries else None

    def _settled(self, instants: InstantReader) -> Ledger:
        if self._log:
            network, changes = self._log.take()
            if network is not self._ledger.network:
                self._ledger.follow(network)
                now = microseconds(instants.now)
                self._moves += repair(self._ledger, now, [LinkChange(*row) for row in changes])
        return self._ledger

    @contextmanager
    def _changing(self) -> Iterator[tuple[Ledger, InstantReader]]:
        instants = self._instants()
        with self._lock, self._settled(instants).journal():
            yield self._ledger, instants

    def _offer(self, wanted: Booking, instants: InstantReader) -> Booking:
        ledger = self._ledger
        if slot := ledger.find(wanted, self._floor(instants)):
            return ledger.placed(wanted, slot)
        moves = len(self._moves)
        with ledger.journal(keep=False):
            try:
                booking = self._admit(Entry(changed(wanted, id="")), self._rules(instants, ""))
            except NoRoom as error:
                raise NoRoom(replace(error.refusal, id=None)) from None
        del self._moves[moves:]
        return changed(booking, id=None)

    def _admit(self, entry: Entry, rules: Rules, *, may_be_late: bool = False) -> Booking:
        ledger, id = self._ledger, entry.id
        with ledger.journal() as journal:
            is_placed = admit(ledger, entry, rules)
            if not (is_placed or (may_be_late and admit(ledger, entry, rules, in_time=False))):
                start = rules.start_for(entry)
                raise NoRoom(refusal(ledger, entry.booking, start, self._zone or UTC))
            self._moves += moves_in(journal, ledger, [id], f'It made room for "{id}".')
        return ledger.entries[id].booking

    def _place_afresh(self, old: Entry, changes: requests.Given, instants: InstantReader) -> None:
        """Raises NoRoom. Only a booking that is over, or is told to, starts in the past."""
        now, rules = microseconds(instants.now), self._rules(instants, old.id)
        if old.stopping_at(now) and changes.keys() <= _NOT_OF_THE_SENDING:
            with suppress(InputError, NoRoom):
                self._admit_edited(old, without_last(old), changes, rules, instants)
                return
        is_over = old.last_slot is not None and old.last_slot.end <= now
        rest = without_last(old) if is_over else stopped(old, now)
        if not is_over and (rest.slots or "earliest" not in changes):
            rules = rules._replace(floor=now)
        self._admit_edited(old, rest, changes, rules, instants)

    def _admit_edited(
        self,
        old: Entry,
        rest: Entry,
        changes: requests.Given,
        rules: Rules,
        instants: InstantReader,
    ) -> None:
        """One that is late may stay so, unless it is given another due time."""
        with self._ledger.journal():
            wanted = requests.edited(self._ledger.network, rest, changes, instants)
            self._ledger.set(old.id, wanted)
            self._admit(wanted, rules, may_be_late=old.booking.late and "due" not in changes)

    def _entry(self, id: str) -> Entry:
        entries = self._ledger.entries
        if not isinstance(id, str) or id not in entries:
            raise InputError(f'No booking "{id}".{suggestion(id, entries)}')
        return entries[id]

    def _new_id(self, id: str | None) -> str:
        return requests.free_id(id, self._ledger.entries, self._ids, "booking")

    def _check_count(self, more: int) -> None:
        if len(self._ledger.entries) + more > self._most_bookings:
            raise InputError(
                f"A calendar holds at most {self._most_bookings:,} bookings. Cancel old ones."
            )
