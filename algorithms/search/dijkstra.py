"""Dijkstra's search on the network itself: its trees, and its form for widest paths."""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.core.engine import Query
from quickroute.algorithms.core.graph import Arcs, Graph
from quickroute.algorithms.core.heap import Heap, new_heap, pop, push
from quickroute.algorithms.core.kernels import kernel
from quickroute.algorithms.core.paths import PathBuffer
from quickroute.algorithms.core.simd import prefetch
from quickroute.model.arrays import Bools, Floats, Ints


class SearchTree(NamedTuple):
    """One search tree. Between searches every label is infinite."""

    label: Floats
    parent_link: Ints
    reached: Ints
    """The nodes whose labels must be reset, and room for one more."""
    heap: Heap


class Closed(NamedTuple):
    """The nodes that a path may not pass through, and the links that it may not use."""

    node: Bools
    link: Bools


def new_search_tree(graph: Graph) -> SearchTree:
    nodes = len(graph.transit)
    heap = new_heap(len(graph.forward.head) + 1)
    return SearchTree(
        np.full(nodes, np.inf), np.empty(nodes, np.uint32), np.empty(nodes + 1, np.uint32), heap
    )


def closed_for(graph: Graph, query: Query | None = None) -> Closed:
    """The non-transit nodes, and all that the query avoids."""
    closed = Closed(~graph.transit, np.zeros(len(graph.source), np.bool_))
    if query is not None:
        closed.node[query.avoid_nodes] = True
        closed.link[query.avoid_links] = True
    return closed


@kernel
def prefetch_arcs(arcs: Arcs, node: int) -> None:
    """Ask for a node's arcs ahead of need: searches mostly wait for memory."""
    arc = arcs.first[node]
    prefetch(arcs.head, arc)
    prefetch(arcs.link, arc)
    prefetch(arcs.capacity, arc)
    prefetch(arcs.delay, arc)


@kernel
def reset(tree: SearchTree, reached: int) -> None:
    for position in range(reached):
        tree.label[tree.reached[position]] = np.inf


@kernel
def follow_parents(graph: Graph, tree: SearchTree, root: int, buffer: PathBuffer, hops: int) -> int:
    """Extend the buffer from its last node to the root of the tree, and return its hops."""
    node = buffer.nodes[hops]
    while node != root:
        link = tree.parent_link[node]
        node ^= graph.source[link] ^ graph.target[link]  # the link's other end
        buffer.links[hops], buffer.nodes[hops + 1] = link, node
        hops += 1
    return hops


@kernel
def trace_from_root(graph: Graph, tree: SearchTree, root: int, end: int, buffer: PathBuffer) -> int:
    """Write the tree's path from its root to `end`, and return its hops."""
    buffer.nodes[0] = end
    hops = follow_parents(graph, tree, root, buffer, 0)
    for near in range((hops + 1) // 2):
        far = hops - near
        buffer.nodes[near], buffer.nodes[far] = buffer.nodes[far], buffer.nodes[near]
        buffer.links[near], buffer.links[far - 1] = buffer.links[far - 1], buffer.links[near]
    return hops


@kernel
def widest(
    arcs: Arcs, closed: Closed, tree: SearchTree, origin: int, goal: int, budget: int
) -> float:
    """The capacity of the widest path (0 for none), or a bound above it if `budget` runs out.

    The budget counts arcs. Labels are negated capacities, so the heap gives the widest first.
    """
    tree.label[origin], tree.reached[0] = -np.inf, origin
    reached, waiting, bound = 1, push(tree.heap, 0, -np.inf, origin), 0.0
    while waiting:
        key, node = tree.heap.key[0], tree.heap.item[0]
        if node == goal or budget <= 0:
            bound = -key
            break
        waiting = pop(tree.heap, waiting)
        if key > tree.label[node]:
            continue
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            budget -= 1
            head, label = arcs.head[arc], max(key, -arcs.capacity[arc])
            if label >= min(tree.label[head], 0.0) or closed.link[arcs.link[arc]]:
                continue
            if closed.node[head] and head != goal:
                continue
            if tree.label[head] == np.inf:
                tree.reached[reached] = head
                reached += 1
            tree.label[head] = label
            waiting = push(tree.heap, waiting, label, head)
    reset(tree, reached)
    return bound


@kernel
def capacity_ceiling(
    graph: Graph, closed: Closed, tree: SearchTree, source: int, target: int
) -> float:
    """A cheap bound on any path's capacity: the narrow place is most often close to an end."""
    budget = 128
    leaving = widest(graph.forward, closed, tree, source, target, budget)
    return min(leaving, widest(graph.backward, closed, tree, target, source, budget))
