"""Answers: a route, the routes for every size, and a route set beside the obvious choices."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quickroute.model.errors import InputError
from quickroute.model.json_form import JsonForm
from quickroute.model.names import NodeId


def checked_transfers(transfers: object) -> list[Any]:
    """Raises InputError unless each is a source, a target and a size."""
    rows = list(transfers) if isinstance(transfers, Iterable) else [transfers]
    for number, row in enumerate(rows, 1):
        if not isinstance(row, tuple | list | np.ndarray) or len(row) != 3:
            raise InputError(f"Transfer {number} must be (source, target, size), not {row!r}.")
    return rows


@dataclass(frozen=True, kw_only=True, slots=True)
class Route(JsonForm):
    """A path, and the time that it takes to move `size` along it."""

    time: float
    """Seconds: `delay + size / rate`."""
    delay: float
    capacity: float
    """The smallest capacity on the path, in bit/s; infinite if nothing limits it."""
    rate: float
    """The capacity, or less where a window holds the sender back."""
    size: float
    """Bits; on a unitless network, the number given."""
    nodes: list[NodeId]
    links: list[str]
    unitless: bool
    method: str
    searches: int
    """Shortest-path searches of the network itself; the index often needs none."""
    labels: list[str] | None = None
    """A name for each node, if the network has labels."""
    estimated: list[str] = field(default_factory=list)
    """The links on the route whose capacity or delay the source did not state."""
    version: int | None = None
    """The version of the stored network for which the route is exact; None in-process."""

    @property
    def names(self) -> list[str]:
        """The nodes as people know them: by label where there is one."""
        return self.labels or [str(node) for node in self.nodes]


@dataclass(frozen=True, kw_only=True, slots=True)
class Segment(JsonForm):
    """The route that is quickest for each size from `min_size` up to, not including, `max_size`.

    Sizes are in bits, as in `Route.size`. The route's own size and time are those at `min_size`.
    """

    min_size: float
    max_size: float
    route: Route


@dataclass(frozen=True, kw_only=True, slots=True)
class Explanation(JsonForm):
    """A route with each link's values, beside the two paths that ignore the size."""

    route: Route
    capacities: list[float]
    """Of each link in `route.links`."""
    delays: list[float]
    lowest_delay: Route
    widest: Route

    def to_json(self) -> dict[str, Any]:
        """The route's own document, with four keys more."""
        document = JsonForm.to_json(self)
        return dict(document.pop("route") | document)

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Explanation":
        return super(Explanation, cls).from_json({**document, "route": document})
