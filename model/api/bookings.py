"""The calendar's requests, and the JSON of its answers, which go out by their own `to_json`."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, SecretStr, StrictInt, StringConstraints, create_model

from quickroute.model.api import changes
from quickroute.model.api.access import Authored
from quickroute.model.api.answers import Answer, Record, Version
from quickroute.model.api.changes import Amount, Commented, Request, Size, Source, Target
from quickroute.model.api.terms import Links, Nodes, Text, answer_fields, request_fields
from quickroute.model.booking import MoveReason, State
from quickroute.model.terms import TERMS

MAX_TRANSFERS = 10_000
MAX_LOAD_STEPS = 20_000

Moment = Annotated[Text, Field(description="RFC 3339, like 2031-01-06T02:00:00Z, or like +2h.")]
Zone = Annotated[Text | None, Field(description="Of instants that state none: Europe/Berlin.")]
Id = Annotated[str, StringConstraints(min_length=1, max_length=200, pattern="^[^/]+$")]
_NodeIds = list[str | int]

BookingEvent = Literal["started", "ended", "moved", "late", "stranded"]
ChangeKind = Literal[
    "booked",
    "held",
    "committed",
    "edited",
    "moved",
    "retimed",
    "started",
    "done",
    "cancelled",
    "expired",
]


if TYPE_CHECKING:

    class Limits(Request): ...

    class Terms(Limits): ...

    class _EditedTerms(Terms): ...

    class _ShownTerms(Record): ...

else:
    Limits = create_model(
        "Limits",
        __base__=Request,
        __doc__="The terms that do not say when.",
        **request_fields(name for name, term in TERMS.items() if term.bears_on == "path"),
        timezone=(Zone, None),
    )
    _OTHERS = request_fields(name for name in TERMS if name not in Limits.model_fields)
    Terms = create_model("Terms", __base__=Limits, **_OTHERS)
    _EDITED = request_fields(TERMS, null_lists=True)
    _EditedTerms = create_model("EditedTerms", __base__=Terms, **_EDITED)
    _ShownTerms = create_model("ShownTerms", __base__=Record, **answer_fields())


class Hooked(Commented):
    webhook: Annotated[str, Field(max_length=2000)] | None = Field(
        None, description="Where to post when it starts, ends, moves, is late or is stranded."
    )
    webhook_secret: SecretStr | None = Field(None, description="By default one is made.")


class WantedTransfer(Terms):
    id: Id | None = Field(None, description="By default one is made.")
    source: Source
    target: Target
    size: Size


class NewBooking(WantedTransfer, Hooked):
    hold: Amount | None = Field(
        None,
        description="Like 10m: it expires unless committed by then, and by default starts then.",
    )


class BookingEdit(_EditedTerms, Hooked):
    """A key that is left out stays as it is, and null puts one back to its default."""

    source: changes.Node | None = Field(None, description="The first node's id or label.")
    target: changes.Node | None = Field(None, description="The last node's id or label.")
    size: Amount | None = Field(None, description="Of the whole transfer, with what it has sent.")


class TransferRow(WantedTransfer):
    place: Annotated[str, Field(max_length=300)] | None = Field(
        None, description="What an error calls this transfer, like: line 14."
    )


class Batch(Terms, Commented):
    transfers: list[TransferRow] = Field(
        max_length=MAX_TRANSFERS, fail_fast=True, description="The higher priority goes first."
    )
    whole: bool = Field(False, description="Book all of them, or none.")
    dry_run: bool = Field(False, description="Only say what would be booked.")


class NewMaintenance(Request):
    id: Id | None = Field(None, description="By default one is made.")
    start: Moment
    end: Moment
    links: Links = Field([], description="The links that it covers.")
    nodes: Nodes = Field([], description="It covers every link of these.")
    risk_groups: Links = Field([], description="It covers every link in these.")
    capacity: Amount = Field(0, description="What each link has meanwhile, like 10Gbps.")
    timezone: Zone = None


class MaintenanceOrder(NewMaintenance, Commented):
    replace: bool = Field(False, description="Let it take the place of one with its id.")
    dry_run: bool = Field(False, description="Only say what it would move.")


class LoadStep(Request):
    start: Moment
    rate: Amount = Field(description="From then on, like 3Gbps.")


class NewLoad(Commented):
    """What other traffic takes of a link. It replaces what was said before."""

    link: changes.LinkId = Field(description="The link's id.")
    source: changes.Node | None = Field(None, description="The node that it leaves; else both.")
    load: Amount | Annotated[list[LoadStep], Field(max_length=MAX_LOAD_STEPS, fail_fast=True)] = (
        Field(description="A rate, or steps in order, before the first of which it is 0.")
    )
    timezone: Zone = None


class CalendarEdit(Commented):
    headroom: Amount = Field(description="The share of each link that is never booked, like 10%.")


class LegAnswer(Record):
    """A segment: one path, one steady rate and one interval. end = start + delay + size / rate."""

    nodes: _NodeIds = Field(description="Their ids, from the source to the target.")
    links: list[str] = Field(description="Their ids, in the same order.")
    size: float = Field(description="The bits that go this way.")
    rate: float = Field(description="In bit/s.")
    start: datetime | None = Field(description="When the first bit leaves; null if stranded.")
    end: datetime | None = Field(description="When the last bit arrives; null if stranded.")
    delay: float = Field(description="Of its path, in seconds.")


class BookingAnswer(_ShownTerms, LegAnswer, Answer):
    """A transfer and its segments. The path, size, rate, start and end are its last segment's."""

    id: str | None = Field(description="Null for an offer.")
    uid: str | None = Field(
        None, description="It stands for the id in paths, also once another booking has that."
    )
    owner: str | None = Field(None, description="The name of the token that made it.")
    state: State = Field(description="One that has ended holds nothing.")
    late: bool = Field(description="Whether it ends after `due`.")
    segments: list[LegAnswer] = Field(
        [], description="All that it has held or will hold, in order."
    )
    earlier: list[LegAnswer] = Field(description="Those before its last. One may be under way.")
    labels: list[str] | None = Field(None, description="Of the nodes, if the network has labels.")
    source: str | int = Field(description="The first node's id.")
    target: str | int = Field(description="The last node's id.")
    payload: float = Field(description="The bits that were asked for, without the overhead.")
    version: int | None = Field(None, description="Of the network when this was last written.")
    expires: datetime | None = Field(None, description="While it is a hold.")
    plan: str | None = Field(None, description="The plan whose run it is.")
    conflict: str | None = Field(None, description="Why it no longer fits, until it is repaired.")
    webhook: str | None = Field(None, description="Where its events go, without the query.")
    webhook_secret: str | None = Field(None, description="Only in the answer that made it.")


class BlockerAnswer(Record):
    """One direction of a link that lacks room for a transfer, and what holds it."""

    link: str = Field(description="Its id.")
    source: str | int = Field(description="The node that this direction leaves.")
    target: str | int = Field(description="The node that it enters.")
    free: float = Field(description="The least in the transfer's window, in bit/s.")
    bookings: list[str] = Field(description="The ids of those on it in that window.")
    maintenance: list[str] = Field(description="Likewise.")
    load: float = Field(description="The most other traffic in that window, in bit/s.")
    until: datetime | None = Field(description="When the last shortage ends; null if never.")


class RefusalAnswer(Record):
    id: str | None = Field(description="The transfer's.")
    why: str = Field(description="For people.")
    soonest: BookingAnswer | None = Field(description="An offer that ignores `due`, if any.")
    blocking: list[BlockerAnswer] = Field(description="Every path crosses one of these.")


class TimetableAnswer(Answer):
    """Transfers that were placed together."""

    bookings: list[BookingAnswer] = Field(description="In the order given.")
    refused: list[RefusalAnswer] = Field(description="In the order given.")
    bound: int = Field(description="No placing at all admits more of them than this.")


class MoveAnswer(Record):
    id: str = Field(description="The booking's.")
    reason: MoveReason = Field(description="What moved it.")
    why: str = Field(description="The reason as a sentence.")
    old: BookingAnswer = Field(description="The booking before.")
    new: BookingAnswer = Field(description="The booking after.")


class MovesAnswer(Record):
    moves: list[MoveAnswer] = Field(description="The bookings that it moved, or would move.")


class MaintenanceAnswer(MovesAnswer, Authored):
    """A while in which some links have less capacity. Lists leave `moves` empty."""

    id: str = Field(description="For removing it.")
    start: datetime = Field(description="When it begins.")
    end: datetime = Field(description="When the links are back.")
    links: list[str] = Field(description="The links that it covers.")
    nodes: _NodeIds = Field(description="It covers every link of these.")
    risk_groups: list[str] = Field(description="It covers every link in these.")
    capacity: float | None = Field(description="What each has meanwhile; null for no limit.")


class UsageStep(Record):
    start: datetime = Field(description="When the step begins.")
    end: datetime = Field(description="When the next begins.")
    capacity: float | None = Field(description="In bit/s, less maintenance; null for no limit.")
    load: float = Field(description="What other traffic takes.")
    booked: float = Field(description="What bookings take.")
    free: float | None = Field(description="What is left after the headroom too.")


class UsageAnswer(Record):
    steps: list[UsageStep] = Field(description="In order, with no gaps.")
    version: Version


class ChannelUse(Record):
    link: str = Field(description="Its id.")
    source: str | int = Field(description="The node that this direction leaves.")
    capacity: float | None = Field(description="In bit/s, less maintenance; null for no limit.")
    load: float = Field(description="What other traffic takes.")
    booked: float = Field(description="What bookings take.")


class UtilizationAnswer(Record):
    links: list[ChannelUse] = Field(
        description="The directions with bookings, load or maintenance."
    )
    version: Version


class CalendarInfo(Record):
    """A stored network's calendar."""

    headroom: float = Field(description="The share of each link that is never booked.")
    bookings: int = Field(description="How many have not ended.")
    conflicts: int = Field(description="How many no longer fit, and wait for the repair.")
    version: Version


class BookingChange(Authored):
    """One entry of a booking's history, with the booking's place from then on."""

    time: datetime = Field(description="When it happened.")
    what: ChangeKind = Field(description="What happened.")
    why: str | None = Field(None, description="Unless it was asked for.")
    events: list[BookingEvent] = Field(description="What its webhook is told.")
    version: StrictInt = Field(description="Of the network at the time.")
    state: State = Field(description="From then on.")
    late: bool = Field(description="Whether it then ended after `due`.")
    links: list[str] = Field(description="Of its path.")
    rate: float = Field(description="In bit/s.")
    start: datetime | None = Field(description="Null if stranded.")
    end: datetime | None = Field(description="Null if stranded.")
    meanwhile: LegAnswer | None = Field(
        None, description="An earlier segment that goes on until a conflict begins."
    )
