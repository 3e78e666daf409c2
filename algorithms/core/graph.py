"""The network as kernels see it: nodes and links by position, and arcs grouped by node."""

from typing import NamedTuple

import numpy as np

from quickroute.model.arrays import Bools, Floats, Ints
from quickroute.model.network import Network


class Arcs(NamedTuple):
    """The arcs of node v are `first[v]` to `first[v + 1]`, in the order of their links.

    A full-duplex link gives two arcs and a self-loop none. An arc that is down has capacity 0,
    so `capacity >= floor` is the only test that a search needs, for any floor above 0.
    """

    first: Ints
    head: Ints
    link: Ints
    capacity: Floats
    delay: Floats


class Graph(NamedTuple):
    """`forward` lists the arcs that leave each node; `backward` those that enter it, reversed."""

    forward: Arcs
    backward: Arcs
    transit: Bools
    source: Ints
    """This and the rest are by link."""
    target: Ints
    directed: Bools
    capacity: Floats
    delay: Floats


def graph_of(network: Network) -> Graph:
    """A graph with its own copy of the network's values, which `set_link` may change."""
    source, target = network.source.astype(np.uint32), network.target.astype(np.uint32)
    capacity = np.where(np.isfinite(network.delay), network.capacity, 0.0)
    delay = network.delay.copy()

    # Entry 2i stands for link i as given, and entry 2i + 1 for its reverse.
    proper = source != target
    entries = np.flatnonzero(np.column_stack([proper, proper & ~network.directed]))
    ends = np.column_stack([source, target]).ravel()

    def grouped(tail: Ints, head: Ints) -> Arcs:
        order = np.argsort(tail, kind="stable")
        first = np.zeros(len(network.nodes) + 1, np.uint32)
        first[1:] = np.bincount(tail, minlength=len(network.nodes)).cumsum()
        link = (entries[order] >> 1).astype(np.uint32)
        return Arcs(first, head[order], link, capacity[link], delay[link])

    forward = grouped(ends[entries], ends[entries ^ 1])
    backward = grouped(ends[entries ^ 1], ends[entries]) if network.directed.any() else forward
    transit, directed = network.transit.copy(), network.directed.copy()
    return Graph(forward, backward, transit, source, target, directed, capacity, delay)


def set_link(graph: Graph, link: int, capacity: float, delay: float) -> None:
    """Change a link and its arcs in place."""
    if delay == np.inf:
        capacity = 0.0
    graph.capacity[link], graph.delay[link] = capacity, delay
    source, target = graph.source.item(link), graph.target.item(link)
    places = [(graph.forward, source), (graph.backward, target)]
    if not graph.directed[link]:
        places += [(graph.forward, target), (graph.backward, source)]
    for arcs, node in places if source != target else ():
        first = arcs.first.item(node)
        arc = first + arcs.link[first : arcs.first.item(node + 1)].searchsorted(link)
        arcs.capacity[arc], arcs.delay[arc] = capacity, delay
