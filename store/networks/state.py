"""One version of a stored network, in memory."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quickroute.model.arrays import Bools
from quickroute.model.names import Names, NodeId
from quickroute.model.network import Network
from quickroute.store.networks.rows import Delta, LinkRow, NodeRow, known_coordinate

_MAX_PENDING = 2000
_LATEST = 32


@dataclass(frozen=True, kw_only=True)
class State:
    """A network and the rows that changed since, so that one change copies no arrays.

    New nodes go last and the others keep their order. A node's position therefore depends on the
    version alone, however a process came to it, which lets all processes share one index.
    """

    uid: str
    version: int
    base: Network
    links: Mapping[str, LinkRow | None] = field(default_factory=dict)
    nodes: Mapping[NodeId, NodeRow | None] = field(default_factory=dict)
    latest: tuple[Delta, ...] = field(default=(), compare=False)
    """The last few changes that led here, of which only the first may be large."""

    def after(self, delta: Delta) -> "State":
        """The next version."""
        small = len(delta.links) + len(delta.nodes) <= _MAX_PENDING
        following = replace(
            self,
            latest=(*self.latest[-_LATEST:], delta) if small else (delta,),
            version=self.version + 1,
            links={**self.links, **{id: new for id, (_, new) in delta.links.items()}},
            nodes={**self.nodes, **{id: new for id, (_, new) in delta.nodes.items()}},
        )
        if delta.unitless is not None:
            following = replace(following, base=replace(self.base, unitless=delta.unitless))
        pending = len(following.links) + len(following.nodes)
        if pending > _MAX_PENDING or any(new is None for _, new in delta.nodes.values()):
            return replace(following, base=following.network, links={}, nodes={})
        return following

    def link(self, id: str) -> LinkRow | None:
        if id in self.links:
            return self.links[id]
        base = self.base
        if (at := base.links.position(id)) is None:
            return None
        return LinkRow(
            base.nodes[base.source.item(at)],
            base.nodes[base.target.item(at)],
            base.directed.item(at),
            base.capacity.item(at),
            base.delay.item(at),
            base.risk_groups.get(id, ()),
            0 if base.estimated is None else base.estimated.item(at),
            base.link_attributes.get(id, {}),
        )

    def node(self, id: NodeId) -> NodeRow | None:
        if id in self.nodes:
            return self.nodes[id]
        base = self.base
        if (at := base.nodes.position(id)) is None:
            return None
        place = [math.nan] * 2 if base.coordinates is None else base.coordinates[at].tolist()
        label, (x, y) = base.labels[at] if base.labels else "", map(known_coordinate, place)
        return NodeRow(label, base.transit.item(at), x, y, base.node_attributes.get(id, {}))

    @cached_property
    def network(self) -> Network:
        """The network with every pending row written into its arrays."""
        if not self.links and not self.nodes:
            return self.base
        nodes = self.base.nodes.extended([id for id in self.nodes if id not in self.base.nodes])
        links, link_kept, by_link = self._link_columns(nodes)
        columns: dict[str, Any] = {}
        if self.nodes:
            node_kept, by_node = self._node_columns(nodes)
            if not node_kept.all():
                moved = node_kept.cumsum() - 1
                by_link |= {end: moved[by_link[end]] for end in ("source", "target")}
            columns |= {name: column[node_kept] for name, column in by_node.items()}
            labels = columns["labels"].tolist()
            columns |= {"nodes": _kept(nodes, node_kept), "labels": labels if any(labels) else None}
            if np.isnan(columns["coordinates"]).all():
                columns["coordinates"] = None
        whole = link_kept.all()
        columns |= {name: rows if whole else rows[link_kept] for name, rows in by_link.items()}
        if not columns["estimated"].any():
            columns["estimated"] = None
        return replace(
            self.base,
            links=_kept(links, link_kept),
            risk_groups=_updated(self.base.risk_groups, self.links, "risk_groups"),
            link_attributes=_updated(self.base.link_attributes, self.links, "attributes"),
            node_attributes=_updated(self.base.node_attributes, self.nodes, "attributes"),
            **columns,
        )

    def _node_columns(self, nodes: Names[NodeId]) -> tuple[Bools, dict[str, NDArray[Any]]]:
        base = self.base
        labels = _padded(base.labels, np.full(len(nodes), "", object))
        transit = _padded(base.transit, np.ones(len(nodes), np.bool_))
        coordinates = _padded(base.coordinates, np.full((len(nodes), 2), np.nan))
        kept = np.ones(len(nodes), np.bool_)
        for id, row in self.nodes.items():
            at = nodes.position(id)
            if row is None:
                kept[at] = False
            else:
                labels[at], transit[at], coordinates[at] = row.label, row.transit, (row.x, row.y)
        return kept, {"labels": labels, "transit": transit, "coordinates": coordinates}

    def _link_columns(
        self, nodes: Names[NodeId]
    ) -> tuple[Names[str], Bools, dict[str, NDArray[Any]]]:
        base = self.base
        links = base.links.extended([id for id in self.links if id not in base.links])
        types = {"source": "i4", "target": "i4", "directed": "?"}
        types |= {"capacity": "f8", "delay": "f8", "estimated": "u1"}
        columns = {
            name: _padded(getattr(base, name), np.zeros(len(links), dtype))
            for name, dtype in types.items()
        }
        kept = np.ones(len(links), np.bool_)
        for id, row in self.links.items():
            at = links.position(id)
            if row is None:
                kept[at] = False
                continue
            ends = {"source": nodes.position(row.source), "target": nodes.position(row.target)}
            values = row._asdict() | ends
            for name, column in columns.items():
                column[at] = values[name]
        return links, kept, columns


def _updated(entries: Mapping[Any, Any], rows: Mapping[Any, Any], name: str) -> dict[Any, Any]:
    """The entries by id, with this field of each row written in. An empty one gets none."""
    merged = {**entries, **{id: row and getattr(row, name) for id, row in rows.items()}}
    return {id: value for id, value in merged.items() if value}


def _padded(values: Any, defaults: NDArray[Any]) -> NDArray[Any]:
    if values is not None:
        defaults[: len(values)] = values
    return defaults


def _kept(names: Names[Any], kept: Bools) -> Names[Any]:
    return names if kept.all() else Names(names.take(np.flatnonzero(kept)))
