"""Choosing the node order, and judging whether an index is worth building on it."""

import os

import numpy as np

from quickroute.algorithms.graph import Graph
from quickroute.algorithms.hierarchy import MOST_SHORTCUTS, Hierarchy, contract
from quickroute.algorithms.kernels import kernel
from quickroute.model.arrays import Bools, Floats, Ints

_BYTES_A_SHORTCUT = 16 * 32 + 40  # 16 levels of weights, rough ones and middles; the hierarchy
_THINNING_ROUNDS = 5


def dissect(graph: Graph) -> Ints:
    """A nested-dissection order: small separators come last, so that few shortcuts arise."""
    count = len(graph.transit)
    tail, head = _both_ways(graph.source, graph.target, count)
    left, first = np.ones(count, np.bool_), []
    # Leaves and the inner nodes of chains are no use as separators, and METIS is the slow part.
    for _ in range(_THINNING_ROUNDS):
        gone, tail, head = _thinned(tail, head, left)
        left[gone] = False
        first.append(gone)
    core, place = np.flatnonzero(left), left.cumsum() - 1
    last = core[_metis_order(place[tail], place[head], len(core))] if len(tail) else core
    return np.concatenate([*first, last]).astype(np.uint32)


def _both_ways(one: Ints, other: Ints, count: int) -> tuple[Ints, Ints]:
    """Each joined pair once in either direction, sorted."""
    one, other = one[one != other].astype(np.int64), other[one != other].astype(np.int64)
    pairs = np.sort(np.concatenate([one * count + other, other * count + one]))
    return np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], count)


def _thinned(tail: Ints, head: Ints, left: Bools) -> tuple[Ints, Ints, Ints]:
    """Remove nodes of degree 2 or less, but no two neighbours. Those nodes, and the pairs left."""
    degree = np.bincount(tail, minlength=len(left))
    gone = left & (degree <= 2)
    luck = np.random.default_rng(len(tail)).permutation(len(left)) + degree * len(left)
    rivals = np.flatnonzero(gone[tail] & gone[head])
    gone[tail[rivals[luck[tail[rivals]] > luck[head[rivals]]]]] = False
    bridged = head[(gone & (degree == 2))[tail]]
    kept = ~gone[tail] & ~gone[head] & (tail < head)
    ends = (np.concatenate([end[kept], bridged[side::2]]) for side, end in enumerate((tail, head)))
    return np.flatnonzero(gone), *_both_ways(next(ends), next(ends), len(left))


def _metis_order(tail: Ints, head: Ints, count: int) -> Ints:
    import pymetis

    adjacency = pymetis.CSRAdjacency(tail.searchsorted(np.arange(count + 1)), head)
    # The best of three separators doubles the time to order, and shortens walks by about a tenth.
    order, _ = pymetis.nested_dissection(adjacency, options=pymetis.Options(nseps=3, ufactor=300))
    return np.asarray(order)


def shortcuts_that_fit() -> int:
    """The most shortcuts whose index takes no more than half of this machine's memory."""
    try:
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        memory = 8 << 30
    return min(memory // 2 // _BYTES_A_SHORTCUT, MOST_SHORTCUTS)


def keep_order(graph: Graph, order: Ints, fresh_shortcuts: int) -> Hierarchy | None:
    """The hierarchy of an earlier order, with new nodes first, as ordering is the slow part.

    None if it has a quarter more shortcuts than that order gave when it was made.
    """
    count = len(graph.transit)
    order = np.concatenate([np.arange(len(order), count), order[order < count]])
    return contract(graph, order, min(fresh_shortcuts * 5 // 4, shortcuts_that_fit()))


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
