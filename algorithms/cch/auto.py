"""The method that picks: search at first, and an index once one would have paid for itself."""

import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING

from quickroute.algorithms.core.engine import Path, Query
from quickroute.algorithms.core.graph import Graph
from quickroute.algorithms.search.bidirectional import Search

if TYPE_CHECKING:
    from quickroute.algorithms.cch.index import Index

# An index is considered once searches have reached this many nodes in all, and this many for
# each node of the network, which costs about as much as ordering it.
_LEAST_WORK = 200_000
_WORK_A_NODE = 40


class Auto:
    """An Engine. While one thread builds the index, the others go on searching."""

    def __init__(self, graph: Graph, index: "Index | None" = None, builds: bool = True) -> None:
        """With `builds` off, it uses the index given for as long as that fits, and makes none."""
        self._search, self._index, self._builds = Search(graph), index, builds
        self._lock = threading.Lock()
        self._postpone(graph)

    def _postpone(self, graph: Graph) -> None:
        self._graph, self._refused = graph, False
        self._due = self._search.work + max(_LEAST_WORK, _WORK_A_NODE * len(graph.transit))

    @property
    def name(self) -> str:
        return "search" if self._index is None else "index"

    def prepare(self) -> "Index | None":
        """The index, built now if the network is worth one."""
        from quickroute.algorithms.cch.index import Index
        from quickroute.algorithms.cch.ordering import plan_hierarchy

        with self._lock:
            if self._index is None and self._builds and not self._refused:
                hierarchy = plan_hierarchy(self._graph)
                self._refused = hierarchy is None
                self._index = None if hierarchy is None else Index(self._graph, hierarchy)
            return self._index

    def quickest(self, query: Query) -> Path | None:
        waiting = self._index is None and self._builds and not self._refused
        if waiting and self._search.work >= self._due and not self._lock.locked():
            self.prepare()
        return (self._index or self._search).quickest(query)

    def changed(self, links: Sequence[int], old_capacities: Sequence[float]) -> None:
        if self._index is not None:
            self._index.repair(links, old_capacities)

    def extended(self, graph: Graph, links: Sequence[int]) -> None:
        self._graph = graph
        self._search.extended(graph, links)
        if self._index is not None and not self._index.take(graph, links):
            self._index = None
            self._postpone(graph)
