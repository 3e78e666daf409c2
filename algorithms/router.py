"""The one object through which a network is asked and changed."""

from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np

from quickroute.algorithms.core.engine import Engine, Path, Query
from quickroute.algorithms.core.locks import SharedLock
from quickroute.algorithms.core.mutable_network import MutableNetwork
from quickroute.algorithms.queries.pareto import pareto_front, rate_of, switch_points
from quickroute.algorithms.queries.translation import (
    link_positions,
    listed,
    no_route,
    node_positions,
    queries_of,
    query_of,
    route_of,
    staying,
    window_of,
)
from quickroute.algorithms.search.bidirectional import Search
from quickroute.algorithms.search.dijkstra import closed_for
from quickroute.model.arrays import Floats
from quickroute.model.errors import InputError
from quickroute.model.names import NodeId, suggestion
from quickroute.model.network import Network
from quickroute.model.profile import Profile, quickest_of
from quickroute.model.route import Explanation, Route, Segment
from quickroute.model.units import Quantity, parse_capacity, parse_delay, parse_size

if TYPE_CHECKING:
    from quickroute.algorithms.cch.contraction import Hierarchy
    from quickroute.algorithms.cch.index import Index
    from quickroute.algorithms.cch.levels import Level
    from quickroute.model.split import Split

# Each method's module loads, and so compiles, only when it is used.
METHODS = {
    "auto": "cch.auto.Auto",
    "index": "cch.index.IndexMethod",
    "search": "search.bidirectional.Search",
    "rstar": "search.baselines.RStar",
    "levels": "search.baselines.Levels",
    "hammock": "hammock.hammock_method.HammockMethod",
    "planar": "hammock.planar_method.PlanarMethod",
}

# With fewer sources than this, a matrix does not repay the building of an index.
_SOURCES_FOR_INDEX = 32
_BATCH = 100


class Router:
    """Answers questions about a network, and keeps up as its links change.

    Every method gives the same, exact times. The network given is never altered. A router may
    be shared by threads: questions run side by side, and a change waits its turn.

    Sizes, capacities and delays are numbers (bytes, bit/s, seconds) or text with units. All
    verbs raise InputError for bad input, and NoRoute where they would return no route.

    >>> router = Router(Network.from_arrays([0, 0, 1], [2, 1, 2], [1, 10, 10], [1, 1, 1]))
    >>> router.route(0, 2, 1).nodes, router.route(0, 2, 100).nodes
    ([0, 2], [0, 1, 2])
    >>> router.update("1", capacity=0)
    >>> router.route(0, 2, 100).time
    101.0
    """

    def __init__(self, network: Network, method: str = "auto") -> None:
        if not isinstance(network, Network):
            raise InputError("A router needs a Network. Get one with quickroute.read(path).")
        if not isinstance(method, str) or method not in METHODS:
            hint = suggestion(method, METHODS) or f" Use one of: {', '.join(METHODS)}."
            raise InputError(f'No method "{method}".{hint}')
        module, _, name = METHODS[method].rpartition(".")
        kind = getattr(import_module(f"quickroute.algorithms.{module}"), name)
        self._mutable, self._lock, self._changes = MutableNetwork(network), SharedLock(), 0
        self._engine: Engine = kind(self._mutable.graph)

    @property
    def network(self) -> Network:
        """The network as it now stands, with every change made so far."""
        with self._lock:
            return self._mutable.snapshot()

    def prepare(self) -> None:
        """Have `auto` build its index now, if the network is worth one, instead of later."""
        with self._lock:
            self._index()

    def route(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
        window: Quantity | None = None,
    ) -> Route:
        """The route that moves `size` soonest; of several, the one with the most capacity.

        A TCP `window` holds a path's rate to the window over twice the path's delay.
        """
        with self._lock:
            query = query_of(self._mutable.named, (source, target), size, avoid_nodes, avoid_links)
            return self._route(query, window_of(self._mutable.named, window))

    def routes(
        self,
        transfers: Iterable[tuple[NodeId, NodeId, Quantity]],
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
    ) -> list[Route | None]:
        """The route of each (source, target, size), or None where there is none.

        Batches on several threads get in each other's way less than single routes do.
        """
        routes: list[Route | None] = []
        with self._lock:
            queries = queries_of(self._mutable.named, transfers, avoid_nodes, avoid_links)
            for start in range(0, len(queries), _BATCH):
                some = queries[start : start + _BATCH]
                paths = self._paths([query for query in some if query])
                for query in some:
                    path = query and next(paths)
                    routes.append(self._answer(path, query.size) if query and path else None)
        return routes

    def explain(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
        window: Quantity | None = None,
    ) -> Explanation:
        """The route with each link's values, beside the lowest-delay path and the widest."""
        with self._lock:
            network, graph = self._mutable.named, self._mutable.graph
            query = query_of(network, (source, target), size, avoid_nodes, avoid_links)
            bits = window_of(network, window)
            route, floor = self._route(query, bits), Search(graph).widest_capacity(query)
            lowest_delay, widest = (
                self._answer(self._path(extreme._replace(size=0.0)), query.size, bits)
                for extreme in (query, query._replace(floor=floor))
            )
            links = link_positions(network, route.links)
            return Explanation(
                route=route,
                capacities=graph.capacity[links].tolist(),
                delays=graph.delay[links].tolist(),
                lowest_delay=lowest_delay,
                widest=widest,
            )

    def profile(
        self,
        source: NodeId,
        target: NodeId,
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
        window: Quantity | None = None,
    ) -> Profile:
        """The best route for every size. After a change it is worked out again when next used."""
        avoided = listed(avoid_nodes), listed(avoid_links)
        known: tuple[int, list[Segment]] = (-1, [])

        def current() -> list[Segment]:
            nonlocal known
            with self._lock:
                if known[0] != self._changes:
                    query = query_of(self._mutable.named, (source, target), 0, *avoided)
                    bits = window_of(self._mutable.named, window)
                    known = self._changes, self._segments(query, bits)
                return known[1]

        current()
        return Profile(current)

    def times(
        self,
        sources: Iterable[NodeId] | None,
        targets: Iterable[NodeId] | None,
        size: Quantity,
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
    ) -> Floats:
        """The quickest time from each source (rows) to each target, or inf; None is every node.

        It costs one sweep a source. `route` gives the path behind any entry.
        """
        from quickroute.algorithms.queries.matrix import times_by_index, times_by_search

        with self._lock:
            network, graph = self._mutable.named, self._mutable.graph
            rows, columns = (
                np.arange(len(network.nodes)) if names is None else node_positions(network, names)
                for names in (sources, targets)
            )
            bits = parse_size(size, network.unitless)
            nodes, links = (
                node_positions(network, avoid_nodes),
                link_positions(network, avoid_links),
            )
            wanted = len(rows) >= _SOURCES_FOR_INDEX or self._engine.name == "index"
            index = self._index() if wanted and not len(nodes) and not len(links) else None
            if index is not None and index.bands.pure:
                times = times_by_index(index, rows, columns, bits)
                times[rows[:, None] == columns] = 0.0
                return times
            closed = closed_for(graph, Query(0, 0, bits, avoid_nodes=nodes, avoid_links=links))
            times = times_by_search(graph.forward, closed, rows, columns, bits)
            times[np.isin(rows, nodes)] = times[:, np.isin(columns, nodes)] = np.inf
            return times

    def alternatives(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        k: int = 3,
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
    ) -> list[Route]:
        """The `k` quickest loopless routes, quickest first; fewer if there are no more."""
        from quickroute.algorithms.queries.alternatives import alternatives

        with self._lock:
            query = query_of(self._mutable.named, (source, target), size, avoid_nodes, avoid_links)
            paths = alternatives(self._engine, self._mutable.graph, query, k)
            return [self._answer(path, query.size) for path in paths or [self._path(query)]]

    def backup(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        *,
        disjoint: str = "link",
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
    ) -> Route:
        """The quickest route that shares no "link", "node" or "risk" group with the quickest."""
        from quickroute.algorithms.queries.alternatives import backup

        with self._lock:
            network = self._mutable.named
            query = query_of(network, (source, target), size, avoid_nodes, avoid_links)
            path = backup(network, self._engine, query, self._path(query), disjoint)
            if path is None:
                raise no_route(network, query, f"{disjoint}-disjoint backup route")
            return self._answer(path, query.size)

    def split(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        model: str = "paced",
        *,
        deadline: Quantity | None = None,
        time_limit: float = 10.0,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
    ) -> "Split":
        """The quickest way to send `size` over several paths at once.

        In the model "paced" the sender picks each path's rate. In "full-rate" each path runs at
        its capacity, and the search stops after `time_limit` seconds. With a `deadline`, the
        answer also says whether that can be met.
        """
        from quickroute.algorithms.flows.splitting import split

        with self._lock:
            network, graph = self._mutable.named, self._mutable.graph
            query = query_of(network, (source, target), size, avoid_nodes, avoid_links)
            due = None if deadline is None else parse_delay(deadline, network.unitless, "deadline")
            single = self._path(query)
            return split(
                network, graph, query, single, model=model, deadline=due, time_limit=time_limit
            )

    def update(
        self, link: str, capacity: Quantity | None = None, delay: Quantity | None = None
    ) -> None:
        """Change a link's capacity, its delay or both. Capacity 0 takes it down."""
        if capacity is None and delay is None:
            raise InputError(f'Nothing to change on link "{link}". Give a capacity or a delay.')
        unitless = self._mutable.named.unitless
        rate = None if capacity is None else parse_capacity(capacity, unitless)
        seconds = None if delay is None else parse_delay(delay, unitless)
        with self._lock.alone():
            self._set_values(self._mutable.find(link), rate, seconds)

    def remove(self, link: str) -> None:
        """Take a link out of the network. Its nodes stay."""
        with self._lock.alone():
            position = self._mutable.find(link)
            old = self._mutable.graph.capacity.item(position)
            self._mutable.remove(position)
            self._changed(position, old)

    def restore(self, link: str) -> None:
        """Put a removed link back as it was."""
        with self._lock.alone():
            position = self._mutable.named.find_link(link)
            if not self._mutable.is_removed(str(link)):
                raise InputError(f'Link "{link}" has not been removed.')
            self._set_values(position, None, None)

    def add(
        self,
        link: str,
        source: NodeId,
        target: NodeId,
        capacity: Quantity,
        delay: Quantity,
        directed: bool = False,
    ) -> None:
        """Add a link, and either end that is not yet a node."""
        mutable = self._mutable
        unitless, ends = mutable.named.unitless, (_node_id(source), _node_id(target))
        values = parse_capacity(capacity, unitless), parse_delay(delay, unitless)
        if not isinstance(link, str) or not link:
            raise InputError(f"A link's id must be text that is not empty, and {link!r} is not.")
        with self._lock.alone():
            if link in mutable.named.links and not mutable.is_removed(link):
                raise InputError(f'Link "{link}" exists already. Update it, or pick another id.')
            position = mutable.same_place(link, ends, bool(directed))
            if position is not None:
                self._set_values(position, *values)
                return
            position = mutable.append(link, ends, values, bool(directed))
            self._changes += 1
            self._engine.extended(mutable.graph, [position])

    def _set_values(self, link: int, capacity: float | None, delay: float | None) -> None:
        old = self._mutable.graph.capacity.item(link)
        self._mutable.set_values(link, capacity, delay)
        self._changed(link, old)

    def _changed(self, link: int, old_capacity: float) -> None:
        self._changes += 1
        self._engine.changed([link], [old_capacity])

    def _index(self) -> "Index | None":
        prepare = getattr(self._engine, "prepare", None)
        return prepare() if prepare else None

    def _path(self, query: Query) -> Path:
        path = (
            staying(query.source) if query.source == query.target else self._engine.quickest(query)
        )
        if path is None:
            raise no_route(self._mutable.named, query)
        return path

    def _paths(self, queries: list[Query]) -> Iterator[Path | None]:
        moving = [query for query in queries if query.source != query.target]
        paths: Iterator[Path | None] = map(self._engine.quickest, moving)
        if self._engine.name == "index" and (index := self._index()):
            from quickroute.algorithms.cch.batches import quickest_of_each

            paths = iter(quickest_of_each(index, moving))
        for query in queries:
            yield staying(query.source) if query.source == query.target else next(paths)

    def _answer(self, path: Path, size: float, window: float | None = None) -> Route:
        return route_of(self._mutable, path, size, self._engine.name, window)

    def _route(self, query: Query, window: float | None) -> Route:
        if window is None:
            return self._answer(self._path(query), query.size)
        return quickest_of(self._segments(query, window), query.size)

    def _segments(self, query: Query, window: float | None) -> list[Segment]:
        moving = query.source != query.target
        front = (moving and pareto_front(self._engine, query)) or [self._path(query)]
        rates = [rate_of(path, window) for path in front]
        lines, starts = zip(*switch_points([path.delay for path in front], rates), strict=True)
        return [
            Segment(min_size=start, max_size=stop, route=self._answer(front[line], start, window))
            for line, start, stop in zip(lines, starts, [*starts[1:], np.inf], strict=True)
        ]


def _node_id(name: object) -> NodeId:
    if isinstance(name, int | np.integer) and not isinstance(name, bool):
        return int(name)
    if not isinstance(name, str) or not name:
        raise InputError(f"A node's id must be an integer or some text, and {name!r} is not.")
    return name


def adopt_index(router: Router, hierarchy: "Hierarchy", levels: Sequence["Level"]) -> None:
    """Have the router answer from levels built elsewhere for its network as it now stands.

    It repairs them as links change. After a link that does not fit it goes back to `search`,
    and never builds an index itself. Raises ValueError if the parts do not belong together.
    """
    from quickroute.algorithms.cch.auto import Auto
    from quickroute.algorithms.cch.index import Index

    with router._lock.alone():
        graph = router._mutable.graph
        router._engine = Auto(graph, Index(graph, hierarchy, levels), builds=False)
