"""Bringing a network in, syncing it with its source, and deleting it.

A new network is written in batches under a record that readers do not see, and one last
transaction shows it. Each batch checks that record under its lock, so a worker that has been
replaced adds nothing, and whatever a dead one left is found and cleared.
"""

import json
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

from quickroute.model.api.changes import MAX_ID_LENGTH
from quickroute.model.api.refusals import Conflict
from quickroute.model.attributes import ATTRIBUTES, LINK_ATTRIBUTES, NODE_ATTRIBUTES
from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.model.network import Network
from quickroute.store import retention
from quickroute.store.comparison import reconcile
from quickroute.store.connections import blobs
from quickroute.store.connections.database import BULK, Database, Transaction
from quickroute.store.networks import catalogue, history, snapshots, topology
from quickroute.store.networks.catalogue import HEAD, Head
from quickroute.store.networks.rows import Delta, difference, link_rows, node_rows
from quickroute.store.overlays import Overlay
from quickroute.store.records import calendars, jobs, telemetry
from quickroute.store.records.jobs import Attempt, Superseded
from quickroute.store.store import Store

_MOST_BATCHES_AT_ONCE = 8

Consequences = Callable[[Transaction, Head, Delta], dict[str, Any]]
"""Sees to what names the links that a sync changes, and returns more keys for the result."""


def _none(transaction: Transaction, head: Head, delta: Delta) -> dict[str, Any]:
    return {}


class Import:
    """One attempt of an import job. `progress` may raise Superseded."""

    def __init__(
        self,
        store: Store,
        attempt: Attempt,
        name: str,
        network: Network,
        progress: Callable[[float, str], None],
    ) -> None:
        _check_ids(network)
        self._attributes = _checked_attributes(network)
        self._store, self._database, self._attempt = store, store.database, attempt
        self.name, self.network, self._progress = name, network, progress

    def run(
        self, *, dry_run: bool, force: bool, consequences: Consequences = _none
    ) -> dict[str, Any]:
        """Create the network or sync it, and return the job's result."""
        while True:
            head = catalogue.find(self._database, self.name)
            if head and head.status == "ready":
                result = self._sync(head, dry_run, force, consequences)
            elif dry_run:
                result = self._result(None, None, dry_run=True)
            elif head is None:
                result = self._create(force)
            else:
                result = None
                if head.importer == self._attempt.id or is_abandoned(self._database, head):
                    purge(self._store, head)
                else:
                    self._progress(0.0, "waiting for another import of this network")
                    time.sleep(0.3)
            if result is not None:
                return result

    def _result(
        self, version: int | None, delta: Delta | None, *, dry_run: bool = False
    ) -> dict[str, Any]:
        return {
            "network": self.name,
            "version": version,
            "outcome": "created" if delta is None else "synced" if delta else "unchanged",
            "dry_run": dry_run,
            "nodes": len(self.network.nodes),
            "links": len(self.network.links),
            "changes": None if delta is None else delta.to_json(),
            "report": dict(self.network.report),
        }

    def _create(self, force: bool) -> dict[str, Any] | None:
        """None if another import took the name first."""
        if (staged := self.stage(force)) is None:
            return None
        (head, snapshot), result = staged, self._result(1, None)

        def show(transaction: Transaction) -> None:
            hold(transaction, head)
            jobs.settle(transaction, self._attempt, result)
            catalogue.amend(transaction, head, status="ready", snapshot=snapshot)

        self._database.transact(show)
        return result

    def stage(self, force: bool) -> tuple[Head, str] | None:
        """Write the network out of sight. Its record and snapshot, unless the name is taken."""
        if (head := self._reserve(force)) is None:
            return None

        def write(steps: list[Callable[[Transaction], None]], transaction: Transaction) -> None:
            hold(transaction, head)
            for step in steps:
                step(transaction)

        def clear(transaction: Transaction) -> bool:
            hold(transaction, head)
            return topology.delete_some(transaction, self.name)

        while force and self._database.transact(clear, BULK, recorded=True):
            pass
        steps, done = self._steps(), 0
        total = (len(self.network.nodes) + len(self.network.links)) / topology.BATCH + 2
        # One transaction hides the work from Cypher clients too, but small ones are quicker.
        together = _MOST_BATCHES_AT_ONCE if total <= _MOST_BATCHES_AT_ONCE else 1
        while some := list(islice(steps, together)):
            self._progress(done / total, "storing")
            self._database.transact(partial(write, some), BULK, recorded=True)
            done += len(some)
        return head, snapshots.write(self._database, self.network)

    def _steps(self) -> Iterator[Callable[[Transaction], None]]:
        for nodes in topology.batches(node_rows(self.network)):
            yield partial(topology.create_nodes, name=self.name, rows=nodes)
        for links in topology.batches(link_rows(self.network)):
            yield partial(topology.create_links, name=self.name, rows=links)

    def _reserve(self, force: bool) -> Head | None:
        network, uid = self.network, secrets.token_hex(8)
        values = {"uid": uid, "status": "importing", "importer": self._attempt.id, "version": 1}
        record = values | {
            "snapshot": "",
            "snapshot_version": 1,
            "backlog": 0,
            "nodes": len(network.nodes),
            "links": len(network.links),
            "unitless": network.unitless,
            "report": json.dumps(dict(network.report)),
            "problems": [],
            "imported_attributes": self._attributes,
            **self._attempt.by._asdict(),
        }

        def work(transaction: Transaction) -> Head | None:
            (row,) = transaction.run(
                f"""
                MERGE (n:QuickrouteNetwork {{name: $name}})
                ON CREATE SET n += $record, n.created = timestamp(), n.updated = timestamp()
                RETURN {HEAD} AS head
                """,
                name=self.name,
                record=record,
            )
            head = Head(*row["head"])
            if head.uid == uid and not force and topology.exists(transaction, self.name):
                raise Conflict(
                    f'Neo4j has NetworkNode nodes of a network "{self.name}" that was never '
                    "imported. Choose another name, or pass --force to replace them."
                )
            return head if head.uid == uid else None

        return self._database.transact(work)

    def _sync(
        self, head: Head, dry_run: bool, force: bool, consequences: Consequences
    ) -> dict[str, Any] | None:
        """None if the network was deleted meanwhile."""
        self._progress(0.1, "comparing")
        reconcile(self._store, head)
        seen = catalogue.find(self._database, self.name)
        if seen is None or seen.status != "ready":
            return None
        stored = self._store.states.at(self._database, seen, seen.version).network
        # An attribute that this source never gave was set in Cypher, and is none of its business.
        spared = ATTRIBUTES.keys() - {
            *self._attributes,
            *catalogue.imported_attributes(self._database, seen),
        }

        def compared(old: Network, overlay: Overlay) -> Delta:
            return difference(old, overlay.over_import(old, self.network), spared)

        first = Overlay.of(self._database, seen)
        found = compared(stored, first)
        if dry_run:
            more = {"needs_force": _is_drastic(found, stored)}
            more |= self._database.transact(lambda it: consequences(it, seen, found), BULK)
            return self._result(seen.version, found, dry_run=True) | more

        def work(transaction: Transaction) -> dict[str, Any] | None:
            now = catalogue.lock(transaction, self.name)
            if now is None or now.uid != seen.uid or now.status != "ready":
                return None
            old, delta, version = stored, found, now.version
            overlay = first
            if now.version != seen.version or telemetry.overlay(transaction, now) != first.stored:
                overlay = Overlay.of(transaction, now)
                old = self._store.states.at(transaction, now).network
                delta = compared(old, overlay)
            if _is_drastic(delta, old) and not force:
                raise Conflict(
                    f"This import would remove {delta.counts()['links_removed']} of the "
                    f'{len(old.links)} links of "{self.name}". Nothing was changed. '
                    "See the difference with --dry-run, and pass --force if it is meant."
                )
            if delta.unitless and calendars.has_bookings(transaction, now):
                raise Conflict(
                    f'"{self.name}" has bookings, and this import states no units. Say what its '
                    "numbers mean with --capacity-unit and --delay-unit, or cancel the bookings."
                )
            more = consequences(transaction, now, delta)
            if delta:
                topology.write(transaction, self.name, delta)
                entry = history.Entry(delta, "import", by=self._attempt.by)
                version = history.append(transaction, now, entry)
                catalogue.amend(transaction, now, report=json.dumps(dict(self.network.report)))
            overlay.save(transaction)
            catalogue.amend(transaction, now, imported_attributes=self._attributes)
            result = self._result(version, delta) | more
            jobs.settle(transaction, self._attempt, result)
            return result

        self._progress(0.5, "storing")
        return self._database.transact(work, BULK, recorded=True)


def hold(transaction: Transaction, head: Head) -> None:
    """Lock the record of a network that is being written. Raises Superseded if it is gone."""
    if catalogue.lock(transaction, head.name) != head:
        raise Superseded


def _is_drastic(delta: Delta, old: Network) -> bool:
    return 2 * delta.counts()["links_removed"] > len(old.links)


def _check_ids(network: Network) -> None:
    for ids in (network.nodes, network.links):
        for id in ids:
            if len(id) > MAX_ID_LENGTH if isinstance(id, str) else not -(2**63) <= id < 2**63:
                raise InputError(
                    f'The id "{str(id)[:40]}..." is too long to store. Use up to {MAX_ID_LENGTH} '
                    "characters, or a 64-bit integer."
                )


def _checked_attributes(network: Network) -> list[str]:
    """The names of those that it has. A reader's are sound, but anyone may make a Network."""
    names = set()
    for ids, declared, given in (
        (network.links, LINK_ATTRIBUTES, network.link_attributes),
        (network.nodes, NODE_ATTRIBUTES, network.node_attributes),
    ):
        for id, values in given.items():
            if id not in ids:
                raise InputError(f'There are attributes for "{id}", which is not in the network.')
            for name, value in values.items():
                if name not in declared:
                    raise InputError(f'"{id}" cannot have a "{name}". Use {", ".join(declared)}.')
                if (kind := declared[name].kind).read(value) != value:
                    raise InputError(f'The {name} of "{id}" must be {kind.wanted}, not {value!r}.')
                names.add(name)
    return sorted(names)


def is_abandoned(database: Database, head: Head) -> bool:
    """Whether the record is of a deleted network, or of an import that will never end."""
    if head.status == "importing":
        return not jobs.is_active(database, head.importer)
    return head.status == "deleting"


def hide(transaction: Transaction, head: Head) -> None:
    """Delete a locked network, as far as readers can see. `purge` clears its data away."""
    catalogue.amend(transaction, head, status="deleting")
    telemetry.forget(transaction, head)


def purge(store: Store, head: Head) -> None:
    """Clear away a network that was deleted, or never finished. One that is ready is left."""

    def step(transaction: Transaction) -> bool:
        now = catalogue.lock(transaction, head.name)
        if now is None or now.uid != head.uid or now.status == "ready":
            return False
        catalogue.amend(transaction, now, status="deleting")
        if topology.delete_some(transaction, now.name):
            return True
        if retention.delete_some_of_network(transaction, now.uid):
            return True
        blobs.delete(transaction, now.snapshot)
        transaction.run("MATCH (n:QuickrouteNetwork {name: $name}) DELETE n", name=now.name)
        return False

    while store.database.transact(step, BULK, recorded=True):
        pass
    with suppress(ServiceUnavailable):  # the keys would expire by themselves
        store.indexes.forget(head.uid)
