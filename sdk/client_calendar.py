"""The verbs of `Calendar`, on a network in the service."""

import secrets
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from numbers import Integral
from typing import Any

from quickroute.client_http import Connection, segment
from quickroute.model.api.bookings import BookingChange
from quickroute.model.api.plans import Delivery
from quickroute.model.booking import (
    ACTIVE,
    Maintenance,
    Move,
    State,
    StoredBooking,
    Timetable,
    Usage,
)
from quickroute.model.errors import ServiceUnavailable
from quickroute.model.instants import Instant
from quickroute.model.names import NodeId, as_list
from quickroute.model.terms import rows_of, terms_of_kind
from quickroute.model.units import Quantity

_LISTS = (*terms_of_kind("nodes", "names"), "links", "nodes", "risk_groups")
_TRIES = 3


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, datetime):
        return value.isoformat()
    return int(value) if isinstance(value, Integral) else str(value)


def sendable_terms(given: Mapping[str, Any]) -> dict[str, Any]:
    texts = {"id": str(given["id"])} if given.get("id") is not None else {}
    lists = {name: [*map(_plain, as_list(it))] for name, it in given.items() if name in _LISTS}
    return {name: _plain(value) for name, value in given.items()} | lists | texts


def _moves(answer: Mapping[str, Any]) -> list[Move]:
    return [*map(Move.from_json, answer["moves"])]


class CalendarVerbs:
    """See `Calendar` for the terms. The service books nothing in the past.

    Every verb that writes takes a `comment`.
    """

    name: str
    _connection: Connection
    _url: str

    def _post(self, path: str, given: Mapping[str, Any], key: str | None = None) -> Any:
        return self._connection.call(
            "POST", f"{self._url}/{path}", key=key, json=sendable_terms(given)
        )

    def _on_booking(self, method: str, id: str, rest: str = "", *more: Any, **body: Any) -> Any:
        return self._connection.call(
            method, f"{self._url}/bookings/{segment(id)}{rest}", *more, **body
        )

    def quote(
        self, /, source: NodeId, target: NodeId, size: Quantity, **terms: Any
    ) -> StoredBooking:
        """What `book` would give, as an offer that holds nothing. Raises NoRoom."""
        given = {"source": source, "target": target, "size": size} | terms
        return StoredBooking.from_json(self._post("quote", given))

    def book(
        self,
        /,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        *,
        idempotency_key: str | None = None,
        **terms: Any,
    ) -> StoredBooking:
        """Book a transfer. Raises NoRoom if it does not fit.

        Beside `id` and the terms it takes `hold`, like "10m", `webhook` and `webhook_secret`. A
        repeat with the same `idempotency_key` books nothing more, and gives the same booking.
        """
        given = {"source": source, "target": target, "size": size} | terms
        key = idempotency_key or secrets.token_hex(16)
        for _ in range(_TRIES - 1):
            try:
                return StoredBooking.from_json(self._post("bookings", given, key))
            except ServiceUnavailable:  # it may have been made, and only this key can tell
                time.sleep(0.5)
        return StoredBooking.from_json(self._post("bookings", given, key))

    def book_all(
        self,
        /,
        transfers: Iterable[Mapping[str, Any]],
        *,
        whole: bool = False,
        dry_run: bool = False,
        idempotency_key: str | None = None,
        **defaults: Any,
    ) -> Timetable:
        """Place transfers together, as a job, and wait for it."""
        rows = rows_of([transfers] if isinstance(transfers, Mapping) else transfers)
        job = {"kind": "schedule", "network": self.name, "whole": whole, "dry_run": dry_run}
        request = sendable_terms(defaults) | job | {"transfers": [*map(sendable_terms, rows)]}
        accepted = self._connection.call("POST", "/v1/jobs", key=idempotency_key, json=request)
        result = self._connection.wait(accepted["id"]).result or {}
        bookings = map(StoredBooking.from_json, result["bookings"])
        return replace(Timetable.from_json(result | {"bookings": []}), bookings=[*bookings])

    def edit(self, /, id: str, **changes: Any) -> StoredBooking:
        """Change a booking. If the new terms do not fit, raises NoRoom and it stays as it was."""
        return StoredBooking.from_json(self._on_booking("PATCH", id, json=sendable_terms(changes)))

    def commit(self, id: str, *, comment: str | None = None) -> StoredBooking:
        """Make a hold a booking. Raises Conflict if it has expired."""
        return StoredBooking.from_json(self._on_booking("POST", id, "/commit", comment=comment))

    def done(self, id: str, *, comment: str | None = None) -> StoredBooking:
        """Report that a transfer has ended, which frees the rest of its booking."""
        return StoredBooking.from_json(self._on_booking("POST", id, "/done", comment=comment))

    def cancel(self, id: str, *, comment: str | None = None) -> StoredBooking:
        """Free all that a booking holds."""
        return StoredBooking.from_json(self._on_booking("DELETE", id, comment=comment))

    def booking(self, id: str) -> StoredBooking:
        """A booking as it now stands, even if it has ended."""
        return StoredBooking.from_json(self._on_booking("GET", id))

    @property
    def bookings(self) -> list[StoredBooking]:
        """All that have not ended, by their start."""
        return self.find_bookings(state=ACTIVE)

    def find_bookings(
        self,
        *,
        state: State | Iterable[State] | None = None,
        link: str | None = None,
        start: Instant | None = None,
        end: Instant | None = None,
    ) -> list[StoredBooking]:
        """The bookings in these states, on this link and in this period, by their start."""
        wanted = sendable_terms({"link": link, "start": start, "end": end, "limit": 500})
        pages = self._connection.items(f"{self._url}/bookings", wanted | {"state": as_list(state)})
        found = map(StoredBooking.from_json, pages)
        return sorted(found, key=lambda it: (it.start is None, it.start or it.earliest, it.id))

    def booking_history(self, id: str) -> list[BookingChange]:
        """All that has happened to a booking, newest first."""
        return [BookingChange(**item) for item in self._on_booking("GET", id, "/history")["items"]]

    def booking_deliveries(self, id: str) -> list[Delivery]:
        """A booking's newest webhook deliveries."""
        return [Delivery(**item) for item in self._on_booking("GET", id, "/deliveries")["items"]]

    def most(
        self, /, source: NodeId, target: NodeId, start: Instant, end: Instant, **terms: Any
    ) -> StoredBooking:
        """The largest transfer that fits from `start` to `end`, as an offer. Raises NoRoom."""
        given = {"source": source, "target": target, "start": start, "end": end} | terms
        return StoredBooking.from_json(self._post("most", given))

    def add_maintenance(self, /, start: Instant, end: Instant, **what: Any) -> Maintenance:
        """As `Calendar.add_maintenance`. With `replace` it takes the place of one with its `id`."""
        is_question = what.get("dry_run") and not what.get("replace")
        if is_question:  # which a read-only token may ask
            what = {
                name: it
                for name, it in what.items()
                if name not in ("dry_run", "replace", "comment")
            }
        given = {"start": start, "end": end} | what
        return Maintenance.from_json(self._post("impact" if is_question else "maintenance", given))

    def remove_maintenance(self, id: str, *, comment: str | None = None) -> list[Move]:
        """Returns the stranded and late bookings that then had room."""
        path = f"{self._url}/maintenance/{segment(id)}"
        return _moves(self._connection.call("DELETE", path, comment=comment))

    @property
    def maintenance(self) -> list[Maintenance]:
        """By start."""
        return [*map(Maintenance.from_json, self._connection.items(f"{self._url}/maintenance", {}))]

    def set_load(
        self, /, link: str, load: Quantity | Iterable[tuple[Instant, Quantity]], **where: Any
    ) -> list[Move]:
        """Say what other traffic takes of a link, in the direction that leaves `source` or both."""
        steps: Any = _plain(load)
        if isinstance(load, Iterable) and not isinstance(load, str):
            steps = [sendable_terms({"start": start, "rate": rate}) for start, rate in load]
        request = sendable_terms({"link": link} | where) | {"load": steps}
        return _moves(self._connection.call("POST", f"{self._url}/load", json=request))

    def set_headroom(self, share: Quantity, *, comment: str | None = None) -> list[Move]:
        """Keep this share of each link unbooked. Returns what had to move."""
        request = {"headroom": _plain(share)}
        return _moves(
            self._connection.call("PATCH", f"{self._url}/calendar", json=request, comment=comment)
        )

    def usage(self, /, link: str, start: Instant, end: Instant, **where: Any) -> list[Usage]:
        """What is booked and free over time, in the direction that leaves `source`."""
        given = {"link": link, "start": start, "end": end} | where
        return [*map(Usage.from_json, self._post("usage", given)["steps"])]
