"""The paths that a full-rate plan chooses from: all of them where they are few, else good ones."""

import math
import time
from collections.abc import Iterator
from functools import cache

import numpy as np

from quickroute.algorithms.core.engine import ANY_CAPACITY
from quickroute.algorithms.flows.channels import (
    ChannelPath,
    Channels,
    Residual,
    channels_to_root,
    dijkstra,
)
from quickroute.algorithms.flows.full_rate_program import ROUNDING
from quickroute.algorithms.flows.shares import Demand, divide, finish
from quickroute.model.arrays import Floats

MAX_PATHS = 2000
_MAX_STEPS = 200_000  # of the listing, which can wander long between one path and the next
_NARROW_LEVELS = 8
_NARROW_CHANNELS = 32  # of each level


def all_paths(channels: Channels, unit: float, due: float, stop: float) -> list[ChannelPath] | None:
    """Every path that can deliver a unit by `due`; None if there are too many to list."""
    to_go = channels.tree_to_target(channels.capacity).distance

    @cache
    def exits(node: int) -> list[tuple[int, int, float, float, float]]:
        out = channels.leaving(node)
        columns = (
            channels.head[out],
            channels.delay[out],
            channels.capacity[out],
            to_go[channels.head[out]],
        )
        return list(zip(out.tolist(), *(column.tolist() for column in columns), strict=True))

    # Depth first. `walk` and `visited` always describe the way to the entry last taken.
    paths: list[ChannelPath] = []
    walk: list[int] = []
    visited = {channels.source: None}
    pending = [(0, 0.0, math.inf, step) for step in exits(channels.source)]
    for _ in range(_MAX_STEPS):
        if not pending:
            return paths
        if len(paths) > MAX_PATHS or time.monotonic() > stop:
            break
        depth, delay, capacity, (channel, node, channel_delay, channel_capacity, rest) = (
            pending.pop()
        )
        while len(walk) > depth:
            walk.pop()
            visited.popitem()
        delay, capacity = delay + channel_delay, min(capacity, channel_capacity)
        if node in visited or delay + rest + unit / capacity > due * (1 + ROUNDING):
            continue
        walk.append(channel)
        visited[node] = None
        if node == channels.target:
            paths.append(channels.path(walk))
        pending += [(depth + 1, delay, capacity, step) for step in exits(node)]
    return None


def greedy_paths(
    channels: Channels, demand: Demand, first: ChannelPath, stop: float
) -> tuple[list[ChannelPath], list[ChannelPath]]:
    """Paths that fit side by side, each the most useful then left, and others met on the way."""
    spare, to_go = channels.capacity.copy(), channels.tree_to_target(channels.capacity).distance
    chosen, met = [first], [first]

    def fits(path: ChannelPath) -> bool:
        return bool(spare[list(path.channels)].min() >= path.capacity * (1 - ROUNDING))

    while time.monotonic() < stop:
        spare[list(chosen[-1].channels)] -= chosen[-1].capacity
        due = finish(divide(chosen, [path.capacity for path in chosen], demand))
        options = list(_front(channels, spare, to_go, due, stop))
        if options and not fits(options[-1]):
            widest = spare[list(options[-1].channels)].min()
            options += _through_narrow_channels(channels, spare, widest, stop)
        met += options
        gains = {path: path.capacity * (due - path.delay) for path in options if fits(path)}
        if not max(gains.values(), default=0.0) >= demand.unit:
            break
        chosen.append(max(gains, key=gains.__getitem__))
    return chosen, met


def _front(
    channels: Channels, spare: Floats, to_go: Floats, due: float, stop: float
) -> Iterator[ChannelPath]:
    """The r* loop on spare capacity: the shortest path, then the shortest with more, and so on."""
    residual = Residual(channels.out, channels.into, spare, np.zeros(len(spare)))
    tree, floor = channels.new_tree(), ANY_CAPACITY
    while time.monotonic() < stop:
        dijkstra(residual, tree, to_go, channels.source, channels.target, floor)
        if tree.distance[channels.target] == math.inf:
            return
        path = channels.path(channels_to_root(tree, channels.target)[::-1])
        if path.delay >= due or path.capacity == math.inf:
            return
        yield path
        floor = math.nextafter(spare[list(path.channels)].min(), math.inf)


def _through_narrow_channels(
    channels: Channels, spare: Floats, widest: float, stop: float
) -> Iterator[ChannelPath]:
    """Paths that fit in `widest` or less because one of their own channels holds them to it."""
    levels = np.unique(channels.capacity[(spare > 0) & (channels.capacity <= widest)])
    for level in levels[::-1][:_NARROW_LEVELS].tolist():
        if time.monotonic() > stop:
            return
        before, after = (
            channels.tree_from_source(spare, level),
            channels.tree_to_target(spare, level),
        )
        narrow = np.flatnonzero((channels.capacity == level) & (spare >= level))
        tails, heads = channels.tail[narrow], channels.head[narrow]
        delays = before.distance[tails] + channels.delay[narrow] + after.distance[heads]
        for place in delays.argsort()[: min(_NARROW_CHANNELS, np.isfinite(delays).sum())]:
            walk = [*channels_to_root(before, tails.item(place))[::-1], narrow.item(place)]
            walk += channels_to_root(after, heads.item(place))
            if len(np.unique(channels.head[walk])) == len(walk):
                yield channels.path(walk)
                break
