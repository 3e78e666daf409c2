"""Standing plans and scheduled syncs: what the service is asked, and what it says about them."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, SecretStr, create_model

from quickroute.model.api import changes
from quickroute.model.api.access import Authored
from quickroute.model.api.answers import Record, RouteAnswer, Shaped, SplitAnswer
from quickroute.model.api.bookings import BookingEvent
from quickroute.model.api.changes import NAME_PATTERN, Commented, Size, Source, Target, Window
from quickroute.model.api.records import Job
from quickroute.model.api.schedule import Schedule
from quickroute.model.api.terms import request_fields
from quickroute.model.terms import AVOIDED, OF_RUNS

PlanState = Literal["ok", "at_risk", "no_route", "invalid", "no_network"]
Event = Literal["route_changed", "deadline_at_risk", "no_route", "recovered"]
Cause = Literal["created", "edited", "resumed", "manual", "schedule", "network"]
Reason = Literal["found", "lost", "broken", "deadline", "quicker", "kept"]
SplitModel = Literal["paced", "full-rate"]

Name = Annotated[str, Field(pattern=NAME_PATTERN, description="Letters, digits, _, - and dots.")]

_Path = Annotated[dict[str, Any], Shaped(RouteAnswer, SplitAnswer)]
_AVOID: Any = Field([], max_length=1000, description="As if these had failed.")
_NEXT_RUN = Field(None, description="When its schedule is next due.")


if TYPE_CHECKING:
    _TermsOfRuns = Schedule
else:
    _OF_RUNS = request_fields((name for name in OF_RUNS if name not in AVOIDED), digested=False)
    _TermsOfRuns = create_model("TermsOfRuns", __base__=Schedule, **_OF_RUNS)


class Terms(_TermsOfRuns):
    """All that a plan's owner chooses, and may edit. It takes a booking's terms for its runs."""

    network: changes.NetworkName
    source: Source
    target: Target
    size: Size
    avoid_nodes: list[changes.Node] = _AVOID
    avoid_links: list[changes.Id] = _AVOID
    avoid_risk_groups: list[changes.LinkId] = _AVOID
    window: Window = None
    split: SplitModel | None = Field(None, description="Use several paths; not with `window`.")
    deadline: changes.Deadline = None
    book: bool = Field(
        False, description="Keep its coming runs booked. It needs cron and deadline."
    )
    book_ahead: int = Field(3, ge=1, le=50, description="How many runs `book` keeps booked.")
    margin: Annotated[float, Field(ge=0, allow_inf_nan=False)] = Field(
        0.05, description="Keep the route until it is this share slower than the best."
    )
    webhook: Annotated[str, Field(max_length=2000)] | None = Field(
        None, description="Where to post events. Answers hide its query."
    )


class NewPlan(Terms, Commented):
    name: Name
    paused: bool = Field(False, description="Plan it once, and follow nothing until resumed.")
    webhook_secret: SecretStr | None = Field(None, description="By default one is made.")


class Edit(Commented):
    """A key that is left out stays as it is, and null puts one back to its default."""

    webhook_secret: SecretStr | None = Field(None, description="Null has a new one made.")


_EDITABLE: dict[str, Any] = {
    name: (term.rebuild_annotation() | None, Field(None, description=term.description))
    for name, term in Terms.model_fields.items()
}
if TYPE_CHECKING:
    PlanEdit = Edit
else:
    PlanEdit = create_model("PlanEdit", __base__=Edit, __doc__=Edit.__doc__, **_EDITABLE)


class Competition(Record):
    """What shares a link with a plan's route during its next run. Up to 20 of each are named."""

    plans: list[str] = Field(default=[], description="Others that do not book.")
    bookings: list[str] = Field(default=[], description="Their ids.")


class Plan(Terms, Authored):
    """A standing transfer, and the route that it should take now. Its author wrote to it last."""

    name: str = Field(description="As it stands in paths.")
    paused: bool = Field(description="If so, it follows neither its schedule nor its network.")
    state: PlanState = Field(description="at_risk: it misses its deadline, or is not booked.")
    problem: str | None = Field(None, description="What is wrong, unless the state is ok.")
    current: _Path | None = Field(None, description="The route or split that is kept.")
    best_time: float | None = Field(None, description="Of the best route, kept or not.")
    version: int | None = Field(None, description="The network's version that all this is for.")
    created: datetime = Field(description="When it was made.")
    checked: datetime = Field(description="When it was last planned, for any cause.")
    runs: int = Field(description="How often it has run on schedule or on request.")
    next_run: datetime | None = _NEXT_RUN
    competing: Competition = Field(Competition(), description="Unless it books or is paused.")
    webhook_secret: str | None = Field(
        None, repr=False, description="Only in the answer to the request that made it."
    )


class PlanChange(Authored):
    """One entry of a plan's history."""

    number: int = Field(description="1, 2, 3... for each plan.")
    time: datetime = Field(description="When it was planned.")
    cause: Cause = Field(description="Why it was planned again. network covers its calendar too.")
    why: str | None = Field(None, description="The cause as a sentence, if it was the calendar.")
    network: str | None = Field(None, description="The one that the plan was then on.")
    reason: Reason = Field(description="Why the route is what it is.")
    events: list[Event] = Field(description="What its webhook is told.")
    state: PlanState = Field(description="The plan's, from then on.")
    problem: str | None = Field(None, description="What was wrong, unless the state is ok.")
    version: int | None = Field(None, description="The network's version at the time.")
    links: list[str] = Field(description="Up to 100 that changed; those on either route first.")
    old: _Path | None = Field(None, description="The route before, with its time then.")
    new: _Path | None = Field(None, description="The route from then on.")


class DeliveryAttempt(Record):
    time: datetime = Field(description="When it began.")
    status: int | None = Field(None, description="The receiver's HTTP status, if it answered.")
    error: str | None = Field(None, description="Why it failed.")


class Delivery(Record):
    """One event on its way to the webhook of a plan or a booking."""

    id: str = Field(description="The header webhook-id, alike in every attempt.")
    event: Event | BookingEvent = Field(description="What it reports.")
    booking: str | None = Field(None, description="In a plan's list: the run that it is about.")
    change: int = Field(description="The plan's history entry, or the calendar's revision.")
    state: Literal["pending", "delivered", "failed"] = Field(description="Failed is for good.")
    created: datetime = Field(description="When it entered the outbox.")
    next_attempt: datetime | None = Field(None, description="While it is pending.")
    attempts: list[DeliveryAttempt] = Field(description="Oldest first.")


class NewSync(Schedule, Commented):
    network: Name
    source: dict[str, Any] = Field(
        repr=False,
        description='{"kind": "netbox", "url", "token", ...} or '
        '{"kind": "neo4j", "uri", "user", "password", "node_label", "relationship", ...}.',
    )


class Sync(Schedule, Authored):
    """A network that follows a live source."""

    network: str = Field(description="Its name.")
    source: dict[str, Any] = Field(description="Without its token or password.")
    next_run: datetime | None = _NEXT_RUN
    job: Job | None = Field(None, description="The latest run, without its result.")
