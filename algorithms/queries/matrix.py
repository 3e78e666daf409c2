"""Quickest times from one node to many: by PHAST on the index, or else by label setting.

Delling, Goldberg, Nowatzyk and Werneck, "PHAST: Hardware-Accelerated Shortest Path Trees", 2011.
"""

import heapq
from typing import TYPE_CHECKING

import numpy as np

from quickroute.algorithms.cch.bands import GREATEST
from quickroute.algorithms.cch.contraction import Hierarchy, height
from quickroute.algorithms.cch.elimination_tree import relax_upward, start
from quickroute.algorithms.core.graph import Arcs
from quickroute.algorithms.core.kernels import allocating_kernel, kernel, signed
from quickroute.algorithms.core.simd import LANES, aligned_rows, load, minimum, smallest, store
from quickroute.algorithms.search.dijkstra import Closed
from quickroute.model.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from quickroute.algorithms.cch.index import Index


def times_by_index(index: "Index", sources: Ints, targets: Ints, size: float) -> Floats:
    """One walk up and one sweep down a source. Exact only while no band holds two capacities."""
    hierarchy, count = index.hierarchy, len(index.hierarchy.node)
    needed, ranks = np.zeros(count + 1, np.bool_), hierarchy.rank[targets]
    _mark_ancestors(hierarchy.parent, ranks, needed)
    falling = np.flatnonzero(needed[:count])[::-1].astype(np.uint32)
    rows, greatest = height(hierarchy), index.bands.table[GREATEST].reshape(-1, 1, LANES)
    with np.errstate(divide="ignore", invalid="ignore"):
        sending = np.where(greatest > 0, size / greatest, np.inf)
    time = np.empty(count)
    scratch = aligned_rows(rows, np.float64), aligned_rows(count, np.float64), time
    root_path, transit = np.empty(rows, np.uint32), index.graph.transit[hierarchy.node]
    times = np.full((len(sources), len(targets)), np.inf)
    for block, (up, down) in enumerate(zip(index.weights.up, index.weights.down, strict=True)):
        level = up, down, sending[block]
        for row, source in zip(times, hierarchy.rank[sources].tolist(), strict=True):
            _sweep(hierarchy, transit, level, falling, source, root_path, scratch)
            np.minimum(row, time[ranks], out=row)
    return times


@kernel
def _mark_ancestors(parent: Ints, ranks: Ints, marked: Bools) -> None:
    marked[len(parent)] = True
    for rank in ranks:
        while not marked[rank]:
            marked[rank] = True
            rank = parent[rank]


@kernel
def _sweep(
    hierarchy: Hierarchy,
    transit: Bools,
    level: tuple[Floats, Floats, Floats],
    falling: Ints,
    source: int,
    root_path: Ints,
    scratch: tuple[Floats, Floats, Floats],
) -> None:
    """Leave the time to each rank of `falling` in the last scratch array. `transit` is by rank."""
    (up, down, sending), (rising, onward, time) = level, scratch
    start(hierarchy, rising, root_path, source)
    for depth in range(hierarchy.depth[source], -1, -1):
        if transit[root_path[depth]] or root_path[depth] == source:
            relax_upward(hierarchy, up, rising, root_path[depth])
    for rank in falling:
        depth = hierarchy.depth[rank]
        if depth <= hierarchy.depth[source] and root_path[depth] == rank:
            store(onward, rank, load(rising, depth))
        else:
            store(onward, rank, np.inf)
        distance = load(onward, rank)
        for shortcut in range(hierarchy.first[rank], hierarchy.first[rank + 1]):
            above = load(onward, hierarchy.head[shortcut])
            distance = minimum(above + load(down, shortcut), distance)
        time[rank] = smallest(distance + load(sending, 0))
        if transit[rank] or rank == source:
            store(onward, rank, distance)
        else:
            store(onward, rank, np.inf)


def times_by_search(
    arcs: Arcs, closed: Closed, sources: Ints, targets: Ints, size: float
) -> Floats:
    """One label-setting search a source, which is exact for any number of capacities."""
    times = np.empty((len(sources), len(targets)))
    for row, source in zip(times, sources.tolist(), strict=True):
        row[:] = _label_setting(arcs, closed, source, size)[targets]
    return times


@allocating_kernel
def _label_setting(arcs: Arcs, closed: Closed, source: int, size: float) -> Floats:
    """The time to every node. Paths are taken up by rising delay.

    A path matters only if it is quicker to its last node than every shorter one. For a shorter
    and quicker path stays so when both go on by the same links, whatever their capacity.
    """
    time = np.full(len(closed.node), np.inf)
    heap = [(0.0, 0.0, source)]
    while heap:
        delay, sending, node = heapq.heappop(heap)
        if delay + sending >= time[node]:
            continue
        time[node] = delay + sending
        if closed.node[node] and node != source:
            continue
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            if arcs.capacity[arc] > 0 and not closed.link[arcs.link[arc]]:
                later, slower = delay + arcs.delay[arc], max(sending, size / arcs.capacity[arc])
                if later + slower < time[arcs.head[arc]]:
                    heapq.heappush(heap, (later, slower, signed(arcs.head[arc])))
    return time
