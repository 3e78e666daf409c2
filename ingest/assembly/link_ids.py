"""Ids for links that have none: London-Paris, and London-Paris:2 for a second such link.

They depend on the links alone, never on their order, so a re-import gives the same ids.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quickroute.model.arrays import Bools, Ints
from quickroute.model.names import NodeId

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
        count = 0
        for link in sorted(sorted(links), key=order):
            count += 1
            while (id := stem if count == 1 else f"{stem}:{count}") in taken:
                count += 1
            ids[link] = id
    return ids
