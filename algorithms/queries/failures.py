"""The single failures that slow a transfer. Only what lies on its quickest path can."""

from collections.abc import Sequence

import numpy as np

from quickroute.algorithms.core.engine import Engine, Path, Query
from quickroute.algorithms.queries.risk_groups import groups_on, members
from quickroute.model.errors import InputError
from quickroute.model.names import NodeId
from quickroute.model.network import Network
from quickroute.model.profile import TIE

KINDS = ("link", "node", "risk")


def check_kind(by: str) -> None:
    if by not in KINDS:
        raise InputError(f'Failures cannot be listed by "{by}". Choose link, node or risk.')


def time_on(path: Path | None, size: float) -> float:
    return np.inf if path is None else path.delay + size / path.capacity


def failures(
    network: Network, engine: Engine, query: Query, quickest: Path, by: str
) -> list[tuple[NodeId, Path | None]]:
    """Each with the path that is then left, worst first. Ties keep the order of the path."""
    check_kind(by)
    names, limit = lying_on(network, quickest, by), time_on(quickest, query.size) * (1 + TIE)
    left = ((name, engine.quickest(without(network, query, name, by))) for name in names)
    slower = [(name, path) for name, path in left if time_on(path, query.size) > limit]
    return sorted(slower, key=lambda failure: -time_on(failure[1], query.size))


def lying_on(network: Network, path: Path, by: str) -> Sequence[NodeId]:
    """The ids of the path's links, of its nodes between the ends, or of its risk groups."""
    if by == "node":
        return network.nodes.take(path.nodes[1:-1])
    links = network.links.take(path.links)
    return groups_on(network, links) if by == "risk" else links


def without(network: Network, query: Query, name: NodeId, by: str) -> Query:
    """The query once that link, node or risk group has failed."""
    if by == "node":
        return query._replace(avoid_nodes=np.append(query.avoid_nodes, network.find_node(name)))
    links = members(network)[str(name)] if by == "risk" else [network.find_link(str(name))]
    return query._replace(avoid_links=np.append(query.avoid_links, links))
