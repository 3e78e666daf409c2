"""What every method is asked, what it answers, and how it hears of changes."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from quickroute.algorithms.core.graph import Graph
from quickroute.model.arrays import Ints
from quickroute.model.profile import TIE

ANY_CAPACITY = float(np.finfo(np.float64).tiny)
"""The floor that lets in every link that is up."""

NOTHING: Ints = np.empty(0, np.int64)


class Query(NamedTuple):
    """Nodes and links are positions. The ends differ, and neither is among `avoid_nodes`."""

    source: int
    target: int
    size: float
    floor: float = ANY_CAPACITY
    """Use only links of at least this capacity."""
    avoid_nodes: Ints = NOTHING
    avoid_links: Ints = NOTHING

    @property
    def numbers(self) -> tuple[int, int, float, float]:
        """The first four fields, in the very types that kernels are compiled for."""
        return int(self.source), int(self.target), float(self.size), float(self.floor)

    @property
    def avoids(self) -> bool:
        return bool(len(self.avoid_nodes) or len(self.avoid_links))


class Path(NamedTuple):
    """A loopless path."""

    nodes: Ints
    links: Ints
    delay: float
    capacity: float
    searches: int = 0


class Engine(Protocol):
    """One method. Threads may call `quickest` together; nothing runs beside the other two."""

    @property
    def name(self) -> str:
        """The method that answers now."""

    def quickest(self, query: Query) -> Path | None:
        """The quickest path, and the widest of those that tie; None if there is no path."""

    def changed(self, links: Sequence[int], old_capacities: Sequence[float]) -> None:
        """Catch up with `set_link` calls on these links of the graph."""

    def extended(self, graph: Graph, links: Sequence[int]) -> None:
        """Move to `graph`: the old one with these links, and perhaps nodes, added at the end."""


def beats(time: float, capacity: float, best_time: float, best_capacity: float) -> bool:
    """Whether a path is quicker than the best so far, or as quick and wider."""
    if time < best_time * (1 - TIE):
        return True
    return time <= best_time * (1 + TIE) and capacity > best_capacity
