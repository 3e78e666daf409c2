"""A process's copy of a stored calendar. It only ever holds what has been committed."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from quickroute.model.api.refusals import Busy
from quickroute.service.calendar import restrictions
from quickroute.service.calendar.calendar import ServiceCalendar
from quickroute.service.calendar.decision import Decision
from quickroute.store.connections.database import Runner
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.recent import Recent
from quickroute.store.records import calendars
from quickroute.store.store import Store

_PATIENCE = 10.0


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
                calendar = self._read_what_is_new(head, locked_in)
            except BaseException:
                self._calendar = None  # half changed, it stands for no revision
                raise
            calendar.now = self._store.clock()
            yield calendar

    def has_steps_due(self, head: Head) -> bool:
        """Ask before taking the network's lock, so that a long load keeps no writer waiting."""
        with self.at(head) as calendar:
            return bool(calendar.due())

    @contextmanager
    def _alone(self, head: Head) -> Iterator[None]:
        if not self._lock.acquire(timeout=_PATIENCE):
            raise Busy(f"The calendar of @{head.name} is busy. Try again shortly.")
        try:
            yield
        finally:
            self._lock.release()

    def _read_what_is_new(self, head: Head, locked_in: Runner | None) -> ServiceCalendar:
        runner, calendar = locked_in or self._store.database, self._calendar
        if calendar is None or self.version < head.version:
            state = self._store.states.at(runner, head)
            if calendar is None:
                calendar = ServiceCalendar(state.network, self._store.clock())
                self._revision = self._settled = 0
            else:
                calendar.ledger.follow(state.network)
            self.version = state.version
        if (self._settled if locked_in else self._revision) < head.revision:
            changes = calendars.changes_since(runner, head, self._settled)
            if changes.is_whole and self._revision:
                calendar = ServiceCalendar(calendar.ledger.network, calendar.now)
            for id, uid in changes.ended:
                calendar.drop(id, uid)
            calendar.take_in(changes.bookings, map(restrictions.decode, changes.restrictions))
            self._revision, self._settled = head.revision, head.revision - (locked_in is None)
        self._calendar = calendar
        return calendar

    def committed(self, head: Head, decision: Decision[Any]) -> None:
        """Take in the revision after `head`'s without reading it, if the copy is at `head`."""
        if self._lock.acquire(blocking=False):
            calendar, self._calendar = self._calendar, None
            try:
                here = self._revision, self._settled, self.version
                if calendar and here == (head.revision, head.revision, head.version):
                    records = [write.record for write in decision.bookings]
                    calendar.take_in(records, decision.restrictions)
                    self._revision = self._settled = head.revision + 1
                self._calendar = calendar
            finally:
                self._lock.release()


class Calendars(Recent[CalendarReplica]):
    """The replicas of the calendars last used."""

    def __init__(self, store: Store) -> None:
        super().__init__(store.settings.loaded_networks)
        self.store = store

    def of(self, head: Head) -> CalendarReplica:
        with self.lock:
            return self.get(head) or self.put(head, CalendarReplica(self.store))
