"""Ids for links that have none: London-Paris, and London-Paris:2 for a second such link.

They depend on the links alone, never on their order, so a re-import gives the same ids. Where an
edit renumbers parallel links, `keep_ids` gives them the ids that they had.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quickroute.model.arrays import Bools, Ints
from quickroute.model.names import Names, NodeId
from quickroute.model.network import Network

# A short name has no "-" or ":", so two different pairs of them never give the same id.
_AWKWARD = re.compile(r"[^\w.]+")
_LONGEST = 80
_BATCH = 2**16


def _short_names(nodes: Sequence[NodeId]) -> tuple[list[str], Ints]:
    """Each node's name with nothing that a shell minds, and a number shared by equal ones."""
    names = list(map(str, nodes))
    if _AWKWARD.search("".join(names)) or max(map(len, names), default=0) > _LONGEST:
        names = [_AWKWARD.sub("_", name)[:_LONGEST] for name in names]
    elif set(map(type, nodes)) != {int, str}:
        return names, np.arange(len(names))
    numbers: dict[str, int] = {}
    return names, np.array([numbers.setdefault(name, len(numbers)) for name in names])


def _joined(names: NDArray[np.bytes_], first: Ints, second: Ints) -> list[str]:
    """The text "first-second" for each pair. Made as lines of bytes, it costs a third as much."""
    layout = [("first", names.dtype), ("dash", "S1"), ("second", names.dtype), ("end", "S1")]
    joined: list[str] = []
    for start in range(0, len(first), _BATCH):
        batch = slice(start, start + _BATCH)
        lines = np.empty(len(first[batch]), layout)
        lines["first"], lines["second"] = names[first[batch]], names[second[batch]]
        lines["dash"], lines["end"] = b"-", b"\n"
        joined += lines.tobytes().translate(None, b"\0").decode().split("\n")[:-1]
    return joined


def repeated(keys: Ints) -> Ints:
    """The positions whose key occurs more than once."""
    ordered = np.sort(keys)
    twice = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(twice):
        return np.empty(0, np.int64)
    return np.flatnonzero(twice[np.searchsorted(twice, keys) % len(twice)] == keys)


def make_ids(
    nodes: Sequence[NodeId],
    ends: tuple[Ints, Ints],
    directed: Bools,
    order: Callable[[int], Any],
    taken: set[str],
) -> list[str]:
    """An id for each link, and none of `taken`. Parallel links are numbered by `order(link)`."""
    short, number = _short_names(nodes)
    names = np.array(list(map(str.encode, short)), np.bytes_)
    source, target = ends
    turned = ~directed & (names[source] > names[target])
    first, second = np.where(turned, target, source), np.where(turned, source, target)
    ids = _joined(names, first, second)

    clashing = set(repeated(number[first] * len(names) + number[second]).tolist())
    if taken:
        clashing.update(link for link, id in enumerate(ids) if id in taken)
    groups: dict[str, list[int]] = {}
    for link in clashing:
        groups.setdefault(ids[link], []).append(link)
    for stem, links in groups.items():
        free = (id for id in _numbered(stem) if id not in taken)
        for link in sorted(sorted(links), key=order):
            ids[link] = next(free)
    return ids


def _numbered(stem: str) -> Iterator[str]:
    return (stem if number == 1 else f"{stem}:{number}" for number in count(1))


def _parallel(network: Network, stems: set[str]) -> dict[str, list[int]]:
    """The links whose ids could have been made from each stem, in the order of their numbers."""
    groups: dict[str, list[int]] = {stem: [] for stem in stems}
    ids = list(network.links)
    for link, id in enumerate(ids):
        stem, colon, number = id.partition(":")
        if stem in groups and (number.isdigit() or not colon):
            ends = [network.nodes[end[link]] for end in (network.source, network.target)]
            one, other = _short_names(ends)[0]
            if stem in (f"{one}-{other}", f"{other}-{one}"):
                groups[stem].append(link)
    return {it: sorted(groups[it], key=lambda at: (len(ids[at]), ids[at])) for it in groups}


def _traits(network: Network, link: int) -> list[object]:
    """What a link is known again by, from the surest to the least sure. None tells nothing."""
    id = network.links[link]
    values = network.link_attributes.get(id, {})
    ports = frozenset(it for name, it in values.items() if name.endswith(("interface", "address")))
    groups = network.risk_groups.get(id, ())
    delay, capacity = network.delay[link], network.capacity[link]
    route = (network.directed[link], groups)
    return [
        (ports, route, delay, capacity, values.get("metric")),
        ports or None,
        (route, delay, capacity),
        (route, delay),
        (route, capacity),
        route,
        delay,
        True,
    ]


def keep_ids(old: Network, new: Network) -> Network:
    """The new network, in which each parallel link with a made-up id has its id of the old one."""
    if not new.report.get("generated_ids"):
        return new
    stems = {id.partition(":")[0] for network in (old, new) for id in network.links if ":" in id}
    before, ids = _parallel(old, stems), list(new.links)
    for stem, links in _parallel(new, stems).items():
        known = {old.links[link]: _traits(old, link) for link in before[stem]}
        taken, waiting = set(known), {link: _traits(new, link) for link in links}
        for level in range(len(next(iter(waiting.values()), []))):
            alike: dict[object, list[str]] = {}
            for id, traits in reversed(known.items()):
                alike.setdefault(traits[level], []).append(id)
            for link, traits in list(waiting.items()):
                if traits[level] is not None and alike.get(traits[level]):
                    ids[link] = alike[traits[level]].pop()
                    del known[ids[link]], waiting[link]
        free = (id for id in _numbered(stem) if id not in taken)
        for link in waiting:
            ids[link] = next(free)
    renamed = {was: now for was, now in zip(new.links, ids, strict=True) if was != now}
    if not renamed or len(set(ids)) < len(ids):
        return new
    return replace(
        new,
        links=Names(ids),
        risk_groups={renamed.get(id, id): it for id, it in new.risk_groups.items()},
        link_attributes={renamed.get(id, id): it for id, it in new.link_attributes.items()},
    )
