"""Dijkstra's search over shortcuts: up from both ends, and across the core between them."""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.cch.contraction import Hierarchy, height
from quickroute.algorithms.cch.customization import Weights
from quickroute.algorithms.cch.unpacking import sole_links, unpack
from quickroute.algorithms.core.graph import Arcs, Graph
from quickroute.algorithms.core.heap import Heap, new_heap, pop, push
from quickroute.algorithms.core.kernels import kernel
from quickroute.algorithms.core.paths import Trail, drop_loops, new_trail
from quickroute.model.arrays import Bools, Floats, Ints


class Side(NamedTuple):
    """One direction of the search, by the network's own nodes. Steps are as `unpack` takes them."""

    first: Ints
    """The arcs of node v are `first[v]` to `first[v + 1]`."""
    tail: Ints
    head: Ints
    step: Ints
    label: Floats
    """Infinite between searches."""
    parent_arc: Ints
    reached: Ints
    heap: Heap


class Overlay(NamedTuple):
    """A hierarchy whose nodes are copies of the network's, and the room to search it."""

    hierarchy: Hierarchy
    sole_link: Ints
    original: Ints
    """For each copy, the node of the network."""
    transit: Bools
    forward: Side
    backward: Side
    steps: Ints
    stack: Ints
    trail: Trail


def new_overlay(
    copies: Graph, hierarchy: Hierarchy, original: Ints, core: Bools, transit: Bools
) -> Overlay:
    """`core` marks the copies, all at the top, whose shortcuts are searched in both directions."""
    nodes = len(transit)
    lower, upper = hierarchy.node[hierarchy.tail], hierarchy.node[hierarchy.head]
    tail, head, across = original[lower], original[upper], core[lower]
    up = 2 * np.arange(len(tail))
    forward = _new_side(
        nodes, np.r_[tail, head[across]], np.r_[head, tail[across]], np.r_[up, up[across] + 1]
    )
    backward = _new_side(nodes, tail[~across], head[~across], up[~across] + 1)
    steps, stack = np.empty(2 * nodes, np.int64), np.empty(height(hierarchy) + 2, np.int64)
    trail = new_trail(max(nodes, len(original)))
    links = sole_links(copies, hierarchy)
    return Overlay(hierarchy, links, original, transit, forward, backward, steps, stack, trail)


def _new_side(nodes: int, tail: Ints, head: Ints, step: Ints) -> Side:
    order = np.argsort(tail, kind="stable")
    first = tail[order].searchsorted(np.arange(nodes + 1))
    scratch = np.full(nodes, np.inf), np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    return Side(first, tail[order], head[order], step[order], *scratch, new_heap(len(tail) + 1))


@kernel
def shortest_path(
    overlay: Overlay, arcs: Arcs, weights: Weights, floor: float, source: int, target: int
) -> tuple[int, int]:
    """Put a shortest path in `overlay.trail`. Its hops (0 for none), and the nodes reached.

    `arcs` are the forward arcs between copies, and `weights` those of the level with this floor.
    """
    forward, backward = overlay.forward, overlay.backward
    ahead = _search(forward, weights, overlay.transit, source)
    behind = _search(backward, weights, overlay.transit, target)
    shortest, meeting = np.inf, -1
    for node in backward.reached[:behind]:
        through = forward.label[node] + backward.label[node]
        if through < shortest and (overlay.transit[node] or node in (source, target)):
            shortest, meeting = through, node
    for side, count in ((forward, ahead), (backward, behind)):
        for node in side.reached[:count]:
            side.label[node] = np.inf
    if meeting < 0:
        return 0, ahead + behind
    rising = _trace(forward, meeting, source, overlay.steps)
    falling = _trace(backward, meeting, target, overlay.steps[rising:])
    hops = 0
    for step in overlay.steps[:rising][::-1]:
        hops = _follow(overlay, arcs, weights, floor, step, hops)
    for step in overlay.steps[rising : rising + falling]:
        hops = _follow(overlay, arcs, weights, floor, step, hops)
    for hop in range(hops + 1):
        overlay.trail.nodes[hop] = overlay.original[overlay.trail.nodes[hop]]
    return drop_loops(overlay.trail, hops), ahead + behind


@kernel
def _search(side: Side, weights: Weights, transit: Bools, origin: int) -> int:
    """Label all that `origin` reaches, and return how many nodes that is."""
    side.label[origin], side.reached[0] = 0.0, origin
    waiting, reached = push(side.heap, 0, 0.0, origin), 1
    while waiting:
        delay, node = side.heap.key[0], np.int64(side.heap.item[0])
        waiting = pop(side.heap, waiting)
        if delay > side.label[node] or not (transit[node] or node == origin):
            continue
        for arc in range(side.first[node], side.first[node + 1]):
            step, head = side.step[arc], side.head[arc]
            label = delay + (weights.down[step >> 1] if step & 1 else weights.up[step >> 1])
            if label < side.label[head]:
                if side.label[head] == np.inf:
                    side.reached[reached] = head
                    reached += 1
                side.label[head], side.parent_arc[head] = label, arc
                waiting = push(side.heap, waiting, label, head)
    return reached


@kernel
def _trace(side: Side, node: int, origin: int, steps: Ints) -> int:
    """List the steps between a node and the side's origin, from the node on; their count."""
    count = 0
    while node != origin:
        arc = side.parent_arc[node]
        steps[count], node = side.step[arc], side.tail[arc]
        count += 1
    return count


@kernel
def _follow(
    overlay: Overlay, arcs: Arcs, weights: Weights, floor: float, step: int, hops: int
) -> int:
    """Extend the trail by the links of one step, which may start at another copy of its end."""
    hierarchy = overlay.hierarchy
    start = hierarchy.head[step >> 1] if step & 1 else hierarchy.tail[step >> 1]
    overlay.trail.nodes[hops], overlay.stack[0] = hierarchy.node[start], step
    vias = weights.up_via, weights.down_via
    return unpack(
        arcs, hierarchy, overlay.sole_link, vias, floor, overlay.stack, 1, overlay.trail, hops
    )
