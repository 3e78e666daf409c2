"""The paper's dynamic structure (Lemma 7): one hierarchy, and its weights in each level."""

import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from quickroute.algorithms.cch import batches
from quickroute.algorithms.cch.a_star import OUT_OF_ROOM
from quickroute.algorithms.cch.bands import FLOOR, Bands, choose_floors
from quickroute.algorithms.cch.contraction import Hierarchy, contract, covers
from quickroute.algorithms.cch.customization import LINK, Weights
from quickroute.algorithms.cch.float32_filter import Float32Filter, margin_for, to_float32
from quickroute.algorithms.cch.levels import Customizer, Level
from quickroute.algorithms.cch.ordering import dissect, keep_order, shortcuts_that_fit
from quickroute.algorithms.cch.query import Tables, Workspaces, look_up, new_workspaces, refine
from quickroute.algorithms.cch.unpacking import sole_links
from quickroute.algorithms.core.engine import ANY_CAPACITY, NOTHING, Path, Query
from quickroute.algorithms.core.graph import Graph
from quickroute.algorithms.core.kernels import direct
from quickroute.algorithms.core.paths import SETTLED, Found, path_of
from quickroute.algorithms.core.simd import LANES, aligned_rows
from quickroute.algorithms.search.dijkstra import closed_for
from quickroute.model.arrays import Floats, Ints
from quickroute.model.errors import InputError

_look_up, _refine = direct(look_up), direct(refine)
_EMPTY = (np.inf, np.inf, LINK, LINK)


class Blocks(NamedTuple):
    """All of an index that takes long to make, once the hierarchy is known."""

    floors: Floats
    weights: Weights
    float32: tuple[Floats, Floats]

    def arrays(self) -> list[NDArray[Any]]:
        """Those for going down are left out if they are the same as for going up."""
        both = [*self.weights, *self.float32]
        return [self.floors, *(both[::2] if self.weights.up is self.weights.down else both)]

    @classmethod
    def of(cls, arrays: Sequence[NDArray[Any]]) -> "Blocks":
        floors, *rest = arrays
        both = rest if len(rest) == 6 else [rows for rows in rest for _ in range(2)]
        return cls(floors, Weights(*both[:4]), (both[4], both[5]))

    def copy(self) -> "Blocks":
        return Blocks.of([self.floors, *map(_copy, self.arrays()[1:])])


def _copy(rows: NDArray[Any]) -> NDArray[Any]:
    copy = aligned_rows(rows.size // LANES, rows.dtype).reshape(rows.shape)
    copy[:] = rows
    return copy


class Index:
    """Levels side by side, in blocks of LANES: each weight array is [block, shortcut, lane]."""

    def __init__(
        self, graph: Graph, hierarchy: Hierarchy, levels: Sequence[Level] | Blocks = ()
    ) -> None:
        """Take over `levels`, which must be current and in rising order, or else build them."""
        if isinstance(levels, Blocks):
            floors = levels.floors
        else:
            floors = np.array([it.floor for it in levels]) if levels else choose_floors(graph)
        if floors[0] > ANY_CAPACITY or (np.diff(floors) <= 0).any():
            raise ValueError("The floors must rise, and the first must let in every link.")
        if len(hierarchy.node) != len(graph.transit):
            raise ValueError("The hierarchy is for a network with other nodes.")
        self.hierarchy, self.floors = hierarchy, floors
        self.bands = Bands(floors, -(-len(floors) // LANES) * LANES, graph)
        self._room = len(graph.forward.head) + 1
        if isinstance(levels, Blocks):
            if levels.weights.up.shape[1] != len(hierarchy.head):
                raise ValueError("The weights are for another hierarchy.")
            self._hold(levels.weights, Float32Filter(*levels.float32, margin_for(hierarchy)))
        else:
            self._fill(graph, levels)
        self._use(graph)

    def _fill(self, graph: Graph, levels: Sequence[Level]) -> None:
        up, up_via, float32 = map(self._rows, (np.float64, np.int32, np.float32))
        # While every link is full duplex, both directions weigh the same and share their arrays.
        rounded = Float32Filter(float32, float32, margin_for(self.hierarchy))
        self._hold(Weights(up, up, up_via, up_via), rounded)
        self._separate_directions(graph, lambda rows: self._rows(rows.dtype))
        if levels:
            self._interleave(levels)
        for block, (row, weights) in enumerate(self._blocks):
            if not levels:
                self._customizer.build_block(graph, row, weights)
            self._to_float32(block, np.arange(len(self.hierarchy.head), dtype=np.uint32))

    @cached_property
    def _customizer(self) -> Customizer:
        return Customizer(self.hierarchy)

    def blocks(self) -> Blocks:
        """Its own arrays, and no copy."""
        return Blocks(self.floors, self.weights, self._float32[:2])

    def _rows(self, kind: DTypeLike) -> NDArray[Any]:
        blocks, count = self.bands.table.shape[1] // LANES, len(self.hierarchy.head)
        return aligned_rows(blocks * count, kind).reshape(blocks, count, LANES)

    def _hold(self, weights: Weights, float32: Float32Filter) -> None:
        floors = self.bands.table[FLOOR].reshape(-1, 1, LANES)
        self.weights, self._float32 = weights, float32
        self._blocks = [(row, weights.at(block)) for block, row in enumerate(floors)]

    def _separate_directions(
        self, graph: Graph, twin: Callable[[NDArray[Any]], NDArray[Any]]
    ) -> None:
        (up, down, up_via, _), float32 = self.weights, self._float32
        if up is down and graph.directed.any():
            weights = Weights(up, twin(up), up_via, twin(up_via))
            self._hold(weights, float32._replace(down=twin(float32.up)))

    def _use(self, graph: Graph) -> None:
        self.graph, self._closed = graph, closed_for(graph)
        hierarchy, bands = self.hierarchy, self.bands.table
        links = sole_links(graph, hierarchy)
        self._tables = Tables(graph, hierarchy, self.weights, self._float32, links, bands)
        self._spaces: list[Workspaces] = []

    def _to_float32(self, block: int, shortcuts: Ints) -> None:
        weights, float32 = self._blocks[block][1], self._float32
        to_float32(weights.up, float32.up[block], shortcuts)
        if float32.down is not float32.up:
            to_float32(weights.down, float32.down[block], shortcuts)

    def _interleave(self, levels: Sequence[Level]) -> None:
        count, stretch = len(self.hierarchy.head), 2048  # rows that stay in cache for all lanes
        if any(len(level.weights.up) != count for level in levels):
            raise ValueError("A level is for another hierarchy.")
        for block, (_, weights) in enumerate(self._blocks):
            lanes = [level.weights for level in levels[block * LANES : (block + 1) * LANES]]
            for column, (rows, spare) in enumerate(zip(weights, _EMPTY, strict=True)):
                if column % 2 and self.weights.up is self.weights.down:
                    continue
                rows[:, len(lanes) :] = spare
                for start in range(0, count, stretch):
                    part = slice(start, start + stretch)
                    for lane, level in enumerate(lanes):
                        rows[part, lane] = level[column][part]

    def level(self, number: int) -> Level:
        """A view of one level."""
        block, lane = divmod(number, LANES)
        return Level(self.floors.item(number), self.weights.at(np.s_[block, :, lane]))

    def _borrow(self) -> Workspaces:
        """Scratch space that no other thread is using."""
        try:
            return self._spaces.pop()
        except IndexError:
            return new_workspaces(self.graph, self.hierarchy, len(self._blocks), self._room)

    def quickest(self, query: Query) -> Path | None:
        spaces, avoids = self._borrow(), query.avoids
        closed = closed_for(self.graph, query) if avoids else self._closed
        terms = (*query.numbers, avoids)
        found = tuple.__new__(Found, _look_up(self._tables, closed, spaces.lookup, terms))
        if found.bound != SETTLED:
            found = tuple.__new__(Found, _refine(self._tables, closed, spaces, terms, found))
        if found.hops == OUT_OF_ROOM:  # the scratch is dropped, and the next is made larger
            self._room = 4 * len(spaces.a_star.labels.node)
            return self.quickest(query)
        path = path_of(spaces.lookup.best, found)
        self._spaces.append(spaces)
        return path

    def quickest_of_each(self, queries: Sequence[Query]) -> list[Path | None]:
        """`quickest` of each query. All must have the same floor, and avoid the same."""
        paths: list[Path | None] = []
        while rest := queries[len(paths) :]:
            closed = closed_for(self.graph, rest[0]) if rest[0].avoids else self._closed
            spaces = self._borrow()
            found = batches.answer(self._tables, closed, spaces, rest)
            self._spaces.append(spaces)
            paths += found or [self.quickest(rest[0])]
        return paths

    def repair(self, links: Sequence[int], old_capacities: Sequence[float]) -> int:
        """Catch up with changed links. Returns how many rows of weights that changed."""
        graph, ends, widest, bounds_hold = self.graph, [], 0.0, True
        for link, old in zip(links, old_capacities, strict=True):
            new = graph.capacity.item(link)
            ends.append((graph.source.item(link), graph.target.item(link)))
            widest = max(widest, old, new)
            bounds_hold = bounds_hold and self.bands.moved(old, new)
        if not bounds_hold:
            self.bands.survey(graph)
        rows = 0
        for block, (floors, weights) in enumerate(self._blocks):
            if floors.item(0) <= widest:
                changed = self._customizer.repair_block(graph, floors, weights, ends)
                self._to_float32(block, changed)
                rows += len(changed)
        return rows

    def take(self, graph: Graph, links: Sequence[int]) -> bool:
        """Move to a graph with these links added; False, and no change, if they do not fit."""
        ends = ((graph.source.item(link), graph.target.item(link)) for link in links)
        if len(graph.transit) != len(self.hierarchy.node):
            return False
        if not all(covers(self.hierarchy, *pair) for pair in ends):
            return False
        self._separate_directions(graph, _copy)
        self._use(graph)
        self.repair(links, [0.0] * len(links))
        return True


class IndexMethod:
    """The Engine that always answers from an index."""

    name = "index"

    def __init__(self, graph: Graph) -> None:
        self._graph, self._lock = graph, threading.Lock()
        self._index: Index | None = None
        self._order, self._fresh_shortcuts = NOTHING, 0
        self.builds = 0
        self.prepare()

    def prepare(self) -> Index:
        """The index. After links that did not fit it is rebuilt here, once for all of them."""
        with self._lock:
            if self._index is None:
                hierarchy = self._contract()
                self._index, self._order = Index(self._graph, hierarchy), hierarchy.node
                self.builds += 1
            return self._index

    def _contract(self) -> Hierarchy:
        graph = self._graph
        if len(self._order) and (kept := keep_order(graph, self._order, self._fresh_shortcuts)):
            return kept
        hierarchy = contract(graph, dissect(graph), shortcuts_that_fit())
        if hierarchy is None:
            raise InputError(
                "An index of this network would not fit in memory: it has no small separators. "
                "Use the method auto or search."
            )
        self._fresh_shortcuts = len(hierarchy.head)
        return hierarchy

    def quickest(self, query: Query) -> Path | None:
        return (self._index or self.prepare()).quickest(query)

    def quickest_of_each(self, queries: Sequence[Query]) -> list[Path | None]:
        return self.prepare().quickest_of_each(queries)

    def changed(self, links: Sequence[int], old_capacities: Sequence[float]) -> None:
        if self._index is not None:
            self._index.repair(links, old_capacities)

    def extended(self, graph: Graph, links: Sequence[int]) -> None:
        self._graph = graph
        if self._index is not None and not self._index.take(graph, links):
            self._index = None
