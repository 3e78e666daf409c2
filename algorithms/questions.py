"""The questions that a router answers: the half of `Router` that changes nothing."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from quickroute.algorithms.core.engine import Engine, Path, Query
from quickroute.algorithms.core.locks import SharedLock
from quickroute.algorithms.core.mutable_network import MutableNetwork
from quickroute.algorithms.queries import translation
from quickroute.algorithms.queries.pareto import pareto_front, rate_of, switch_points
from quickroute.algorithms.queries.translation import (
    avoided,
    no_route,
    query_of,
    route_of,
    window_of,
)
from quickroute.algorithms.search.bidirectional import Search
from quickroute.algorithms.search.dijkstra import closed_for
from quickroute.model.arrays import Floats
from quickroute.model.errors import NoRoute
from quickroute.model.names import NodeId, as_list
from quickroute.model.profile import Profile, quickest_of
from quickroute.model.route import Explanation, Route, Segment, checked_transfers
from quickroute.model.terms import rows_of
from quickroute.model.units import Quantity, parse_duration, parse_size
from quickroute.model.what_if import Exposure, Failure, Pair, Upgrade

if TYPE_CHECKING:
    from quickroute.algorithms.cch.index import Index
    from quickroute.model.split import Split

# With fewer sources than this, a matrix does not repay the building of an index.
_SOURCES_FOR_INDEX = 32
_BATCH = 100


class Questions:
    """A caller's iterables are read before the lock is taken, as they may use the router too."""

    _mutable: MutableNetwork
    _engine: Engine
    _lock: SharedLock
    _changes: int

    def route(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
        avoid_risk_groups: Iterable[str] = (),
        window: Quantity | None = None,
    ) -> Route:
        """The route that moves `size` soonest; of several, the one with the most capacity.

        A TCP `window` holds a path's rate to the window over twice the path's delay.
        """
        avoid = avoided(avoid_nodes, avoid_links, avoid_risk_groups)
        with self._lock:
            query = query_of(self._mutable.named, source, target, size, avoid)
            return self._route(query, window_of(self._mutable.named, window))

    def routes(
        self,
        transfers: Iterable[tuple[NodeId, NodeId, Quantity]],
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
        avoid_risk_groups: Iterable[str] = (),
        window: Quantity | None = None,
    ) -> list[Route | None]:
        """The route of each (source, target, size), or None where there is none.

        Batches on several threads get in each other's way less than single routes do.
        """
        rows = checked_transfers(transfers)
        avoid = avoided(avoid_nodes, avoid_links, avoid_risk_groups)
        with self._lock:
            queries = translation.queries_of(self._mutable.named, rows, avoid)
            bits, paths = window_of(self._mutable.named, window), self._paths(queries)
            return [
                self._route(query, bits, path) if query and (path := next(paths)) else None
                for query in queries
            ]

    def explain(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
        avoid_risk_groups: Iterable[str] = (),
        window: Quantity | None = None,
    ) -> Explanation:
        """The route with each link's values, beside the lowest-delay path and the widest."""
        avoid = avoided(avoid_nodes, avoid_links, avoid_risk_groups)
        with self._lock:
            network, graph = self._mutable.named, self._mutable.graph
            query = query_of(network, source, target, size, avoid)
            bits = window_of(network, window)
            route, floor = self._route(query, bits), Search(graph).widest_capacity(query)
            lowest_delay, widest = (
                self._answer(self._path(extreme._replace(size=0.0)), query.size, bits)
                for extreme in (query, query._replace(floor=floor))
            )
            links = translation.link_positions(network, route.links)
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
        avoid_risk_groups: Iterable[str] = (),
        window: Quantity | None = None,
    ) -> Profile:
        """The best route for every size. After a change it is worked out again when next used."""
        avoid = avoided(avoid_nodes, avoid_links, avoid_risk_groups)
        known: tuple[int, list[Segment]] = (-1, [])

        def current() -> list[Segment]:
            nonlocal known
            with self._lock:
                if known[0] != self._changes:
                    query = query_of(self._mutable.named, source, target, 0, avoid)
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
        avoid_risk_groups: Iterable[str] = (),
    ) -> Floats:
        """The quickest time from each source (rows) to each target, or inf; None is every node.

        It costs one sweep a source. `route` gives the path behind any entry.
        """
        from quickroute.algorithms.queries.matrix import times_by_index, times_by_search

        ends = [None if names is None else as_list(names) for names in (sources, targets)]
        avoid = avoided(avoid_nodes, avoid_links, avoid_risk_groups)
        with self._lock:
            network, graph = self._mutable.named, self._mutable.graph
            rows, columns = (
                np.arange(len(network.nodes))
                if names is None
                else translation.node_positions(network, names)
                for names in ends
            )
            bits, (nodes, links) = (
                parse_size(size, network.unitless),
                translation.positions(network, avoid),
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
        avoid_risk_groups: Iterable[str] = (),
    ) -> list[Route]:
        """The `k` quickest loopless routes, quickest first; fewer if there are no more."""
        from quickroute.algorithms.queries.alternatives import alternatives

        avoid = avoided(avoid_nodes, avoid_links, avoid_risk_groups)
        with self._lock:
            query = query_of(self._mutable.named, source, target, size, avoid)
            paths = alternatives(self._engine, self._mutable.graph, query, k)
            return [self._answer(path, query.size) for path in paths or [self._path(query)]]

    def backup(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        *,
        disjoint: str = "link",
        primary: Route | Iterable[str] = (),
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
        avoid_risk_groups: Iterable[str] = (),
    ) -> Route:
        """The quickest route that shares no "link", "node" or "risk" group with the `primary`.

        That is a route that you hold, or its links. By default it is the one that `route` gives.
        Where that leaves no backup, `pair` may still find two disjoint routes.
        """
        from quickroute.algorithms.queries.alternatives import backup

        avoid = avoided(avoid_nodes, avoid_links, avoid_risk_groups)
        held = as_list(primary.links if isinstance(primary, Route) else primary)
        with self._lock:
            network = self._mutable.named
            query = query_of(network, source, target, size, avoid)
            first = (
                translation.path_along(self._mutable, query, held) if held else self._path(query)
            )
            path = backup(network, self._engine, query, first, disjoint)
            if path is None:
                raise no_route(network, query, f"{disjoint}-disjoint backup route")
            return self._answer(path, query.size)

    def pair(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        *,
        disjoint: str = "link",
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
        avoid_risk_groups: Iterable[str] = (),
    ) -> Pair:
        """Two routes that share no "link", "node" or "risk" group, the slower as quick as can be.

        For links and nodes a pair is found whenever one exists. For risk groups the search may give
        up, and NoRoute then says so. `optimal` says whether the pair is proved to be the best.
        """
        from quickroute.algorithms.queries.pairs import disjoint_pair

        avoid = avoided(avoid_nodes, avoid_links, avoid_risk_groups)
        with self._lock:
            network, graph = self._mutable.named, self._mutable.graph
            query = query_of(network, source, target, size, avoid)
            paths, bound = disjoint_pair(
                network, graph, self._engine, query, self._path(query), disjoint
            )
            if not paths:
                none = no_route(network, query, f"{disjoint}-disjoint pair of routes")
                doubt = " That is not proved: the search reached its limit." * (bound < np.inf)
                raise NoRoute(f"{none}{doubt}")
            primary, backup = (self._answer(path, query.size) for path in paths)
        return Pair(primary=primary, backup=backup, optimal=bound >= backup.time, lower_bound=bound)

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
        avoid_risk_groups: Iterable[str] = (),
    ) -> "Split":
        """The quickest way to send `size` over several paths at once.

        In the model "paced" the sender picks each path's rate. In "full-rate" each path runs at
        its capacity, and the search stops after `time_limit` seconds. With a `deadline`, the
        answer also says whether that can be met.
        """
        from quickroute.algorithms.flows.splitting import split

        avoid = avoided(avoid_nodes, avoid_links, avoid_risk_groups)
        with self._lock:
            network, graph = self._mutable.named, self._mutable.graph
            query = query_of(network, source, target, size, avoid)
            due = None if deadline is None else parse_duration(deadline, network.unitless)
            single = self._path(query)
            return split(
                network, graph, query, single, model=model, deadline=due, time_limit=time_limit
            )

    def failures(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        by: str = "link",
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
        avoid_risk_groups: Iterable[str] = (),
    ) -> list[Failure]:
        """Each "link", "node" or "risk" group whose loss would slow the transfer, worst first.

        The two ends are not among the nodes. It costs one search for each that is on the route.
        """
        from quickroute.algorithms.queries.failures import failures

        avoid = avoided(avoid_nodes, avoid_links, avoid_risk_groups)
        with self._lock:
            query = query_of(self._mutable.named, source, target, size, avoid)
            left = failures(self._mutable.named, self._engine, query, self._path(query), by)
            routes = [(name, path and self._answer(path, query.size)) for name, path in left]
        return [
            Failure(failed=name, time=it.time if it else np.inf, route=it) for name, it in routes
        ]

    def exposure(
        self,
        transfers: Iterable[Mapping[str, Any]],
        by: str = "link",
        *,
        deadline: Quantity | None = None,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
        avoid_risk_groups: Iterable[str] = (),
    ) -> Exposure:
        """`failures` for many transfers: which single one makes the most miss their deadline.

        Each is a dict as for `Calendar.book_all`, and is alone on the network. It may take from
        `earliest` to `due`, or its own `deadline`, or else the one given here. Like a plan, it may
        have a `window` or a `split`. A node that fails cuts off the transfers that end there.
        """
        from quickroute.algorithms.queries.exposure import exposure

        rows, avoid = rows_of(transfers), avoided(avoid_nodes, avoid_links, avoid_risk_groups)
        with self._lock:
            return exposure(self._mutable, self._engine, rows, by, deadline, avoid)

    def upgrades(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        deadline: Quantity,
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
        avoid_risk_groups: Iterable[str] = (),
    ) -> Upgrade:
        """The fewest links to widen so that the transfer meets `deadline`, and the least rate.

        A link that is down stays so. Raises NoRoute if the delay alone is too long.
        """
        from quickroute.algorithms.queries.upgrades import cheapest_upgrade

        avoid = avoided(avoid_nodes, avoid_links, avoid_risk_groups)
        with self._lock:
            network, graph = self._mutable.named, self._mutable.graph
            query = query_of(network, source, target, size, avoid)
            limit, path = parse_duration(deadline, network.unitless), self._path(query)
            if (route := self._answer(path, query.size)).time <= limit:
                return Upgrade(links=[], capacity=route.capacity, route=route)
            path, rate = cheapest_upgrade(network, graph, query, limit)
            narrow = network.links.take(path.links[graph.capacity[path.links] < rate])
            route = self._answer(path._replace(capacity=max(path.capacity, rate)), query.size)
            return Upgrade(links=narrow, capacity=rate, route=route)

    def _index(self) -> "Index | None":
        prepare = getattr(self._engine, "prepare", None)
        return prepare() if prepare else None

    def _path(self, query: Query) -> Path:
        if query.source == query.target:
            return translation.staying(query.source)
        if (path := self._engine.quickest(query)) is None:
            raise no_route(self._mutable.named, query)
        return path

    def _paths(self, queries: list[Query | None]) -> Iterator[Path | None]:
        """The path of each query that is not None."""
        engine = self._engine
        each = getattr(engine, "quickest_of_each", lambda some: map(engine.quickest, some))
        for start in range(0, len(queries), _BATCH):
            some = [query for query in queries[start : start + _BATCH] if query]
            paths = iter(each([query for query in some if query.source != query.target]))
            yield from (
                next(paths) if it.source != it.target else translation.staying(it.source)
                for it in some
            )

    def _answer(self, path: Path, size: float, window: float | None = None) -> Route:
        return route_of(self._mutable, path, size, self._engine.name, window)

    def _route(self, query: Query, window: float | None, path: Path | None = None) -> Route:
        if window is None:
            return route_of(self._mutable, path or self._path(query), query.size, self._engine.name)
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
