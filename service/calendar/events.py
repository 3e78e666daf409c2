"""What a change of a booking means: its state, its history's entry, and what its sender is told.

An event is posted when the sender must act. So while a repair lets a segment run on until a
conflict begins, `moved` and `stranded` are postponed: a receiver would stop too early at either.
"""

from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from quickroute.model.api.bookings import BookingEvent, ChangeKind
from quickroute.model.booking import Booking, Leg, State, changed, cut_short
from quickroute.store.records.booking_record import BookingRecord, Postponed


class Change(NamedTuple):
    record: BookingRecord
    """The booking from then on."""
    kind: ChangeKind
    why: str | None
    events: list[BookingEvent]
    old: Booking | None
    """As its sender knew it."""


def running_on(booking: Booking, moment: datetime) -> Leg | None:
    """The earlier segment in which it is still sending."""
    if booking.earlier and booking.earlier[-1].end > moment:
        return booking.earlier[-1]
    return None


def state_at(booking: Booking, moment: datetime, *, is_hold: bool) -> State:
    """Of one that has not ended."""
    if booking.start is None:
        return "stranded"
    if is_hold:
        return "held"
    if booking.start <= moment or running_on(booking, moment):
        return "running"
    return "booked"


def describe_change(
    old: BookingRecord | None,
    new: BookingRecord,
    moment: datetime,
    asked: ChangeKind | None = None,
    why: str | None = None,
) -> Change:
    """Of a booking that goes on. `asked` is what a caller did, and `why` is a repair's reason."""
    state = state_at(new.booking, moment, is_hold=new.expires is not None)
    booking = new.booking if new.booking.state == state else changed(new.booking, state=state)
    is_newly_late = booking.late and not (old and old.booking.late)
    told = _as_told(old) if old else None
    kind = asked or ("moved" if why else "retimed")
    if old and old.postponed:
        why = why or old.postponed.why

    if told and running_on(booking, moment):
        assert old
        record = replace(new, booking=booking, postponed=_postponed(old, booking, why))
        return Change(record, kind, why, ["late"] if is_newly_late else [], told)

    events: list[BookingEvent] = []
    was = told.state if told else None
    if state == "stranded" and was != "stranded":
        events.append("stranded")
    if state != "stranded" and told and _has_moved(told, booking, why):
        events.append("moved")
    if is_newly_late:
        events.append("late")
    if state == "running" and was != "running":
        events.append("started")
    return Change(replace(new, booking=booking, postponed=None), kind, why, events, told)


def describe_end(old: BookingRecord, new: BookingRecord, now: datetime, why: str | None) -> Change:
    """The new booking has its last state."""
    state = new.booking.state
    assert state in ("done", "cancelled", "expired")
    record = replace(new, ended=now, expires=None, postponed=None, displaced_from=None)
    return Change(record, state, why, ["ended"], _as_told(old))


def describe_next_step(record: BookingRecord, now: datetime) -> Change:
    """What the clock does to a booking at its `next_step`, which is now or has passed."""
    booking, moment = record.booking, record.next_step
    assert moment
    if record.expires:
        unsent = replace(record, booking=cut_short(booking, "expired", booking.earliest))
        return describe_end(record, unsent, now, "It was not committed in time.")
    if record.postponed:
        return describe_change(record, record, moment, "moved")
    if booking.state == "booked":
        return describe_change(record, record, moment, "started")
    return describe_end(record, replace(record, booking=changed(booking, state="done")), now, None)


def _as_told(record: BookingRecord) -> Booking:
    return record.postponed.told if record.postponed else record.booking


def _postponed(old: BookingRecord, new: Booking, why: str | None) -> Postponed:
    """What the sender knows meanwhile, and why it must stop."""
    told = _as_told(old)
    if new.late:  # of that it is told at once
        told = changed(told, late=True)
    is_newly_stranded = old.booking.end is not None and new.end is None
    if old.postponed and old.booking.earlier == new.earlier and not is_newly_stranded:
        why = old.postponed.why
    return Postponed(told=told, why=why)


def _has_moved(old: Booking, new: Booking, why: str | None) -> bool:
    """Another end alone, or being in time again, counts only if a repair gave it."""
    if (old.links, old.start, old.rate) != (new.links, new.start, new.rate):
        return True
    return why is not None and (old.end != new.end or (old.late and not new.late))
