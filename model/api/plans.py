"""Standing plans and scheduled syncs: what the service is asked, and what it says about them."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import Field, SecretStr

from quickroute.model.api.changes import NAME_PATTERN, Amount, Id, Node, Request
from quickroute.model.api.records import Job, Record
from quickroute.model.api.schedule import Schedule

PlanState = Literal["ok", "at_risk", "no_route", "invalid", "no_network"]
Event = Literal["route_changed", "deadline_at_risk", "no_route", "recovered"]
Cause = Literal["created", "edited", "resumed", "manual", "schedule", "network"]
Reason = Literal["found", "lost", "broken", "deadline", "quicker", "kept"]
SplitModel = Literal["paced", "full-rate"]

Name = Annotated[str, Field(pattern=NAME_PATTERN)]
_Margin = Annotated[float, Field(ge=0, allow_inf_nan=False)]
_Nodes = Annotated[list[Node], Field(max_length=1000)]
_Links = Annotated[list[Id], Field(max_length=1000)]
_Url = Annotated[str, Field(max_length=2000)]


class Terms(Schedule):
    """All that a plan's owner chooses, and may edit."""

    network: str = Field(max_length=100)
    source: Node = Field(description="A node's id or label.")
    target: Node
    size: Amount = Field(description="Like 40TB. A bare number is bytes.")
    avoid_nodes: _Nodes = Field([], description="As if these had failed.")
    avoid_links: _Links = Field([], description="As if these had failed.")
    window: Amount | None = Field(None, description="A TCP window; not with `split`.")
    split: SplitModel | None = Field(None, description="Use several paths, in this model.")
    deadline: Amount | None = Field(None, description="How long the transfer may take, like 2h.")
    margin: _Margin = Field(
        0.05, description="Keep the route until it is this share slower than the best."
    )
    webhook: _Url | None = Field(None, description="Where to post events. Answers hide its query.")


class NewPlan(Terms, Request):
    name: Name
    paused: bool = False
    webhook_secret: SecretStr | None = Field(None, description="By default one is made.")


class PlanEdit(Request):
    """A key that is left out stays as it is, and null puts one back to its default."""

    network: str | None = None
    source: Node | None = None
    target: Node | None = None
    size: Amount | None = None
    avoid_nodes: _Nodes | None = None
    avoid_links: _Links | None = None
    window: Amount | None = None
    split: SplitModel | None = None
    deadline: Amount | None = None
    margin: _Margin | None = None
    every: str | None = None
    cron: str | None = None
    timezone: str | None = None
    webhook: _Url | None = None
    webhook_secret: SecretStr | None = Field(None, description="Null has a new one made.")


class Plan(Terms):
    """A standing transfer, and the route that it should take now."""

    name: str
    paused: bool
    state: PlanState
    problem: str | None = Field(None, description="What is wrong, unless the state is ok.")
    current: dict[str, Any] | None = Field(None, description="The route or split that is kept.")
    best_time: float | None = Field(None, description="Of the best route, kept or not.")
    version: int | None = Field(None, description="The network's version that all this is for.")
    created: datetime
    checked: datetime = Field(description="When it was last planned, for any cause.")
    runs: int = Field(description="How often it has run on schedule or on request.")
    next_run: datetime | None = None
    webhook_secret: str | None = Field(
        None, repr=False, description="Only in the answer to the request that made it."
    )


class PlanChange(Record):
    """One entry of a plan's history."""

    number: int = Field(description="1, 2, 3... for each plan.")
    time: datetime
    cause: Cause = Field(description="Why it was planned again.")
    reason: Reason = Field(description="Why the route is what it is.")
    events: list[Event]
    state: PlanState
    problem: str | None = None
    version: int | None = None
    links: list[str] = Field(description="Up to 100 that changed; those on either route first.")
    old: dict[str, Any] | None = Field(None, description="The route before, with its time then.")
    new: dict[str, Any] | None = None


class DeliveryAttempt(Record):
    time: datetime
    status: int | None = Field(None, description="The receiver's HTTP status, if it answered.")
    error: str | None = None


class Delivery(Record):
    """One event on its way to a plan's webhook."""

    id: str = Field(description="The header webhook-id, alike in every attempt.")
    event: Event
    change: int = Field(description="The number of the history entry.")
    state: Literal["pending", "delivered", "failed"]
    created: datetime
    next_attempt: datetime | None = None
    attempts: list[DeliveryAttempt]


class NewSync(Schedule, Request):
    network: Name
    source: dict[str, Any] = Field(
        repr=False,
        description='{"kind": "netbox", "url", "token", ...} or '
        '{"kind": "neo4j", "uri", "user", "password", "node_label", "relationship", ...}.',
    )


class Sync(Schedule):
    """A network that follows a live source."""

    network: str
    source: dict[str, Any] = Field(description="Without its token or password.")
    next_run: datetime | None = None
    job: Job | None = Field(None, description="The latest run, without its result.")
