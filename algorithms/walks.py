"""The query on the hierarchy: one walk up the elimination tree serves a block of levels."""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.hierarchy import Hierarchy, find_shortcut, height
from quickroute.algorithms.kernels import kernel, signed
from quickroute.algorithms.lanes import (
    aligned_rows,
    any_lane,
    load,
    minimum,
    smallest,
    store,
)
from quickroute.algorithms.weights import Weights
from quickroute.model.arrays import Bools, Floats, Ints
from quickroute.model.profile import TIE

# Rows of Walk.totals.
DISTANCE, LEAST_SENDING, MOST_SENDING, CREDIT = range(4)


class Walk(NamedTuple):
    """The labels of one block of levels, by depth."""

    forward: Floats
    backward: Floats
    totals: Floats
    """For each level: the distance found; the least and the most time that sending the size can
    take in its band (inf if the band is out of the running); and the least, negated."""


class Chains(NamedTuple):
    """The ancestors of the source and of the target, by depth."""

    forward: Ints
    backward: Ints


def new_walks(hierarchy: Hierarchy, blocks: int) -> Walk:
    """Walks for several blocks: each array has the block as its first index."""
    rows = height(hierarchy)
    return Walk(
        *(
            aligned_rows(blocks * count, np.float64).reshape(blocks, count, -1)
            for count in (rows, rows, 4)
        )
    )


@kernel
def start(hierarchy: Hierarchy, labels: Floats, chain: Ints, origin: int) -> None:
    rank = origin
    for depth in range(hierarchy.depth[origin], -1, -1):
        store(labels, depth, np.inf)
        chain[depth] = rank
        rank = signed(hierarchy.parent[rank])
    store(labels, hierarchy.depth[origin], 0.0)


@kernel
def relax_upward(hierarchy: Hierarchy, weight: Floats, labels: Floats, rank: int) -> None:
    here = load(labels, hierarchy.depth[rank])
    for shortcut in range(hierarchy.first[rank], hierarchy.first[rank + 1]):
        depth = hierarchy.head_depth[shortcut]
        store(labels, depth, minimum(here + load(weight, shortcut), load(labels, depth)))


@kernel
def meet(
    hierarchy: Hierarchy,
    transit: Bools,
    weights: Weights,
    walk: Walk,
    chains: Chains,
    ends: tuple[int, int],
    bound: float,
) -> float:
    """Find each level's distance between two ranks, and return the new bound on the best time.

    A level that cannot match the bound may be left with too great a distance. In the others,
    every label up to the distance is exact.
    """
    source, target = ends
    start(hierarchy, walk.forward, chains.forward, source)
    start(hierarchy, walk.backward, chains.backward, target)
    store(walk.totals, DISTANCE, np.inf)
    distance, credit = load(walk.totals, DISTANCE), load(walk.totals, CREDIT)
    useful = minimum(credit + min(bound * (1 + TIE), 1e308), 1e308)
    ahead, behind = source, target
    while min(ahead, behind) < len(hierarchy.node):
        rank = min(ahead, behind)
        depth = hierarchy.depth[rank]
        passable = transit[hierarchy.node[rank]] or rank in ends
        if ahead == behind and passable:
            through = load(walk.forward, depth) + load(walk.backward, depth)
            if any_lane(through < distance):
                distance = minimum(through, distance)
                bound = min(bound, smallest(distance + load(walk.totals, MOST_SENDING)))
                useful = minimum(credit + min(bound * (1 + TIE), 1e308), minimum(distance, useful))
        if ahead == rank:
            if not passable:
                store(walk.forward, depth, np.inf)
            elif any_lane(load(walk.forward, depth) <= useful):
                relax_upward(hierarchy, weights.up, walk.forward, rank)
            ahead = signed(hierarchy.parent[rank])
        if behind == rank:
            if not passable:
                store(walk.backward, depth, np.inf)
            elif any_lane(load(walk.backward, depth) <= useful):
                relax_upward(hierarchy, weights.down, walk.backward, rank)
            behind = signed(hierarchy.parent[rank])
    store(walk.totals, DISTANCE, distance)
    return bound


@kernel
def _descend(
    hierarchy: Hierarchy,
    weight: Floats,
    labels: Floats,
    chain: Ints,
    depths: tuple[int, int],
    found: Ints,
) -> int:
    """List the shortcuts behind a label, from the first depth down to the second; their count."""
    top, count = depths[0], 0
    for depth in range(top + 1, depths[1] + 1):
        if labels[depth] <= labels[top]:
            shortcut = find_shortcut(hierarchy, chain[depth], chain[top])
            if shortcut >= 0 and labels[depth] + weight[shortcut] == labels[top]:
                found[count] = shortcut
                top, count = depth, count + 1
    return count


@kernel
def list_steps(
    hierarchy: Hierarchy,
    weights: Weights,
    walk: Walk,
    chains: Chains,
    ends: tuple[int, int],
    lane: int,
    stack: Ints,
) -> int:
    """Stack the steps of one lane's shortest path, as `unpack` takes them, and count them."""
    forward, backward = walk.forward[:, lane], walk.backward[:, lane]
    source_depth, target_depth = (
        signed(hierarchy.depth[ends[0]]),
        signed(hierarchy.depth[ends[1]]),
    )
    top = min(source_depth, target_depth)
    while (
        chains.forward[top] != chains.backward[top]
        or forward[top] + backward[top] != walk.totals[DISTANCE, lane]
    ):
        top -= 1
    down = weights.down[:, lane]
    falling = _descend(hierarchy, down, backward, chains.backward, (top, target_depth), stack)
    for near in range((falling + 1) // 2):
        far = falling - 1 - near
        stack[near], stack[far] = 2 * stack[far] + 1, 2 * stack[near] + 1
    up, rest = weights.up[:, lane], stack[falling:]
    rising = _descend(hierarchy, up, forward, chains.forward, (top, source_depth), rest)
    for step in range(rising):
        rest[step] *= 2
    return falling + rising
