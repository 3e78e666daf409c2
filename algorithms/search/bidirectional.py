"""The method `search`: the paper's r* loop on a bidirectional Dijkstra, pruned by the best time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quickroute.algorithms.core import paths
from quickroute.algorithms.core.engine import Path, Query
from quickroute.algorithms.core.graph import Arcs, Graph
from quickroute.algorithms.core.heap import pop, push
from quickroute.algorithms.core.kernels import direct, kernel, signed
from quickroute.algorithms.core.paths import SETTLED, Best, Found, PathBuffer
from quickroute.algorithms.core.simd import prefetch
from quickroute.algorithms.search import dijkstra
from quickroute.algorithms.search.dijkstra import Closed, SearchTree

_NODES_IN_CACHE = 50_000  # on a smaller network, looking ahead costs more than it saves


class _Workspace(NamedTuple):
    forward: SearchTree
    backward: SearchTree
    buffer: PathBuffer
    best: PathBuffer


class Search:
    """An Engine that keeps nothing but scratch space, so a change costs it nothing."""

    name = "search"

    def __init__(self, graph: Graph) -> None:
        self.work = 0
        """Nodes reached by all searches so far."""
        self.extended(graph, ())

    def quickest(self, query: Query) -> Path | None:
        space, closed = self._borrow(), self._closed_for(query)
        found = _call_quickest(self._graph, closed, space, *query.numbers)
        self.work += found.reached
        path = paths.path_of(space.best, found)
        self._spaces.append(space)
        return path

    def widest_capacity(self, query: Query) -> float:
        """The largest capacity of any path between the query's ends; 0 if there is none."""
        space, arcs = self._borrow(), self._graph.forward
        closed = self._closed_for(query)
        capacity = dijkstra.widest(
            arcs, closed, space.forward, query.source, query.target, len(arcs.head) + 1
        )
        self._spaces.append(space)
        return capacity

    def changed(self, links: Sequence[int], old_capacities: Sequence[float]) -> None:
        """Searches read the graph itself, which has changed already."""

    def extended(self, graph: Graph, links: Sequence[int]) -> None:
        self._graph, self._closed = graph, dijkstra.closed_for(graph)
        self._spaces: list[_Workspace] = []

    def _closed_for(self, query: Query) -> Closed:
        return dijkstra.closed_for(self._graph, query) if query.avoids else self._closed

    def _borrow(self) -> _Workspace:
        """Scratch space that no other thread is using."""
        try:
            return self._spaces.pop()
        except IndexError:
            graph, nodes = self._graph, len(self._graph.transit)
            trees = dijkstra.new_search_tree(graph), dijkstra.new_search_tree(graph)
            return _Workspace(*trees, paths.new_buffer(nodes), paths.new_buffer(nodes))


@kernel
def _quickest(
    graph: Graph,
    closed: Closed,
    space: _Workspace,
    source: int,
    target: int,
    size: float,
    floor: float,
) -> Found:
    """Leave the quickest path in `space.best`."""
    best, searches, work = Best(np.inf, np.inf, 0.0, 0), 0, 0
    ceiling = dijkstra.capacity_ceiling(graph, closed, space.forward, source, target)
    while floor <= ceiling:
        limit = paths.delay_limit(ceiling, size, best.time)
        hops, reached = _shortest(graph, closed, space, source, target, floor, limit)
        searches, work = searches + 1, work + reached
        if not hops:
            break
        found = paths.measure(graph, space.buffer, hops, size)
        best = paths.keep_better(found, space.buffer, best, space.best)
        if found.capacity >= ceiling:
            break
        # Lemma 2: only a wider path can do better, and it has at least this delay.
        wider = np.nextafter(found.capacity, np.inf)
        floor = max(wider, paths.needed_capacity(found.delay, size, best.time))
    return Found(searches, work, SETTLED, *best[:])


@kernel
def _shortest(
    graph: Graph,
    closed: Closed,
    space: _Workspace,
    source: int,
    target: int,
    floor: float,
    limit: float,
) -> tuple[int, int]:
    """Put the shortest path within `limit` in `space.buffer`. Its hops, and the nodes reached."""
    near, far, arcs, far_arcs = space.forward, space.backward, graph.forward, graph.backward
    near.label[source], near.reached[0] = 0.0, source
    far.label[target], far.reached[0] = 0.0, target
    waiting = push(near.heap, 0, 0.0, source)
    far_waiting = push(far.heap, 0, 0.0, target)
    reached = far_reached = 1
    shortest, meeting = np.nextafter(limit, np.inf), -1

    while waiting and far_waiting and near.heap.key[0] + far.heap.key[0] < shortest:
        # Grow the side with the smaller frontier, several nodes at a time.
        if waiting > far_waiting:
            near, far, arcs, far_arcs = far, near, far_arcs, arcs
            waiting, far_waiting, reached, far_reached = far_waiting, waiting, far_reached, reached
        turn = far_waiting + 8
        while 0 < waiting <= turn and near.heap.key[0] + far.heap.key[0] < shortest:
            delay, node = near.heap.key[0], near.heap.item[0]
            waiting = pop(near.heap, waiting)
            if waiting and len(near.label) > _NODES_IN_CACHE:
                _prefetch_neighbours(arcs, near, far, near.heap.item[0])
            if delay > near.label[node]:
                continue
            for arc in range(arcs.first[node], arcs.first[node + 1]):
                head, label = arcs.head[arc], delay + arcs.delay[arc]
                if (arcs.capacity[arc] < floor) | (label >= near.label[head]):
                    continue
                link = arcs.link[arc]
                if closed.link[link] or (closed.node[head] and head != far.reached[0]):
                    continue
                near.reached[reached] = head
                reached += near.label[head] == np.inf
                near.label[head], near.parent_link[head] = label, link
                if label + far.label[head] < shortest:
                    shortest, meeting = label + far.label[head], signed(head)
                dijkstra.prefetch_arcs(arcs, head)
                waiting = push(near.heap, waiting, label, head)

    dijkstra.reset(near, reached)
    dijkstra.reset(far, far_reached)
    if meeting < 0:
        return 0, reached + far_reached
    hops = dijkstra.trace_from_root(graph, space.forward, source, meeting, space.buffer)
    return dijkstra.follow_parents(
        graph, space.backward, target, space.buffer, hops
    ), reached + far_reached


@kernel
def _prefetch_neighbours(arcs: Arcs, near: SearchTree, far: SearchTree, node: int) -> None:
    """Ask for the labels and arc offsets of a node's neighbours, ahead of its scan."""
    for arc in range(arcs.first[node], arcs.first[node + 1]):
        head = arcs.head[arc]
        prefetch(near.label, head)
        prefetch(far.label, head)
        prefetch(near.parent_link, head)
        prefetch(arcs.first, head)


_call_quickest = direct(_quickest)
