"""Earlier versions of a network. One that is before the snapshot is reached by undoing changes."""

from dataclasses import replace

from quickroute.model.api.refusals import NotFound
from quickroute.store.connections.database import Runner
from quickroute.store.networks import history
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.rows import Delta
from quickroute.store.networks.state import State

_PAGE = 2000


def load(runner: Runner, head: Head, version: int, known: State | None) -> State:
    """As `history.load`, for any version. Raises NotFound if there is none, or it is not kept."""
    if version > head.version:
        raise NotFound(f"@{head.name} has no version {version} yet. Its newest is {head.version}.")
    state = history.load(runner, head, max(version, head.snapshot_version), known)
    while state.version > version:
        earlier = max(version, state.version - _PAGE)
        deltas = history.between(runner, head.uid, earlier, state.version)
        if deltas is None:
            raise NotFound(
                f"Version {version} of @{head.name} is no longer kept. The oldest is "
                f"{_oldest(runner, head)} (QUICKROUTE_HISTORY_RETENTION_DAYS)."
            )
        state = replace(state.after(_undoing(deltas)), version=earlier)
    return state


def _undoing(deltas: list[Delta]) -> Delta:
    """What leads from after these changes to before them. The earliest row of each id counts."""
    back = deltas[::-1]
    return Delta(
        links={id: (new, old) for it in back for id, (old, new) in it.links.items()},
        nodes={id: (new, old) for it in back for id, (old, new) in it.nodes.items()},
        unitless=next((not it.unitless for it in deltas if it.unitless is not None), None),
    )


def _oldest(runner: Runner, head: Head) -> int:
    query = "MATCH (c:QuickrouteChange {uid: $uid}) WHERE c.version > 0 RETURN min(c.version) AS it"
    first: int | None = runner.run(query, uid=head.uid)[0]["it"]
    return head.version if first is None else first - 1
