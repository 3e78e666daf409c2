"""Batches of changes: validate, apply and record, in one transaction.

Most batches only set capacities and delays. Those that wait together share a transaction, which
trusts the recorded state and checks it as it writes. A batch that this does not suit goes alone.
"""

import hashlib
from functools import partial
from typing import NamedTuple

from neo4j.exceptions import ConstraintError

from quickroute.model.api.access import NOBODY, Authorship
from quickroute.model.api.changes import ChangeBatch, Update
from quickroute.model.api.refusals import Conflict, TooLarge
from quickroute.model.errors import InputError
from quickroute.store.comparison import observe, surviving_estimates, whole_edits
from quickroute.store.connections.database import Transaction
from quickroute.store.networks import catalogue, history, topology
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.history import Entry, Receipt
from quickroute.store.networks.rows import Delta, Edit, LinkPairs, net_changes
from quickroute.store.networks.state import State
from quickroute.store.overlays import Overlay
from quickroute.store.records import telemetry
from quickroute.store.store import Store
from quickroute.store.validation import validate


class _Write(NamedTuple):
    batch: ChangeBatch
    receipt: Receipt | None
    by: Authorship


class _Unrecorded(Exception):
    """Cypher has edited a link since the recorded state."""


def commit(
    store: Store, head: Head, batch: ChangeBatch, key: str | None = None, by: Authorship = NOBODY
) -> int:
    """The version that the batch made, now or when it first came with this Idempotency-Key."""
    receipt = None
    if key is not None:
        receipt = Receipt(key, hashlib.sha256(batch.model_dump_json().encode()).hexdigest())
    if store.states.get(head) is None:
        store.states.at(store.database, head)  # a long load must not keep other writers waiting
    write, version = _Write(batch, receipt, by), None
    if all(isinstance(change, Update) for change in batch.changes):
        version = store.groups.join(head.name, write, partial(_commit_together, store, head.name))
    return version or _commit_alone(store, head.name, write)


def _commit_together(store: Store, name: str, group: list[_Write]) -> list[int | None]:
    """The version that each made, or None for one that must be tried alone."""

    def work(transaction: Transaction) -> tuple[Head, State, list[int | None]]:
        head, stored = telemetry.lock_with_overlay(transaction, name)
        state, overlay = store.states.at(transaction, head), Overlay(name, stored)
        entries, versions = list[Entry](), list[int | None]()
        for batch, receipt, by in group:
            try:
                delta = _updated(state, validate(transaction, name, state, batch, overlay))
            except (InputError, Conflict):  # it may be a repeat, or name a link made in Cypher
                versions.append(None)
                continue
            state = state.after(delta)
            entries.append(Entry(delta, "api", receipt, by))
            versions.append(state.version)
        if not topology.swap_values(transaction, name, net_changes(it.delta for it in entries)):
            raise _Unrecorded
        overlay.save(transaction)
        history.append(transaction, head, *(_without_idle(entry) for entry in entries))
        return head, state, versions

    try:
        head, state, versions = store.database.transact(work, recorded=True)
    except (_Unrecorded, ConstraintError, TooLarge):  # a repeated key breaks a constraint
        return [None] * len(group)
    if any(versions):
        store.states.keep(head, state)
        store.announce(head._replace(version=state.version))
    return versions


def _updated(state: State, edit: Edit) -> Delta:
    """With every link that it names, as the graph may differ even where the state will not."""
    pairs: LinkPairs = {}
    for id, values in edit.updated.items():
        old = state.link(id)
        assert old is not None
        new = old._replace(**values)
        if old.estimated:
            new = new._replace(estimated=surviving_estimates(old, new))
        pairs[id] = old, new
    return Delta(links=pairs)


def _without_idle(entry: Entry) -> Entry:
    pairs = {id: (old, new) for id, (old, new) in entry.delta.links.items() if old != new}
    return entry._replace(delta=Delta(links=pairs))


def _commit_alone(store: Store, name: str, write: _Write) -> int:
    batch, receipt, by = write
    ids = {change.link for change in batch.changes}

    def work(transaction: Transaction) -> int:
        head = catalogue.lock_ready(transaction, name)
        if receipt and (version := history.version_made_with(transaction, head, receipt)):
            return version
        state = store.states.at(transaction, head)
        topology.lock_links(transaction, name, ids)
        if observe(transaction, head, state, ids):  # a Cypher edit came just before
            edited, _ = whole_edits(store, transaction, head, state, ids)
            head = head._replace(version=history.append(transaction, head, Entry(edited, "cypher")))
            state = state.after(edited)
        overlay = Overlay.of(transaction, head)
        edit = validate(transaction, name, state, batch, overlay)
        overlay.save(transaction)
        topology.apply(transaction, name, edit)
        delta = observe(transaction, head, state, ids, estimates=edit.estimates)
        return history.append(transaction, head, Entry(delta, "api", receipt, by))

    version = store.database.transact(work, recorded=True)
    store.announce()
    return version
