"""The k quickest loopless paths, and a backup for a path.

This is Yen's method as Lawler put it: the paths not yet listed are divided into branches, and the
next path is the best of the branches' best. A branch is searched only once a lower bound says
that it could hold that path, which most never do.
Yen, Management Science 17, 1971; Lawler, Management Science 18, 1972.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import count
from numbers import Integral
from typing import NamedTuple

import numpy as np

from quickroute.algorithms.core.engine import Engine, Path, Query
from quickroute.algorithms.core.graph import Graph
from quickroute.algorithms.flows.channels import Channels
from quickroute.algorithms.queries.failures import KINDS, time_on
from quickroute.algorithms.queries.risk_groups import groups_on, links_in
from quickroute.algorithms.queries.translation import staying
from quickroute.model.errors import InputError
from quickroute.model.network import Network
from quickroute.model.profile import TIE

MAX_ROUTES = 1000

# Where bands of capacity begin, counted in distinct capacities from that of the quickest path.
_BAND_STARTS = np.array([-512, -64, -16, -4, -3, -2, -1, 0, 1, 2, 3, 4, 16, 64, 512])


class _Branch(NamedTuple):
    """The paths that begin with `root`, and do not go on by a `barred` link."""

    root: Path
    barred: tuple[int, ...]


def alternatives(engine: Engine, graph: Graph, query: Query, k: int) -> list[Path]:
    """Up to `k` paths, quickest first, and the wider first of two that tie.

    Raises InputError unless `k` is a whole number from 1 to MAX_ROUTES.
    """
    given: object = k
    if isinstance(given, bool) or not (isinstance(given, Integral) and 1 <= k <= MAX_ROUTES):
        raise InputError(f'k is "{k}". Ask for a whole number of routes, from 1 to {MAX_ROUTES}.')
    start = staying(query.source)
    if query.source == query.target:
        return [start]
    first = engine.quickest(query)
    if first is None or k == 1:
        return [] if first is None else [first]

    bounds, order = _Bounds(Channels(graph, query), query.size, first.capacity), count()
    listed, branch = [first], _Branch(start, ())
    waiting: list[tuple[float, int, _Branch]] = []
    searched: list[_Branch] = []
    best: list[Path] = []  # of each searched branch
    while len(listed) < k:
        for smaller in _without(graph, branch, listed[-1]):
            if (bound := bounds.of(smaller)) < math.inf:
                heapq.heappush(waiting, (bound, next(order), smaller))
        soonest = min((time_on(path, query.size) for path in best), default=math.inf)
        while waiting and waiting[0][0] <= soonest * (1 + TIE):
            branch = heapq.heappop(waiting)[2]
            if (path := _quickest_in(engine, query, branch)) is not None:
                searched.append(branch)
                best.append(path)
                soonest = min(soonest, time_on(path, query.size))
        if not best:
            break
        winner = _winner(best, query.size)
        listed.append(best.pop(winner))
        branch = searched.pop(winner)
    return listed


def _winner(paths: list[Path], size: float) -> int:
    """The position of the quickest path, or of the widest of those that tie."""
    times = [time_on(path, size) for path in paths]
    latest = min(times) * (1 + TIE)
    tied = (place for place, time in enumerate(times) if time <= latest)
    return min(tied, key=lambda place: (-paths[place].capacity, times[place]))


def _without(graph: Graph, branch: _Branch, path: Path) -> Iterator[_Branch]:
    """The rest of a branch once `path` is taken out, divided by where they turn off it."""
    root, barred = branch
    delay, capacity = root.delay, root.capacity
    for place in range(len(root.links), len(path.links)):
        link = path.links.item(place)
        root = Path(path.nodes[: place + 1], path.links[:place], delay, capacity)
        yield _Branch(root, (*barred, link))
        barred = ()
        delay += graph.delay.item(link)
        capacity = min(capacity, graph.capacity.item(link))


def _quickest_in(engine: Engine, query: Query, branch: _Branch) -> Path | None:
    """The quickest path of a branch. The root caps its capacity, which the engine cannot know."""
    root, size = branch.root, query.size
    onward = query._replace(
        source=root.nodes.item(-1),
        avoid_nodes=np.concatenate([query.avoid_nodes, root.nodes[:-1]], dtype=np.int64),
        avoid_links=np.concatenate([query.avoid_links, branch.barred], dtype=np.int64),
    )
    spur = engine.quickest(onward)
    if spur is None:
        return None
    paths = [_joined(root, spur)]
    if spur.capacity <= root.capacity or size == 0:
        return paths[0]

    # That spur paid in delay for width that the root wastes. Climb the delay-capacity front up to
    # the root's capacity, skipping the capacities too small to make up for the delay so far.
    floor = query.floor
    while (spur := engine.quickest(onward._replace(size=0.0, floor=floor))) is not None:
        paths.append(_joined(root, spur))
        slack = min(time_on(path, size) for path in paths) * (1 + TIE) - paths[-1].delay
        if spur.capacity >= root.capacity or slack <= 0:
            break
        floor = min(max(math.nextafter(spur.capacity, math.inf), size / slack), root.capacity)
    return paths[_winner(paths, size)]


def _joined(root: Path, spur: Path) -> Path:
    return Path(
        np.concatenate([root.nodes[:-1], spur.nodes], dtype=np.int64),
        np.concatenate([root.links, spur.links], dtype=np.int64),
        root.delay + spur.delay,
        min(root.capacity, spur.capacity),
        spur.searches,
    )


class _Bounds:
    """Lower bounds on the times of branches, from one search for each band of capacities.

    A path whose capacity lies in a band has at least the delay that the band's floor allows, and
    at most the capacity of its ceiling. Bands are finest around the quickest path's capacity.
    """

    def __init__(self, channels: Channels, size: float, near: float) -> None:
        levels = np.unique(channels.capacity[channels.capacity > 0])
        starts = np.union1d(0, (levels.searchsorted(near) + _BAND_STARTS).clip(0, len(levels) - 1))
        to_go = []
        for floor in levels[starts].tolist():
            distance = channels.tree_to_target(channels.capacity, floor).distance
            if distance[channels.source] == math.inf:
                break
            to_go.append(distance)
        self._channels, self._size, self._to_go = channels, size, np.column_stack(to_go)
        self._floors = levels[starts][: len(to_go)]
        self._ceilings = levels[np.append(starts[1:], len(levels)) - 1][: len(to_go)]

    def of(self, branch: _Branch) -> float:
        channels, root = self._channels, branch.root
        exits = [
            channel
            for channel in channels.leaving(root.nodes.item(-1)).tolist()
            if channel // 2 not in branch.barred and channels.head[channel] not in root.nodes
        ]
        # One row for each exit, and one column for each band.
        capacity = np.minimum(channels.capacity[exits, None], self._ceilings).clip(
            max=root.capacity
        )
        delay = root.delay + channels.delay[exits, None] + self._to_go[channels.head[exits]]
        with np.errstate(over="ignore"):
            times = delay + self._size / capacity
        return float(times.min(where=capacity >= self._floors, initial=math.inf))


def backup(
    network: Network, engine: Engine, query: Query, primary: Path, disjoint: str
) -> Path | None:
    """The quickest path that shares no link with `primary`; None if there is none.

    With "node" it also shares no node but the ends, and with "risk" no shared-risk group.
    Raises InputError if `disjoint` is not one of KINDS.
    """
    if disjoint not in KINDS:
        raise InputError(f'A backup cannot be disjoint by "{disjoint}". Choose link, node or risk.')
    if query.source == query.target:
        return staying(query.source)
    links = primary.links.tolist()
    nodes = primary.nodes[1:-1].tolist() if disjoint == "node" else []
    if disjoint == "risk":
        links += links_in(network, groups_on(network, network.links.take(primary.links)))
    return engine.quickest(
        query._replace(
            avoid_nodes=np.union1d(query.avoid_nodes, nodes).astype(np.int64),
            avoid_links=np.union1d(query.avoid_links, links).astype(np.int64),
        )
    )
