"""The single failures that slow a transfer. Only what lies on its quickest path can."""

from collections.abc import Iterator

import numpy as np

from quickroute.algorithms.core.engine import Engine, Path, Query
from quickroute.model.errors import InputError
from quickroute.model.names import NodeId
from quickroute.model.network import Network
from quickroute.model.profile import TIE

KINDS = ("link", "node", "risk")


def failures(
    network: Network, engine: Engine, query: Query, quickest: Path, by: str
) -> list[tuple[NodeId, Path | None]]:
    """Each with the path that is then left, worst first. Ties keep the order of the path."""

    def time(path: Path | None) -> float:
        return np.inf if path is None else path.delay + query.size / path.capacity

    left = ((name, engine.quickest(it)) for name, it in _without_each(network, query, quickest, by))
    slower = [(name, path) for name, path in left if time(path) > time(quickest) * (1 + TIE)]
    return sorted(slower, key=lambda failure: -time(failure[1]))


def _without_each(
    network: Network, query: Query, path: Path, by: str
) -> Iterator[tuple[NodeId, Query]]:
    if by not in KINDS:
        raise InputError(f'Failures cannot be listed by "{by}". Choose link, node or risk.')
    if by == "node":
        for node in path.nodes[1:-1].tolist():
            yield (
                network.nodes[node],
                query._replace(avoid_nodes=np.append(query.avoid_nodes, node)),
            )
        return
    members = {network.links[link]: [link] for link in path.links.tolist()}
    if by == "risk":
        members = {group: [] for id in members for group in network.risk_groups.get(id, ())}
        for id, groups in network.risk_groups.items():
            for group in members.keys() & set(groups):
                members[group].append(network.find_link(id))
    for name, links in members.items():
        yield name, query._replace(avoid_links=np.append(query.avoid_links, links))
