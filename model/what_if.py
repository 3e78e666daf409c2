"""Answers to a planner's what-ifs: what a failure would cost, and what to upgrade."""

from dataclasses import dataclass

from quickroute.model.json_form import JsonForm
from quickroute.model.names import NodeId
from quickroute.model.route import Route


@dataclass(frozen=True, kw_only=True, slots=True)
class Failure(JsonForm):
    """A link, a node or a risk group whose loss would slow a transfer."""

    failed: NodeId
    time: float
    """Of the transfer without it; infinite if it is cut off."""
    route: Route | None


@dataclass(frozen=True, kw_only=True, slots=True)
class Upgrade(JsonForm):
    """The fewest links to widen so that a transfer meets its deadline."""

    links: list[str]
    """In the order of the route; none if the deadline is met already."""
    capacity: float
    """The least that each of them needs."""
    route: Route
    """As it would then be."""
