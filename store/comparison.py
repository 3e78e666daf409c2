"""Noticing edits made in Cypher, by comparing the graph with the state last recorded.

With the trigger, `follow` compares only what was touched. `reconcile` compares everything.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Generic, NamedTuple

import numpy as np

from quickroute.model.arrays import Ints
from quickroute.model.names import Id, Names, NodeId
from quickroute.model.network import ESTIMATED_CAPACITY, ESTIMATED_DELAY
from quickroute.store.connections.database import BULK, Runner, Transaction
from quickroute.store.networks import catalogue, history, topology, touches
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.rows import Delta, LinkRow, differing, link_rows, node_rows
from quickroute.store.networks.state import State
from quickroute.store.store import Store

_MOST_READINGS = 20  # of links that are being edited again and again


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

    def differs() -> bool:
        now = catalogue.find(database, head.name)
        if now is None or not _still(head, now):
            return False
        return bool(observe(database, now, store.states.at(database, now), links, nodes))

    mark = database.last_commit()
    look()
    if not (links or nodes) or not differs():
        return False
    if database.last_commit() != mark and not touches.in_force(database):
        look()  # the first look may have seen only part of a transaction
    return _record(store, head, links, nodes).changed


class Outcome(NamedTuple):
    changed: bool = False
    faulty: bool = False
    """Whether an edit left something out of use, which only `reconcile` reports."""


def follow(store: Store, head: Head) -> Outcome:
    """Record what the trigger has noted as a new version, reading nothing else."""
    store.states.at(store.database, head)  # a long load must not keep other writers waiting
    return _record(store, head, (), (), last_word=True)


def record_waiting(store: Store, head: Head) -> None:
    """For one who cannot wait for the relay. The touches stay, for the relay to go over."""
    if touches.waiting(store.database, head.name):
        _record(store, head, (), ())


def _still(head: Head, now: Head) -> bool:
    return now.uid == head.uid and now.status == "ready"


def _record(
    store: Store, head: Head, links: Iterable[str], nodes: Iterable[NodeId], last_word: bool = False
) -> Outcome:
    def work(transaction: Transaction) -> Outcome:
        now = catalogue.lock(transaction, head.name)
        if now is None or not _still(head, now):
            return Outcome()
        state, problems = store.states.at(transaction, now), set[str]()
        delta, taken = whole_edits(store, transaction, now, state, links, nodes, problems)
        if delta:
            history.append(transaction, now, history.Entry(delta, "cypher"))
        if last_word:
            touches.forget(transaction, now.name, (touch.key for touch in taken))
        return Outcome(bool(delta), bool(problems) or any(touch.odd for touch in taken))

    outcome = store.database.transact(work, BULK, recorded=True)
    if outcome.changed:
        store.announce()
    return outcome


def whole_edits(
    store: Store,
    transaction: Transaction,
    head: Head,
    state: State,
    link_ids: Iterable[str],
    node_ids: Iterable[NodeId] = (),
    problems: set[str] | None = None,
) -> tuple[Delta, list[touches.Touch]]:
    """How these, and all that the trigger has noted, differ in the graph from a locked network.

    Locking the links could fail an editor's transaction by deadlock. So if one commits to them
    while they are read, they are read again with the rest of it, and the result has no half edit.
    """
    name, links, nodes, taken = head.name, set(link_ids), set(node_ids), list[touches.Touch]()
    fresh = touches.waiting(transaction, name)
    for _ in range(_MOST_READINGS):
        store.database.settle()
        taken += fresh
        moved = {id for touch in fresh for id in touch.nodes}
        nodes |= moved
        links.update(topology.links_at(transaction, name, moved), *(it.links for it in fresh))
        delta = observe(transaction, head, state, links, nodes, problems=problems)
        links.update(delta.links)
        store.database.settle()
        fresh = touches.waiting(transaction, name, but=(touch.key for touch in taken))
        # A node's new id shows in its links.
        if not any(touch.nodes or not links.isdisjoint(touch.links) for touch in fresh):
            break
    edited: dict[str, int] = {}
    for touch in taken:
        for id in delta.links.keys() & touch.links:
            if touch.time:
                edited[id] = min(touch.time, edited.get(id, touch.time))
    return replace(delta, edited=edited), taken


def observe(
    runner: Runner,
    head: Head,
    state: State,
    link_ids: Collection[str],
    node_ids: Collection[NodeId] = (),
    estimates: Mapping[str, int] = {},
    problems: set[str] | None = None,
) -> Delta:
    """How these links and nodes differ in the graph from `state`.

    Whatever happens to the graph meanwhile, no link in the result or left in `state` lacks an end.
    """
    of_links = topology.read_links(runner, head.name, link_ids)
    ends = {end for row in of_links.links.values() for end in (row.source, row.target)}
    node_ids = {*node_ids, *(end for end in ends if state.node(end) is None)}
    of_nodes = topology.read_nodes(runner, head.name, node_ids)
    if problems is not None:
        problems |= of_links.problems | of_nodes.problems
    links, nodes = of_links.links, of_nodes.nodes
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
