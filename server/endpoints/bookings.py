"""Endpoints for a network's calendar: bookings, maintenance, load and headroom."""

from collections.abc import Callable
from typing import Annotated, Any
from urllib.parse import quote

import pydantic_core
from fastapi import APIRouter, Path, Query, Request, Response

from quickroute.model.api.bookings import (
    BookingAnswer,
    BookingChange,
    BookingEdit,
    CalendarEdit,
    CalendarInfo,
    MaintenanceAnswer,
    MaintenanceOrder,
    MovesAnswer,
    NewBooking,
    NewLoad,
)
from quickroute.model.api.changes import Commented
from quickroute.model.api.plans import Delivery
from quickroute.model.api.records import Page
from quickroute.model.booking import State
from quickroute.model.instants import InstantReader, milliseconds
from quickroute.server.backend import Backend
from quickroute.server.context import (
    Before,
    IdempotencyKey,
    Limit,
    Name,
    authorship,
    backend_of,
    head_of,
)
from quickroute.service.calendar.catching_up import unrepaired_changes
from quickroute.service.calendar.editing import CalendarEditor
from quickroute.store.connections.database import Row
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import bookings, calendars, outbox
from quickroute.store.records.booking_record import BookingRecord

router = APIRouter(prefix="/v1/networks/{name}", tags=["Bookings"])

Id = Annotated[str, Path(description="The booking's uid, or its id for the latest that had it.")]
_BOOKING: dict[str, Any] = {"response_model": BookingAnswer}
_MOVES: dict[str, Any] = {"response_model": MovesAnswer}


def _json(document: Row, status: int = 200) -> Response:
    return Response(pydantic_core.to_json(document), status, media_type="application/json")


async def _edit(request: Request, name: str, verb: Callable[..., Row], *arguments: Any) -> Row:
    backend, head = backend_of(request), head_of(request, name)
    body = next((it for it in arguments if isinstance(it, Commented)), None)
    editor = CalendarEditor(backend.replicas.calendars, authorship(request, body))
    return await backend.records.run(lambda: verb(editor, head, *arguments))


def _shown(backend: Backend, head: Head, records: list[BookingRecord]) -> list[Row]:
    """Each with its conflict, if it has one."""
    conflicts = {}
    if not all(record.ended for record in records):
        unrepaired = unrepaired_changes(backend.replicas.calendars, head)
        with backend.replicas.calendars.of(head).at(head) as calendar:
            conflicts = calendar.conflicts(unrepaired)
    return [
        record.shown() | {"conflict": None if record.ended else conflicts.get(record.id)}
        for record in records
    ]


@router.post("/bookings", status_code=201, **_BOOKING)
async def create_booking(
    request: Request, name: Name, wanted: NewBooking, idempotency_key: IdempotencyKey = None
) -> Response:
    """Book a transfer. 409 if there is no room, with the soonest offer and what is in the way."""
    booking = await _edit(request, name, CalendarEditor.book, wanted, idempotency_key)
    response = _json(booking, 201)
    response.headers["Location"] = f"/v1/networks/{quote(name)}/bookings/{quote(booking['id'])}"
    return response


@router.get("/bookings", response_model=Page[BookingAnswer])
async def list_bookings(
    request: Request,
    name: Name,
    state: Annotated[list[State] | None, Query(description="Only those in these states.")] = None,
    link: Annotated[str | None, Query(description="Only those on this link.")] = None,
    start: Annotated[str | None, Query(description="Only those that end after this.")] = None,
    end: Annotated[str | None, Query(description="Only those that start before this.")] = None,
    before: Before = None,
    limit: Limit = 50,
) -> Response:
    """Bookings, ended ones too, the most recently made first."""
    backend, head = backend_of(request), head_of(request, name)
    instants = InstantReader(backend.store.clock())
    first, last = (
        None if it is None else milliseconds(instants.read(it, what))
        for it, what in ((start, "start"), (end, "end"))
    )
    wanted = bookings.Filter(state, link, first, last)

    def work() -> Response:
        records, following = bookings.page(backend.database, head, wanted, before, limit)
        return _json({"items": _shown(backend, head, records), "next": following})

    return await backend.records.run(work)


@router.get("/bookings/{id}", **_BOOKING)
async def get_booking(request: Request, name: Name, id: Id) -> Response:
    backend, head = backend_of(request), head_of(request, name)

    def work() -> Response:
        [shown] = _shown(backend, head, [bookings.get(backend.database, head, id)])
        return _json(shown)

    return await backend.records.run(work)


@router.patch("/bookings/{id}", **_BOOKING)
async def edit_booking(request: Request, name: Name, id: Id, edit: BookingEdit) -> Response:
    """Change some terms. If they do not fit it is 409, and the booking stays as it was."""
    return _json(await _edit(request, name, CalendarEditor.edit, id, edit))


@router.delete("/bookings/{id}", **_BOOKING)
async def cancel_booking(request: Request, name: Name, id: Id) -> Response:
    """Free what it holds. It stays as a record until retention deletes it."""
    return _json(await _edit(request, name, CalendarEditor.cancel, id))


@router.post("/bookings/{id}/commit", **_BOOKING)
async def commit_booking(request: Request, name: Name, id: Id) -> Response:
    """Make a hold a booking. 409 if it has expired."""
    return _json(await _edit(request, name, CalendarEditor.commit, id))


@router.post("/bookings/{id}/done", **_BOOKING)
async def finish_booking(request: Request, name: Name, id: Id) -> Response:
    """Report that the transfer is done, which frees the rest of its booking."""
    return _json(await _edit(request, name, CalendarEditor.finish, id))


@router.get("/bookings/{id}/history")
async def booking_history(request: Request, name: Name, id: Id) -> Page[BookingChange]:
    """All that has happened to the booking, newest first."""
    backend, head = backend_of(request), head_of(request, name)
    return Page(items=await backend.records.run(bookings.history, backend.database, head, id))


@router.get("/bookings/{id}/deliveries")
async def booking_deliveries(
    request: Request, name: Name, id: Id, before: Before = None, limit: Limit = 50
) -> Page[Delivery]:
    """The booking's webhook deliveries, newest first, each with its attempts."""
    backend, head = backend_of(request), head_of(request, name)
    owner = await backend.records.run(bookings.key_of, backend.database, head, id)
    return await backend.records.run(outbox.page, backend.database, owner, before, limit)


@router.post("/maintenance", status_code=201, response_model=MaintenanceAnswer)
async def add_maintenance(
    request: Request, name: Name, order: MaintenanceOrder, idempotency_key: IdempotencyKey = None
) -> Response:
    """Hold links to a capacity for a while. What then does not fit is moved in the same step."""
    added = await _edit(request, name, CalendarEditor.add_maintenance, order, idempotency_key)
    return _json(added, 201)


@router.get("/maintenance", response_model=Page[MaintenanceAnswer])
async def list_maintenance(request: Request, name: Name) -> Response:
    """All of it, by its start."""
    backend, head = backend_of(request), head_of(request, name)

    def work() -> Response:
        with backend.replicas.calendars.of(head).at(head) as calendar:
            items = [it.to_json() for it in calendar.maintenance]
        authors = calendars.maintenance_authors(backend.database, head)
        return _json({"items": [it | authors.get(it["id"], {}) for it in items], "next": None})

    return await backend.quick.run(work)


@router.delete("/maintenance/{id}", **_MOVES)
async def remove_maintenance(
    request: Request, name: Name, id: Annotated[str, Path(description="The maintenance's id.")]
) -> Response:
    """Bookings that are displaced, late or stranded are tried again."""
    return _json(await _edit(request, name, CalendarEditor.remove_maintenance, id))


@router.delete("/maintenance", **_MOVES)
async def remove_maintenance_by_query(
    request: Request, name: Name, id: Annotated[str, Query(description="The maintenance's id.")]
) -> Response:
    """The same, also for an id like `..`, which clients would drop from a path."""
    return _json(await _edit(request, name, CalendarEditor.remove_maintenance, id))


@router.post("/load", **_MOVES)
async def set_load(request: Request, name: Name, load: NewLoad) -> Response:
    """Say what other traffic takes of a link."""
    return _json(await _edit(request, name, CalendarEditor.set_load, load))


@router.get("/calendar")
async def get_calendar(request: Request, name: Name) -> CalendarInfo:
    backend, head = backend_of(request), head_of(request, name)

    def work() -> CalendarInfo:
        unrepaired = unrepaired_changes(backend.replicas.calendars, head)
        replica = backend.replicas.calendars.of(head)
        with replica.at(head) as calendar:
            return CalendarInfo(
                headroom=calendar.ledger.capacity.headroom,
                bookings=len(calendar.ledger.entries),
                conflicts=len(calendar.conflicts(unrepaired)),
                version=replica.version,
            )

    return await backend.quick.run(work)


@router.patch("/calendar", **_MOVES)
async def edit_calendar(request: Request, name: Name, edit: CalendarEdit) -> Response:
    """Set the headroom."""
    return _json(await _edit(request, name, CalendarEditor.configure, edit))
