"""Many queries of an index in one call, so that threads seldom have to pass the GIL."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quickroute.algorithms.cch.a_star import OUT_OF_ROOM
from quickroute.algorithms.cch.query import Tables, Workspaces, look_up, refine
from quickroute.algorithms.core.engine import Path, Query
from quickroute.algorithms.core.kernels import kernel
from quickroute.algorithms.core.paths import SETTLED, Found
from quickroute.algorithms.search.dijkstra import Closed
from quickroute.model.arrays import Floats, Ints

_ROOM = 2**16  # hops in all the paths of one call


class _Paths(NamedTuple):
    """Paths laid end to end. A row of `figures` has one's hops, delay, capacity and searches."""

    nodes: Ints
    links: Ints
    figures: Floats


def answer(
    tables: Tables, closed: Closed, spaces: Workspaces, queries: Sequence[Query]
) -> list[Path | None]:
    """The paths of the first queries, until one finds no room."""
    asked = np.array([(query.source, query.target, query.size) for query in queries], np.float64)
    room, first = np.empty(_ROOM, np.int64), queries[0]
    found = _Paths(room, np.empty_like(room), np.empty((len(queries), 4)))
    done = _answer(tables, closed, spaces, asked, float(first.floor), first.avoids, found)
    start, paths = 0, list[Path | None]()
    for hops, delay, capacity, searches in found.figures[:done].tolist():
        stop = start + int(hops)
        nodes, links = found.nodes[start : stop + 1], found.links[start:stop]
        paths.append(Path(nodes, links, delay, capacity, int(searches)) if hops else None)
        start = stop + 1
    return paths


@kernel
def _answer(
    tables: Tables,
    closed: Closed,
    spaces: Workspaces,
    asked: Floats,
    floor: float,
    avoids: bool,
    paths: _Paths,
) -> int:
    """Answer each row of source, target and size, until one finds no room. Returns how many."""
    start, buffer = 0, spaces.lookup.best
    for row in range(len(asked)):
        terms = int(asked[row, 0]), int(asked[row, 1]), asked[row, 2], floor, avoids
        found = Found(*look_up(tables, closed, spaces.lookup, terms))
        if found.bound != SETTLED:
            found = Found(*refine(tables, closed, spaces, terms, found))
        figures = paths.figures[row]
        if found.hops == OUT_OF_ROOM or start + found.hops >= len(paths.nodes):
            return row
        figures[0], figures[1] = found.hops, found.delay
        figures[2], figures[3] = found.capacity, found.searches
        for hop in range(found.hops + 1):
            paths.nodes[start + hop] = buffer.nodes[hop]
            paths.links[start + hop] = buffer.links[hop]
        start += found.hops + 1
    return len(asked)
