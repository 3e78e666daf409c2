"""CH-Potentials: float32 distances to the target, worked out only for the nodes that A* meets.

Strasser and Zeitz, "A Fast and Tight Heuristic for A* in Road Networks", SEA 2021.
"""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.cch.contraction import Hierarchy
from quickroute.algorithms.core.kernels import kernel, signed
from quickroute.algorithms.core.simd import aligned_rows, load, minimum, prefetch, store
from quickroute.model.arrays import Bools, Floats, Ints


class Potentials(NamedTuple):
    """Rows are handed out from 1 on, so that those in use lie together."""

    distance: Floats
    row: Ints
    """By rank; 0 while unknown."""
    rank: Ints
    """By row. Entry 0 counts the rows in use."""
    stack: Ints


class Heuristic(NamedTuple):
    """A block's float32 upward weights, and what a finished walk knows of it."""

    up: Floats
    backward: Floats
    """The target's labels by depth, down to its own; `root_path` has its ancestors."""
    root_path: Ints
    reach: Floats
    """One row: the distance from source to target. Labels beyond it may be too great, so
    potentials stop there."""
    margin: float


def new_potentials(nodes: int, height: int) -> Potentials:
    row, rank = np.zeros(nodes, np.uint32), np.zeros(nodes + 1, np.uint32)
    return Potentials(aligned_rows(nodes + 1, np.float32), row, rank, np.empty(height, np.uint32))


@kernel
def reset_potentials(potentials: Potentials) -> None:
    for row in range(1, potentials.rank[0] + 1):
        potentials.row[potentials.rank[row]] = 0
    potentials.rank[0] = 0


@kernel
def compute_potential(
    hierarchy: Hierarchy, transit: Bools, heuristic: Heuristic, potentials: Potentials, rank: int
) -> None:
    """Work out the distances of a rank and of its ancestors, from the top down."""
    pending = 0
    while rank < len(hierarchy.node) and not potentials.row[rank]:
        prefetch(heuristic.up[:, 0], hierarchy.first[rank])
        prefetch(hierarchy.head, hierarchy.first[rank])
        potentials.stack[pending] = rank
        pending, rank = pending + 1, signed(hierarchy.parent[rank])
    for entry in range(pending - 1, -1, -1):
        here = potentials.stack[entry]
        depth, distance = hierarchy.depth[here], load(heuristic.reach, 0)
        if depth < len(heuristic.root_path) and heuristic.root_path[depth] == here:
            distance = minimum(load(heuristic.backward, depth), distance)
        if transit[hierarchy.node[here]]:
            for shortcut in range(hierarchy.first[here], hierarchy.first[here + 1]):
                above = load(potentials.distance, potentials.row[hierarchy.head[shortcut]])
                distance = minimum(above + load(heuristic.up, shortcut), distance)
        row = potentials.rank[0] + 1
        store(potentials.distance, row, distance)
        potentials.rank[0], potentials.rank[row], potentials.row[here] = row, here, row
