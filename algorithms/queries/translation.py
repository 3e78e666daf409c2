"""Between users and engines: names and text become a Query, and a Path becomes a Route."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from quickroute.algorithms.core.engine import ANY_CAPACITY, NOTHING, Path, Query
from quickroute.algorithms.core.mutable_network import MutableNetwork
from quickroute.algorithms.queries.pareto import rate_of
from quickroute.model.arrays import Ints
from quickroute.model.errors import InputError, NoRoute
from quickroute.model.names import NodeId
from quickroute.model.network import Network
from quickroute.model.route import Route, checked_transfers
from quickroute.model.units import Quantity, parse_size


def listed(names: object) -> list[Any]:
    """One name, or any collection of them, as a list."""
    if names is None:
        return []
    if isinstance(names, Iterable) and not isinstance(names, str):
        return list(names)
    return [names]


def node_positions(network: Network, names: Iterable[NodeId] | NodeId) -> Ints:
    return np.array([network.find_node(name) for name in listed(names)], np.int64)


def link_positions(network: Network, names: Iterable[str]) -> Ints:
    return np.array([network.find_link(name) for name in listed(names)], np.int64)


def query_of(
    network: Network,
    ends: tuple[NodeId, NodeId],
    size: Quantity,
    avoid_nodes: Iterable[NodeId],
    avoid_links: Iterable[str],
) -> Query:
    """Raises InputError for an unknown name or a bad size, and NoRoute if an end is avoided."""
    source, target = network.find_node(ends[0]), network.find_node(ends[1])
    query = Query(source, target, parse_size(size, network.unitless))
    if avoid_nodes is _NONE and avoid_links is _NONE:
        return query
    nodes = node_positions(network, avoid_nodes)
    links = link_positions(network, avoid_links)
    for end, name in zip((source, target), ends, strict=True):
        if end in nodes:
            raise NoRoute(f'No route from "{ends[0]}" to "{ends[1]}": "{name}" is to be avoided.')
    return query._replace(avoid_nodes=nodes, avoid_links=links)


_NONE: object = ()


def queries_of(
    network: Network,
    transfers: Iterable[tuple[NodeId, NodeId, Quantity]],
    avoid_nodes: Iterable[NodeId],
    avoid_links: Iterable[str],
) -> list[Query | None]:
    """A query for each transfer, or None where an end is avoided."""
    nodes, links = node_positions(network, avoid_nodes), link_positions(network, avoid_links)
    avoided, queries = set(nodes.tolist()), list[Query | None]()
    for number, (source, target, size) in enumerate(checked_transfers(transfers), 1):
        try:
            ends = network.find_node(source), network.find_node(target)
            query = Query(*ends, parse_size(size, network.unitless), ANY_CAPACITY, nodes, links)
        except InputError as error:
            raise InputError(f"Transfer {number}: {error}") from None
        queries.append(query if avoided.isdisjoint(ends) else None)
    return queries


def window_of(network: Network, window: Quantity | None) -> float | None:
    if window is None:
        return None
    bits = parse_size(window, network.unitless, "window")
    if not bits:
        raise InputError("The window must be more than 0.")
    return bits


def no_route(network: Network, query: Query, what: str = "route") -> NoRoute:
    source, target = (_shown(network, node) for node in (query.source, query.target))
    avoiding = " without what is to be avoided" if query.avoids else ""
    return NoRoute(f'No {what} from "{source}" to "{target}" in {network.name}{avoiding}.')


def _shown(network: Network, node: int) -> str:
    return (network.labels[node] if network.labels else "") or str(network.nodes[node])


def staying(node: int) -> Path:
    """The path from a node to itself."""
    return Path(np.array([node]), NOTHING, 0.0, np.inf)


def route_of(
    mutable: MutableNetwork, path: Path, size: float, method: str, window: float | None = None
) -> Route:
    network, rate = mutable.named, rate_of(path, window)
    labels = [_shown(network, node) for node in path.nodes.tolist()] if network.labels else None
    estimated = (
        NOTHING if mutable.estimated is None else path.links[mutable.estimated[path.links] > 0]
    )
    return Route(
        time=path.delay + size / rate,
        delay=path.delay,
        capacity=path.capacity,
        rate=rate,
        size=size,
        nodes=network.nodes.take(path.nodes),
        links=network.links.take(path.links),
        unitless=network.unitless,
        method=method,
        searches=path.searches,
        labels=labels,
        estimated=network.links.take(estimated) if len(estimated) else [],
    )
