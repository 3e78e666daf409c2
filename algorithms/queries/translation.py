"""Between users and engines: names and text become a Query, and a Path becomes a Route."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from quickroute.algorithms.core import ids
from quickroute.algorithms.core.engine import ANY_CAPACITY, NOTHING, Path, Query
from quickroute.algorithms.core.mutable_network import MutableNetwork
from quickroute.algorithms.queries.pareto import rate_of
from quickroute.algorithms.queries.risk_groups import checked_groups, links_in
from quickroute.model.arrays import Ints
from quickroute.model.errors import InputError, NoRoute
from quickroute.model.names import NodeId, as_list
from quickroute.model.network import Network, name_at, with_edges
from quickroute.model.route import Route
from quickroute.model.units import Quantity, parse_size

_NONE: object = ()


def node_positions(network: Network, names: Iterable[NodeId] | NodeId) -> Ints:
    return np.array([network.find_node(name) for name in as_list(names)], np.int64)


def link_positions(network: Network, names: Iterable[str]) -> Ints:
    return np.array([network.find_link(name) for name in as_list(names)], np.int64)


Avoided = tuple[list[NodeId], list[str], list[str]] | None
"""Nodes, links and risk groups."""


def avoided(nodes: Iterable[NodeId], links: Iterable[str], groups: Iterable[str]) -> Avoided:
    if nodes is links is groups is _NONE:
        return None
    names = as_list(nodes), as_list(links), as_list(groups)
    return names if any(names) else None


def positions(network: Network, avoid: Avoided) -> tuple[Ints, Ints]:
    nodes, links, groups = avoid or ([], [], [])
    closed = with_edges(network, map(network.find_node, nodes))
    down = [*map(network.find_link, links), *links_in(network, checked_groups(network, groups))]
    return np.array(closed, np.int64), np.array(down, np.int64)


def query_of(
    network: Network, source: NodeId, target: NodeId, size: Quantity, avoid: Avoided
) -> Query:
    """Raises InputError for an unknown name or a bad size, and NoRoute if an end is avoided."""
    start, end = network.find_node(source), network.find_node(target)
    query = Query(start, end, parse_size(size, network.unitless))
    if avoid is None:
        return query
    nodes, links = positions(network, avoid)
    for position, name in ((start, source), (end, target)):
        if position in nodes:
            raise NoRoute(f'No route from "{source}" to "{target}": "{name}" is to be avoided.')
    return query._replace(avoid_nodes=nodes, avoid_links=links)


def queries_of(network: Network, transfers: list[Any], avoid: Avoided) -> list[Query | None]:
    """A query for each source, target and size, or None where an end is avoided."""
    nodes, links = positions(network, avoid)
    closed, queries = set(nodes.tolist()), list[Query | None]()
    for number, (source, target, size) in enumerate(transfers, 1):
        try:
            ends = network.find_node(source), network.find_node(target)
            query = Query(*ends, parse_size(size, network.unitless), ANY_CAPACITY, nodes, links)
        except InputError as error:
            raise InputError(f"Transfer {number}: {error}") from None
        queries.append(query if closed.isdisjoint(ends) else None)
    return queries


def path_along(mutable: MutableNetwork, query: Query, named: list[str]) -> Path:
    """Raises InputError unless the links lead, in order, from the query's source to its target."""
    graph, links, nodes = mutable.graph, np.array([*map(mutable.find, named)]), [query.source]
    for one, other in zip(graph.source[links].tolist(), graph.target[links].tolist(), strict=True):
        nodes.append({one: other, other: one}.get(nodes[-1], -1))
    if nodes[-1] != query.target:
        raise InputError("The primary's links must lead, in order, from the source to the target.")
    return Path(np.array(nodes), links, graph.delay[links].sum(), graph.capacity[links].min())


def window_of(network: Network, window: Quantity | None) -> float | None:
    if window is None:
        return None
    bits = parse_size(window, network.unitless, "window")
    if not bits:
        raise InputError("The window must be more than 0.")
    return bits


def no_route(network: Network, query: Query, what: str = "route") -> NoRoute:
    return no_route_between(network, query.source, query.target, query.avoids, what)


def no_route_between(
    network: Network, source: int, target: int, avoids: bool, what: str = "route"
) -> NoRoute:
    first, last = name_at(network, source), name_at(network, target)
    avoiding = " without what is to be avoided" if avoids else ""
    return NoRoute(f'No {what} from "{first}" to "{last}" in {network.name}{avoiding}.')


def staying(node: int) -> Path:
    """The path from a node to itself."""
    return Path(np.array([node]), NOTHING, 0.0, np.inf)


def route_of(
    mutable: MutableNetwork, path: Path, size: float, method: str, window: float | None = None
) -> Route:
    network, rate = mutable.named, path.capacity if window is None else rate_of(path, window)
    labels = [name_at(network, node) for node in path.nodes.tolist()] if network.labels else None
    estimated = (
        NOTHING if mutable.estimated is None else path.links[mutable.estimated[path.links] > 0]
    )
    return Route(
        time=path.delay + size / rate,
        delay=path.delay,
        capacity=path.capacity,
        rate=rate,
        size=size,
        nodes=ids.take(network.nodes, path.nodes),
        links=ids.take(network.links, path.links),
        unitless=network.unitless,
        method=method,
        searches=path.searches,
        labels=labels,
        estimated=network.links.take(estimated) if len(estimated) else [],
    )
