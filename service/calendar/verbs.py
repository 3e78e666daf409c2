"""What a caller can have a stored calendar do. Each verb changes a draft, and needs no server."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from quickroute.algorithms.calendar.repair import repair
from quickroute.algorithms.calendar.requests import Given
from quickroute.algorithms.calendar.segments import Entry, ending_with
from quickroute.model.api.refusals import Conflict, NotFound
from quickroute.model.booking import (
    Booking,
    Maintenance,
    Move,
    State,
    Timetable,
    changed,
    cut_short,
)
from quickroute.model.errors import InputError
from quickroute.model.instants import microseconds
from quickroute.model.terms import TERMS
from quickroute.service.calendar.calendar import ServiceCalendar
from quickroute.service.calendar.draft import Draft
from quickroute.store.connections.database import Row
from quickroute.store.records.booking_record import BookingRecord

MAX_MAINTENANCE = 10_000

_OWN_TERMS = {name for name, term in TERMS.items() if term.bears_on == "nothing"}
"""A plan's run may be given these directly."""


class Hook(NamedTuple):
    """What a request says of a booking's webhook."""

    fields: Row
    """Of its record: the address as answers show it, if one is given or taken away."""
    secrets: Row
    """What is stored beside the record."""


NO_HOOK = Hook({}, {})


class DraftedBatch(NamedTuple):
    """A batch as it was worked out before the network was locked."""

    timetable: Timetable
    entries: list[Entry]
    moves_others: bool


def book(
    draft: Draft, given: Given, hold: float | None = None, hook: Hook = NO_HOOK
) -> BookingRecord:
    """With `hold`, in seconds, it expires unless it is committed."""
    if given.get("id") in draft.ledger.entries:
        raise Conflict(f'The booking "{given["id"]}" exists already. Edit it, or pick another id.')
    expires = draft.now + timedelta(seconds=hold) if hold else None
    booking = draft.calendar.book(**{**given, "earliest": given.get("earliest") or expires})
    return draft.add(str(booking.id), hook.secrets, expires=expires, **hook.fields)


def edit(
    draft: Draft, stored: BookingRecord, changes: Given, hook: Hook = NO_HOOK
) -> BookingRecord:
    record = _unless_ended(draft, stored)
    own_terms = record.own_terms
    if record.plan:
        if changes.keys() - _OWN_TERMS or hook.fields.get("webhook"):
            raise Conflict(
                f'"{record.id}" is a run of the plan "{record.plan}". Edit the plan instead.'
            )
        stated = dict.fromkeys(own_terms, True) | dict(changes)
        own_terms = tuple(name for name, value in stated.items() if value is not None)
    draft.calendar.edit(record.id, **changes)
    return draft.amend(record.id, "edited", None, hook.secrets, own_terms=own_terms, **hook.fields)


def commit(draft: Draft, stored: BookingRecord) -> BookingRecord:
    """A hold whose start has passed is placed afresh, as nothing of it was sent."""
    record = _unless_ended(draft, stored)
    if record.expires is None:
        return record
    if record.booking.start and record.booking.start < draft.now:
        draft.calendar.edit(record.id, earliest=record.booking.earliest)
    return draft.amend(record.id, "committed", expires=None)


def cancel(draft: Draft, stored: BookingRecord) -> BookingRecord:
    record = _unless_ended(draft, stored, "cancelled")
    if not record.ended:
        record = end_as_cancelled(draft, record, called_off=record.plan is not None)
        draft.calendar.retry()
    return record


def end_as_cancelled(
    draft: Draft, record: BookingRecord, why: str | None = None, **fields: Any
) -> BookingRecord:
    booking = record.booking
    sent_until = booking.earliest if record.expires else draft.now
    return draft.end(cut_short(booking, "cancelled", sent_until), why, **fields)


def finish(draft: Draft, stored: BookingRecord) -> BookingRecord:
    """The transfer is done, so the rest of its booking is free."""
    record = _unless_ended(draft, stored, "done")
    if record.ended:
        return record
    segments = record.booking.segments
    if record.expires or not (segments and segments[0].start <= draft.now):
        raise Conflict(f'The booking "{record.id}" has not started. Cancel it instead.')
    record = draft.end(_done_early(draft, record.booking, draft.now))
    draft.calendar.retry()
    return record


def _done_early(draft: Draft, booking: Booking, now: datetime) -> Booking:
    """All that was left has gone in the last segment that began."""
    *earlier, last = (segment for segment in booking.segments if segment.start <= now)
    size = booking.sent + booking.size - sum(segment.size for segment in earlier)
    last = replace(last, size=size, end=min(last.end, now))
    done = ending_with(booking, tuple(earlier), last, labels=draft.ledger.labels_of(last.nodes))
    return changed(done, state="done", end=now, late=booking.due is not None and now > booking.due)


def _unless_ended(
    draft: Draft, stored: BookingRecord, wanted: State | None = None
) -> BookingRecord:
    """Asking for what has happened already is no error."""
    record = draft.latest(stored)
    if record.ended and record.booking.state != wanted:
        raise Conflict(f'The booking "{record.id}" has ended: it is {record.booking.state}.')
    return record


def work_out_batch(calendar: ServiceCalendar, given: Given) -> DraftedBatch:
    """It books nothing."""
    with calendar.ledger.journal(keep=False):
        calendar.take_moves()
        timetable = calendar.book_all(**given)
        entries = [calendar.ledger.entries[str(booking.id)] for booking in timetable.bookings]
        return DraftedBatch(timetable, entries, moves_others=bool(calendar.take_moves()))


def book_all(draft: Draft, given: Given, drafted: DraftedBatch) -> Row:
    """It is worked out again only if it no longer fits as it was drafted."""
    timetable = drafted.timetable
    if drafted.moves_others or not draft.calendar.book_as_drafted(drafted.entries):
        timetable = draft.calendar.book_all(**given)
    placed = [draft.add(str(booking.id)).shown() for booking in timetable.bookings]
    return replace(timetable, bookings=[]).to_json() | {"bookings": placed}


def add_maintenance(draft: Draft, given: Given, *, may_replace: bool = False) -> Maintenance:
    calendar, planned, id = draft.calendar, draft.ledger.capacity.maintenance, given.get("id")
    if id in planned and not may_replace:
        raise Conflict(f'The maintenance "{id}" exists already. Replace it, or pick another id.')
    if id in planned:
        added = calendar.replace_maintenance(str(id), given)
    elif len(planned) < MAX_MAINTENANCE:
        added = calendar.add_maintenance(**given)
    else:
        raise InputError(f"A network has at most {MAX_MAINTENANCE:,} maintenance windows.")
    return replace(added, moves=_recorded(draft, [*added.moves]))


def remove_maintenance(draft: Draft, id: str) -> tuple[Move, ...]:
    if id not in draft.ledger.capacity.maintenance:
        raise NotFound(f'No maintenance "{id}" in @{draft.head.name}.')
    draft.calendar.remove_maintenance(id)
    return _recorded(draft, draft.calendar.take_moves())


def set_load(draft: Draft, given: Given) -> tuple[Move, ...]:
    return _recorded(draft, draft.calendar.set_load(**given))


def set_headroom(draft: Draft, share: float) -> tuple[Move, ...]:
    draft.ledger.restrict("headroom", "", share)
    return repair_now(draft)


def repair_now(draft: Draft) -> tuple[Move, ...]:
    """After a restriction was put straight into the ledger."""
    return _recorded(draft, repair(draft.ledger, microseconds(draft.now)))


def cancel_for_deletion(draft: Draft) -> None:
    """Only those that have someone to tell. The others go with their network."""
    for id in list(draft.ledger.entries):
        if (record := draft.record(id)) and (record.webhook or record.plan):
            end_as_cancelled(draft, record, "Its network was deleted.")


def _recorded(draft: Draft, moves: list[Move]) -> tuple[Move, ...]:
    draft.record_moves(moves)
    return draft.calendar.with_states(moves)
