"""Turning shortcuts back into links."""

import numpy as np

from quickroute.algorithms.cch.contraction import Hierarchy, find_shortcut
from quickroute.algorithms.cch.customization import LINK
from quickroute.algorithms.core.graph import Arcs, Graph
from quickroute.algorithms.core.kernels import kernel, signed
from quickroute.algorithms.core.paths import Trail, drop_loops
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
def _via(vias: tuple[Ints, Ints], step: int) -> int:
    return signed(vias[1][step >> 1] if step & 1 else vias[0][step >> 1])


@kernel
def _halves(hierarchy: Hierarchy, step: int, to_tail: int) -> tuple[int, int]:
    """The step down to a shortcut's middle node, and the step up from it."""
    to_head = to_tail + 1
    while hierarchy.head[to_head] != hierarchy.head[step >> 1]:
        to_head += 1
    descent, ascent = (to_head, to_tail) if step & 1 else (to_tail, to_head)
    return 2 * descent + 1, 2 * ascent


@kernel
def split_steps(
    hierarchy: Hierarchy, vias: tuple[Ints, Ints], stack: Ints, pending: int, scratch: Ints
) -> int:
    """Do most of `unpack`'s work ahead of it: stack finer steps for the same path, and count them.

    Halving all steps in rounds lets their waits for memory overlap. `scratch` has two rows, which
    hold a linked list. They are no shorter than `pending`, and the count is within their length.
    """
    steps, following = scratch[0], scratch[1]
    for item in range(pending):
        steps[item], following[item] = stack[item], item + 1
    following[pending - 1] = _NONE
    start, made = 0, pending
    while start < made and made + 2 * (made - start) <= len(steps):
        items, start = range(start, made), made
        for item in items:
            to_tail = max(_via(vias, steps[item]), 0)
            prefetch(hierarchy.head, to_tail)
            prefetch(hierarchy.tail, to_tail)
            prefetch(vias[1 - (steps[item] & 1)], to_tail)
        for item in items:
            to_tail = _via(vias, steps[item])
            if to_tail != LINK:
                steps[made + 1], steps[made] = _halves(hierarchy, steps[item], to_tail)
                prefetch(vias[0], steps[made] >> 1)
                prefetch(vias[1], steps[made + 1] >> 1)
                following[made], following[made + 1] = made + 1, following[item]
                steps[item], following[item], made = _NONE, made, made + 2
    item = pending = 0
    while item != _NONE:
        stack[pending] = steps[item]
        pending, item = pending + (steps[item] != _NONE), following[item]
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
    trail: Trail,
    hops: int,
) -> int:
    """Extend the trail from its last node along `pending` steps, and return its hops.

    A step is 2 * shortcut to go up it, and that plus 1 to go down. The next one is on top of
    `stack`, which needs room for the tree's height above them. `arcs` are the forward arcs, and
    `vias` one level's up and down vias. Zero delays may leave loops, which `measure` cuts.
    """
    while pending:
        pending -= 1
        step = stack[pending]
        to_tail = _via(vias, step)
        if to_tail != LINK:
            stack[pending + 1], stack[pending] = _halves(hierarchy, step, to_tail)
            pending += 2
            continue
        if hops + 2 >= len(trail.nodes):
            hops = drop_loops(trail, hops)
        tail, head = hierarchy.tail[step >> 1], hierarchy.head[step >> 1]
        node, link = hierarchy.node[tail if step & 1 else head], signed(sole_link[step >> 1])
        if link < 0:
            link = _shortest_link(arcs, trail.nodes[hops], node, floor)
        trail.links[hops], trail.nodes[hops + 1] = link, node
        hops += 1
    return hops
