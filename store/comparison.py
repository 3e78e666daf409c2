"""Noticing edits made in Cypher, by comparing the graph with the state last recorded."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Generic

import numpy as np

from quickroute.model.arrays import Ints
from quickroute.model.names import Id, Names, NodeId
from quickroute.model.network import ESTIMATED_CAPACITY, ESTIMATED_DELAY
from quickroute.store.connections.database import BULK, Runner, Transaction
from quickroute.store.networks import catalogue, history, topology
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.rows import Delta, LinkRow, differing, link_rows, node_rows
from quickroute.store.networks.state import State
from quickroute.store.store import Store


class _Suspects(Generic[Id]):
    """Compares the links or the nodes a page at a time, so that their rows are never all held."""

    def __init__(
        self, ids: Names[Id], recorded_at: Callable[[Ints], Iterable[tuple[Id, object]]]
    ) -> None:
        self._ids, self._recorded_at = ids, recorded_at
        self._unseen = np.ones(len(ids), np.bool_)

    def among(self, page: Mapping[Id, object]) -> Iterable[Id]:
        known = np.array([at for at in map(self._ids.position, page) if at is not None], np.int64)
        self._unseen[known] = False
        return differing(self._recorded_at(known), page.items())

    def never_seen(self) -> list[Id]:
        return self._ids.take(np.flatnonzero(self._unseen))


def reconcile(store: Store, head: Head) -> bool:
    """Record whatever differs in the graph as a new version. False if nothing does.

    The long read takes no lock and only names suspects, which are read again under the lock.
    """
    database = store.database
    links: set[str] = set()
    nodes: set[NodeId] = set()

    def look() -> None:
        recorded = replace(store.states.at(database, head).network, estimated=None)
        by_link = _Suspects(recorded.links, partial(link_rows, recorded))
        by_node = _Suspects(recorded.nodes, partial(node_rows, recorded))
        problems: set[str] = set()
        for page in topology.read_pages(database, head.name):
            links.update(by_link.among(page.links))
            nodes.update(by_node.among(page.nodes))
            problems |= page.problems
        links.update(by_link.never_seen())
        nodes.update(by_node.never_seen())
        catalogue.report_problems(database, head, problems)

    def unrecorded(runner: Runner, now: Head | None) -> Delta:
        if now is None or now.uid != head.uid or now.status != "ready":
            return Delta()
        return observe(runner, now, store.states.at(runner, now), links, nodes)

    def record(transaction: Transaction) -> bool:
        now = catalogue.lock(transaction, head.name)
        delta = unrecorded(transaction, now)
        if now and delta:
            history.append(transaction, now, delta, "cypher")
        return bool(delta)

    mark = database.last_commit()
    look()
    if not (links or nodes) or not unrecorded(database, catalogue.find(database, head.name)):
        return False
    if database.last_commit() != mark:
        look()  # the first look may have seen only part of a transaction
    changed = database.transact(record, BULK)
    if changed:
        store.announce()
    return changed


def observe(
    runner: Runner,
    head: Head,
    state: State,
    link_ids: Collection[str],
    node_ids: Collection[NodeId] = (),
    estimates: Mapping[str, int] = {},
) -> Delta:
    """How these links and nodes differ in the graph from `state`.

    Whatever happens to the graph meanwhile, no link in the result or left in `state` lacks an end.
    """
    links = topology.read_links(runner, head.name, link_ids)
    ends = {end for row in links.values() for end in (row.source, row.target)}
    node_ids = {*node_ids, *(end for end in ends if state.node(end) is None)}
    nodes = topology.read_nodes(runner, head.name, node_ids)
    gone = node_ids - nodes.keys()
    links = {id: row for id, row in links.items() if gone.isdisjoint((row.source, row.target))}

    link_pairs = {}
    for id in sorted({*link_ids, *_links_at(state, gone)}):
        old, new = state.link(id), links.get(id)
        if old and new:
            new = new._replace(estimated=surviving_estimates(old, new))
        if new and old != new and id in estimates:
            new = new._replace(estimated=estimates[id])
        if old != new:
            link_pairs[id] = (old, new)
    node_pairs = {id: (state.node(id), nodes.get(id)) for id in sorted(node_ids, key=repr)}
    return Delta(
        links=link_pairs, nodes={id: pair for id, pair in node_pairs.items() if pair[0] != pair[1]}
    )


def _links_at(state: State, nodes: set[NodeId]) -> list[str]:
    if not nodes:
        return []
    network = state.network
    positions = [at for id in nodes if (at := network.nodes.position(id)) is not None]
    touching = np.isin(network.source, positions) | np.isin(network.target, positions)
    return network.links.take(np.flatnonzero(touching))


def surviving_estimates(old: LinkRow, new: LinkRow) -> int:
    """A value stays an estimate until someone changes it."""
    unchanged = ESTIMATED_CAPACITY * (new.capacity == old.capacity)
    unchanged |= ESTIMATED_DELAY * (new.delay == old.delay)
    return old.estimated & unchanged
