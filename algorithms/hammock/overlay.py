"""Dijkstra's search over shortcuts: up from both ends, and across the core between them."""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.cch.contraction import Hierarchy, height
from quickroute.algorithms.cch.customization import Weights
from quickroute.algorithms.cch.unpacking import sole_links, unpack
from quickroute.algorithms.core.graph import Arcs, Graph
from quickroute.algorithms.core.heap import Heap, new_heap, pop, push
from quickroute.algorithms.core.kernels import kernel
from quickroute.algorithms.core.paths import PathBuffer, drop_loops, new_buffer
from quickroute.model.arrays import Bools, Floats, Ints


class Side(NamedTuple):
    """One direction of the search, by the network's own nodes. `unpack` takes a `packed` arc."""

    first: Ints
    """The arcs of node v are `first[v]` to `first[v + 1]`."""
    tail: Ints
    head: Ints
    packed: Ints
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
    path: Ints
    stack: Ints
    buffer: PathBuffer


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
    path, stack = np.empty(2 * nodes, np.int64), np.empty(height(hierarchy) + 2, np.int64)
    buffer = new_buffer(max(nodes, len(original)))
    links = sole_links(copies, hierarchy)
    return Overlay(hierarchy, links, original, transit, forward, backward, path, stack, buffer)


def _new_side(nodes: int, tail: Ints, head: Ints, packed: Ints) -> Side:
    order = np.argsort(tail, kind="stable")
    first = tail[order].searchsorted(np.arange(nodes + 1))
    scratch = np.full(nodes, np.inf), np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    return Side(first, tail[order], head[order], packed[order], *scratch, new_heap(len(tail) + 1))


@kernel
def shortest_path(
    overlay: Overlay, arcs: Arcs, weights: Weights, floor: float, source: int, target: int
) -> tuple[int, int]:
    """Put a shortest path in `overlay.buffer`. Its hops (0 for none), and the nodes reached.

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
    rising = _trace(forward, meeting, source, overlay.path)
    falling = _trace(backward, meeting, target, overlay.path[rising:])
    hops = 0
    for packed in overlay.path[:rising][::-1]:
        hops = _follow(overlay, arcs, weights, floor, packed, hops)
    for packed in overlay.path[rising : rising + falling]:
        hops = _follow(overlay, arcs, weights, floor, packed, hops)
    for hop in range(hops + 1):
        overlay.buffer.nodes[hop] = overlay.original[overlay.buffer.nodes[hop]]
    return drop_loops(overlay.buffer, hops), ahead + behind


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
            packed, head = side.packed[arc], side.head[arc]
            label = delay + (weights.down[packed >> 1] if packed & 1 else weights.up[packed >> 1])
            if label < side.label[head]:
                if side.label[head] == np.inf:
                    side.reached[reached] = head
                    reached += 1
                side.label[head], side.parent_arc[head] = label, arc
                waiting = push(side.heap, waiting, label, head)
    return reached


@kernel
def _trace(side: Side, node: int, origin: int, path: Ints) -> int:
    """List the packed arcs between a node and the side's origin, from the node on; their count."""
    count = 0
    while node != origin:
        arc = side.parent_arc[node]
        path[count], node = side.packed[arc], side.tail[arc]
        count += 1
    return count


@kernel
def _follow(
    overlay: Overlay, arcs: Arcs, weights: Weights, floor: float, packed: int, hops: int
) -> int:
    """Extend the buffer by the links of a packed arc, which may start at any copy of its end."""
    hierarchy = overlay.hierarchy
    start = hierarchy.head[packed >> 1] if packed & 1 else hierarchy.tail[packed >> 1]
    overlay.buffer.nodes[hops], overlay.stack[0] = hierarchy.node[start], packed
    vias = weights.up_via, weights.down_via
    return unpack(
        arcs, hierarchy, overlay.sole_link, vias, floor, overlay.stack, 1, overlay.buffer, hops
    )
