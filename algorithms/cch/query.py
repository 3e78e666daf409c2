"""The quickest path from an index: walk every level, then settle the bands that could win.

A path whose capacity lies in a band takes at least the band's distance plus the size over the
band's greatest capacity. Where the band holds one capacity, its shortest path takes just that.
"""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.cch import elimination_tree
from quickroute.algorithms.cch.a_star import OUT_OF_ROOM, Labels, a_star, new_labels
from quickroute.algorithms.cch.bands import FLOOR, GREATEST, LEAST
from quickroute.algorithms.cch.contraction import Hierarchy, height
from quickroute.algorithms.cch.customization import Weights
from quickroute.algorithms.cch.elimination_tree import DISTANCE, FOUND, RootPaths, Walk
from quickroute.algorithms.cch.float32_filter import Float32Filter
from quickroute.algorithms.cch.potentials import (
    Heuristic,
    Potentials,
    new_potentials,
    reset_potentials,
)
from quickroute.algorithms.cch.unpacking import unpack, unpack_in_rounds
from quickroute.algorithms.cch.up_down_path import UpwardSearch, new_upward_search, up_down_path
from quickroute.algorithms.core import paths
from quickroute.algorithms.core.graph import Graph
from quickroute.algorithms.core.kernels import kernel, signed
from quickroute.algorithms.core.paths import SETTLED, Best, Found, Packed, PathBuffer
from quickroute.algorithms.core.simd import LANES
from quickroute.algorithms.search import dijkstra
from quickroute.algorithms.search.dijkstra import Closed, SearchTree
from quickroute.model.arrays import Floats, Ints
from quickroute.model.profile import TIE

_MOST_SPLIT = 2**14


class Tables(NamedTuple):
    """All of an index that a query reads. Weights have the block as their first index."""

    graph: Graph
    hierarchy: Hierarchy
    exact: Weights
    float32: Float32Filter
    sole_link: Ints
    bands: Floats


Terms = tuple[int, int, float, float, bool]
"""A query's source, target, size and floor, and whether it avoids anything."""


class Workspace(NamedTuple):
    """One thread's scratch, in which `look_up` leaves what `refine` goes on from."""

    walks: Walk
    root_paths: RootPaths
    upward: tuple[UpwardSearch, UpwardSearch]
    stack: Ints
    splitting: Ints
    open_from: Floats
    """For each level, the least capacity in its band that is not yet ruled out; NaN if none."""
    buffer: PathBuffer
    best: PathBuffer


class AStarWorkspace(NamedTuple):
    tree: SearchTree
    potentials: Potentials
    labels: Labels


class Workspaces(NamedTuple):
    lookup: Workspace
    a_star: AStarWorkspace


def new_workspaces(graph: Graph, hierarchy: Hierarchy, blocks: int, room: int) -> Workspaces:
    """Scratch with `room` for that many paths in the search of a band."""
    nodes, rows = len(graph.transit), height(hierarchy)
    arcs = 2 * rows + min(2 * nodes, _MOST_SPLIT)
    space = Workspace(
        elimination_tree.new_walks(hierarchy, blocks),
        RootPaths(np.empty(rows, np.uint32), np.empty(rows, np.uint32)),
        (new_upward_search(rows), new_upward_search(rows)),
        np.empty(arcs + rows + 2, np.int64),
        np.empty((2, arcs), np.int64),
        np.empty(blocks * LANES),
        paths.new_buffer(nodes),
        paths.new_buffer(nodes),
    )
    searching = (
        dijkstra.new_search_tree(graph),
        new_potentials(nodes, rows),
        new_labels(nodes, room),
    )
    return Workspaces(space, AStarWorkspace(*searching))


@kernel
def _block_of(float32: Float32Filter, walks: Walk, block: int) -> tuple[Float32Filter, Walk]:
    return (
        Float32Filter(float32.up[block], float32.down[block], float32.margin),
        Walk(walks.forward[block], walks.backward[block], walks.marks[block], walks.totals[block]),
    )


@kernel
def _price_bands(bands: Floats, totals: Floats, size: float, floor: float, avoids: bool) -> None:
    for level in range(bands.shape[1]):
        least, greatest = bands[LEAST, level], bands[GREATEST, level]
        block, lane = level // LANES, level % LANES
        totals[block, elimination_tree.LEAST_SENDING, lane] = (
            size / greatest if greatest >= floor else np.inf
        )
        # A level's path bounds the best time from above only if the query is sure to allow it.
        allowed = floor <= least <= greatest and not avoids
        totals[block, elimination_tree.MOST_SENDING, lane] = size / least if allowed else np.inf


@kernel
def _soonest(space: Workspace, level: int) -> float:
    totals, lane = space.walks.totals[level // LANES], level % LANES
    soonest: float = totals[DISTANCE, lane] + totals[elimination_tree.LEAST_SENDING, lane]
    return soonest


@kernel
def _could_win(
    bands: Floats, space: Workspace, level: int, time: float, capacity: float, bound: float
) -> bool:
    soonest = _soonest(space, level)
    in_reach = soonest < np.inf and soonest <= bound * (1 + TIE)
    return in_reach and paths.compiled_beats(soonest, bands[GREATEST, level], time, capacity)


@kernel
def _most_promising(bands: Floats, space: Workspace, best: Best, bound: float, fresh: bool) -> int:
    """The open level with the lowest bound on its time, or -1 if none could beat `best`.

    A `fresh` level is one whose own shortest path has not been looked at.
    """
    choice, time, capacity = -1, best.time, best.capacity
    for level in range(len(space.open_from)):
        start, greatest = space.open_from[level], bands[GREATEST, level]
        is_open = start == 0 if fresh else start <= greatest
        if is_open and _could_win(bands, space, level, time, capacity, bound):
            choice, time, capacity = level, _soonest(space, level), greatest
    return choice


@kernel
def _is_allowed(closed: Closed, buffer: PathBuffer, hops: int) -> bool:
    for hop in range(hops):
        if closed.link[buffer.links[hop]] or (hop and closed.node[buffer.nodes[hop]]):
            return False
    return True


@kernel
def look_up(tables: Tables, closed: Closed, space: Workspace, terms: Terms) -> Packed:
    """Leave the best of the levels' own paths in `space.best`. Unless SETTLED, `refine` it."""
    graph, hierarchy, exact, float32, sole_link, bands = tables
    source, target, size, floor, avoids = terms
    start, end = signed(hierarchy.rank[source]), signed(hierarchy.rank[target])
    _price_bands(bands, space.walks.totals, size, floor, avoids)
    bound = np.inf
    root_paths = RootPaths(
        space.root_paths.forward[: hierarchy.depth[start] + 1],
        space.root_paths.backward[: hierarchy.depth[end] + 1],
    )
    for block in range(len(float32.up)):
        rounded, walk = _block_of(float32, space.walks, block)
        bound = elimination_tree.walk_to_root(
            hierarchy, graph.transit, rounded, walk, root_paths, (start, end), bound
        )
    for level in range(len(space.open_from)):
        space.open_from[level] = 0.0

    best, buffer = Best(np.inf, np.inf, 0.0, 0), space.buffer
    while True:
        level = _most_promising(bands, space, best, bound, True)
        if level < 0:
            break
        block, lane = divmod(level, LANES)
        rounded, walk = _block_of(float32, space.walks, block)
        weights = Weights(
            exact.up[block], exact.down[block], exact.up_via[block], exact.down_via[block]
        )
        walk.totals[DISTANCE, lane], arcs = up_down_path(
            hierarchy, (weights, rounded), walk, root_paths, space.upward, lane, space.stack
        )
        if not _could_win(bands, space, level, best.time, best.capacity, bound):
            space.open_from[level] = np.nan
            continue
        vias = weights.up_via[:, lane], weights.down_via[:, lane]
        arcs = unpack_in_rounds(hierarchy, vias, space.stack, arcs, space.splitting)
        buffer.nodes[0], out, lowest = source, graph.forward, bands[FLOOR, level]
        hops = unpack(out, hierarchy, sole_link, vias, lowest, space.stack, arcs, buffer, 0)
        found = paths.measure(graph, buffer, hops, size)
        if found.capacity < floor or (avoids and not _is_allowed(closed, buffer, found.hops)):
            space.open_from[level] = max(floor, bands[LEAST, level])
        else:
            best = paths.keep_better(found, buffer, best, space.best)
            space.open_from[level] = _wider_than(found.capacity)
    settled = _most_promising(bands, space, best, bound, False) < 0
    return Found(0, 0, SETTLED if settled else bound, *best[:])[:]


@kernel
def _wider_than(capacity: float) -> float:
    return np.nextafter(capacity, np.inf) if capacity < np.inf else np.nan


@kernel
def refine(
    tables: Tables, closed: Closed, spaces: Workspaces, terms: Terms, so_far: Found
) -> Packed:
    """Search each open band by A*. The hops are OUT_OF_ROOM if the labels did not fit."""
    graph, hierarchy, bands = tables.graph, tables.hierarchy, tables.bands
    (space, (tree, potentials, labels)), (source, target, size, _, _) = spaces, terms
    best = Best(so_far.time, so_far.delay, so_far.capacity, so_far.hops)
    bound, searches = so_far.bound, 0
    known = -1  # the block whose potentials are known
    widest = dijkstra.capacity_ceiling(graph, closed, tree, source, target)
    root_path = space.root_paths.backward[: hierarchy.depth[hierarchy.rank[target]] + 1]
    while True:
        level = _most_promising(bands, space, best, bound, False)
        if level < 0:
            break
        (float32, walk), lane = (
            _block_of(tables.float32, space.walks, level // LANES),
            level % LANES,
        )
        delay, time = walk.totals[DISTANCE, lane], min(best.time, bound)
        floor = max(space.open_from[level], paths.needed_capacity(delay, size, time))
        ceiling = min(bands[GREATEST, level], widest)
        if floor <= ceiling:
            if level // LANES != known:
                reset_potentials(potentials)
                known = level // LANES
            heuristic = Heuristic(
                float32.up, walk.backward, root_path, walk.marks[FOUND:], float32.margin
            )
            scratch, question = (closed, labels, potentials, space.buffer), (source, target, size)
            hops = a_star(
                graph, hierarchy, heuristic, scratch, question, (lane, floor, ceiling), time
            )
            searches += 1
            if hops == OUT_OF_ROOM:
                return Found(searches, 0, bound, np.inf, np.inf, 0.0, OUT_OF_ROOM)[:]
            if hops:
                found = paths.measure(graph, space.buffer, hops, size)
                best = paths.keep_better(found, space.buffer, best, space.best)
        space.open_from[level] = np.nan
    return Found(searches, 0, SETTLED, *best[:])[:]
