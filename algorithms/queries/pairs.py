"""Two disjoint paths, of which the slower is as quick as can be. That is NP-hard.

Suurballe's method, as a flow of two units, gives for each floor on capacity the pair with the least
total delay. That settles whether two paths share no link or no node, and the slower of the best of
those pairs takes no longer than both paths of any other pair together. Branch and bound then
improves on it: whatever two paths share, one or the other must do without.
Suurballe, "Disjoint Paths in a Network", Networks 4, 1974.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from quickroute.algorithms.core.engine import Engine, Path, Query
from quickroute.algorithms.core.graph import Graph, graph_of
from quickroute.algorithms.flows.channels import Channels
from quickroute.algorithms.flows.paced import decompose, quickest_flow
from quickroute.algorithms.queries.alternatives import backup
from quickroute.algorithms.queries.failures import lying_on, time_on, without
from quickroute.model.names import NodeId
from quickroute.model.network import Network
from quickroute.model.profile import TIE

MAX_BRANCHES = 200


class Found(NamedTuple):
    paths: list[Path]
    """Two, the quicker first, or none."""
    lower_bound: float
    """On the time of the slower path of any pair. Infinite if it is proved that there is none."""


def disjoint_pair(
    network: Network, graph: Graph, engine: Engine, query: Query, quickest: Path, disjoint: str
) -> Found:
    search = _Search(network, engine, query, disjoint)
    search.offer_with_backup(quickest)
    if query.source == query.target:
        return Found(search.best, 0.0)
    exists = False
    for one, other in _least_delay_pairs(graph, query, disjoint == "node", search.too_narrow):
        exists = True
        if (one.delay + other.delay) / 2 > search.slower:
            break
        search.offer_with_backup(one)
        search.offer_with_backup(other)
    bound = search.branch(quickest) if exists else math.inf
    return Found(search.best, bound)


class _Search:
    def __init__(self, network: Network, engine: Engine, query: Query, disjoint: str) -> None:
        self._network, self._engine, self._query, self._disjoint = network, engine, query, disjoint
        self.best: list[Path] = []
        self.slower = math.inf

    def _time(self, path: Path | None) -> float:
        return time_on(path, self._query.size)

    def _backup(self, path: Path) -> Path | None:
        return backup(self._network, self._engine, self._query, path, self._disjoint)

    def too_narrow(self) -> float:
        """A capacity with which sending alone takes as long as the slower path does."""
        return self._query.size / self.slower if self.slower else math.inf

    def offer_with_backup(self, path: Path) -> None:
        """Keep it and its backup if they are better, once each is the other's quickest backup."""
        if (other := self._backup(path)) is None:
            return
        while (again := self._backup(other)) and self._time(again) < self._time(path) * (1 - TIE):
            path, other = other, again
        pair = sorted([path, other], key=self._time)
        first, second = map(self._time, pair)
        is_tied = self.best and second <= self.slower * (1 + TIE)
        if second < self.slower * (1 - TIE) or (is_tied and first < self._time(self.best[0])):
            self.best, self.slower = pair, second

    def branch(self, quickest: Path) -> float:
        """Least bound first. Returns what is then proved: `slower` itself, unless cut short."""
        order, start = count(), (self._query, quickest)
        heap = [(self._time(quickest), next(order), [start, start])]
        for done in range(MAX_BRANCHES):
            if not heap or heap[0][0] >= self.slower * (1 - TIE):
                break
            sides = heapq.heappop(heap)[2]
            if (shared := self._shared(sides[0][1], sides[1][1])) is None:
                self.offer_with_backup(sides[0][1])
                continue
            for (query, _), kept in (sides, sides[::-1]) if done else (sides,):  # alike at first
                narrower = without(self._network, query, *shared)
                if (path := self._engine.quickest(narrower)) is not None:
                    self.offer_with_backup(path)
                    bound = max(self._time(path), self._time(kept[1]))
                    heapq.heappush(heap, (bound, next(order), [(narrower, path), kept]))
        return heap[0][0] if heap and heap[0][0] < self.slower * (1 - TIE) else self.slower

    def _shared(self, one: Path, other: Path) -> tuple[NodeId, str] | None:
        """Something that both paths have and may not, with its kind."""
        for by in dict.fromkeys([self._disjoint, "link"]):
            others = set(lying_on(self._network, other, by))
            for name in lying_on(self._network, one, by):
                if name in others:
                    return name, by
        return None


def _least_delay_pairs(
    graph: Graph, query: Query, by_node: bool, too_narrow: Callable[[], float]
) -> Iterator[list[Path]]:
    """By rising capacity of the narrower path, and so by rising total delay."""
    channels, nodes = Channels(graph, query), np.arange(len(graph.transit))
    # Arc c is channel c. Node v is entered at 2v and left at 2v + 1, by an arc of its own.
    passing = np.where(nodes == query.source, 2, 1 if by_node else 2)
    doubled = Network.from_arrays(
        np.append(2 * channels.tail + 1, 2 * nodes),
        np.append(2 * channels.head, 2 * nodes + 1),
        np.append(channels.capacity > 0, passing),
        np.append(channels.delay, np.zeros(len(nodes))),
    )
    arcs = Channels(graph_of(doubled), Query(2 * query.source, 2 * query.target, 0.0))
    total = len(channels.capacity)
    while len(found := quickest_flow(arcs, math.inf, math.inf).paths) == 2:
        used = np.bincount([it // 2 for path in found for it in path.channels], minlength=total)
        flow = used[:total].astype(float)
        net = (flow - flow[np.arange(total) ^ 1]).clip(0)  # a link used both ways is not needed
        pair = []
        for taken, delay, capacity in decompose(channels, net)[0]:
            hops = np.array(taken)
            pair.append(
                Path(np.append(query.source, channels.head[hops]), hops // 2, delay, capacity)
            )
        yield pair
        narrow = channels.capacity <= max(min(path.capacity for path in pair), too_narrow())
        arcs.capacity[2 * np.flatnonzero(narrow)] = 0
