"""One capacity level on its own: built, stored and repaired apart from the others.

    hierarchy = ordering.plan_hierarchy(graph)      # None if the network is not worth indexing
    floors = bands.choose_floors(graph)
    level = Customizer(hierarchy).build(graph, floors[3])
    graph.set_link(...)
    patch = Customizer(hierarchy).repair(graph, level, [(source, target)])
    router.adopt_index(router, hierarchy, levels)

A level depends on the hierarchy, its floor and the links' values, and not on the order of the
links. `hierarchy.covers` tells whether a new link needs a new hierarchy.
"""

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from quickroute.algorithms.cch import customization
from quickroute.algorithms.cch.contraction import Hierarchy, height, lower_of
from quickroute.algorithms.cch.customization import Weights
from quickroute.algorithms.core.graph import Graph
from quickroute.model.arrays import Floats, Ints

MOST_REPAIRED = 400
"""About this many changed links take as long to repair as a level takes to build."""

_COLUMNS = ("<f8", "<f8", "<i4", "<i4")
_LEVEL_HEADER = struct.Struct("<d?7x")  # the floor, and whether only one direction follows


def _pack(columns: Sequence[Any], kinds: Sequence[str]) -> list[memoryview]:
    return [np.ascontiguousarray(*pair).data for pair in zip(columns, kinds, strict=True)]


def _unpack(data: bytes | bytearray, offset: int, kinds: Sequence[str]) -> list[Any]:
    """Columns that may be written to. Those of a bytearray are in it, and no copies."""
    rows, rest = divmod(len(data) - offset, sum(np.dtype(kind).itemsize for kind in kinds))
    if rows < 0 or rest:
        raise ValueError("The stored weights are not a whole number of rows.")
    columns = []
    for kind in kinds:
        columns.append(np.require(np.frombuffer(data, kind, rows, offset), None, ["W", "A"]))
        offset += columns[-1].nbytes
    return columns


class Patch(NamedTuple):
    """The new values of the shortcuts that a repair changed."""

    shortcuts: Ints
    weights: Weights

    def to_bytes(self) -> bytes:
        return b"".join(_pack([self.shortcuts, *self.weights], ["<u4", *_COLUMNS]))

    @classmethod
    def from_bytes(cls, data: bytes | bytearray) -> "Patch":
        shortcuts, *columns = _unpack(data, 0, ["<u4", *_COLUMNS])
        return cls(shortcuts, Weights(*columns))


class Level(NamedTuple):
    """The weights of all shortcuts over the links whose capacity is at least `floor`."""

    floor: float
    weights: Weights

    def apply(self, patch: Patch) -> None:
        for column, values in zip(self.weights, patch.weights, strict=True):
            column[patch.shortcuts] = values

    def to_bytes(self) -> bytes:
        """Raw little-endian arrays. Whoever stores them adds the checksum."""
        up, down, up_via, down_via = self.weights
        alike = np.array_equal(up, down) and np.array_equal(up_via, down_via)
        kept = slice(None, None, 2 if alike else 1)
        header = _LEVEL_HEADER.pack(self.floor, alike)
        return b"".join([header, *_pack([*self.weights][kept], _COLUMNS[kept])])

    @classmethod
    def from_bytes(cls, data: bytes | bytearray, duplex: bool = False) -> "Level":
        """With `duplex` the directions may share arrays: it must end up with no one-way link."""
        if len(data) < _LEVEL_HEADER.size:
            raise ValueError("The stored level is cut short.")
        floor, alike = _LEVEL_HEADER.unpack_from(data)
        columns = _unpack(data, _LEVEL_HEADER.size, _COLUMNS[:: 2 if alike else 1])
        if alike:
            columns = [it for up in columns for it in (up, up if duplex else up.copy())]
        return cls(floor, Weights(*columns))


def touches(floor: float, old: tuple[float, float], new: tuple[float, float]) -> bool:
    """Whether a link's change from one (capacity, delay) to another shows in a level."""
    before, after = (delay if capacity >= floor else np.inf for capacity, delay in (old, new))
    return before != after


class Customizer:
    """Builds and repairs levels on one hierarchy. Not for two threads at once."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy, self._lower = hierarchy, lower_of(hierarchy)
        self._queue = customization.new_repair_queue(hierarchy)

    def build(self, graph: Graph, floor: float) -> Level:
        """Raises ValueError if the hierarchy does not cover the graph."""
        count = len(self._hierarchy.head)
        up, down, up_via, down_via = (np.empty(count, kind) for kind in _COLUMNS)
        floors = np.array([floor], np.float64)
        if graph.directed.any():
            self.build_block(graph, floors, Weights(up, down, up_via, down_via))
        else:
            self.build_block(graph, floors, Weights(up, up, up_via, up_via))
            down[:], down_via[:] = up, up_via
        return Level(float(floor), Weights(up, down, up_via, down_via))

    def repair(self, graph: Graph, level: Level, ends: Sequence[tuple[int, int]] | Ints) -> Patch:
        """Bring the level, in place, to `graph`, which differs only between these node pairs."""
        if len(ends) <= MOST_REPAIRED:
            changed = self.repair_block(graph, np.array([level.floor]), level.weights, ends).copy()
            return Patch(changed, level.weights.at(changed))
        fresh = self.build(graph, level.floor).weights
        differ = np.logical_or.reduce(list(map(np.not_equal, fresh, level.weights)))
        changed = np.flatnonzero(differ).astype(np.uint32)
        patch = Patch(changed, fresh.at(changed))
        level.apply(patch)
        return patch

    def build_block(self, graph: Graph, floors: Floats, weights: Weights) -> None:
        """Build into `weights`, whose rows have a lane for each value in the row of `floors`."""
        self._check(graph, weights)
        scratch = np.empty(height(self._hierarchy), np.uint32)
        if not customization.customize(
            graph, self._hierarchy, self._lower, floors, weights, scratch
        ):
            raise ValueError("The graph has a link that the hierarchy has no shortcut for.")

    def repair_block(
        self, graph: Graph, floors: Floats, weights: Weights, ends: Sequence[tuple[int, int]] | Ints
    ) -> Ints:
        """Repair as `build_block` builds. The changed shortcuts, valid until the next call."""
        self._check(graph, weights)
        pairs = np.array(ends, np.int64).reshape(-1, 2)
        if pairs.view(np.uint64).max(initial=0) >= max(len(graph.transit), 1):
            raise ValueError("A changed link ends at a node that the graph does not have.")
        count = customization.customize_partially(
            graph, self._hierarchy, self._lower, floors, weights, self._queue, pairs
        )
        return self._queue.changed[:count]

    def _check(self, graph: Graph, weights: Weights) -> None:
        hierarchy = self._hierarchy
        if (len(graph.transit), len(weights.up)) != (len(hierarchy.node), len(hierarchy.head)):
            raise ValueError("The graph, the hierarchy and the weights do not belong together.")
