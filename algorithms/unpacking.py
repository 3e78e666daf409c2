"""Turning shortcuts back into links."""

import numpy as np

from quickroute.algorithms.frontier import prefetch_arcs
from quickroute.algorithms.graph import Arcs
from quickroute.algorithms.hierarchy import Hierarchy
from quickroute.algorithms.kernels import kernel
from quickroute.algorithms.lanes import prefetch
from quickroute.algorithms.trails import Trail, drop_loops
from quickroute.algorithms.weights import LINK
from quickroute.model.arrays import Ints


@kernel
def _shortest_link(arcs: Arcs, node: int, head: int, floor: float) -> int:
    """Of the level's links from `node` to `head`, the one of least delay, then most capacity."""
    link, best = -1, (np.inf, 0.0)
    for arc in range(arcs.first[node], arcs.first[node + 1]):
        if arcs.head[arc] == head and arcs.capacity[arc] >= floor:
            offer = (arcs.delay[arc], -arcs.capacity[arc])
            if offer < best:
                link, best = arcs.link[arc], offer
    return link


@kernel
def _fill_links(arcs: Arcs, floor: float, trail: Trail, start: int, stop: int) -> None:
    """Find the links of these hops. Their arcs lie far apart, so all are asked for first."""
    for hop in range(start, stop):
        prefetch_arcs(arcs, trail.nodes[hop])
    for hop in range(start, stop):
        trail.links[hop] = _shortest_link(arcs, trail.nodes[hop], trail.nodes[hop + 1], floor)


@kernel
def unpack(
    arcs: Arcs,
    hierarchy: Hierarchy,
    vias: tuple[Ints, Ints],
    floor: float,
    stack: Ints,
    pending: int,
    trail: Trail,
    hops: int,
) -> int:
    """Extend the trail from its last node along `pending` steps, and return its hops.

    A step is 2 * shortcut to go up it, and that plus 1 to go down. The next one is on top of
    `stack`, which needs room for the tree's height above them. `arcs` are the forward arcs, and
    `vias` one level's up and down vias. Zero delays may leave loops, which `measure` cuts.
    """
    filled = hops
    while pending:
        pending -= 1
        shortcut, downward = stack[pending] >> 1, stack[pending] & 1
        to_tail = vias[1][shortcut] if downward else vias[0][shortcut]
        if to_tail == LINK:
            if hops + 2 >= len(trail.nodes):
                _fill_links(arcs, floor, trail, filled, hops)
                filled = hops = drop_loops(trail, hops)
            end = hierarchy.tail[shortcut] if downward else hierarchy.head[shortcut]
            hops += 1
            trail.nodes[hops] = hierarchy.node[end]
            continue
        prefetch(vias[0] if downward else vias[1], to_tail)
        prefetch(hierarchy.tail, to_tail)
        to_head = to_tail + 1
        while hierarchy.head[to_head] != hierarchy.head[shortcut]:
            to_head += 1
        descent, ascent = (to_head, to_tail) if downward else (to_tail, to_head)
        prefetch(vias[0], ascent)
        stack[pending], stack[pending + 1] = 2 * ascent, 2 * descent + 1
        pending += 2
    _fill_links(arcs, floor, trail, filled, hops)
    return hops
