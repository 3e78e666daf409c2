"""Paths inside kernels, and the rules by which one takes the place of another."""

from typing import Any, NamedTuple

import numpy as np

from quickroute.algorithms.core.engine import Path, beats
from quickroute.algorithms.core.graph import Graph
from quickroute.algorithms.core.kernels import kernel
from quickroute.model.arrays import Ints
from quickroute.model.profile import TIE

compiled_beats = kernel(beats)
SETTLED = -1.0


class PathBuffer(NamedTuple):
    """Room for a path: `links[i]` joins `nodes[i]` to `nodes[i + 1]`. The caller counts hops."""

    nodes: Ints
    links: Ints
    place: Ints
    """Scratch for `drop_loops`, by node."""


class Best(NamedTuple):
    """The figures of the best path so far. Its nodes and links are in a PathBuffer of their own."""

    time: float
    delay: float
    capacity: float
    hops: int


class Found(NamedTuple):
    """A kernel's answer, ending in the fields of Best."""

    searches: int
    reached: int
    """Nodes, by searches with no index."""
    bound: float
    """If a better path may yet be found, a bound above the quickest time. Else SETTLED."""
    time: float
    delay: float
    capacity: float
    hops: int


Packed = tuple[Any, ...]
"""A Found without its names, which the caller puts back. numba would take 3 µs to hand them out."""


def new_buffer(nodes: int) -> PathBuffer:
    # Twice the longest loopless path, as two halves may be joined before their loops are cut.
    room = 2 * nodes + 2
    return PathBuffer(
        np.empty(room, np.int64), np.empty(room, np.int64), np.zeros(nodes, np.uint32)
    )


def path_of(buffer: PathBuffer, found: Found) -> Path | None:
    """A copy of the buffer that outlives it; None for no hops, which stands for no path."""
    if not (hops := found.hops):
        return None
    nodes, links = buffer.nodes[: hops + 1].copy(), buffer.links[:hops].copy()
    return Path(nodes, links, found.delay, found.capacity, found.searches)


@kernel
def drop_loops(buffer: PathBuffer, hops: int) -> int:
    """Cut out every stretch that comes back to a node, and return the hops that are left."""
    for hop in range(hops + 1):
        buffer.place[buffer.nodes[hop]] = hop
    kept, hop = 0, int(buffer.place[buffer.nodes[0]])
    while hop < hops:
        buffer.links[kept], buffer.nodes[kept + 1] = buffer.links[hop], buffer.nodes[hop + 1]
        kept += 1
        hop = int(buffer.place[buffer.nodes[kept]])
    return kept


@kernel
def measure(graph: Graph, buffer: PathBuffer, hops: int, size: float) -> Best:
    """The figures of a shortest path, whose loops are cut if it has any."""
    loopless = False
    while True:
        delay, capacity, least = 0.0, np.inf, np.inf
        for hop in range(hops):
            link = buffer.links[hop]
            delay += graph.delay[link]
            least = min(least, graph.delay[link])
            capacity = min(capacity, graph.capacity[link])
        # A shortest path can hold a loop only of links whose delay is nothing beside the total.
        if loopless or least > delay * 1e-12:
            return Best(delay + size / capacity, delay, capacity, hops)
        hops, loopless = drop_loops(buffer, hops), True


@kernel
def keep_better(found: Best, buffer: PathBuffer, best: Best, best_buffer: PathBuffer) -> Best:
    """The better of two paths, which is left in `best_buffer`."""
    if not compiled_beats(found.time, found.capacity, best.time, best.capacity):
        return best
    for hop in range(found.hops + 1):
        best_buffer.nodes[hop], best_buffer.links[hop] = buffer.nodes[hop], buffer.links[hop]
    return found


@kernel
def needed_capacity(delay: float, size: float, best_time: float) -> float:
    """The least capacity with which a path of at least this delay could match the best time."""
    spare = best_time * (1 + TIE) - delay
    if size == 0 or best_time == np.inf:
        return 0.0
    return size / spare if spare > 0 else np.inf


@kernel
def delay_limit(ceiling: float, size: float, best_time: float) -> float:
    """The most delay with which a path of at most this capacity could match the best time."""
    return best_time * (1 + TIE) - size / ceiling if best_time < np.inf else np.inf
