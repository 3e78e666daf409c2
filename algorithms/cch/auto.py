"""The method that picks: search at first, and an index once one would have paid for itself."""

import threading
from collections.abc import Iterable, Sequence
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
_MOST_REMEMBERED = 10_000  # distinct queries, after which an index is due as well


class Auto:
    """An Engine. While one thread builds the index, the others go on searching.

    Of equal paths the index may pick another than search did. So that a query keeps its answer
    until the network changes, the paths that search gave are remembered wherever the two differ.
    """

    def __init__(self, graph: Graph, index: "Index | None" = None, builds: bool = True) -> None:
        """With `builds` off, it uses the index given for as long as that fits, and makes none."""
        self._search, self._index, self._builds = Search(graph), index, builds
        self._lock = threading.Lock()
        self._searched: dict[object, tuple[Query, Path]] = {}
        self._postpone(graph)

    def _postpone(self, graph: Graph) -> None:
        self._graph, self._waiting = graph, self._builds and self._index is None
        self._due = self._search.work + max(_LEAST_WORK, _WORK_A_NODE * len(graph.transit))

    @property
    def name(self) -> str:
        return "search" if self._index is None else "index"

    def prepare(self) -> "Index | None":
        """The index, built now if the network is worth one."""
        from quickroute.algorithms.cch.index import Index
        from quickroute.algorithms.cch.ordering import plan_hierarchy

        with self._lock:
            if self._waiting:
                hierarchy = plan_hierarchy(self._graph)
                index = None if hierarchy is None else Index(self._graph, hierarchy)
                for key, (query, path) in list(self._searched.items()):
                    other = index.quickest(query) if index else path
                    if other and other.links.tolist() == path.links.tolist():
                        del self._searched[key]
                self._index, self._waiting = index, False
            return self._index

    def quickest(self, query: Query) -> Path | None:
        if self._waiting and self._is_due() and not self._lock.locked():
            self.prepare()
        if self._index is not None:
            path = self._index.quickest(query)
            return self._as_before(query, path) if self._searched else path
        waiting, path = self._waiting, self._search.quickest(query)
        if waiting and path:
            self._searched[_key(query)] = query, path
            self._due -= len(query.avoid_nodes) + len(query.avoid_links)  # they take memory too
        return path

    def quickest_of_each(self, queries: Sequence[Query]) -> Iterable[Path | None]:
        if self._index is None:
            return map(self.quickest, queries)
        paths = self._index.quickest_of_each(queries)
        return map(self._as_before, queries, paths) if self._searched else paths

    def _is_due(self) -> bool:
        return self._search.work >= self._due or len(self._searched) >= _MOST_REMEMBERED

    def _as_before(self, query: Query, path: Path | None) -> Path | None:
        return self._searched.get(_key(query), (query, path))[1]

    def changed(self, links: Sequence[int], old_capacities: Sequence[float]) -> None:
        self._searched.clear()
        if self._index is not None:
            self._index.repair(links, old_capacities)

    def extended(self, graph: Graph, links: Sequence[int]) -> None:
        self._graph, self._searched = graph, {}
        self._search.extended(graph, links)
        if self._index is not None and not self._index.take(graph, links):
            self._index = None
            self._postpone(graph)


def _key(query: Query) -> object:
    return (
        query.numbers,
        frozenset(query.avoid_nodes.tolist()),
        frozenset(query.avoid_links.tolist()),
    )
