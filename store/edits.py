"""A batch of changes: validate, apply and record, in one transaction."""

import hashlib

from quickroute.model.api.access import NOBODY, Authorship
from quickroute.model.api.changes import Add, Change, ChangeBatch, Remove, Restore
from quickroute.model.api.refusals import Conflict
from quickroute.model.errors import InputError, suggestion
from quickroute.model.names import NodeId
from quickroute.model.units import parse_capacity, parse_delay
from quickroute.store.comparison import observe
from quickroute.store.connections.database import Transaction
from quickroute.store.networks import catalogue, history, topology
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.history import Receipt
from quickroute.store.networks.rows import Edit, LinkRow
from quickroute.store.networks.state import State
from quickroute.store.overlays import Overlay
from quickroute.store.store import Store

_MAX_HINTED = 100_000  # links; a hint is slow to find, and other writers are waiting


def commit(
    store: Store, head: Head, batch: ChangeBatch, key: str | None = None, by: Authorship = NOBODY
) -> int:
    """The version that the batch made, now or when it first came with this Idempotency-Key."""
    receipt, ids = None, {change.link for change in batch.changes}
    if key is not None:
        receipt = Receipt(key, hashlib.sha256(batch.model_dump_json().encode()).hexdigest())

    def work(transaction: Transaction) -> int:
        now = catalogue.lock_ready(transaction, head.name)
        if receipt and (version := history.version_made_with(transaction, now, receipt)):
            return version
        state = store.states.at(transaction, now)

        overlay = Overlay(transaction, now)
        edit = overlay.over_edit(_validate(transaction, now, state, batch, overlay), state)
        overlay.save(transaction)
        topology.apply(transaction, now.name, edit)
        # Record what the graph now says, as Cypher may have edited the same links a moment ago.
        delta = observe(transaction, now, state, ids, estimates=edit.estimates)
        return history.append(transaction, now, delta, "api", receipt, by)

    if store.states.get(head) is None:
        store.states.at(store.database, head)  # a long load must not keep other writers waiting
    version = store.database.transact(work, recorded=True)
    store.announce()
    return version


def _validate(
    transaction: Transaction, head: Head, state: State, batch: ChangeBatch, overlay: Overlay
) -> Edit:
    """What the batch comes to. It reads all that it needs first, and writes nothing."""
    if batch.expected_version not in (None, head.version):
        raise Conflict(
            f'Network "{head.name}" is at version {head.version}, not '
            f"{batch.expected_version}. Nothing was changed. Look again, then retry."
        )
    present = topology.read_links(transaction, head.name, {it.link for it in batch.changes}).links
    restored = {it.link for it in batch.changes if isinstance(it, Restore)} - present.keys()
    removed = history.last_removed(transaction, head.uid, restored)
    present, removed = (
        {id: overlay.beneath(id, row) for id, row in rows.items()} for rows in (present, removed)
    )
    trial = _Trial(head.name, state, present, removed)
    for number, change in enumerate(batch.changes, 1):
        try:
            trial.take(change)
        except InputError as error:
            if len(batch.changes) == 1:
                raise
            raise InputError(f"Change {number}: {error} Nothing was changed.") from None
    return trial.edit


class _Trial:
    """Plays changes in order on the links that they name, and gathers their net effect."""

    def __init__(
        self, name: str, state: State, present: dict[str, LinkRow], removed: dict[str, LinkRow]
    ) -> None:
        self._name, self._state, self._present, self._removed = name, state, present, removed
        self._new_nodes: dict[str, NodeId] = {}
        self.edit = Edit({}, {})

    def take(self, change: Change) -> None:
        id, unitless = change.link, self._state.base.unitless
        if isinstance(change, Add):
            if id in self._present:
                raise InputError(f'Link "{id}" exists already. Update it, or pick another id.')
            values = parse_capacity(change.capacity, unitless), parse_delay(change.delay, unitless)
            ends = self._node(change.source), self._node(change.target)
            self._present[id] = self.edit.replaced[id] = LinkRow(*ends, change.directed, *values)
        elif isinstance(change, Restore):
            if id in self._present:
                raise InputError(f'Link "{id}" has not been removed.')
            row = self._removed.get(id) or self._existing(id)
            self._present[id] = self.edit.replaced[id] = row
        elif isinstance(change, Remove):
            self._removed[id], self.edit.replaced[id] = self._existing(id), None
            del self._present[id]
        else:
            row, updated = self._existing(id), self.edit.updated.setdefault(id, {})
            for name, parse in (("capacity", parse_capacity), ("delay", parse_delay)):
                if (value := getattr(change, name)) is not None:
                    updated[name] = parse(value, unitless)
                    row = row._replace(**{name: updated[name]})
            self._present[id] = row
            if id in self.edit.replaced:
                self.edit.replaced[id] = row

    def _existing(self, id: str) -> LinkRow:
        if id not in self._present:
            known = self._state.network.links if len(self._state.base.links) <= _MAX_HINTED else ()
            hint = suggestion(id, (link for link in known if link != id))
            raise InputError(f'No link "{id}" in @{self._name}.{hint}')
        return self._present[id]

    def _node(self, name: NodeId) -> NodeId:
        """The id of the node with this id or label, which is a new node if there is none."""
        if self._state.node(name) is not None:
            return name
        network = self._state.network
        if network.has_node(name):
            return network.nodes[network.find_node(name)]
        return self._new_nodes.setdefault(str(name), name)
