"""The quickest path from an index: walk every level, then settle the bands that could win.

A path whose capacity lies in a band takes at least the band's distance plus the size over the
band's greatest capacity. Where the band holds one capacity, its shortest path takes just that.
"""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.cch.a_star import OUT_OF_ROOM, Labels, new_labels, quickest_in_band
from quickroute.algorithms.cch.bands import FLOOR, GREATEST, LEAST
from quickroute.algorithms.cch.contraction import Hierarchy, height
from quickroute.algorithms.cch.customization import Weights
from quickroute.algorithms.cch.elimination_tree import (
    DISTANCE,
    FOUND,
    LEAST_SENDING,
    MOST_SENDING,
    Chains,
    Walk,
    meet,
    new_walks,
)
from quickroute.algorithms.cch.float32_filter import Rough
from quickroute.algorithms.cch.potentials import Guide, Potentials, forget, new_potentials
from quickroute.algorithms.cch.unpacking import split_steps, unpack
from quickroute.algorithms.cch.up_down_path import Climb, list_steps, new_climb
from quickroute.algorithms.core.graph import Graph
from quickroute.algorithms.core.kernels import kernel, signed
from quickroute.algorithms.core.paths import (
    Best,
    Trail,
    compiled_beats,
    keep_better,
    measure,
    needed_capacity,
    new_trail,
)
from quickroute.algorithms.core.simd import LANES
from quickroute.algorithms.search.dijkstra import Closed, Frontier, capacity_ceiling, new_frontier
from quickroute.model.arrays import Floats, Ints
from quickroute.model.profile import TIE

_MOST_SPLIT = 2**14


class Tables(NamedTuple):
    """All that an index holds by shortcut. Weights have the block as their first index."""

    exact: Weights
    rough: Rough
    sole_link: Ints


class Space(NamedTuple):
    """One thread's scratch, in which `look_up` leaves what `refine` goes on from."""

    walks: Walk
    chains: Chains
    climbs: tuple[Climb, Climb]
    stack: Ints
    splitting: Ints
    open_from: Floats
    """For each level, the least capacity in its band that is not yet ruled out; NaN if none."""
    trail: Trail
    best: Trail


class SearchSpace(NamedTuple):
    frontier: Frontier
    potentials: Potentials
    labels: Labels


def new_spaces(
    graph: Graph, hierarchy: Hierarchy, blocks: int, room: int
) -> tuple[Space, SearchSpace]:
    """Scratch with `room` for that many paths in the search of a band."""
    nodes, rows = len(graph.transit), height(hierarchy)
    steps = 2 * rows + min(2 * nodes, _MOST_SPLIT)
    space = Space(
        new_walks(hierarchy, blocks),
        Chains(np.empty(rows, np.uint32), np.empty(rows, np.uint32)),
        (new_climb(rows), new_climb(rows)),
        np.empty(steps + rows + 2, np.int64),
        np.empty((2, steps), np.int64),
        np.empty(blocks * LANES),
        new_trail(nodes),
        new_trail(nodes),
    )
    return space, SearchSpace(
        new_frontier(graph), new_potentials(nodes, rows), new_labels(nodes, room)
    )


@kernel
def _block_of(rough: Rough, walks: Walk, block: int) -> tuple[Rough, Walk]:
    return (
        Rough(rough.up[block], rough.down[block], rough.margin),
        Walk(walks.forward[block], walks.backward[block], walks.marks[block], walks.totals[block]),
    )


@kernel
def _price_bands(bands: Floats, totals: Floats, size: float, floor: float, avoids: bool) -> None:
    for level in range(bands.shape[1]):
        least, greatest = bands[LEAST, level], bands[GREATEST, level]
        block, lane = level // LANES, level % LANES
        totals[block, LEAST_SENDING, lane] = size / greatest if greatest >= floor else np.inf
        # A level's path bounds the best time from above only if the query is sure to allow it.
        allowed = floor <= least <= greatest and not avoids
        totals[block, MOST_SENDING, lane] = size / least if allowed else np.inf


@kernel
def _soonest(space: Space, level: int) -> float:
    totals, lane = space.walks.totals[level // LANES], level % LANES
    soonest: float = totals[DISTANCE, lane] + totals[LEAST_SENDING, lane]
    return soonest


@kernel
def _could_win(
    bands: Floats, space: Space, level: int, time: float, capacity: float, bound: float
) -> bool:
    soonest = _soonest(space, level)
    in_reach = soonest < np.inf and soonest <= bound * (1 + TIE)
    return in_reach and compiled_beats(soonest, bands[GREATEST, level], time, capacity)


@kernel
def _most_promising(bands: Floats, space: Space, best: Best, bound: float, fresh: bool) -> int:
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
def _is_allowed(closed: Closed, trail: Trail, hops: int) -> bool:
    for hop in range(hops):
        if closed.link[trail.links[hop]] or (hop and closed.node[trail.nodes[hop]]):
            return False
    return True


@kernel
def look_up(
    graph: Graph,
    hierarchy: Hierarchy,
    tables: Tables,
    bands: Floats,
    closed: Closed,
    space: Space,
    query: tuple[int, int, float, float, bool],
) -> tuple[float, float, float, int, float, bool]:
    """The best of the levels' own paths; a bound on the best time; and whether to `refine`."""
    (source, target, size, floor, avoids), (exact, rough, sole_link) = query, tables
    ends = signed(hierarchy.rank[source]), signed(hierarchy.rank[target])
    _price_bands(bands, space.walks.totals, size, floor, avoids)
    bound = np.inf
    chains = Chains(
        space.chains.forward[: hierarchy.depth[ends[0]] + 1],
        space.chains.backward[: hierarchy.depth[ends[1]] + 1],
    )
    for block in range(len(rough.up)):
        coarse, walk = _block_of(rough, space.walks, block)
        bound = meet(hierarchy, graph.transit, coarse, walk, chains, ends, bound)
    for level in range(len(space.open_from)):
        space.open_from[level] = 0.0

    best, trail = Best(np.inf, np.inf, 0.0, 0), space.trail
    while True:
        level = _most_promising(bands, space, best, bound, True)
        if level < 0:
            break
        block, lane = divmod(level, LANES)
        coarse, walk = _block_of(rough, space.walks, block)
        fine = Weights(
            exact.up[block], exact.down[block], exact.up_via[block], exact.down_via[block]
        )
        walk.totals[DISTANCE, lane], steps = list_steps(
            hierarchy, (fine, coarse), walk, chains, space.climbs, lane, space.stack
        )
        if not _could_win(bands, space, level, best.time, best.capacity, bound):
            space.open_from[level] = np.nan
            continue
        vias = fine.up_via[:, lane], fine.down_via[:, lane]
        steps = split_steps(hierarchy, vias, space.stack, steps, space.splitting)
        trail.nodes[0], arcs, lowest = source, graph.forward, bands[FLOOR, level]
        hops = unpack(arcs, hierarchy, sole_link, vias, lowest, space.stack, steps, trail, 0)
        found = measure(graph, trail, hops, size)
        if found.capacity < floor or (avoids and not _is_allowed(closed, trail, found.hops)):
            space.open_from[level] = max(floor, bands[LEAST, level])
        else:
            best = keep_better(found, trail, best, space.best)
            space.open_from[level] = _wider_than(found.capacity)
    unsettled = _most_promising(bands, space, best, bound, False) >= 0
    return best.time, best.delay, best.capacity, best.hops, bound, unsettled


@kernel
def _wider_than(capacity: float) -> float:
    return np.nextafter(capacity, np.inf) if capacity < np.inf else np.nan


@kernel
def refine(
    graph: Graph,
    hierarchy: Hierarchy,
    tables: Tables,
    bands: Floats,
    closed: Closed,
    spaces: tuple[Space, SearchSpace],
    query: tuple[int, int, float, float, bool],
    so_far: tuple[float, float, float, int, float],
) -> tuple[int, float, float, int]:
    """Search each open band. The hops (or OUT_OF_ROOM), delay, capacity and searches."""
    space, (frontier, potentials, labels) = spaces
    source, target, size = query[:3]
    best, bound, searches = Best(*so_far[:4]), so_far[4], 0
    guiding = -1  # the block whose potentials are known
    widest = capacity_ceiling(graph, closed, frontier, source, target)
    chain = space.chains.backward[: hierarchy.depth[hierarchy.rank[target]] + 1]
    while True:
        level = _most_promising(bands, space, best, bound, False)
        if level < 0:
            break
        (coarse, walk), lane = _block_of(tables.rough, space.walks, level // LANES), level % LANES
        delay, time = walk.totals[DISTANCE, lane], min(best.time, bound)
        floor = max(space.open_from[level], needed_capacity(delay, size, time))
        ceiling = min(bands[GREATEST, level], widest)
        if floor <= ceiling:
            if level // LANES != guiding:
                forget(potentials)
                guiding = level // LANES
            guide = Guide(coarse.up, walk.backward, chain, walk.marks[FOUND:], coarse.margin)
            scratch, question = (closed, labels, potentials, space.trail), (source, target, size)
            hops = quickest_in_band(
                graph, hierarchy, guide, scratch, question, (lane, floor, ceiling), time
            )
            searches += 1
            if hops == OUT_OF_ROOM:
                return OUT_OF_ROOM, 0.0, 0.0, searches
            if hops:
                found = measure(graph, space.trail, hops, size)
                best = keep_better(found, space.trail, best, space.best)
        space.open_from[level] = np.nan
    return best.hops, best.delay, best.capacity, searches
