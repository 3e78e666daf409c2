"""The contraction order, by nested dissection, and whether an index is worth building on it.

George, "Nested Dissection of a Regular Finite Element Mesh", SIAM J. Numer. Anal. 10, 1973.
METIS is from Karypis and Kumar, SIAM J. Sci. Comput. 20, 1998. Where it is not installed, the
order is by multiple minimum degree: Liu, ACM Trans. Math. Softw. 11, 1985.
"""

from importlib.util import find_spec

import numpy as np

from quickroute.algorithms.cch.contraction import MOST_SHORTCUTS, Hierarchy, contract
from quickroute.algorithms.core.graph import Graph
from quickroute.algorithms.core.kernels import kernel
from quickroute.model.arrays import Bools, Floats, Ints

_BYTES_A_SHORTCUT = 16 * 32 + 40  # 16 levels of weights, float32 ones and middles; the hierarchy
_THINNING_ROUNDS = 5
_MOST_AMONG_HUBS = 10_000


def dissect(graph: Graph) -> Ints:
    """A nested-dissection order: small separators come last, so that few shortcuts arise."""
    count = len(graph.transit)
    tail, head = _both_ways(graph.source, graph.target, count)
    when, neighbours = np.full(count, _THINNING_ROUNDS), []
    # Leaves and the inner nodes of chains are no use as separators, and METIS is the slow part.
    for turn in range(_THINNING_ROUNDS):
        gone = _thin(tail, head, when == _THINNING_ROUNDS)
        when[gone] = turn
        neighbours.append((tail[gone[tail]], head[gone[tail]]))
        tail, head = _without(gone, tail, head)
    left = when == _THINNING_ROUNDS
    core, inner, place = np.flatnonzero(left), left.cumsum() - 1, np.full(count, count)
    if len(tail):
        order = _metis_order if find_spec("pymetis") else _minimum_degree_order
        place[core[order(inner[tail], inner[head], len(core))]] = np.arange(len(core))
    # A node goes just before the first of its neighbours, so that they lie together in memory.
    for node, neighbour in reversed(neighbours):
        np.minimum.at(place, node, place[neighbour])
    return np.lexsort((when, place)).astype(np.uint32)


def _both_ways(one: Ints, other: Ints, count: int) -> tuple[Ints, Ints]:
    """Each joined pair once in either direction, sorted."""
    one, other = one[one != other].astype(np.int64), other[one != other].astype(np.int64)
    pairs = np.sort(np.concatenate([one * count + other, other * count + one]))
    return np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], count)


def _thin(tail: Ints, head: Ints, left: Bools) -> Bools:
    """Choose among the nodes left that have two neighbours at most, but no two that are joined."""
    degree = np.bincount(tail, minlength=len(left))
    gone = left & (degree <= 2)
    luck = np.random.default_rng(len(tail)).permutation(len(left)) + degree * len(left)
    rivals = np.flatnonzero(gone[tail] & gone[head])
    gone[tail[rivals[luck[tail[rivals]] > luck[head[rivals]]]]] = False
    return gone


def _without(gone: Bools, tail: Ints, head: Ints) -> tuple[Ints, Ints]:
    """The pairs that are joined once these nodes are gone, and their neighbours joined instead."""
    bridged = np.flatnonzero(gone[tail[1:]] & (tail[1:] == tail[:-1]))
    kept = np.flatnonzero(~gone[tail] & ~gone[head] & (tail < head))
    one = np.concatenate([tail[kept], head[bridged]])
    return _both_ways(one, np.concatenate([head[kept], head[bridged + 1]]), len(gone))


def _metis_order(tail: Ints, head: Ints, count: int) -> Ints:
    import pymetis

    adjacency = pymetis.CSRAdjacency(tail.searchsorted(np.arange(count + 1)), head)
    # The best of three separators doubles the time to order, and shortens walks by about a tenth.
    order, _ = pymetis.nested_dissection(adjacency, options=pymetis.Options(nseps=3, ufactor=300))
    return np.asarray(order)


def _minimum_degree_order(tail: Ints, head: Ints, count: int) -> Ints:
    """SuperLU gives its order only with a factorization, so it gets one that drops all fill."""
    from scipy.sparse import csc_array, diags_array
    from scipy.sparse.csgraph import dijkstra
    from scipy.sparse.linalg import spilu

    joined = csc_array((np.ones(len(tail)), (tail, head)), shape=(count, count))
    if count > _MOST_AMONG_HUBS:
        degree = np.bincount(tail, minlength=count)
        hops = dijkstra(joined, indices=degree.argmax(), unweighted=True)
        # Many nodes at one distance mean hubs, where minimum degree takes quadratic time.
        if np.unique(hops[np.isfinite(hops)], return_counts=True)[1].max() > count // 4:
            return np.argsort(degree)
    dominant = (joined + diags_array(np.full(count, 10.0 * count))).tocsc()
    factors = spilu(
        dominant,
        drop_tol=1,
        fill_factor=1,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    return np.argsort(factors.perm_c)


def shortcuts_that_fit() -> int:
    """The most shortcuts whose index takes no more than half of the memory that we may use."""
    from quickroute.model.machine import usable_memory

    return min(usable_memory() // 2 // _BYTES_A_SHORTCUT, MOST_SHORTCUTS)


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
