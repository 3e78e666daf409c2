"""Links and nodes one by one, and the difference between two versions of a network."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from itertools import islice, repeat
from typing import Any, NamedTuple, TypeVar

import numpy as np

from quickroute.model.arrays import Ints
from quickroute.model.attributes import Values
from quickroute.model.names import NodeId
from quickroute.model.network import Network

Key = TypeVar("Key")
Value = TypeVar("Value")

_SHOWN = 1000
_NONE: Values = {}


class LinkRow(NamedTuple):
    source: NodeId
    target: NodeId
    directed: bool
    capacity: float
    delay: float
    risk_groups: tuple[str, ...] = ()
    estimated: int = 0
    attributes: Values = _NONE

    def joins_like(self, other: "LinkRow") -> bool:
        """Whether the two have the same ends and direction."""
        return self[:3] == other[:3]


class NodeRow(NamedTuple):
    label: str = ""
    transit: bool = True
    x: float | None = None
    y: float | None = None
    attributes: Values = _NONE


LinkPairs = dict[str, tuple[LinkRow | None, LinkRow | None]]


class Edit(NamedTuple):
    """What a batch of changes writes: whole links (None to remove one), and values of the rest."""

    replaced: dict[str, LinkRow | None]
    updated: dict[str, dict[str, Any]]

    @property
    def estimates(self) -> dict[str, int]:
        """The graph does not hold `estimated`, which a restored link gets back from the log."""
        untouched = ((id, row) for id, row in self.replaced.items() if id not in self.updated)
        return {id: row.estimated for id, row in untouched if row}


@dataclass(frozen=True, kw_only=True)
class Delta:
    """Each changed link and node, before and after. None stands for one that is not there."""

    links: LinkPairs = field(default_factory=dict)
    nodes: dict[NodeId, tuple[NodeRow | None, NodeRow | None]] = field(default_factory=dict)
    unitless: bool | None = None
    """The new value, if it changed."""
    edited: Mapping[str, int] = field(default_factory=dict, compare=False)
    """For links that were edited in Cypher: when, if the trigger noted that. In milliseconds."""

    def __bool__(self) -> bool:
        return bool(self.links or self.nodes) or self.unitless is not None

    def encode(self) -> str:
        links, nodes = list(self.links.items()), list(self.nodes.items())
        document = {"links": links, "nodes": nodes, "unitless": self.unitless}
        return json.dumps(document | {"edited": self.edited} if self.edited else document)

    @classmethod
    def decode(cls, text: str) -> "Delta":
        def link(values: list[Any] | None) -> LinkRow | None:
            if values:
                values[5] = tuple(values[5])  # its risk groups
            return LinkRow(*values) if values else None

        def node(values: list[Any] | None) -> NodeRow | None:
            return NodeRow(*values) if values else None

        document = json.loads(text)
        return cls(
            links={id: (link(old), link(new)) for id, (old, new) in document["links"]},
            nodes={id: (node(old), node(new)) for id, (old, new) in document["nodes"]},
            unitless=document["unitless"],
            edited=document.get("edited", {}),
        )

    def counts(self) -> dict[str, int]:
        counts: dict[str, int] = {}
        for what, pairs in (("links", self.links.values()), ("nodes", self.nodes.values())):
            fates = Counter(
                "added" if old is None else "removed" if new is None else "changed"
                for old, new in pairs
            )
            counts |= {f"{what}_{fate}": fates[fate] for fate in ("added", "changed", "removed")}
        return counts

    def to_json(self) -> dict[str, Any]:
        """The counts and the first rows, for people."""

        def values(row: LinkRow | NodeRow | None, other: Any) -> dict[str, Any] | None:
            if row is None:
                return None
            # Callers compare the two sides key by key, so each has the other's attributes.
            fields = {**row._asdict(), **dict.fromkeys(other.attributes if other else ())}
            fields |= fields.pop("attributes")
            return {name: None if it == math.inf else it for name, it in fields.items()}

        def entries(rows: Mapping[Any, tuple[Any, Any]]) -> list[dict[str, Any]]:
            first = islice(rows.items(), _SHOWN)
            return [
                {"id": id, "before": values(old, new), "after": values(new, old)}
                for id, (old, new) in first
            ]

        return {"counts": self.counts(), "links": entries(self.links), "nodes": entries(self.nodes)}


def net_changes(deltas: Iterable[Delta]) -> LinkPairs:
    """Each link that they name, before the first and after the last. The two may be the same."""
    pairs: LinkPairs = {}
    for delta in deltas:
        for id, (old, new) in delta.links.items():
            pairs[id] = (pairs[id][0] if id in pairs else old, new)
    return pairs


def link_rows(network: Network, at: Ints | None = None) -> Iterator[tuple[str, LinkRow]]:
    """The links at these positions, or all."""
    at = np.arange(len(network.links)) if at is None else at
    ids = network.links.take(at)
    rows = map(
        LinkRow,
        network.nodes.take(network.source[at]),
        network.nodes.take(network.target[at]),
        network.directed[at].tolist(),
        network.capacity[at].tolist(),
        network.delay[at].tolist(),
        map(network.risk_groups.get, ids, repeat(())),
        repeat(0) if network.estimated is None else network.estimated[at].tolist(),
        map(network.link_attributes.get, ids, repeat(_NONE)),
    )
    return zip(ids, rows, strict=True)


def node_rows(network: Network, at: Ints | None = None) -> Iterator[tuple[NodeId, NodeRow]]:
    """The nodes at these positions, or all."""
    at = np.arange(len(network.nodes)) if at is None else at
    ids, unknown = network.nodes.take(at), [repeat(math.nan)] * 2
    xs, ys = unknown if network.coordinates is None else network.coordinates[at].T.tolist()
    rows = map(
        NodeRow,
        map(network.labels.__getitem__, at.tolist()) if network.labels else repeat(""),
        network.transit[at].tolist(),
        map(known_coordinate, xs),
        map(known_coordinate, ys),
        map(network.node_attributes.get, ids, repeat(_NONE)),
    )
    return zip(ids, rows, strict=True)


def known_coordinate(value: float) -> float | None:
    return value if math.isfinite(value) else None


def differing(
    old: Iterable[tuple[Key, Value]], new: Iterable[tuple[Key, Value]]
) -> dict[Key, tuple[Value | None, Value | None]]:
    """The rows that are not the same on both sides, whatever their order."""
    unmatched = dict(old)
    changed: dict[Key, tuple[Value | None, Value | None]] = {}
    for key, row in new:
        if (before := unmatched.pop(key, None)) != row:
            changed[key] = (before, row)
    return changed | {key: (row, None) for key, row in unmatched.items()}


def difference(old: Network, new: Network, spared: Set[str] = frozenset()) -> Delta:
    """The attributes named in `spared` keep their old values, unless their link has moved."""

    def sparing(pairs: dict[Key, tuple[Any, Any]]) -> dict[Key, tuple[Any, Any]]:
        for id, (before, after) in pairs.items():
            if before and after and (isinstance(after, NodeRow) or after.joins_like(before)):
                kept = {name: it for name, it in before.attributes.items() if name in spared}
                pairs[id] = before, after._replace(attributes=kept | after.attributes)
        return {id: (before, after) for id, (before, after) in pairs.items() if before != after}

    return Delta(
        links=sparing(differing(link_rows(old), link_rows(new))),
        nodes=sparing(differing(node_rows(old), node_rows(new))),
        unitless=None if new.unitless == old.unitless else new.unitless,
    )
