"""A* on the network itself, guided by one level's distances to the target.

A level's distance never exceeds that over any subset of its links, so it guides a search with
a higher floor, or with nodes and links to avoid.
"""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.frontier import Closed, Frontier, reset, trace_from_root
from quickroute.algorithms.graph import Graph
from quickroute.algorithms.heap import pop, push
from quickroute.algorithms.hierarchy import Hierarchy
from quickroute.algorithms.kernels import kernel, signed
from quickroute.algorithms.trails import Trail
from quickroute.model.arrays import Bools, Floats, Ints

UNKNOWN = -1.0


class Potentials(NamedTuple):
    """Distances to the target by rank, worked out when first asked for."""

    distance: Floats
    known: Ints
    """Entry 0 counts the ranks that follow it."""
    stack: Ints


class Guide(NamedTuple):
    """One level, and what a finished walk knows of it."""

    up: Floats
    backward: Floats
    """The target's labels by depth, down to its own; `chain` has its ancestors."""
    chain: Ints
    distance: float
    """From source to target. Labels beyond it may be too great, so potentials stop there."""


def new_potentials(nodes: int, height: int) -> Potentials:
    known = np.zeros(nodes + 1, np.uint32)
    return Potentials(np.full(nodes, UNKNOWN), known, np.empty(height, np.uint32))


@kernel
def forget(potentials: Potentials) -> None:
    for entry in range(1, potentials.known[0] + 1):
        potentials.distance[potentials.known[entry]] = UNKNOWN
    potentials.known[0] = 0


@kernel
def _learn(
    hierarchy: Hierarchy, transit: Bools, guide: Guide, potentials: Potentials, rank: int
) -> None:
    """Work out the distance of a rank and of its ancestors, from the top down."""
    pending = 0
    while rank < len(hierarchy.node) and potentials.distance[rank] == UNKNOWN:
        potentials.stack[pending] = rank
        pending, rank = pending + 1, signed(hierarchy.parent[rank])
    for entry in range(pending - 1, -1, -1):
        here = potentials.stack[entry]
        depth, distance = hierarchy.depth[here], guide.distance
        if depth < len(guide.chain) and guide.chain[depth] == here:
            distance = min(distance, guide.backward[depth])
        if transit[hierarchy.node[here]]:
            for shortcut in range(hierarchy.first[here], hierarchy.first[here + 1]):
                onward = guide.up[shortcut] + potentials.distance[hierarchy.head[shortcut]]
                distance = min(distance, onward)
        potentials.distance[here] = distance
        potentials.known[0] += 1
        potentials.known[potentials.known[0]] = here


@kernel
def guided_shortest(
    graph: Graph,
    hierarchy: Hierarchy,
    guide: Guide,
    space: tuple[Closed, Frontier, Potentials, Trail],
    ends: tuple[int, int],
    floor: float,
    limit: float,
) -> int:
    """Put the shortest path of delay up to `limit` in the trail; its hops, or 0 for none."""
    (closed, frontier, potentials, trail), (source, target), arcs = space, ends, graph.forward
    frontier.label[source], frontier.reached[0] = 0.0, source
    reached, waiting, hops = 1, push(frontier.heap, 0, 0.0, source), 0
    while waiting:
        node = frontier.heap.item[0]
        waiting = pop(frontier.heap, waiting)
        if node == target:
            hops = trace_from_root(graph, frontier, source, target, trail)
            break
        delay = frontier.label[node]
        if delay < 0:
            continue
        frontier.label[node] = -1.0  # settled for good, whatever rounding does to later keys
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            head, label = arcs.head[arc], delay + arcs.delay[arc]
            if arcs.capacity[arc] < floor or label >= frontier.label[head]:
                continue
            link = arcs.link[arc]
            if closed.link[link] or (closed.node[head] and head != target):
                continue
            rank = hierarchy.rank[head]
            if potentials.distance[rank] == UNKNOWN:
                _learn(hierarchy, graph.transit, guide, potentials, rank)
            key = label + potentials.distance[rank]
            if key > limit:
                continue
            if frontier.label[head] == np.inf:
                frontier.reached[reached] = head
                reached += 1
            frontier.label[head], frontier.parent_link[head] = label, link
            waiting = push(frontier.heap, waiting, key, head)
    reset(frontier, reached)
    return hops
