"""Repairing a calendar for the versions of its network that it has missed."""

import math
from collections.abc import Sequence

from quickroute.algorithms.calendar.conflicts import LinkChange
from quickroute.algorithms.calendar.repair import repair
from quickroute.model.instants import microseconds
from quickroute.service.calendar.draft import Draft
from quickroute.service.calendar.renaming import rename_links
from quickroute.store.networks.history import Version
from quickroute.store.networks.renames import departed, renamed_links
from quickroute.store.networks.rows import Delta, LinkRow


def follow_network(draft: Draft, missed: Sequence[Version]) -> None:
    for version in missed:
        if renamed := _renamed_in(version):
            rename_links(draft, renamed)
    draft.record_moves(repair(draft.ledger, microseconds(draft.now), link_changes(missed)))


def link_changes(versions: Sequence[Version]) -> list[LinkChange]:
    """In time order, with each link under its latest id."""
    changes: dict[str, list[LinkChange]] = {}
    for version in versions:
        renamed = _renamed_in(version)
        changes |= {new: changes.pop(old, []) for old, new in renamed.items()}
        for link, before, after in _capacities(version.delta, renamed):
            own = changes.setdefault(link, [])
            when = 1000 * version.delta.edited.get(link, version.time)
            own.append(LinkChange(max(when, own[-1].time) if own else when, link, before, after))
    under_latest_ids = (
        change._replace(link=link) for link, own in changes.items() for change in own
    )
    return sorted(under_latest_ids, key=lambda change: change.time)


def _renamed_in(version: Version) -> dict[str, str]:
    return renamed_links(version.delta) if version.origin == "import" else {}


def _capacities(delta: Delta, renamed: dict[str, str]) -> list[tuple[str, float, float]]:
    """Each link whose capacity has changed, by its latest id, with that before and after."""
    gone, pairs = departed(delta), dict(delta.links)
    for link in gone:
        pairs[link] = gone[link], None
    for old in renamed:
        del pairs[old]
    for old, new in renamed.items():
        pairs[new] = gone[old], delta.links[new][1]
    found = [(link, _in_use(old), _in_use(new)) for link, (old, new) in pairs.items()]
    return [(link, before, after) for link, before, after in found if before != after]


def _in_use(link: LinkRow | None) -> float:
    return link.capacity if link and link.delay < math.inf else 0.0
