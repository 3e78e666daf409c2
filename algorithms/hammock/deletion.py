"""What Lemmas 5 and 6 share: one dynamic structure, from which levels are deleted in turn."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from quickroute.algorithms.cch.contraction import Hierarchy, contract
from quickroute.algorithms.cch.customization import Weights
from quickroute.algorithms.cch.levels import Customizer, Level
from quickroute.algorithms.cch.ordering import shortcuts_that_fit
from quickroute.algorithms.core.engine import ANY_CAPACITY, Path, Query, beats
from quickroute.algorithms.core.graph import Arcs, Graph, set_link
from quickroute.algorithms.core.paths import SETTLED, Found, measure, path_of
from quickroute.algorithms.hammock.overlay import new_overlay, shortest_path
from quickroute.model.arrays import Bools, Ints
from quickroute.model.errors import InputError


class Layout(NamedTuple):
    """A method's choice of hierarchy. `graph` has the network's links, between copies of nodes."""

    graph: Graph
    hierarchy: Hierarchy
    original: Ints
    """For each copy, the node of the network."""
    core: Bools
    """The copies that are left to a search instead of being contracted with each other."""


class DynamicPaths:
    """The paper's Fact 2: shortest paths in a network whose links change or are deleted."""

    def __init__(self, graph: Graph, layout: Layout) -> None:
        self.layout = layout
        self.reached = 0
        """Nodes reached by all searches so far."""
        self.repaired = 0
        """Shortcuts changed by all deletions and updates so far."""
        self._graph = graph
        self._customizer = Customizer(layout.hierarchy)
        self._overlay = new_overlay(*layout, graph.transit)
        self._lowest = self._customizer.build(layout.graph, ANY_CAPACITY)
        self._ends = np.column_stack([layout.graph.source, layout.graph.target]).astype(np.int64)
        self._by_capacity = np.arange(len(graph.capacity))
        self._sort()

    def _sort(self) -> None:
        # A stable sort is close to linear on an order that a few updates have disturbed.
        order = np.argsort(self._graph.capacity[self._by_capacity], kind="stable")
        self._by_capacity = self._by_capacity[order]
        self._capacities, self._is_sorted = self._graph.capacity[self._by_capacity], True

    def update(self, links: Sequence[int]) -> None:
        """Catch up with these links' new values."""
        for link in links:
            set_link(self.layout.graph, link, self._graph.capacity[link], self._graph.delay[link])
        self._repair(self.layout.graph, self._lowest, np.array(links, np.int64))
        self._is_sorted = False

    def quickest(self, query: Query) -> Path | None:
        """The r* loop. It deletes from a copy of the weights, so there is nothing to undo."""
        if not self._is_sorted:
            self._sort()
        weights = deepcopy(self._lowest.weights)
        graph = self._without_avoided(query, weights)
        best, best_time, searches = None, np.inf, 0
        deleted = self._capacities.searchsorted(ANY_CAPACITY)
        narrow = self._capacities.searchsorted(max(query.floor, ANY_CAPACITY))
        while narrow < len(self._capacities):
            level = Level(self._capacities.item(narrow), weights)
            self._repair(graph, level, self._by_capacity[deleted:narrow])
            hops, reached = shortest_path(
                self._overlay,
                graph.forward,
                weights,
                level.floor,
                int(query.source),
                int(query.target),
            )
            searches, self.reached = searches + 1, self.reached + reached
            if not hops:  # Lemma 3: no higher level joins the ends either
                break
            found = measure(self._graph, self._overlay.buffer, hops, float(query.size))
            if best is None or beats(found.time, found.capacity, best_time, best.capacity):
                best = path_of(self._overlay.buffer, Found(0, 0, SETTLED, *found))
                best_time = found.time
            deleted, narrow = narrow, self._capacities.searchsorted(found.capacity, "right")
        return None if best is None else best._replace(searches=searches)

    def _without_avoided(self, query: Query, weights: Weights) -> Graph:
        """Delete the avoided links, and those of avoided nodes, from `weights` and the graph."""
        graph = self.layout.graph
        if not query.avoids:
            return graph
        closed = np.zeros(len(self._graph.transit), np.bool_)
        closed[query.avoid_nodes] = True
        avoided = closed[self._graph.source] | closed[self._graph.target]
        avoided[query.avoid_links] = True

        def thinned(arcs: Arcs) -> Arcs:
            return arcs._replace(capacity=np.where(avoided[arcs.link], 0.0, arcs.capacity))

        graph = graph._replace(forward=thinned(graph.forward), backward=thinned(graph.backward))
        self._repair(graph, Level(ANY_CAPACITY, weights), np.flatnonzero(avoided))
        return graph

    def _repair(self, graph: Graph, level: Level, links: Ints) -> None:
        floors = np.array([level.floor])
        self.repaired += len(
            self._customizer.repair_block(graph, floors, level.weights, self._ends[links])
        )


class DeletionMethod(ABC):
    """An Engine on `DynamicPaths`. Queries share its scratch space, so they take turns."""

    name: str

    def __init__(self, graph: Graph) -> None:
        self._graph, self._lock = graph, threading.RLock()
        self._paths: DynamicPaths | None = None

    @abstractmethod
    def lay_out(self, graph: Graph) -> Layout:
        """The hierarchy for this topology."""

    @property
    def paths(self) -> DynamicPaths:
        """Built when first needed, so that a run of additions costs one decomposition."""
        with self._lock:
            if self._paths is None:
                self._paths = DynamicPaths(self._graph, self.lay_out(self._graph))
            return self._paths

    def quickest(self, query: Query) -> Path | None:
        with self._lock:
            return self.paths.quickest(query)

    def changed(self, links: Sequence[int], old_capacities: Sequence[float]) -> None:
        if self._paths is not None:
            self._paths.update(links)

    def extended(self, graph: Graph, links: Sequence[int]) -> None:
        self._graph, self._paths = graph, None


def contracted(graph: Graph, order: Ints, method: str) -> Hierarchy:
    """The hierarchy of this order. Raises InputError if it would not fit in memory."""
    hierarchy = contract(graph, order, shortcuts_that_fit())
    if hierarchy is None:
        raise InputError(
            f'Method "{method}" needs more shortcuts for this network than memory can hold. '
            'Use method "search".'
        )
    return hierarchy
