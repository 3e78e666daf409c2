"""The elimination-tree query: one walk to the root from each end serves a block of levels.

Buchhold, Sanders and Wagner, "Real-time Traffic Assignment Using Engineered Customizable
Contraction Hierarchies", ACM JEA 24, 2019.
"""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.cch.contraction import Hierarchy, height
from quickroute.algorithms.cch.float32_filter import (
    Float32Filter,
    at_least,
    at_most,
    greatest_label,
)
from quickroute.algorithms.core.kernels import kernel, signed
from quickroute.algorithms.core.simd import LANES, aligned_rows, any_lane, load, minimum, store
from quickroute.model.arrays import Bools, Floats, Ints
from quickroute.model.profile import TIE

# Rows of Walk.marks, and of Walk.totals.
FOUND, USEFUL = range(2)
DISTANCE, LEAST_SENDING, MOST_SENDING = range(3)


class Walk(NamedTuple):
    """The float32 labels of one block of levels, by depth."""

    forward: Floats
    backward: Floats
    marks: Floats
    """For each level: the float32 distance found, and the greatest label worth going on from."""
    totals: Floats
    """For each level: a bound below its distance; and the least and the most time that sending
    the size can take in its band (inf if the band is out of the running)."""


class RootPaths(NamedTuple):
    """The ancestors of the source and of the target in the elimination tree, by depth."""

    forward: Ints
    backward: Ints


def new_walks(hierarchy: Hierarchy, blocks: int) -> Walk:
    """Walks for several blocks: each array has the block as its first index."""
    rows = height(hierarchy)
    forward, backward, marks = (
        aligned_rows(blocks * count, np.float32).reshape(blocks, count, LANES)
        for count in (rows, rows, 2)
    )
    return Walk(forward, backward, marks, np.empty((blocks, 3, LANES)))


@kernel
def start(hierarchy: Hierarchy, labels: Floats, root_path: Ints, origin: int) -> None:
    rank = origin
    for depth in range(hierarchy.depth[origin], -1, -1):
        store(labels, depth, np.inf)
        root_path[depth] = rank
        rank = signed(hierarchy.parent[rank])
    store(labels, hierarchy.depth[origin], 0.0)


@kernel
def relax_upward(hierarchy: Hierarchy, weight: Floats, labels: Floats, rank: int) -> None:
    here = load(labels, hierarchy.depth[rank])
    for shortcut in range(hierarchy.first[rank], hierarchy.first[rank + 1]):
        depth = hierarchy.head_depth[shortcut]
        store(labels, depth, minimum(here + load(weight, shortcut), load(labels, depth)))


@kernel
def _tighten(walk: Walk, margin: float, bound: float) -> float:
    """Draw all that follows from the distances found, and return the new bound on the best time."""
    for lane in range(LANES):
        most = at_most(walk.marks[FOUND, lane], margin)
        bound = min(bound, most + walk.totals[MOST_SENDING, lane])
    for lane in range(LANES):
        found, sending = walk.marks[FOUND, lane], walk.totals[LEAST_SENDING, lane]
        spare = bound * (1 + TIE) - sending if sending < np.inf else -np.inf
        walk.marks[USEFUL, lane] = greatest_label(min(at_most(found, margin), spare), margin)
        walk.totals[DISTANCE, lane] = at_least(found, margin)
    return bound


@kernel
def walk_to_root(
    hierarchy: Hierarchy,
    transit: Bools,
    float32: Float32Filter,
    walk: Walk,
    root_paths: RootPaths,
    ends: tuple[int, int],
    bound: float,
) -> float:
    """Find each level's distance between two ranks, and return the new bound on the best time.

    A level that cannot match the bound may be left with too great a distance. In the others,
    every label up to the distance is right but for rounding.
    """
    source, target = ends
    start(hierarchy, walk.forward, root_paths.forward, source)
    start(hierarchy, walk.backward, root_paths.backward, target)
    store(walk.marks, FOUND, np.inf)
    bound = _tighten(walk, float32.margin, bound)
    ahead, behind = source, target
    while min(ahead, behind) < len(hierarchy.node):
        rank = min(ahead, behind)
        depth = hierarchy.depth[rank]
        passable = transit[hierarchy.node[rank]] or rank in ends
        if ahead == behind and passable:
            through = load(walk.forward, depth) + load(walk.backward, depth)
            if any_lane(through < load(walk.marks, FOUND)):
                store(walk.marks, FOUND, minimum(through, load(walk.marks, FOUND)))
                bound = _tighten(walk, float32.margin, bound)
        useful = load(walk.marks, USEFUL)
        if ahead == rank:
            if not passable:
                store(walk.forward, depth, np.inf)
            elif any_lane(load(walk.forward, depth) <= useful):
                relax_upward(hierarchy, float32.up, walk.forward, rank)
            ahead = signed(hierarchy.parent[rank])
        if behind == rank:
            if not passable:
                store(walk.backward, depth, np.inf)
            elif any_lane(load(walk.backward, depth) <= useful):
                relax_upward(hierarchy, float32.down, walk.backward, rank)
            behind = signed(hierarchy.parent[rank])
    return bound
