"""Applying a batch of changes: the graph, the log and the version move in one transaction."""

import hashlib
from dataclasses import replace

from quickroute.model.api.changes import Add, Change, ChangeBatch, Remove, Restore
from quickroute.model.api.refusals import Conflict
from quickroute.model.errors import InputError
from quickroute.model.names import NodeId, suggestion
from quickroute.model.units import parse_capacity, parse_delay
from quickroute.store.comparison import observe
from quickroute.store.connections.database import Transaction
from quickroute.store.networks import catalogue, history, topology
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.history import Receipt
from quickroute.store.networks.rows import Delta, LinkRow
from quickroute.store.networks.state import State
from quickroute.store.store import Store

_MAX_HINTED = 100_000  # links; a hint is slow to find, and other writers are waiting


def apply(store: Store, head: Head, batch: ChangeBatch, key: str | None = None) -> int:
    """The version that the batch made, now or when it first came with this Idempotency-Key."""
    receipt = None
    if key is not None:
        receipt = Receipt(key, hashlib.sha256(batch.model_dump_json().encode()).hexdigest())

    def work(transaction: Transaction) -> int:
        now = catalogue.ready(transaction, head.name, catalogue.lock(transaction, head.name))
        if receipt and (earlier := history.with_key(transaction, now.uid, receipt.key)):
            if earlier[1] != receipt.digest:
                raise Conflict("That Idempotency-Key came with other changes. Use a new key.")
            return earlier[0]
        if batch.expected_version not in (None, now.version):
            raise Conflict(
                f'Network "{now.name}" is at version {now.version}, not '
                f"{batch.expected_version}. Nothing was changed. Look again, then retry."
            )
        edit = _Edit(transaction, now, store.states.at(transaction, now), batch.changes)
        for number, change in enumerate(batch.changes, 1):
            try:
                edit.take(change)
            except InputError as error:
                if len(batch.changes) == 1:
                    raise
                raise InputError(f"Change {number}: {error} Nothing was changed.") from None
        return history.append(transaction, now, edit.write(), "api", receipt)

    if not store.states.holds(head):
        store.states.at(store.database, head)  # a long load must not keep other writers waiting
    version = store.database.transact(work)
    store.announce()
    return version


class _Edit:
    """Changes are checked against the graph itself, which Cypher may have edited a moment ago."""

    def __init__(
        self, transaction: Transaction, head: Head, state: State, changes: list[Change]
    ) -> None:
        self._transaction, self._head, self._state = transaction, head, state
        self._ids = {change.link for change in changes}
        self._present = topology.read_links(transaction, head.name, self._ids)
        self._removed: dict[str, LinkRow] = {}
        self._replaced: set[str] = set()
        self._values: dict[str, dict[str, float]] = {}
        self._new_nodes: dict[str, NodeId] = {}

    def take(self, change: Change) -> None:
        id, unitless = change.link, self._state.base.unitless
        if isinstance(change, Add):
            if id in self._present:
                raise InputError(f'Link "{id}" exists already. Update it, or pick another id.')
            capacity = parse_capacity(change.capacity, unitless)
            delay = parse_delay(change.delay, unitless)
            source, target = self._node(change.source), self._node(change.target)
            self._put(id, LinkRow(source, target, change.directed, capacity, delay))
        elif isinstance(change, Restore):
            if id in self._present:
                raise InputError(f'Link "{id}" has not been removed.')
            row = self._removed.get(id)
            row = row or history.last_removed(self._transaction, self._head.uid, id)
            self._put(id, row or self._existing(id))
        elif isinstance(change, Remove):
            self._removed[id] = self._existing(id)
            del self._present[id]
            self._replaced.add(id)
        else:
            row, values = self._existing(id), self._values.setdefault(id, {})
            if change.capacity is not None:
                values["capacity"] = parse_capacity(change.capacity, unitless)
                row = row._replace(capacity=values["capacity"])
            if change.delay is not None:
                values["delay"] = parse_delay(change.delay, unitless)
                row = row._replace(delay=values["delay"])
            self._present[id] = row

    def write(self) -> Delta:
        """Edit the graph, and return how it now differs from the last version."""
        transaction, name = self._transaction, self._head.name
        rows = {id: self._present.get(id) for id in self._replaced}
        ends = {end for row in rows.values() if row for end in (row.source, row.target)}
        topology.ensure_nodes(transaction, name, ends)
        topology.write(transaction, name, Delta(links={id: (None, rows[id]) for id in rows}))
        values = {id: named for id, named in self._values.items() if id not in rows}
        topology.set_links(transaction, name, values)
        delta = observe(transaction, self._head, self._state, self._ids)
        # The graph does not hold `estimated`, which a restored link gets back from the log.
        restored = {
            id: (old, new._replace(estimated=row.estimated))
            for id, (old, new) in delta.links.items()
            if new and (row := rows.get(id)) and id not in self._values
        }
        return replace(delta, links=delta.links | restored)

    def _put(self, id: str, row: LinkRow) -> None:
        self._present[id] = row
        self._replaced.add(id)

    def _existing(self, id: str) -> LinkRow:
        if id not in self._present:
            known = self._state.network.links if len(self._state.base.links) <= _MAX_HINTED else ()
            hint = suggestion(id, (link for link in known if link != id))
            raise InputError(f'No link "{id}" in @{self._head.name}.{hint}')
        return self._present[id]

    def _node(self, name: NodeId) -> NodeId:
        """The id of the node with this id or label, which is a new node if there is none."""
        if self._state.node(name) is not None:
            return name
        network = self._state.network
        if network.has_node(name):
            return network.nodes[network.find_node(name)]
        return self._new_nodes.setdefault(str(name), name)
