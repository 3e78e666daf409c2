"""Which links of one version are plainly those of the version before, under other ids."""

from collections import defaultdict
from collections.abc import Hashable, Mapping

from quickroute.store.networks.rows import Delta, LinkRow

_PORTS = ("source_interface", "target_interface", "source_address", "target_address")


def departed(delta: Delta) -> dict[str, LinkRow]:
    """The links whose id is gone, or now stands for a link between other nodes."""
    pairs = delta.links.items()
    return {id: old for id, (old, new) in pairs if old and not (new and _ends(new) == _ends(old))}


def renamed_links(delta: Delta) -> dict[str, str]:
    """The new id of each.

    The two have the same ends, and they alone of such links share a circuit, or else their ports,
    or else both capacity and delay. Two that name different circuits are never the same.
    """
    gone = departed(delta)
    come = {id: new for id, (old, new) in delta.links.items() if new and (not old or id in gone)}
    renamed = {}
    for level in range(3):
        olds, news = _by_mark(gone, level), _by_mark(come, level)
        for mark in olds.keys() & news.keys():
            (old, *rivals), (new, *others) = olds[mark], news[mark]
            circuits = {row.attributes.get("circuit") for row in (gone[old], come[new])} - {None}
            if not (rivals or others) and len(circuits) <= 1:
                renamed[old] = new
                del gone[old], come[new]
    return dict(sorted(renamed.items()))


def _ends(link: LinkRow) -> Hashable:
    return (link.source, link.target) if link.directed else frozenset((link.source, link.target))


def _by_mark(links: Mapping[str, LinkRow], level: int) -> dict[Hashable, list[str]]:
    found: dict[Hashable, list[str]] = defaultdict(list)
    for id, link in links.items():
        ports = frozenset(link.attributes[name] for name in _PORTS if name in link.attributes)
        marks = link.attributes.get("circuit"), ports, (link.capacity, link.delay)
        if marks[level]:
            found[_ends(link), marks[level]].append(id)
    return found
