"""Choosing the node order, and judging whether an index is worth building on it."""

import os

import numpy as np

from quickroute.algorithms.graph import Graph
from quickroute.algorithms.hierarchy import MOST_SHORTCUTS, Hierarchy, contract
from quickroute.algorithms.kernels import kernel
from quickroute.model.arrays import Floats, Ints

_BYTES_A_SHORTCUT = 16 * 32 + 40  # 16 levels of weights, rough ones and middles; the hierarchy


def dissect(graph: Graph) -> Ints:
    """A nested-dissection order: small separators come last, so that few shortcuts arise."""
    import pymetis

    count = len(graph.transit)
    source, target = graph.source.astype(np.int64), graph.target.astype(np.int64)
    pairs = np.concatenate([source * count + target, target * count + source])
    pairs = np.sort(pairs[np.tile(source != target, 2)])
    if not len(pairs):
        return np.arange(count, dtype=np.uint32)
    pairs = pairs[np.concatenate([[True], pairs[1:] != pairs[:-1]])]
    starts = pairs.searchsorted(np.arange(count + 1) * count)
    # The best of three separators doubles the time to order, and shortens walks by about a tenth.
    options = pymetis.Options(nseps=3, ufactor=300)
    adjacency = pymetis.CSRAdjacency(starts, pairs % count)
    order, _ = pymetis.nested_dissection(adjacency, options=options)
    return np.asarray(order, np.uint32)


def shortcuts_that_fit() -> int:
    """The most shortcuts whose index takes no more than half of this machine's memory."""
    try:
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        memory = 8 << 30
    return min(memory // 2 // _BYTES_A_SHORTCUT, MOST_SHORTCUTS)


def plan_hierarchy(graph: Graph) -> Hierarchy | None:
    """The hierarchy to index this network with, or None if a plain search will do better.

    A network with hubs has no small separators. Its shortcuts (memory), triangles (time to
    build) and walks (time to answer) are counted before any weight is allocated.
    """
    size = len(graph.transit) + len(graph.forward.head) + 1000
    hierarchy = contract(graph, dissect(graph), min(20 * size, shortcuts_that_fit()))
    if hierarchy is None:
        return None
    walk = np.diff(hierarchy.first).astype(np.float64)
    triangles = (walk * (walk - 1) / 2).sum()
    _add_ancestors(hierarchy.parent, walk)
    return hierarchy if triangles <= 1000 * size and walk.sum() <= size * len(walk) else None


@kernel
def _add_ancestors(parent: Ints, total: Floats) -> None:
    for rank in range(len(parent) - 1, -1, -1):
        if parent[rank] < len(parent):
            total[rank] += total[parent[rank]]
