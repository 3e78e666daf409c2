"""Path unpacking: from a CCH's shortcuts back to links."""

import numpy as np

from quickroute.algorithms.cch.contraction import Hierarchy, find_shortcut
from quickroute.algorithms.cch.customization import LINK
from quickroute.algorithms.core.graph import Arcs, Graph
from quickroute.algorithms.core.kernels import kernel, signed
from quickroute.algorithms.core.paths import PathBuffer, drop_loops
from quickroute.algorithms.core.simd import prefetch
from quickroute.model.arrays import Ints

_NONE, _SEVERAL = -1, -2


def sole_links(graph: Graph, hierarchy: Hierarchy) -> Ints:
    """For each shortcut, the link between its ends if there is just one; else less than 0."""
    links = np.full(len(hierarchy.head), _NONE, np.int32)
    _find_sole_links(graph, hierarchy, links)
    return links


@kernel
def _find_sole_links(graph: Graph, hierarchy: Hierarchy, links: Ints) -> None:
    for link in range(len(graph.source)):
        one, two = hierarchy.rank[graph.source[link]], hierarchy.rank[graph.target[link]]
        shortcut = find_shortcut(hierarchy, min(one, two), max(one, two))
        if shortcut >= 0:
            links[shortcut] = link if links[shortcut] == _NONE else _SEVERAL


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
def _via(vias: tuple[Ints, Ints], arc: int) -> int:
    return signed(vias[1][arc >> 1] if arc & 1 else vias[0][arc >> 1])


@kernel
def _halves(hierarchy: Hierarchy, arc: int, to_tail: int) -> tuple[int, int]:
    """The arc down to a shortcut's middle node, and the arc up from it."""
    to_head = to_tail + 1
    while hierarchy.head[to_head] != hierarchy.head[arc >> 1]:
        to_head += 1
    descent, ascent = (to_head, to_tail) if arc & 1 else (to_tail, to_head)
    return 2 * descent + 1, 2 * ascent


@kernel
def unpack_in_rounds(
    hierarchy: Hierarchy, vias: tuple[Ints, Ints], stack: Ints, pending: int, scratch: Ints
) -> int:
    """Do most of `unpack`'s work ahead of it: stack finer arcs for the same path, and count them.

    Halving all arcs in rounds lets their waits for memory overlap. `scratch` has two rows, which
    hold a linked list. They are no shorter than `pending`, and the count is within their length.
    """
    packed, following = scratch[0], scratch[1]
    for item in range(pending):
        packed[item], following[item] = stack[item], item + 1
    following[pending - 1] = _NONE
    start, made = 0, pending
    while start < made and made + 2 * (made - start) <= len(packed):
        items, start = range(start, made), made
        for item in items:
            to_tail = max(_via(vias, packed[item]), 0)
            prefetch(hierarchy.head, to_tail)
            prefetch(hierarchy.tail, to_tail)
            prefetch(vias[1 - (packed[item] & 1)], to_tail)
        for item in items:
            to_tail = _via(vias, packed[item])
            if to_tail != LINK:
                packed[made + 1], packed[made] = _halves(hierarchy, packed[item], to_tail)
                prefetch(vias[0], packed[made] >> 1)
                prefetch(vias[1], packed[made + 1] >> 1)
                following[made], following[made + 1] = made + 1, following[item]
                packed[item], following[item], made = _NONE, made, made + 2
    item = pending = 0
    while item != _NONE:
        stack[pending] = packed[item]
        pending, item = pending + (packed[item] != _NONE), following[item]
    return pending


@kernel
def unpack(
    arcs: Arcs,
    hierarchy: Hierarchy,
    sole_link: Ints,
    vias: tuple[Ints, Ints],
    floor: float,
    stack: Ints,
    pending: int,
    buffer: PathBuffer,
    hops: int,
) -> int:
    """Extend the buffer from its last node along `pending` arcs, and return its hops.

    An arc is 2 * shortcut to go up it, and that plus 1 to go down. The next one is on top of
    `stack`, which needs room for the tree's height above them. `arcs` are the graph's own, and
    `vias` one level's up and down vias. Zero delays may leave loops, which `measure` cuts.
    """
    while pending:
        pending -= 1
        arc = stack[pending]
        to_tail = _via(vias, arc)
        if to_tail != LINK:
            stack[pending + 1], stack[pending] = _halves(hierarchy, arc, to_tail)
            pending += 2
            continue
        if hops + 2 >= len(buffer.nodes):
            hops = drop_loops(buffer, hops)
        tail, head = hierarchy.tail[arc >> 1], hierarchy.head[arc >> 1]
        node, link = hierarchy.node[tail if arc & 1 else head], signed(sole_link[arc >> 1])
        if link < 0:
            link = _shortest_link(arcs, buffer.nodes[hops], node, floor)
        buffer.links[hops], buffer.nodes[hops + 1] = link, node
        hops += 1
    return hops
