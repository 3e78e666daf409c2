"""Measured states, speeds and delays over a stored network, and the inventory's values beneath.

The graph shows the result. Imports and edits change what is beneath and lay the measurements over
it again in the same transaction, so that neither undoes the other. A value that is not the one last
shown was set in Cypher, and is the inventory's from then on.
"""

import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from quickroute.ingest.assembly.link_ids import keep_ids
from quickroute.ingest.telemetry.overlay import Conditions, Figures, measured_figures
from quickroute.model.api.access import Authorship
from quickroute.model.errors import InputError
from quickroute.model.network import ESTIMATED_CAPACITY, ESTIMATED_DELAY, Network
from quickroute.store.comparison import observe, whole_edits
from quickroute.store.connections.blobs import packed, unpacked
from quickroute.store.connections.database import Runner, Transaction
from quickroute.store.networks import history, topology
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.history import Entry
from quickroute.store.networks.rows import Delta, Edit, LinkRow
from quickroute.store.networks.state import State
from quickroute.store.records import telemetry
from quickroute.store.store import Store

_FLAGS = {"capacity": ESTIMATED_CAPACITY, "delay": ESTIMATED_DELAY}


class Overlay:
    """That of a network without telemetry changes nothing. To save one, hold the network's lock."""

    def __init__(self, name: str, stored: str | None) -> None:
        self._name, self.stored = name, stored
        conditions, covered = json.loads(unpacked(self.stored)) if self.stored else ({}, {})
        self._conditions: Conditions = conditions
        self._covered = {id: (Figures(*it[0]), Figures(*it[1])) for id, it in covered.items()}
        """What is stated and what is shown, where they differ. Removed links may come back."""

    @classmethod
    def of(cls, runner: Runner, head: Head) -> "Overlay":
        return cls(head.name, telemetry.overlay(runner, head))

    def save(self, transaction: Transaction) -> None:
        if self.stored:
            text = packed(json.dumps([self._conditions, self._covered], sort_keys=True))
            if text != self.stored:
                telemetry.amend(transaction, self._name, overlay=text)

    def beneath(self, id: str, row: LinkRow) -> LinkRow:
        """The link as the inventory has it."""
        if id in self._covered:
            stated, shown = self._covered[id]
            for name, flag in _FLAGS.items():
                if getattr(row, name) == getattr(shown, name):
                    estimated = row.estimated & ~flag | stated.estimated & flag
                    row = row._replace(**{name: getattr(stated, name)}, estimated=estimated)
        return row

    def _over(self, id: str, row: LinkRow) -> LinkRow:
        stated = Figures(row.capacity, row.delay, row.estimated)
        shown = measured_figures(stated, self._conditions.get(id, {}))
        self._covered.pop(id, None)
        if shown != stated:
            self._covered[id] = stated, shown
        return row._replace(**shown._asdict())

    def over_import(self, stored: Network, inventory: Network) -> Network:
        """What to store of a new import. Its parallel links are known by their stated values."""
        if self.stored and inventory.unitless:
            raise InputError(
                f"@{self._name} has telemetry, which is in bit/s, and this import has no units. "
                "State them, or remove the telemetry first."
            )
        return self._with(self._over, keep_ids(self._with(self.beneath, stored), inventory))

    def _with(self, change: Callable[[str, LinkRow], LinkRow], network: Network) -> Network:
        state = State(uid="", version=0, base=network)
        return replace(state, links={id: change(id, row) for id, row in self._known(state)}).network

    def over_edit(self, edit: Edit, state: State) -> Edit:
        """What to write of an edit, whose whole links are as the inventory has them."""
        if not self.stored:
            return edit
        replaced = {id: row and self._over(id, row) for id, row in edit.replaced.items()}
        updated: dict[str, dict[str, Any]] = {}
        for id, values in edit.updated.items():
            if id not in replaced and (row := state.link(id)):
                row = self.beneath(id, row)
                estimated = row.estimated & ~sum(_FLAGS[name] for name in values)
                row = self._over(id, row._replace(**values, estimated=estimated))
                updated[id] = {name: getattr(row, name) for name in values}
        return Edit(replaced, edit.updated | updated)

    def lay(self, state: State, conditions: Conditions) -> Delta:
        """Take these conditions in place of the last, and return what that does to the network."""
        rows, self._conditions = self._known(state, conditions), conditions
        pairs = ((id, row, self._over(id, self.beneath(id, row))) for id, row in rows)
        return Delta(links={id: (old, new) for id, old, new in pairs if old != new})

    def _known(self, state: State, more: Iterable[str] = ()) -> list[tuple[str, LinkRow]]:
        ids = sorted({*self._conditions, *self._covered, *more})
        return [(id, row) for id in ids if (row := state.link(id))]


def lay(
    store: Store, transaction: Transaction, head: Head, conditions: Conditions, by: Authorship
) -> bool:
    """Have a locked network show these conditions, and return whether that made a version."""
    state, overlay = store.states.at(transaction, head), Overlay.of(transaction, head)
    delta = overlay.lay(state, conditions)
    # Cypher may have edited the same links a moment ago, which must not be written over unseen.
    if edited := observe(transaction, head, state, delta.links):
        edited, _ = whole_edits(store, transaction, head, state, edited.links, edited.nodes)
        head = head._replace(version=history.append(transaction, head, Entry(edited, "cypher")))
        overlay = Overlay.of(transaction, head)
        delta = overlay.lay(state.after(edited), conditions)
    if delta:
        values = {
            id: {it: getattr(new, it) for it in _FLAGS if getattr(old, it) != getattr(new, it)}
            for id, (old, new) in delta.links.items()
        }
        topology.apply(transaction, head.name, Edit({}, values))
        history.append(transaction, head, Entry(delta, "telemetry", by=by))
    overlay.save(transaction)
    return bool(edited or delta)
