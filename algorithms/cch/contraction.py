"""Contraction: the shortcut graph and the elimination tree, which all levels share.

It depends only on which nodes are joined, never on a capacity or a delay.
Dibbelt, Strasser and Wagner, "Customizable Contraction Hierarchies", ACM JEA 21, 2016.
"""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.core.graph import Arcs, Graph
from quickroute.algorithms.core.kernels import kernel, signed
from quickroute.model.arrays import Ints

MOST_SHORTCUTS = 2**30


class Hierarchy(NamedTuple):
    """Nodes are named by rank here. A shortcut joins its `tail` to a `head` of higher rank.

    The shortcuts of rank x are `first[x]` to `first[x + 1]`, by rising head. Their heads are all
    joined to each other, and are all ancestors of x in the elimination tree. RootPaths differ in
    depth, so a walk up the tree can keep its labels by depth, in very little memory.
    """

    node: Ints
    """The position in the graph of the node of each rank; `rank` is its inverse."""
    rank: Ints
    first: Ints
    head: Ints
    tail: Ints
    parent: Ints
    """In the elimination tree; for a root, the number of nodes."""
    depth: Ints
    head_depth: Ints


class Lower(NamedTuple):
    """The shortcuts whose head is x are `shortcut[first[x]:first[x + 1]]`, by rising tail."""

    first: Ints
    shortcut: Ints
    tail: Ints


def contract(graph: Graph, order: Ints, budget: int = MOST_SHORTCUTS) -> Hierarchy | None:
    """The hierarchy that results from removing the nodes in `order`, first to last.

    None if it would have more than `budget` shortcuts, which is found before any is stored.
    """
    count = len(graph.transit)
    node = np.ascontiguousarray(order, np.uint32)
    rank = _inverse(node, count)
    parent, sizes = np.full(count, count, np.uint32), np.zeros(count, np.uint32)
    head = np.empty(0, np.uint32)

    def list_heads(cursor: Ints) -> bool:
        mark = np.full(count, count, np.uint32)
        both = graph.forward, graph.backward
        return _list_heads(
            both, node, rank, parent, mark, cursor, head, min(budget, MOST_SHORTCUTS)
        )

    if not list_heads(sizes):
        return None
    first = _starts(sizes)
    head = np.empty(first[-1], np.uint32)
    list_heads(first[:-1].copy())
    return hierarchy_of(node, first, head)


def hierarchy_of(node: Ints, first: Ints, head: Ints) -> Hierarchy:
    """Work out the rest from the three arrays that are worth storing.

    To use a stored hierarchy on the same nodes in other positions, translate `node` alone.
    Raises ValueError if the arrays do not describe a hierarchy.
    """
    node, first, head = (
        np.require(array, np.uint32, ["C", "W", "A"]) for array in (node, first, head)
    )
    count = len(node)
    sizes = first[1:].astype(np.int64) - first[:-1]
    if len(sizes) != count or first[0] or first[-1] != len(head) or (sizes < 0).any():
        raise ValueError("The shortcuts do not match the nodes.")
    tail = np.repeat(np.arange(count, dtype=np.uint32), sizes)
    if (head <= tail).any() or (head >= count).any():
        raise ValueError("A shortcut does not lead upward.")
    parent = np.full(count, count, np.uint32)
    parent[sizes > 0] = head[first[:-1][sizes > 0]]
    depth = np.zeros(count, np.uint32)
    _fill_depths(parent, depth)
    return Hierarchy(node, _inverse(node, count), first, head, tail, parent, depth, depth[head])


def lower_of(hierarchy: Hierarchy) -> Lower:
    """The shortcuts by head, which building and repairing a level need, and a query does not."""
    first = _starts(np.bincount(hierarchy.head, minlength=len(hierarchy.node)))
    shortcut = np.empty(len(hierarchy.head), np.uint32)
    _group_by_head(hierarchy.head, first[:-1].copy(), shortcut)
    return Lower(first, shortcut, hierarchy.tail[shortcut])


def height(hierarchy: Hierarchy) -> int:
    """The most nodes on any walk up the elimination tree."""
    return int(hierarchy.depth.max(initial=0)) + 1


def covers(hierarchy: Hierarchy, source: int, target: int) -> bool:
    """Whether the hierarchy can take a link between the nodes at these positions as it is."""
    if max(source, target) >= len(hierarchy.node):
        return False
    low, high = sorted((hierarchy.rank.item(source), hierarchy.rank.item(target)))
    return low == high or find_shortcut(hierarchy, low, high) >= 0


def _inverse(node: Ints, count: int) -> Ints:
    rank = np.full(count, count, np.uint32)
    if len(node) == count and (node < count).all():
        rank[node] = np.arange(count)
    if len(node) != count or (rank == count).any():
        raise ValueError("The order must name each node once.")
    return rank


def _starts(sizes: Ints) -> Ints:
    first = np.zeros(len(sizes) + 1, np.uint32)
    first[1:] = sizes.cumsum()
    return first


@kernel
def find_shortcut(hierarchy: Hierarchy, low: int, high: int) -> int:
    """The shortcut between two ranks, or -1."""
    start, stop = signed(hierarchy.first[low]), signed(hierarchy.first[low + 1])
    length = stop - start
    while length > 1:
        half = length >> 1
        start += half * (hierarchy.head[start + half] <= high)
        length -= half
    return start if start < stop and hierarchy.head[start] == high else -1


@kernel
def _list_heads(
    both: tuple[Arcs, Arcs],
    node: Ints,
    rank: Ints,
    parent: Ints,
    mark: Ints,
    cursor: Ints,
    head: Ints,
    budget: int,
) -> bool:
    """Count each rank's shortcuts in `cursor`, writing them to `head` too unless it is empty.

    A rank is the head of a shortcut from every node on the tree paths up to it from its lower
    neighbours. Walking those paths also discovers the tree.
    """
    count = len(node)
    for high in range(count):
        mark[high] = high
        for arcs in both:
            for arc in range(arcs.first[node[high]], arcs.first[node[high] + 1]):
                low = rank[arcs.head[arc]]
                while low < high and mark[low] != high:
                    if len(head):
                        head[cursor[low]] = high
                    cursor[low] += 1
                    mark[low] = high
                    budget -= 1
                    if parent[low] == count:
                        parent[low] = high
                    low = parent[low]
        if budget < 0:
            return False
    return True


@kernel
def _fill_depths(parent: Ints, depth: Ints) -> None:
    for rank in range(len(parent) - 1, -1, -1):
        if parent[rank] < len(parent):
            depth[rank] = depth[parent[rank]] + 1


@kernel
def _group_by_head(head: Ints, cursor: Ints, grouped: Ints) -> None:
    for shortcut in range(len(head)):
        grouped[cursor[head[shortcut]]] = shortcut
        cursor[head[shortcut]] += 1
