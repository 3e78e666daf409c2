"""What a calendar answers. Sizes are in bits, rates in bit/s, and instants in UTC."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import datetime, timedelta, tzinfo
from itertools import repeat
from operator import attrgetter, call
from typing import Any, Literal, Self

from quickroute.model.errors import NoRoute
from quickroute.model.instants import format_instant, microseconds
from quickroute.model.json_form import JsonForm
from quickroute.model.names import NodeId
from quickroute.model.terms import Transfer

State = Literal["offer", "held", "booked", "running", "done", "cancelled", "expired", "stranded"]
ACTIVE: tuple[State, ...] = ("held", "booked", "running", "stranded")
"""The states of a booking that has not ended."""
MoveReason = Literal["down", "capacity", "maintenance", "load", "delay", "room", "retry"]


def in_full(moment: datetime, zone: tzinfo) -> str:
    """As a sentence about a booking gives an instant."""
    return format_instant(moment, zone, "%Y-%m-%d %H:%M:%S %Z")


@dataclass(frozen=True, kw_only=True, slots=True)
class Leg(JsonForm):
    """A segment: one path, one steady rate and one interval. `end = start + delay + size / rate`.

    It is a Leg because `quickroute.Segment` is a part of a profile.
    """

    nodes: list[NodeId]
    links: list[str]
    size: float
    rate: float
    start: datetime
    end: datetime
    delay: float = 0.0


@dataclass(frozen=True, kw_only=True, slots=True)
class Booking(Transfer):
    """A transfer, its terms, and the `segments` that carry it.

    The fields from `nodes` to `end` are those of its last segment, and `earlier` has those before.
    A stranded booking has only earlier segments: it has no path, and its start and end are None.
    """

    id: str | None
    """None for an offer."""
    state: State
    nodes: list[NodeId]
    links: list[str]
    size: float
    """What this path carries: the payload and its overhead, less what goes in `earlier`."""
    rate: float
    delay: float
    start: datetime | None
    end: datetime | None
    late: bool = False
    """Whether it ends after `due`."""
    earlier: tuple[Leg, ...] = ()
    """The last of them may still be under way, if a repair lets it run until a conflict begins."""
    segments: tuple[Leg, ...] = ()
    """In time order, every stretch that it has held or will hold."""
    labels: list[str] | None = None
    """A name for each node, if the network has labels."""

    @property
    def names(self) -> list[str]:
        """The nodes as people know them: by label where there is one."""
        return self.labels or [str(node) for node in self.nodes]

    @property
    def sent(self) -> float:
        """What goes in the earlier segments."""
        return sum(segment.size for segment in self.earlier)

    def segment_at(self, moment: datetime) -> Leg | None:
        """The one that is under way then."""
        return next((each for each in self.segments if each.start <= moment < each.end), None)

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> Self:
        """The reverse of `to_json`. Unknown keys are ignored."""
        if "segments" not in document:
            document = _with_segments(document)
        return super(Booking, cls).from_json(document)  # slots leave no bare super()


_SETTERS = {each.name: getattr(Booking, each.name).__set__ for each in fields(Booking)}
_values = attrgetter(*_SETTERS)


def changed(booking: Booking, **values: Any) -> Booking:
    """As `dataclasses.replace`, in a third of the time."""
    copy = object.__new__(Booking)
    # Each setter returns None, so `any` runs them all, with no loop in Python.
    any(map(call, _SETTERS.values(), repeat(copy), _values(booking)))
    for name, value in values.items():
        _SETTERS[name](copy, value)
    return copy


def arrived_by(segment: Leg, moment: datetime) -> Leg | None:
    """The part of it that has arrived by then. None if not a bit has."""
    if segment.end <= moment:
        return segment
    if segment.start >= moment:
        return None
    delay = round(segment.delay * 1e9) / 1000
    sending = microseconds(moment) - microseconds(segment.start) - delay
    size = float(int(min(segment.rate * sending / 1e6, segment.size - 1)))
    if size <= 0:
        return None
    took = timedelta(microseconds=math.ceil(delay + size * 1e6 / segment.rate - 1e-6))
    return replace(segment, size=size, end=min(segment.start + took, moment))


def cut_short(booking: Booking, state: State, moment: datetime) -> Booking:
    """Ended then, unfinished. Its segments stop there, and the other fields stay as booked."""
    parts = [arrived_by(segment, moment) for segment in booking.segments]
    earlier = tuple(filter(None, parts[: len(booking.earlier)]))
    return changed(booking, state=state, earlier=earlier, segments=tuple(filter(None, parts)))


def _with_segments(document: Mapping[str, Any]) -> dict[str, Any]:
    """A booking as format 4 wrote it has no `segments`, and no delay in its earlier ones."""
    earlier = []
    for segment in document.get("earlier", ()):
        start, end = (datetime.fromisoformat(segment[key]) for key in ("start", "end"))
        delay = (end - start).total_seconds() - segment["size"] / segment["rate"]
        earlier.append(segment | {"delay": max(0.0, round(delay, 6))})
    last = [document] if document["links"] else []
    return {**document, "earlier": earlier, "segments": earlier + last}


@dataclass(frozen=True, kw_only=True, slots=True)
class StoredBooking(Booking):
    """A booking or an offer from the service."""

    uid: str | None = None
    """It names this booking alone, where its id may go to another once it has ended."""
    owner: str | None = None
    """The name of the token that made it."""
    version: int | None = None
    """Of the network, when this was last written."""
    expires: datetime | None = None
    """While it is a hold."""
    plan: str | None = None
    conflict: str | None = None
    """Why it no longer fits, until the repair has run."""
    webhook: str | None = None
    webhook_secret: str | None = field(default=None, repr=False)
    """Only in the answer to the request that made it."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Move(JsonForm):
    """A booking that the calendar has moved, and why."""

    id: str
    reason: MoveReason
    why: str
    """The reason as a sentence."""
    old: Booking
    new: Booking


@dataclass(frozen=True, kw_only=True, slots=True)
class Maintenance(JsonForm):
    """For a while these links, and those of these nodes and groups, have only `capacity`."""

    id: str
    start: datetime
    end: datetime
    links: tuple[str, ...] = ()
    nodes: tuple[NodeId, ...] = ()
    risk_groups: tuple[str, ...] = ()
    capacity: float = 0.0
    moves: tuple[Move, ...] = ()
    """What adding it moved, or in a dry run would move."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Usage(JsonForm):
    """One direction of a link, from `start` up to `end`."""

    start: datetime
    end: datetime
    capacity: float
    """Less any maintenance."""
    load: float
    booked: float
    free: float
    """What is left after the headroom too. It is never below 0."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Blocker(JsonForm):
    """One direction of a link that lacks room for a transfer, and what holds it."""

    link: str
    source: NodeId
    target: NodeId
    free: float
    """The least in the transfer's window."""
    bookings: list[str]
    maintenance: list[str]
    load: float
    """The most in that window."""
    until: datetime | None
    """When the last shortage in that window ends. None if it never does."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Refusal(JsonForm):
    """A transfer that does not fit."""

    id: str | None
    why: str
    soonest: Booking | None
    """An offer that ignores `due`; None if there is no path."""
    blocking: list[Blocker]


class NoRoom(NoRoute):
    """The transfer does not fit. `soonest` ignores `due`, and `blocking` is in the way."""

    def __init__(self, refusal: Refusal) -> None:
        super().__init__(refusal.why)
        self.refusal, self.soonest, self.blocking = refusal, refusal.soonest, refusal.blocking

    def __reduce__(self) -> tuple[Any, ...]:
        return NoRoom, (self.refusal,)


@dataclass(frozen=True, kw_only=True, slots=True)
class Timetable(JsonForm):
    """Transfers that were placed together. Both lists are in the order given."""

    bookings: list[Booking]
    refused: list[Refusal]
    bound: int
    """No placing at all admits more of these transfers than this."""

    @property
    def gap(self) -> int:
        """How many more a perfect placing might admit."""
        return self.bound - len(self.bookings)
