"""A stored booking as a typed record. It is read from Neo4j's properties and written only here."""

import json
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

from quickroute.model.booking import Booking, Leg, cut_short
from quickroute.model.instants import milliseconds, moment_at, rfc3339
from quickroute.model.json_form import JsonForm
from quickroute.model.terms import default_goal
from quickroute.store.connections.database import Row

PROPERTIES = "{.record, .number, .plan, .ended, .called_off}"
"""What `from_row` needs of a booking's node, as a map projection in Cypher."""

_NO_END = 2**53


@dataclass(frozen=True, kw_only=True, slots=True)
class Postponed(JsonForm):
    """A move of which the sender is yet to be told, as it is to go on until a conflict begins."""

    told: Booking
    """The booking as its sender knows it."""
    why: str | None


@dataclass(frozen=True, kw_only=True, slots=True)
class BookingRecord(JsonForm):
    """Its webhook's secrets and its history lie beside it, and are never read with it."""

    booking: Booking
    uid: str
    """No other booking of its network has it, and they sort by it in the order of their making."""
    version: int
    """Of the network, when this was last written."""
    owner: str | None = None
    events: int = 0
    """How many it has had, which is the number of the latest."""
    expires: datetime | None = None
    """While it is a hold."""
    ended: datetime | None = None
    webhook: str | None = None
    """As answers show it."""
    has_own_goal: bool = False
    displaced_from: Leg | None = None
    postponed: Postponed | None = None
    plan: str | None = None
    """The name of the plan whose run it is."""
    plan_id: str | None = None
    own_terms: tuple[str, ...] = ()
    """The terms of a run that were set on it directly, and so do not follow its plan."""
    called_off: bool = False
    """Whether it is a run that was cancelled by request, which its plan must not book again."""

    @property
    def id(self) -> str:
        assert self.booking.id is not None
        return self.booking.id

    @property
    def next_step(self) -> datetime | None:
        """When the clock next changes it."""
        if self.ended:
            return None
        if self.expires:
            return self.expires
        if self.postponed:
            return self.booking.earlier[-1].end
        return self.booking.start if self.booking.state == "booked" else self.booking.end

    def shown(self) -> Row:
        """As answers and events have it."""
        return self.booking.to_json() | {
            "uid": self.uid,
            "owner": self.owner,
            "version": self.version,
            "expires": self.expires and rfc3339(self.expires),
            "plan": self.plan,
            "webhook": self.webhook,
        }

    def to_row(self) -> Row:
        """Itself as JSON, and beside that what queries go by. Moments are in milliseconds."""
        booking, document = self.booking, self.to_json()
        document |= document.pop("booking")
        first = booking.earlier[0].start if booking.earlier and booking.start else booking.start
        end, next_step = booking.end or self.ended, self.next_step
        meanwhile = booking.earlier[-1].links if self.postponed else []
        # Retention counts from `ended`. A run that is called off must outlast its time to start.
        ended = max(self.ended, booking.earliest) if self.ended and self.called_off else self.ended
        return {
            "record": json.dumps(document),
            "id": self.id,
            "number": self.uid,
            "plan": self.plan_id,
            "state": booking.state,
            "late": booking.late and not self.ended,
            "links": meanwhile + booking.links,
            "start": milliseconds(first or booking.earliest),
            "end": milliseconds(end) if end else _NO_END,
            "due": next_step and milliseconds(next_step),
            "ended": ended and milliseconds(ended),
            "called_off": self.called_off or None,
        }

    @classmethod
    def from_row(cls, row: Row) -> Self:
        document = json.loads(row["record"])
        if "uid" in document:
            return cls.from_json(document | {"booking": document})
        return cls._from_format_4(row, document)

    @classmethod
    def _from_format_4(cls, row: Row, document: Row) -> Self:
        record = cls.from_json(document | {"booking": document, "uid": row["number"]})
        booking, ended = record.booking, row["ended"] and moment_at(row["ended"] * 1000)
        if booking.state in ("cancelled", "expired"):
            stop = booking.earliest if booking.state == "expired" else ended
            booking = cut_short(booking, booking.state, stop)
        # A plan had neither of these terms, so a run that has one was given it directly.
        own_terms = [name for name in ("priority", "movable") if record.plan and document[name]]
        return replace(
            record,
            booking=booking,
            ended=ended,
            has_own_goal=booking.goal != default_goal(booking),
            plan_id=row["plan"],
            own_terms=tuple(own_terms),
            called_off=bool(row["called_off"]),
        )
