"""What a route or a split that was chosen earlier is worth on the network as it now stands."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from quickroute.model.names import NodeId
from quickroute.model.route import Route
from quickroute.model.split import Split
from quickroute.model.what_if import SAME_TIME
from quickroute.store.networks.state import State

_ROUNDING = 1e-12


class Closed(NamedTuple):
    """The ids of what a plan avoids."""

    nodes: frozenset[NodeId] = frozenset()
    links: frozenset[str] = frozenset()


class _Path(NamedTuple):
    delays: list[float]
    capacities: list[float]
    labels: list[str]
    estimated: list[str]

    @property
    def delay(self) -> float:
        return math.fsum(self.delays)

    @property
    def capacity(self) -> float:
        return min(self.capacities, default=math.inf)


def _path_now(state: State, nodes: list[NodeId], links: list[str], closed: Closed) -> _Path | None:
    """None if the path can no longer be taken."""
    if closed.nodes.intersection(nodes) or closed.links.intersection(links):
        return None
    delays, capacities, estimated = [], [], []
    for id, step in zip(links, pairwise(nodes), strict=True):
        link = state.link(id)
        if link is None or link.capacity == 0 or link.delay == math.inf:
            return None
        if step != link[:2] and (link.directed or step[::-1] != link[:2]):
            return None
        delays.append(link.delay)
        capacities.append(link.capacity)
        estimated += [id] if link.estimated else []
    labels = []
    for place, name in enumerate(nodes):
        node = state.node(name)
        if node is None or (not node.transit and 0 < place < len(links)):
            return None
        labels.append(node.label or str(name))
    return _Path(delays, capacities, labels, estimated)


def _same_ends(one: list[NodeId], other: list[NodeId]) -> bool:
    return (one[0], one[-1]) == (other[0], other[-1])


def kept_route(
    state: State, old: Route, best: Route, closed: Closed, window: float | None
) -> Route | None:
    """The old path with the transfer of `best`, or None if it cannot carry that."""
    path = _path_now(state, old.nodes, old.links, closed)
    if path is None or not _same_ends(old.nodes, best.nodes):
        return None
    rate = path.capacity
    if window is not None and path.delay > 0:
        rate = min(rate, window / (2 * path.delay))
    return replace(
        best,
        time=path.delay + best.size / rate,
        delay=path.delay,
        capacity=path.capacity,
        rate=rate,
        nodes=old.nodes,
        links=old.links,
        labels=best.labels and path.labels,
        estimated=path.estimated,
    )


class _Use(NamedTuple):
    """A part's data entering a link."""

    start: float
    end: float
    rate: float


def _peak(uses: list[_Use]) -> float:
    """The highest load, which is reached as some part starts. Parts may take turns on a link."""
    return max(
        sum(use.rate for use in uses if use.start <= moment < use.end * (1 - _ROUNDING))
        for moment, _, _ in uses
    )


def kept_split(state: State, old: Split, best: Split, closed: Closed) -> Split | None:
    """The old shares on the old paths, or None if they no longer fit the links or the transfer."""
    if (old.size, old.model) != (best.size, best.model):
        return None
    parts, like = [], best.parts[0]
    uses = defaultdict(list)  # by link, direction and capacity
    for part in old.parts:
        path = _path_now(state, part.nodes, part.links, closed)
        if path is None or not _same_ends(part.nodes, like.nodes):
            return None
        rate = path.capacity if best.model == "full-rate" else part.rate
        channels = zip(part.links, part.nodes, path.capacities, strict=False)
        for channel, start in zip(channels, accumulate(path.delays, initial=0.0), strict=False):
            uses[channel].append(_Use(start, start + part.size / rate, rate))
        time, labels = path.delay + part.size / rate, like.labels and path.labels
        parts.append(replace(part, rate=rate, delay=path.delay, time=time, labels=labels))
    if any(_peak(spans) > capacity * (1 + _ROUNDING) for (*_, capacity), spans in uses.items()):
        return None
    time = max(part.time for part in parts)
    optimal = best.optimal and time <= best.time * (1 + SAME_TIME)
    return replace(best, time=time, parts=parts, optimal=optimal)
