"""The quickest flow, by successive shortest paths.

A steady flow of total rate F and cost C (the sum of rate × delay over its paths) delivers
F × T - C by time T. Ford and Fulkerson showed that nothing delivers more by T than the best such
flow, and that it is reached by augmenting along shortest paths while they are shorter than T.
See their "Constructing Maximal Dynamic Flows from Static Flows", Operations Research 6, 1958.
"""

import math
from typing import NamedTuple

import numpy as np

from quickroute.algorithms.core.engine import ANY_CAPACITY
from quickroute.algorithms.core.kernels import kernel
from quickroute.algorithms.flows.channels import ChannelPath, Channels, Residual, Tree, dijkstra
from quickroute.model.arrays import Floats

_DUST = 1e-14  # what is left of a rate, as a fraction of it, when only rounding is left


class Flow(NamedTuple):
    """A rate for each path, and the time that they take if data can be divided without end."""

    time: float
    paths: list[ChannelPath]
    rates: list[float]


def quickest_flow(channels: Channels, size: float, single_time: float) -> Flow:
    """The quickest flow, given the time of the quickest single path.

    If no flow is quicker than that path, the answer has its time, and its paths mean nothing.
    """
    source, target = channels.source, channels.target
    residual = Residual(
        channels.out, channels.into, channels.capacity.copy(), np.zeros(len(channels.capacity))
    )
    # Starting from true distances to the target keeps every later search close to the paths.
    tree = channels.tree_to_target(channels.capacity)
    potential = tree.distance.copy()
    time, total_rate, cost = single_time, 0.0, 0.0
    while True:
        dijkstra(residual, tree, potential, source, target, ANY_CAPACITY)
        if tree.distance[target] == math.inf:
            break
        delay, rate = _measure(residual, tree, channels.delay, source, target)
        # A path that nothing limits is a single path, so it cannot beat the quickest of those.
        if delay >= time or rate == math.inf:
            break
        _augment(residual, tree, rate, source, target)
        # Reduced delays stay at 0 or more, and become 0 along the path, in both directions.
        potential += np.maximum(tree.distance[target] - tree.distance, 0.0)
        total_rate, cost = total_rate + rate, cost + rate * delay
        time = min(single_time, (size + cost) / total_rate)
    return Flow(time, *decompose(channels, residual.flow))


@kernel
def _measure(
    residual: Residual, tree: Tree, delays: Floats, source: int, target: int
) -> tuple[float, float]:
    """The delay of the tree's path to the target, and the rate that it has room for."""
    node, delay, rate = target, 0.0, np.inf
    while node != source:
        via = tree.via[node]
        delay += delays[via] if via >= 0 else -delays[~via]
        rate = min(rate, residual.spare[via] if via >= 0 else residual.flow[~via])
        node = tree.parent[node]
    return delay, rate


@kernel
def _augment(residual: Residual, tree: Tree, rate: float, source: int, target: int) -> None:
    node = target
    while node != source:
        via = tree.via[node]
        channel = via if via >= 0 else ~via
        giver = residual.spare if via >= 0 else residual.flow
        taker = residual.flow if via >= 0 else residual.spare
        left = giver[channel] - rate
        giver[channel] = left if left > rate * _DUST else 0.0
        taker[channel] += rate
        node = tree.parent[node]


def decompose(channels: Channels, flow: Floats) -> tuple[list[ChannelPath], list[float]]:
    """Loopless paths, and rates that add up to the flow less its cycles, which have no delay."""
    used = np.flatnonzero(flow)
    left = dict(zip(used.tolist(), flow[used].tolist(), strict=True))
    head = dict(zip(left, channels.head[used].tolist(), strict=True))
    exits: dict[int, list[int]] = {}
    for channel, tail in zip(left, channels.tail[used].tolist(), strict=True):
        exits.setdefault(tail, []).append(channel)

    def drain(walk: list[int]) -> float:
        rate: float = min(map(left.__getitem__, walk))
        for channel in walk:
            left[channel] -= rate
            if left[channel] <= rate * _DUST:
                exits[channels.tail.item(channel)].remove(channel)
        return rate

    # Each round empties a channel. Taking the fullest exit tends to give few and large parts.
    paths, rates = [], []
    while exits.get(channels.source):
        node, walk = channels.source, list[int]()
        place: dict[int, int] = {}
        while node not in place and exits.get(node):
            place[node] = len(walk)
            walk.append(max(exits[node], key=left.__getitem__))
            node = head[walk[-1]]
        if node == channels.target:
            paths.append(channels.path(walk))
            rates.append(drain(walk))
        else:
            # A cycle, or else a dead end that rounding left behind.
            drain(walk[place.get(node, -1) :])
    return paths, rates
