"""What a batch of changes comes to, or why it is refused."""

from quickroute.model.api.changes import Add, Change, ChangeBatch, Remove, Restore
from quickroute.model.api.refusals import Conflict
from quickroute.model.errors import InputError, suggestion
from quickroute.model.names import NodeId
from quickroute.model.units import parse_capacity, parse_delay
from quickroute.store.connections.database import Runner
from quickroute.store.networks import history
from quickroute.store.networks.rows import Edit, LinkRow
from quickroute.store.networks.state import State
from quickroute.store.overlays import Overlay

_MAX_HINTED = 100_000  # links; a hint is slow to find, and other writers are waiting


def validate(runner: Runner, name: str, state: State, batch: ChangeBatch, overlay: Overlay) -> Edit:
    """What to write to the graph, if it is as `state` has it. Raises InputError or Conflict."""
    if batch.expected_version not in (None, state.version):
        raise Conflict(
            f'Network "{name}" is at version {state.version}, not '
            f"{batch.expected_version}. Nothing was changed. Look again, then retry."
        )
    present = {it.link: row for it in batch.changes if (row := state.link(it.link))}
    restored = {it.link for it in batch.changes if isinstance(it, Restore)} - present.keys()
    removed = history.last_removed(runner, state.uid, restored)
    present, removed = (
        {id: overlay.beneath(id, row) for id, row in rows.items()} for rows in (present, removed)
    )
    trial = _Trial(name, state, present, removed)
    for number, change in enumerate(batch.changes, 1):
        try:
            trial.take(change)
        except InputError as error:
            if len(batch.changes) == 1:
                raise
            raise InputError(f"Change {number}: {error} Nothing was changed.") from None
    return overlay.over_edit(trial.edit, state)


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
