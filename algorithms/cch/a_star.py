"""The quickest path within one band, by A* over paths, with the band's level as the heuristic.

A level's distance never exceeds that over any subset of its links. So a path's delay, plus the
distance left, plus the size over its capacity so far, bounds the time of all that it can become,
whatever the floor and whatever is avoided. Paths are taken up in the order of that bound.
A* is from Hart, Nilsson and Raphael, IEEE Trans. Systems Science and Cybernetics 4, 1968.
"""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.cch.contraction import Hierarchy
from quickroute.algorithms.cch.float32_filter import at_least
from quickroute.algorithms.cch.potentials import Heuristic, Potentials, compute_potential
from quickroute.algorithms.core.graph import Graph
from quickroute.algorithms.core.heap import Heap, new_heap, pop, push
from quickroute.algorithms.core.kernels import kernel, signed
from quickroute.algorithms.core.paths import PathBuffer
from quickroute.algorithms.search.dijkstra import Closed, prefetch_arcs
from quickroute.model.arrays import Floats, Ints
from quickroute.model.profile import TIE

NONE = -1
OUT_OF_ROOM = -1


class Labels(NamedTuple):
    """Paths from the source: each is its `parent` and one link more."""

    delay: Floats
    capacity: Floats
    node: Ints
    link: Ints
    parent: Ints
    earlier: Ints
    """The label that was taken up at the same node before this one."""
    latest: Ints
    """By node. NONE between searches."""
    heap: Heap


def new_labels(nodes: int, room: int) -> Labels:
    node, link, parent, earlier = np.empty((4, room), np.int32)
    latest = np.full(nodes, NONE, np.int32)
    delay, capacity = np.empty((2, room))
    return Labels(delay, capacity, node, link, parent, earlier, latest, new_heap(room))


@kernel
def _is_dominated(
    labels: Labels, node: int, delay: float, capacity: float, size: float, slack: float
) -> bool:
    """Whether a path that was taken up at the node does as well, however the two go on.

    It does if it has no more delay, and is as wide or clearly quicker. When both go on by the same
    links, either these set the capacity of both, or its time stays the lesser.
    """
    other = labels.latest[node]
    while other != NONE:
        if labels.delay[other] <= delay and (
            labels.capacity[other] >= capacity
            or labels.delay[other] + size / labels.capacity[other] + slack < delay + size / capacity
        ):
            return True
        other = labels.earlier[other]
    return False


@kernel
def _trace(labels: Labels, last: int, buffer: PathBuffer) -> int:
    hops, label = 0, last
    while labels.parent[label] != NONE:
        hops, label = hops + 1, labels.parent[label]
    buffer.nodes[0], label = labels.node[label], last
    for hop in range(hops, 0, -1):
        buffer.nodes[hop], buffer.links[hop - 1] = labels.node[label], labels.link[label]
        label = labels.parent[label]
    return hops


@kernel
def a_star(
    graph: Graph,
    hierarchy: Hierarchy,
    heuristic: Heuristic,
    space: tuple[Closed, Labels, Potentials, PathBuffer],
    question: tuple[int, int, float],
    band: tuple[int, float, float],
    best_time: float,
) -> int:
    """Put the quickest path that can match `best_time` in the buffer. Its hops; 0 for none.

    `band` is a lane, a floor, and a ceiling above which capacity counts for nothing. A path that
    comes back to a node is dominated there, so none has a loop.
    """
    (closed, labels, potentials, buffer), arcs = space, graph.forward
    (source, target, size), (lane, floor, ceiling) = question, band
    labels.delay[0], labels.capacity[0] = 0.0, ceiling
    labels.node[0], labels.parent[0] = source, NONE
    made, waiting, winner = 1, push(labels.heap, 0, 0.0, 0), NONE
    limit, fits = best_time * (1 + TIE), True
    while fits and waiting and labels.heap.key[0] <= limit:
        soonest, label = labels.heap.key[0], signed(labels.heap.item[0])
        waiting = pop(labels.heap, waiting)
        node, delay, capacity = labels.node[label], labels.delay[label], labels.capacity[label]
        if node == target:  # what is left in the heap can only tie
            if winner == NONE or capacity > labels.capacity[winner]:
                winner, limit = label, min(limit, soonest * (1 + TIE))
            continue
        slack = (limit if limit < np.inf else soonest) * 1e-10  # more than any tie can hide
        if _is_dominated(labels, node, delay, capacity, size, slack):
            continue
        labels.earlier[label], labels.latest[node] = labels.latest[node], label
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            head, link = arcs.head[arc], arcs.link[arc]
            later, narrower = delay + arcs.delay[arc], min(capacity, arcs.capacity[arc])
            if narrower < floor or closed.link[link] or (closed.node[head] and head != target):
                continue
            if _is_dominated(labels, head, later, narrower, size, slack):
                continue
            rank = hierarchy.rank[head]
            if not potentials.row[rank]:
                compute_potential(hierarchy, graph.transit, heuristic, potentials, rank)
            left = at_least(potentials.distance[potentials.row[rank], lane], heuristic.margin)
            key = later + left + size / narrower
            fits = made < len(labels.node)
            if fits and key <= limit:
                labels.delay[made], labels.capacity[made] = later, narrower
                labels.node[made], labels.link[made], labels.parent[made] = head, link, label
                prefetch_arcs(arcs, head)
                made, waiting = made + 1, push(labels.heap, waiting, key, made)
    for label in range(made):
        labels.latest[labels.node[label]] = NONE
    if not fits:
        return OUT_OF_ROOM
    return 0 if winner == NONE else _trace(labels, winner, buffer)
