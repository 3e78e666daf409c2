"""The paper's two methods for general networks, as it gives them: `levels` and `rstar`.

Kagaris, Pantziou, Tragoudas and Zaroliagis, WADS 1995, is "the paper" throughout. `levels` goes
back to Chen and Chin, "The Quickest Path Problem", Computers & Operations Research 17, 1990.
"""

import heapq
from collections.abc import Sequence

import numpy as np

from quickroute.algorithms.core.engine import Path, Query, beats
from quickroute.algorithms.core.graph import Arcs, Graph
from quickroute.algorithms.core.kernels import allocating_kernel, signed
from quickroute.algorithms.search.dijkstra import Closed, closed_for
from quickroute.model.arrays import Floats


class Levels:
    """One shortest-path search for each distinct capacity (Fact 1)."""

    name = "levels"

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._capacities: Floats | None = None

    def quickest(self, query: Query) -> Path | None:
        if self._capacities is None:
            self._capacities = np.unique(self._graph.capacity)
        levels = self._capacities[self._capacities >= query.floor]
        arcs, closed = self._graph.forward, closed_for(self._graph, query)
        best, best_time, level, searches = None, np.inf, 0, 0
        while level < len(levels):
            found = _shortest_widest(arcs, closed, query.source, query.target, levels[level])
            searches += 1
            if found.capacity:
                time = found.delay + query.size / found.capacity
                if best is None or beats(time, found.capacity, best_time, best.capacity):
                    best, best_time = found, time
            level = self._next_level(levels, level, found)
        return None if best is None else best._replace(searches=searches)

    def _next_level(self, levels: Floats, level: int, found: Path) -> int:
        return level + 1

    def changed(self, links: Sequence[int], old_capacities: Sequence[float]) -> None:
        self._capacities = None

    def extended(self, graph: Graph, links: Sequence[int]) -> None:
        self._graph, self._capacities = graph, None


class RStar(Levels):
    """Section 3.1: after each path, skip to the first level that shuts it out.

    The paper's loop stops below the top level, and so misses paths that only that level has.
    """

    name = "rstar"

    def _next_level(self, levels: Floats, level: int, found: Path) -> int:
        if not found.capacity:  # Lemma 3: no higher level joins the ends either
            return len(levels)
        return int(levels.searchsorted(found.capacity, "right"))


@allocating_kernel
def _shortest_widest(arcs: Arcs, closed: Closed, source: int, target: int, floor: float) -> Path:
    """Dijkstra's search, in which the wider of two equal delays wins. Capacity 0 means no path."""
    count = len(closed.node)
    delay, width = np.full(count, np.inf), np.zeros(count)
    parent, parent_link = np.empty(count, np.int64), np.empty(count, np.int64)
    delay[source], width[source] = 0.0, np.inf
    heap = [(0.0, -np.inf, source)]
    while heap:
        label, narrowness, node = heapq.heappop(heap)
        if node == target:
            break
        if (label, narrowness) > (delay[node], -width[node]):
            continue
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            head, link = signed(arcs.head[arc]), arcs.link[arc]
            if arcs.capacity[arc] < floor or closed.link[link]:
                continue
            if closed.node[head] and head != target:
                continue
            offer = (label + arcs.delay[arc], max(narrowness, -arcs.capacity[arc]))
            if offer < (delay[head], -width[head]):
                delay[head], width[head] = offer[0], -offer[1]
                parent[head], parent_link[head] = node, link
                heapq.heappush(heap, (offer[0], offer[1], head))

    hops, node = 0, target
    while width[target] > 0 and node != source:
        hops, node = hops + 1, parent[node]
    nodes, links = np.full(hops + 1, target), np.empty(hops, np.int64)
    for hop in range(hops, 0, -1):
        nodes[hop - 1], links[hop - 1] = parent[nodes[hop]], parent_link[nodes[hop]]
    return Path(nodes, links, delay[target], width[target], 1)
