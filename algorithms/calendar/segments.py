"""A booking as the ledger keeps it, and what is left of one that is stopped."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from quickroute.algorithms.calendar.placement import Slot
from quickroute.algorithms.calendar.search import duration
from quickroute.model.booking import Booking, Leg, arrived_by, changed
from quickroute.model.instants import microseconds, moment_at


class Entry(NamedTuple):
    booking: Booking
    slots: tuple[Slot, ...] = ()
    """One for each of its segments. A slot lacks the channels that the network has lost."""
    has_own_goal: bool = False
    """Whether its goal was stated, and so does not follow from its having a due time."""
    is_hold: bool = False
    """A hold sends nothing, though its time passes."""
    displaced_from: Leg | None = None
    """The segment that a repair took from it, until it has that back."""

    @property
    def id(self) -> str:
        assert self.booking.id is not None
        return self.booking.id

    @property
    def last_slot(self) -> Slot | None:
        """The one that ends the transfer. None while it is stranded."""
        return self.slots[-1] if self.booking.links else None

    def stopping_at(self, now: int) -> Slot | None:
        """The earlier slot in which it is still sending, if a repair has let that run on."""
        count = len(self.booking.earlier)
        if count and self.slots[count - 1].end > now:
            return self.slots[count - 1]
        return None


def without_last(entry: Entry) -> Entry:
    """The booking with only its earlier segments, for the rest to be placed afresh."""
    count = len(entry.booking.earlier)
    return _stranded(entry, entry.booking.earlier, entry.slots[:count])


def stopped(entry: Entry, now: int, conflict: int | None = None) -> Entry:
    """The booking with only what it sends before it stops, for the rest to be placed afresh.

    It stops now, or else at the `conflict`, which may be past or ahead. A segment that has not
    begun by now is dropped whole. Only what arrives before the stop counts.
    """
    conflict = now if conflict is None else conflict
    segments, slots = [], []
    for segment, slot in zip(entry.booking.segments, entry.slots, strict=True):
        if entry.is_hold or slot.start > now:
            break
        if part := arrived_by(segment, moment_at(conflict)):
            segments.append(part)
            slots.append(slot._replace(end=microseconds(part.end)))
    return _stranded(entry, segments, slots)


def unstopped(entry: Entry, slot: Slot) -> Entry:
    """The booking as if the slot that it is `stopping_at` ran on and carried all that is left."""
    booking = entry.booking
    earlier, sending = booking.earlier[:-1], booking.earlier[-1]
    size = sending.size + booking.size
    end = slot.start + duration(slot.delay, size, slot.rate)
    return entry._replace(
        booking=ending_with(booking, earlier, replace(sending, size=size, end=moment_at(end))),
        slots=(*entry.slots[: len(earlier)], slot._replace(end=end)),
    )


def _stranded(entry: Entry, earlier: Sequence[Leg], slots: Sequence[Slot]) -> Entry:
    booking = entry.booking
    rest = changed(
        booking,
        state="stranded",
        size=booking.size + booking.sent - sum(segment.size for segment in earlier),
        earlier=tuple(earlier),
        segments=tuple(earlier),
        nodes=[],
        links=[],
        labels=None,
        rate=0.0,
        delay=0.0,
        start=None,
        end=None,
        late=False,
    )
    return entry._replace(booking=rest, slots=tuple(slots))


def ending_with(booking: Booking, earlier: tuple[Leg, ...], last: Leg, **values: Any) -> Booking:
    """The booking with these segments, and with the fields that describe the last one."""
    return changed(
        booking,
        segments=(*earlier, last),
        earlier=earlier,
        nodes=last.nodes,
        links=last.links,
        size=last.size,
        rate=last.rate,
        delay=last.delay,
        start=last.start,
        end=last.end,
        late=booking.due is not None and last.end > booking.due,
        **values,
    )
