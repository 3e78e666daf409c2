"""The fewest links to widen so that a transfer meets a deadline, and the least rate for that.

A path of delay d needs the rate size / (deadline - d), and its links under that rate must be
widened. For a budget of k links, start from a bound under the rate, find the least delay of a path
with at most k links under it, raise the rate to what that delay needs, and repeat. Delays only rise
with the rate, so the first rate that stands is the least.
"""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from quickroute.algorithms.core.engine import Path, Query
from quickroute.algorithms.core.graph import Arcs, Graph
from quickroute.algorithms.core.kernels import allocating_kernel, signed
from quickroute.algorithms.search.dijkstra import Closed, closed_for
from quickroute.model.arrays import Ints
from quickroute.model.errors import NoRoute
from quickroute.model.network import Network
from quickroute.model.units import format_time


def cheapest_upgrade(
    network: Network, graph: Graph, query: Query, deadline: float
) -> tuple[Path, float]:
    """The path, as it now is, and the rate. Raises NoRoute if every path is too long."""
    closed, budget, ends = closed_for(graph, query), 0, (query.source, query.target)
    shortest = _path(graph, query.source, _front(graph.forward, closed, *ends, 0.0, math.inf)[0])
    if (least := _needed(query.size, deadline, shortest.delay)) == math.inf:
        delay, limit = (format_time(it, network.unitless) for it in (shortest.delay, deadline))
        raise NoRoute(f"No upgrade meets a deadline of {limit}: the delay alone is {delay}.")
    fronts: dict[int, list[Ints]] = {}

    def front(rate: float) -> list[Ints]:
        narrow = int(np.count_nonzero(graph.capacity < rate))  # many rates give the same front
        if narrow not in fronts:
            fronts[narrow] = list(_front(graph.forward, closed, *ends, rate, deadline))
        return fronts[narrow]

    while True:
        rate = least
        while within := [
            it
            for it in front(rate)
            if np.sum(graph.capacity[graph.forward.link[it]] < rate) <= budget
        ]:
            path = _path(graph, query.source, within[0])
            needed = _needed(query.size, deadline, path.delay)
            if np.sum(graph.capacity[path.links] < needed) <= budget and needed < math.inf:
                return path, needed
            if not rate < needed < math.inf:
                break
            rate = needed
        budget += 1


def _needed(size: float, deadline: float, delay: float) -> float:
    """Rounded so that `delay + size / rate` does not pass the deadline."""
    if size == 0 or delay >= deadline:
        return 0.0 if size == 0 and delay <= deadline else math.inf
    rate, step = size / (deadline - delay), 1e-15
    while rate and delay + size / rate > deadline:
        rate, step = rate * (1 + step), 2 * step
    return rate


def _path(graph: Graph, source: int, arcs: Ints) -> Path:
    links = graph.forward.link[arcs].astype(np.int64)
    nodes, delay = np.append(source, graph.forward.head[arcs]), sum(graph.delay[links].tolist())
    return Path(nodes, links, delay, float(graph.capacity[links].min()))


@allocating_kernel
def _front(
    arcs: Arcs, closed: Closed, source: int, target: int, rate: float, limit: float
) -> Sequence[Ints]:
    """The arcs of each path within `limit` that has fewer narrow links than any shorter one."""
    fewest = np.full(len(closed.node), len(arcs.head) + 1)
    heap, settled, found = [(0.0, 0, source, -1, -1)], [(-1, -1)], [np.empty(0, np.int64)]
    while heap:
        delay, narrow, node, parent, last = heapq.heappop(heap)
        if narrow >= min(fewest[node], fewest[target]):
            continue
        fewest[node] = narrow
        settled.append((parent, last))
        if node == target:
            backwards = [last]
            while settled[parent][1] >= 0:
                backwards.append(settled[parent][1])
                parent = settled[parent][0]
            found.append(np.array(backwards[::-1]))
        elif node == source or not closed.node[node]:
            for arc in range(signed(arcs.first[node]), signed(arcs.first[node + 1])):
                later, more = delay + arcs.delay[arc], narrow + (arcs.capacity[arc] < rate)
                is_open = arcs.capacity[arc] > 0 and not closed.link[arcs.link[arc]]
                if is_open and later <= limit and more < fewest[arcs.head[arc]]:
                    heapq.heappush(
                        heap, (later, more, signed(arcs.head[arc]), len(settled) - 1, arc)
                    )
    return found[1:]
