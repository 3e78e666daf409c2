"""A process's copy of a stored calendar. It only ever holds what has been committed."""

import json
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from quickroute.algorithms.calendar import measured
from quickroute.algorithms.calendar.calendar import Calendar
from quickroute.algorithms.calendar.ledger import Ledger
from quickroute.algorithms.calendar.repair import misfits
from quickroute.algorithms.calendar.requests import in_zone
from quickroute.algorithms.calendar.steps import StepFunction
from quickroute.algorithms.calendar.usage import at_instant
from quickroute.ingest.telemetry.forecast import Profile
from quickroute.model.api.refusals import Busy
from quickroute.model.booking import Booking, Maintenance, Move
from quickroute.model.instants import InstantReader, microseconds
from quickroute.model.network import Network
from quickroute.store.connections.blobs import packed, unpacked
from quickroute.store.connections.database import Runner
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.recent import Recent
from quickroute.store.records import calendars, jobs
from quickroute.store.store import Store

MAX_BOOKINGS = 100_000
"""Of one network, that have not ended."""

_PATIENCE = 10.0
_USE = ("capacity", "load", "booked")


class Note(NamedTuple):
    """What the service knows of a booking beside its terms and its place."""

    expires: datetime | None = None
    plan: str | None = None
    webhook: str | None = None
    """As answers show it."""


class ServiceCalendar(Calendar):
    """It books nothing in the past, and is repaired only when told to be."""

    _most_bookings = MAX_BOOKINGS

    def __init__(self, network: Network) -> None:
        super().__init__(network, now=lambda: self.now)
        self.now, self.notes = datetime.now(UTC), dict[str, Note]()
        self._ids = self._work_ids = iter(jobs.new_id, None)

    @property
    def ledger(self) -> Ledger:
        return self._ledger

    def take_moves(self) -> list[Move]:
        moves, self._moves = self._moves, []
        return moves

    def conflicts(self) -> dict[str, str]:
        """By id: why a booking no longer fits."""
        return {id: why for id, (_, why) in misfits(self._ledger, microseconds(self.now)).items()}

    def check_count(self, more: int) -> None:
        self._check_count(more)

    def utilization(self, at: str, zone: str | None) -> list[dict[str, Any]]:
        time = microseconds(in_zone(self._instants(), zone).read(at, "time"))
        return [
            {"link": link, "source": source} | {name: use.to_json()[name] for name in _USE}
            for link, source, use in at_instant(self._ledger, time)
        ]

    def _floor(self, instants: InstantReader) -> int:
        return microseconds(instants.now)


def encode_restriction(kind: str, key: Any, value: Any) -> tuple[str, str | None]:
    """The id and the record of what `Capacity.put` takes."""
    if kind == "load" and value is not None:
        value = [value.time.tolist(), value.value.tolist()]
    if kind == "measured" and value is not None:
        return json.dumps(key), packed(json.dumps(_measured_rows(key, value)))
    record = value.to_json() if isinstance(value, Maintenance) else value
    return json.dumps(key), None if record is None else json.dumps(record)


def _measured_rows(part: str, value: Any) -> list[Any]:
    if part == "usual":
        return [[*direction, it.peak, it.hours] for direction, it in value.items()]
    return [[[*direction, rate] for direction, rate in value.rates.items()], *value[1:]]


def _measured_part(part: str, rows: list[Any]) -> object:
    if part == "usual":
        return {(link, node): Profile(peak=peak, hours=hours) for link, node, peak, hours in rows}
    return measured.Recent({(link, node): rate for link, node, rate in rows[0]}, *rows[1:])


def _decode_restriction(kind: str, id: str, record: str | None) -> tuple[str, Any, Any]:
    if kind == "measured" and record:
        return kind, (part := json.loads(id)), _measured_part(part, json.loads(unpacked(record)))
    key, value = json.loads(id), record and json.loads(record)
    if kind == "load":
        return kind, tuple(key), value and StepFunction(*map(np.array, value))
    return kind, key, Maintenance.from_json(value) if kind == "maintenance" and value else value


class CalendarReplica:
    def __init__(self, store: Store) -> None:
        self._store, self._lock = store, threading.Lock()
        self._calendar: ServiceCalendar | None = None
        self.version = 0
        self._revision = 0
        self._settled = 0
        """A commit shows in parts. A revision is surely whole if a later one has shown, or if it
        was read under the network's lock, so only then is it never read again."""

    @contextmanager
    def at(self, head: Head, locked_in: Runner | None = None) -> Iterator[ServiceCalendar]:
        """The calendar, no older than `head`, for this thread alone.

        Given the transaction that holds the network's lock, it is exactly what is stored.
        """
        with self._alone(head):
            try:
                calendar = self._catch_up(head, locked_in)
            except BaseException:
                self._calendar = None  # half changed, it stands for no revision
                raise
            calendar.now = datetime.now(UTC)
            yield calendar

    def load(self, head: Head) -> None:
        """Before taking the network's lock, so that a long load keeps no other writer waiting."""
        if self._calendar is None:
            with self.at(head):
                pass

    @contextmanager
    def _alone(self, head: Head) -> Iterator[None]:
        if not self._lock.acquire(timeout=_PATIENCE):
            raise Busy(f"The calendar of @{head.name} is busy. Try again shortly.")
        try:
            yield
        finally:
            self._lock.release()

    def _catch_up(self, head: Head, locked_in: Runner | None) -> ServiceCalendar:
        runner, calendar = locked_in or self._store.database, self._calendar
        if calendar is None or self.version < head.version:
            state = self._store.states.at(runner, head)
            if calendar is None:
                calendar, self._revision, self._settled = ServiceCalendar(state.network), 0, 0
            else:
                calendar.ledger.follow(state.network)
            self.version = state.version
        if (self._settled if locked_in else self._revision) < head.revision:
            changes = calendars.changes_since(runner, head, self._settled)
            if changes.is_whole and self._revision:
                calendar = ServiceCalendar(calendar.ledger.network)
            for restriction in changes.restrictions:
                calendar.ledger.restrict(*_decode_restriction(*restriction))
            for id, record in changes.bookings:
                _take(calendar, id, json.loads(record) if record else None)
            self._revision, self._settled = head.revision, head.revision - (locked_in is None)
        self._calendar = calendar
        return calendar

    def committed(self, head: Head, redo: Callable[[ServiceCalendar], None]) -> None:
        """Take in the revision after `head`'s without reading it, if the copy is at `head`."""
        if self._lock.acquire(blocking=False):
            calendar, self._calendar = self._calendar, None
            try:
                here = self._revision, self._settled, self.version
                if calendar and here == (head.revision, head.revision, head.version):
                    redo(calendar)
                    self._revision = self._settled = head.revision + 1
                self._calendar = calendar
            finally:
                self._lock.release()


def _take(calendar: ServiceCalendar, id: str, record: dict[str, Any] | None) -> None:
    calendar.notes.pop(id, None)
    if not record:
        calendar.ledger.set(id, None)
        return
    calendar.ledger.load(Booking.from_json(record))
    expires = record["expires"] and datetime.fromisoformat(record["expires"])
    if any(note := Note(expires, record["plan"], record["webhook"])):
        calendar.notes[id] = note


class Calendars(Recent[CalendarReplica]):
    """The replicas of the calendars last used."""

    def __init__(self, store: Store) -> None:
        super().__init__(store.settings.loaded_networks)
        self.store = store

    def of(self, head: Head) -> CalendarReplica:
        with self.lock:
            return self.get(head) or self.put(head, CalendarReplica(self.store))
