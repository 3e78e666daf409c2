"""Answers to a planner's what-ifs: what a failure would cost, and what to upgrade."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from quickroute.model.json_form import JsonForm
from quickroute.model.names import NodeId
from quickroute.model.route import Route

SAME_TIME = 1e-9
"""Times that differ by less than this, relatively, are the same time."""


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


@dataclass(frozen=True, kw_only=True, slots=True)
class Timing(JsonForm):
    """How long a transfer or a plan takes, and how long it may."""

    id: str
    time: float
    """Infinite if it has no route."""
    deadline: float
    """Infinite if it has none."""

    @property
    def late(self) -> bool:
        """Whether it misses its deadline or has no route."""
        return self.time == math.inf or self.time > self.deadline * (1 + SAME_TIME)


@dataclass(frozen=True, kw_only=True, slots=True)
class SharedFailure(JsonForm):
    """A link, a node or a risk group, and the transfers that its loss would slow."""

    failed: NodeId
    missed: list[Timing]
    """Those that are in time now, and would be late or cut off."""
    slowed: list[Timing]
    """The others: they would still be in time, or are late already."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Exposure(JsonForm):
    """What single failures would do to many transfers."""

    transfers: list[Timing]
    """With nothing failed, in the order given."""
    failures: list[SharedFailure]
    """Worst first: by how many they make miss, then cut off, then slow."""
    unitless: bool

    def to_json(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return {
            "transfers": [it.to_json() for it in self.transfers],
            "failures": [it.to_json() for it in self.failures],
            "unitless": self.unitless,
        }


def merged(parts: Iterable[Exposure], unitless: bool) -> Exposure:
    """The exposure of all their transfers."""
    transfers, found = [], dict[NodeId, SharedFailure]()
    for part in parts:
        transfers += part.transfers
        for it in part.failures:
            own = found.setdefault(it.failed, SharedFailure(failed=it.failed, missed=[], slowed=[]))
            own.missed.extend(it.missed)
            own.slowed.extend(it.slowed)

    def harm(failure: SharedFailure) -> tuple[int, int, int, float]:
        times = [it.time for it in (*failure.missed, *failure.slowed)]
        return len(failure.missed), times.count(math.inf), len(times), max(times)

    failures = sorted(found.values(), key=harm, reverse=True)
    return Exposure(transfers=transfers, failures=failures, unitless=unitless)


@dataclass(frozen=True, kw_only=True, slots=True)
class Pair(JsonForm):
    """Two disjoint routes. Each is the quickest that is disjoint from the other."""

    primary: Route
    """The quicker of the two. It need not be the quickest route of all."""
    backup: Route
    optimal: bool
    """Whether it is proved that no other pair's slower route is quicker than `backup`."""
    lower_bound: float
    """A time that the slower route of no pair beats."""
