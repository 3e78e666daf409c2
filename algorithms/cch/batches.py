"""Many queries of an index in one call, so that threads seldom have to pass the GIL."""

from collections.abc import Sequence

import numpy as np

from quickroute.algorithms.cch.a_star import OUT_OF_ROOM
from quickroute.algorithms.cch.contraction import Hierarchy
from quickroute.algorithms.cch.index import Index
from quickroute.algorithms.cch.query import SearchSpace, Space, Tables, look_up, refine
from quickroute.algorithms.core.engine import Path, Query
from quickroute.algorithms.core.graph import Graph
from quickroute.algorithms.core.kernels import kernel
from quickroute.algorithms.search.dijkstra import Closed, closed_for
from quickroute.model.arrays import Floats, Ints

_ROOM = 2**16  # hops in all the paths of one call


def quickest_of_each(index: Index, queries: Sequence[Query]) -> list[Path | None]:
    """`index.quickest` of each query. All must have the same floor, and avoid the same."""
    paths: list[Path | None] = []
    while rest := queries[len(paths) :]:
        first, spaces = rest[0], index.borrow()
        closed = closed_for(index.graph, first) if first.avoids else index.closed
        asked = np.array([query[:3] for query in rest], np.float64)
        figures, hops = np.empty((len(rest), 4)), np.empty((2, _ROOM), np.int64)
        parts = index.graph, index.hierarchy, index.tables, index.bands.table, closed
        done = _answer(*parts, spaces, asked, (float(first.floor), first.avoids), figures, hops)
        index.give_back(spaces)
        start = 0
        for count, delay, capacity, searches in figures[:done].tolist():
            stop = start + int(count)
            nodes, links = hops[0, start : stop + 1], hops[1, start:stop]
            paths.append(Path(nodes, links, delay, capacity, int(searches)) if count else None)
            start = stop + 1
        if not done:
            paths.append(index.quickest(first))
    return paths


@kernel
def _answer(
    graph: Graph,
    hierarchy: Hierarchy,
    tables: Tables,
    bands: Floats,
    closed: Closed,
    spaces: tuple[Space, SearchSpace],
    asked: Floats,
    terms: tuple[float, bool],
    figures: Floats,
    hops: Ints,
) -> int:
    """Fill in rows of `figures` as `refine` gives them, and lay the paths end to end in `hops`.

    Returns how many queries it answered, which is fewer than asked if one found no room.
    """
    start, trail = 0, spaces[0].best
    for row in range(len(asked)):
        query = int(asked[row, 0]), int(asked[row, 1]), asked[row, 2], terms[0], terms[1]
        found = look_up(graph, hierarchy, tables, bands, closed, spaces[0], query)
        result = found[3], found[1], found[2], 0
        if found[5]:
            result = refine(graph, hierarchy, tables, bands, closed, spaces, query, found[:5])
        count, delay, capacity, searches = result
        if count == OUT_OF_ROOM or start + count >= hops.shape[1]:
            return row
        figures[row, 0], figures[row, 1] = count, delay
        figures[row, 2], figures[row, 3] = capacity, searches
        for hop in range(count + 1):
            hops[0, start + hop], hops[1, start + hop] = trail.nodes[hop], trail.links[hop]
        start += count + 1
    return len(asked)
