"""The network as one transfer may use it, and shortest paths in what a flow leaves of it.

A channel is one direction of a link, with a capacity of its own: channel 2i is link i as given, and
channel 2i + 1 is its reverse.
"""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.core.engine import ANY_CAPACITY, Query
from quickroute.algorithms.core.graph import Graph
from quickroute.algorithms.core.heap import Heap, new_heap, pop, push
from quickroute.algorithms.core.kernels import kernel
from quickroute.model.arrays import Floats, Ints

NOWHERE = -1


class Adjacency(NamedTuple):
    """Node v has the channels `channel[first[v]:first[v + 1]]`; `far` holds their other ends."""

    first: Ints
    far: Ints
    channel: Ints
    delay: Floats


class Residual(NamedTuple):
    """A search may go ahead along a channel with spare capacity, or back along one with flow."""

    ahead: Adjacency
    back: Adjacency
    spare: Floats
    flow: Floats


class Tree(NamedTuple):
    """What a search found. `via` is the channel into a node, or `~channel` if taken backwards."""

    distance: Floats
    parent: Ints
    via: Ints
    heap: Heap


class ChannelPath(NamedTuple):
    """A loopless path from the source to the target, as channels."""

    channels: tuple[int, ...]
    delay: float
    capacity: float


class Channels:
    """The channels of a graph. Those that the query may not use have capacity 0."""

    def __init__(self, graph: Graph, query: Query) -> None:
        self.source, self.target = query.source, query.target
        self.tail = np.column_stack([graph.source, graph.target]).ravel()
        self.head = np.column_stack([graph.target, graph.source]).ravel()
        self.delay = graph.delay.repeat(2)

        may_leave = graph.transit.copy()
        may_leave[query.avoid_nodes] = False
        may_enter = may_leave.copy()
        may_leave[self.source], may_leave[self.target] = True, False
        may_enter[self.source], may_enter[self.target] = False, True
        allowed = graph.capacity >= query.floor
        allowed[query.avoid_links] = False
        usable = np.column_stack([allowed, allowed & ~graph.directed]).ravel()
        usable &= may_leave[self.tail] & may_enter[self.head] & (self.tail != self.head)
        self.capacity = np.where(usable, graph.capacity.repeat(2), 0.0)

        self.out, self.into = (
            Adjacency(
                arcs.first,
                arcs.head,
                2 * arcs.link.astype(np.int64) + (usual_far[arcs.link] != arcs.head),
                arcs.delay,
            )
            for arcs, usual_far in ((graph.forward, graph.target), (graph.backward, graph.source))
        )
        self._node_count = len(graph.transit)

    def new_tree(self) -> Tree:
        parent, via = np.empty((2, self._node_count), np.int64)
        return Tree(
            np.empty(self._node_count), parent, via, new_heap(2 * len(self.out.channel) + 1)
        )

    def tree_to_target(self, spare: Floats, floor: float = ANY_CAPACITY) -> Tree:
        """The lowest delay from each node to the target, on channels with `floor` to spare."""
        return self._full_tree(self.into, self.out, self.target, spare, floor)

    def tree_from_source(self, spare: Floats, floor: float = ANY_CAPACITY) -> Tree:
        """The lowest delay from the source to each node, on channels with `floor` to spare."""
        return self._full_tree(self.out, self.into, self.source, spare, floor)

    def _full_tree(
        self, ahead: Adjacency, back: Adjacency, root: int, spare: Floats, floor: float
    ) -> Tree:
        tree, no_flow = self.new_tree(), np.zeros(len(spare))
        residual = Residual(ahead, back, spare, no_flow)
        dijkstra(residual, tree, np.zeros(self._node_count), root, NOWHERE, floor)
        return tree

    def leaving(self, node: int) -> Ints:
        """The usable channels out of a node."""
        channels = self.out.channel[self.out.first[node] : self.out.first[node + 1]]
        return channels[self.capacity[channels] > 0]

    def path(self, channels: list[int]) -> ChannelPath:
        capacity = self.capacity[channels].min(initial=np.inf)
        return ChannelPath(tuple(channels), float(self.delay[channels].sum()), float(capacity))


def channels_to_root(tree: Tree, node: int) -> list[int]:
    """The `via` of each node on the way from `node` up to the root."""
    channels = []
    while (parent := tree.parent.item(node)) != NOWHERE:
        channels.append(tree.via.item(node))
        node = parent
    return channels


@kernel
def dijkstra(
    residual: Residual, tree: Tree, potential: Floats, root: int, goal: int, floor: float
) -> None:
    """Dijkstra's search until `goal` is settled, on delays reduced by a potential.

    The potential is a consistent estimate of the delay still to go, and infinite at nodes that
    lead nowhere. Reduced delays are then negative only by rounding, and are cut off at 0.
    """
    distance, heap = tree.distance, tree.heap
    for node in range(len(distance)):
        distance[node] = np.inf
    distance[root], tree.parent[root] = 0.0, NOWHERE
    length = push(heap, 0, 0.0, root)
    while length > 0:
        reached, node = heap.key[0], heap.item[0]
        length = pop(heap, length)
        if node == goal:
            return
        if reached > distance[node]:
            continue
        for backwards in range(2):
            adjacency = residual.back if backwards else residual.ahead
            room = residual.flow if backwards else residual.spare
            for arc in range(adjacency.first[node], adjacency.first[node + 1]):
                channel, far = adjacency.channel[arc], adjacency.far[arc]
                if room[channel] < floor:
                    continue
                delay = -adjacency.delay[arc] if backwards else adjacency.delay[arc]
                further = reached + max(delay + potential[far] - potential[node], 0.0)
                if further < distance[far]:
                    distance[far], tree.parent[far] = further, node
                    tree.via[far] = ~channel if backwards else channel
                    length = push(heap, length, further, far)
