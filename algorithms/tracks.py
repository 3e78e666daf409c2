"""The tracks that a full-rate plan chooses from: all of them where they are few, else good ones."""

import math
import time
from collections.abc import Iterator
from functools import cache

import numpy as np

from quickroute.algorithms.engine import ANY_CAPACITY
from quickroute.algorithms.lanes import Lanes, Residual, Track, grow, steps_to_root
from quickroute.algorithms.packing import ROUNDING
from quickroute.algorithms.shares import Load, divide, finish
from quickroute.model.arrays import Floats

MAX_TRACKS = 2000
_MAX_STEPS = 200_000  # of the listing, which can wander long between one track and the next
_NARROW_LEVELS = 8
_NARROW_LANES = 32  # of each level


def all_tracks(lanes: Lanes, unit: float, due: float, stop: float) -> list[Track] | None:
    """Every track that can deliver a unit by `due`; None if there are too many to list."""
    to_go = lanes.tree_to_target(lanes.capacity).distance

    @cache
    def exits(node: int) -> list[tuple[int, int, float, float, float]]:
        out = lanes.leaving(node)
        columns = (lanes.head[out], lanes.delay[out], lanes.capacity[out], to_go[lanes.head[out]])
        return list(zip(out.tolist(), *(column.tolist() for column in columns), strict=True))

    # Depth first. `walk` and `visited` always describe the way to the entry last taken.
    tracks: list[Track] = []
    walk: list[int] = []
    visited = {lanes.source: None}
    pending = [(0, 0.0, math.inf, step) for step in exits(lanes.source)]
    for _ in range(_MAX_STEPS):
        if not pending:
            return tracks
        if len(tracks) > MAX_TRACKS or time.monotonic() > stop:
            break
        depth, delay, capacity, (lane, node, lane_delay, lane_capacity, rest) = pending.pop()
        while len(walk) > depth:
            walk.pop()
            visited.popitem()
        delay, capacity = delay + lane_delay, min(capacity, lane_capacity)
        if node in visited or delay + rest + unit / capacity > due * (1 + ROUNDING):
            continue
        walk.append(lane)
        visited[node] = None
        if node == lanes.target:
            tracks.append(lanes.track(walk))
        pending += [(depth + 1, delay, capacity, step) for step in exits(node)]
    return None


def greedy_tracks(
    lanes: Lanes, load: Load, first: Track, stop: float
) -> tuple[list[Track], list[Track]]:
    """Tracks that fit side by side, each the most useful then left, and others met on the way."""
    spare, to_go = lanes.capacity.copy(), lanes.tree_to_target(lanes.capacity).distance
    chosen, met = [first], [first]

    def fits(track: Track) -> bool:
        return bool(spare[list(track.lanes)].min() >= track.capacity * (1 - ROUNDING))

    while time.monotonic() < stop:
        spare[list(chosen[-1].lanes)] -= chosen[-1].capacity
        due = finish(divide(chosen, [track.capacity for track in chosen], load))
        options = list(_front(lanes, spare, to_go, due, stop))
        if options and not fits(options[-1]):
            widest = spare[list(options[-1].lanes)].min()
            options += _through_narrow_lanes(lanes, spare, widest, stop)
        met += options
        gains = {track: track.capacity * (due - track.delay) for track in options if fits(track)}
        if not max(gains.values(), default=0.0) >= load.unit:
            break
        chosen.append(max(gains, key=gains.__getitem__))
    return chosen, met


def _front(lanes: Lanes, spare: Floats, to_go: Floats, due: float, stop: float) -> Iterator[Track]:
    """The r* loop on spare capacity: the shortest track, then the shortest with more, and so on."""
    residual = Residual(lanes.out, lanes.into, spare, np.zeros(len(spare)))
    tree, floor = lanes.new_tree(), ANY_CAPACITY
    while time.monotonic() < stop:
        grow(residual, tree, to_go, lanes.source, lanes.target, floor)
        if tree.distance[lanes.target] == math.inf:
            return
        track = lanes.track(steps_to_root(tree, lanes.target)[::-1])
        if track.delay >= due or track.capacity == math.inf:
            return
        yield track
        floor = math.nextafter(spare[list(track.lanes)].min(), math.inf)


def _through_narrow_lanes(
    lanes: Lanes, spare: Floats, widest: float, stop: float
) -> Iterator[Track]:
    """Tracks that fit in `widest` or less because one of their own lanes holds them to it."""
    levels = np.unique(lanes.capacity[(spare > 0) & (lanes.capacity <= widest)])
    for level in levels[::-1][:_NARROW_LEVELS].tolist():
        if time.monotonic() > stop:
            return
        before, after = lanes.tree_from_source(spare, level), lanes.tree_to_target(spare, level)
        narrow = np.flatnonzero((lanes.capacity == level) & (spare >= level))
        tails, heads = lanes.tail[narrow], lanes.head[narrow]
        delays = before.distance[tails] + lanes.delay[narrow] + after.distance[heads]
        for place in delays.argsort()[: min(_NARROW_LANES, np.isfinite(delays).sum())]:
            walk = [*steps_to_root(before, tails.item(place))[::-1], narrow.item(place)]
            walk += steps_to_root(after, heads.item(place))
            if len(np.unique(lanes.head[walk])) == len(walk):
                yield lanes.track(walk)
                break
