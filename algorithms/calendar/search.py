"""A* over the channels that have room in an interval, and the cut that stops it if it fails.

The potentials are distances on the idle network, so a search that nothing hinders looks at little
more than its path. Hart, Nilsson and Raphael, IEEE Trans. SSC 4(2), 1968.
"""

import math
from typing import NamedTuple

import numpy as np

from quickroute.algorithms.calendar.steps import CAPACITY, NEVER, Steps, blocked_until, step_at
from quickroute.algorithms.core.graph import Graph
from quickroute.algorithms.core.heap import Heap, new_heap, pop, push
from quickroute.algorithms.core.kernels import kernel, signed
from quickroute.model.arrays import Floats, Ints

HOP = 2.0**-12
"""Added to each delay, which is in whole nanoseconds, so that ties go to the fewest links."""

HEAD, CHANNEL = range(2)
PARENT, REACHED, BEHIND, QUEUE, CLOSED, PATH, BEST, CANDIDATE = range(8)

_HEAD_START = 12  # nodes that A* settles before the target's side is looked at


class Channels(NamedTuple):
    """Row 0 of `first` groups the arcs by the node that they leave, and row 1 by the other end."""

    first: Ints
    arc: Ints
    """Each arc's other end, and its channel."""
    tail: Ints
    """By channel."""
    delay: Floats
    """By channel, in whole nanoseconds."""


class Metric(NamedTuple):
    weight: Floats
    """By channel; infinite where it may not be used."""
    potential: Floats
    """By node: a bound under the weight of any path to the target."""


class Workspace(NamedTuple):
    node: Ints
    """A row for each name from PARENT on. Paths are channels, from the target backwards."""
    label: Floats
    heap: Heap
    cuts: Ints
    """Cut after cut, each its length and then its channels. Entry 0 says where they end."""


class Demand(NamedTuple):
    source: int
    target: int
    size: float
    earliest: int
    latest: int
    min_rate: int
    max_rate: int


class Outcome(NamedTuple):
    hops: int
    """Of the path in the row PATH; 0 if there is none."""
    weight: float
    delay: float
    retry: int
    """No channel that was passed over has room for an interval that starts before this."""


def channels_of(graph: Graph) -> Channels:
    tail = np.column_stack([graph.source, graph.target]).ravel().astype(np.int64)
    head = tail[np.arange(len(tail)) ^ 1]
    exists = np.column_stack([np.ones_like(graph.directed), ~graph.directed]).ravel()
    channel, firsts, arcs = np.flatnonzero(exists & (tail != head)), [], []
    for side, (near, far) in enumerate(((tail, head), (head, tail))):
        ordered = channel[np.argsort(near[channel], kind="stable")]
        starts = near[ordered].searchsorted(np.arange(len(graph.transit) + 1))
        firsts.append(starts + side * len(channel))
        arcs.append(np.column_stack([far[ordered], ordered]))
    delay = np.round(graph.delay * 1e9).repeat(2)
    return Channels(np.array(firsts), np.concatenate(arcs), tail, delay)


def new_workspace(graph: Graph) -> Workspace:
    nodes, channels = len(graph.transit), 2 * len(graph.source)
    node = np.zeros((8, nodes + 1), np.int64)
    node[CLOSED, :nodes] = ~graph.transit
    cuts = np.ones(4 * channels + 16, np.int64)
    return Workspace(node, np.full(nodes, np.inf), new_heap(channels + 1), cuts)


@kernel
def duration(delay: float, size: float, rate: int) -> int:
    """Whole microseconds, for a delay in nanoseconds."""
    exact = delay / 1000 + size * 1e6 / rate
    return max(1, signed(math.ceil(min(exact - 1e-6, NEVER / 4))))


@kernel
def needed_rate(delay: float, size: float, span: int) -> int:
    """No lower rate ends within the span, and this one or the next does."""
    sending = span + 1e-6 - delay / 1000
    return max(1, signed(min(size * 1e6 / sending, NEVER))) if sending > 0 else NEVER


@kernel
def fill_potentials(channels: Channels, metric: Metric, space: Workspace, target: int) -> None:
    """Dijkstra's search back from the target."""
    distance, heap = metric.potential, space.heap
    distance[target] = 0.0
    waiting = push(heap, 0, 0.0, target)
    while waiting:
        key, node = heap.key[0], signed(heap.item[0])
        waiting = pop(heap, waiting)
        if key > distance[node] or (space.node[CLOSED, node] and node != target):
            continue
        for arc in range(channels.first[1, node], channels.first[1, node + 1]):
            tail, label = channels.arc[arc, HEAD], key + metric.weight[channels.arc[arc, CHANNEL]]
            if label < distance[tail]:
                distance[tail] = label
                waiting = push(heap, waiting, label, tail)


@kernel
def congestion(steps: Steps, channel: int, start: int, end: int, rate: int) -> float:
    """A factor on a channel's price, which rises from 1 as it fills; infinite if it is full."""
    capacity, at, total = steps.channel[channel, CAPACITY], step_at(steps, channel, start), 0.0
    while steps.time[at] < end:
        if steps.taken[at] + rate > capacity:
            return np.inf
        use = (steps.taken[at] + rate / 2) / capacity
        span = min(end, steps.time[at + 1]) - max(start, steps.time[at])
        total += span * (1 + 3 * use**3)
        at += 1
    return total / (end - start)


@kernel
def _is_open(metric: Metric, space: Workspace, demand: Demand, node: int, channel: int) -> bool:
    """Whether a path may ever use a channel and its end `node`."""
    is_end = node == demand.source or node == demand.target
    usable = metric.weight[channel] + metric.potential[node] < np.inf
    return bool(usable and (is_end or not space.node[CLOSED, node]))


@kernel
def add_cut(
    channels: Channels, metric: Metric, space: Workspace, demand: Demand, side: int, count: int
) -> None:
    """Keep the channels that leave the `count` nodes in REACHED, or that enter those in QUEUE."""
    cuts = space.cuts
    if cuts[0] + len(channels.tail) >= len(cuts):
        cuts[0] = 1
    at = cuts[0] + 1
    for node in space.node[QUEUE if side else REACHED, :count]:
        for arc in range(channels.first[side, node], channels.first[side, node + 1]):
            other, channel = channels.arc[arc, HEAD], channels.arc[arc, CHANNEL]
            inside = space.node[BEHIND, other] > 0 if side else space.label[other] < np.inf
            if not inside and _is_open(metric, space, demand, other, channel):
                cuts[at] = channel
                at += 1
    cuts[cuts[0]] = at - cuts[0] - 1
    cuts[0] = at


@kernel
def shortest(
    channels: Channels,
    steps: Steps,
    metric: Metric,
    space: Workspace,
    demand: Demand,
    start: int,
    end: int,
    rate: int,
    limit: float,
) -> Outcome:
    """The path of least weight that has `rate` free over [start, end).

    With a finite `limit`, weights are multiplied by `congestion`, and the path must be under it.
    Otherwise a failure adds a cut, none of whose channels has that rate free. So that a cut near
    the target does not cost a search of all else, the target's side is flooded in step.
    """
    nodes, label, heap, target = space.node, space.label, space.heap, demand.target
    label[demand.source], nodes[REACHED, 0] = 0.0, demand.source
    nodes[BEHIND, target], nodes[QUEUE, 0] = 1, target
    waiting = push(heap, 0, metric.potential[demand.source], demand.source)
    reached, queued, flooded, settled, met, retry = 1, 1, 0, 0, False, NEVER
    while waiting and heap.key[0] < label[target] and (met or flooded < queued):
        key, node = heap.key[0], signed(heap.item[0])
        waiting = pop(heap, waiting)
        if key > label[node] + metric.potential[node]:
            continue
        for arc in range(channels.first[0, node], channels.first[0, node + 1]):
            head, channel = channels.arc[arc, HEAD], channels.arc[arc, CHANNEL]
            weight = metric.weight[channel]
            bound = min(label[head], min(label[target], limit) - metric.potential[head])
            if not label[node] + weight < bound or (nodes[CLOSED, head] and head != target):
                continue
            if limit < np.inf:
                weight *= congestion(steps, channel, start, end, rate)
                if not label[node] + weight < bound:
                    continue
            else:
                until = blocked_until(steps, channel, start, end, rate)
                if until > start:
                    retry = min(retry, until)
                    continue
            nodes[REACHED, reached] = head
            reached += label[head] == np.inf
            label[head], nodes[PARENT, head] = label[node] + weight, channel
            met |= nodes[BEHIND, head] > 0
            if waiting < len(heap.key) - 4:  # rounding alone could settle a node twice
                waiting = push(heap, waiting, label[head] + metric.potential[head], head)
        settled += 1
        if settled > _HEAD_START and not met:
            node = nodes[QUEUE, flooded]
            flooded += 1
            for arc in range(channels.first[1, node], channels.first[1, node + 1]):
                tail, channel = channels.arc[arc, HEAD], channels.arc[arc, CHANNEL]
                if nodes[BEHIND, tail] or not _is_open(metric, space, demand, tail, channel):
                    continue
                if blocked_until(steps, channel, start, end, rate) == start:
                    nodes[BEHIND, tail], nodes[QUEUE, queued] = 1, tail
                    queued += 1
                    met |= label[tail] < np.inf

    total, hops, delay, node = label[target], 0, 0.0, target
    while total < np.inf and node != demand.source:
        channel = nodes[PATH, hops] = nodes[PARENT, node]
        hops, delay, node = hops + 1, delay + channels.delay[channel], channels.tail[channel]
    if not hops and limit == np.inf:
        side = signed(flooded == queued)
        add_cut(channels, metric, space, demand, side, queued if side else reached)
    for node in nodes[REACHED, :reached]:
        label[node] = np.inf
    for node in nodes[QUEUE, :queued]:
        nodes[BEHIND, node] = 0
    return Outcome(hops, total, delay, retry)


@kernel
def copy_path(space: Workspace, old: int, new: int, hops: int) -> None:
    for hop in range(hops):
        space.node[new, hop] = space.node[old, hop]
