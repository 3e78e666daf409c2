"""Graphs whose nodes and links carry named attributes: GraphML, GML, JSON and NetworkX."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from quickroute.ingest.common import cells, limits
from quickroute.ingest.common.draft import Column, Draft, counted, listed, quoted
from quickroute.ingest.common.headers import LINK_ROLES, NODE_ROLES, choose
from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.common.speeds import bundle
from quickroute.model.attributes import LINK_ATTRIBUTES, NODE_ATTRIBUTES
from quickroute.model.names import NodeId

Attributes = Mapping[str, Any]

_ZOO_SPEED = ("LinkSpeedRaw", "LinkSpeed", "LinkSpeedUnits", "LinkLabel")
_VALUE_ROLES = [
    role
    for role in LINK_ROLES
    if role in LINK_ATTRIBUTES or not role.startswith(("source", "target"))
]
LISTED_FROM = "listed_from"
"""An edge's attribute that names its source. NetworkX gives an undirected edge from either end."""


class Edge(NamedTuple):
    source: NodeId
    target: NodeId
    attributes: Attributes
    where: int | str


def read_node(draft: Draft, name: NodeId, values: Attributes, where: int | str) -> None:
    """Add a node, given the raw value of each node role that the source has."""
    if name in draft.nodes:
        draft.refuse(where, f"node {quoted(name)} is declared twice.")
    on_globe = not all(cells.is_blank(values.get(axis)) for axis in ("longitude", "latitude"))
    axes = ("longitude", "latitude") if on_globe else ("x", "y")
    try:
        x, y = (cells.coordinate(values.get(axis)) for axis in axes)
    except ValueError:
        x = y = None
        draft.warnings.append(
            f"The coordinates of {quoted(name)} are not numbers and are not used."
        )
    if not on_globe and x is not None:
        draft.geographic = False
    transit = True if cells.is_blank(values.get("transit")) else cells.truth(values["transit"])
    if transit is None:
        draft.refuse(where, f"transit {quoted(values['transit'])} must be yes or no.")
    label = cells.as_text(values.get("label"))
    more = {role: values[role] for role in NODE_ATTRIBUTES if role in values}
    draft.add_node(
        name, label=label, longitude=x, latitude=y, transit=bool(transit), attributes=more
    )


def _keys(draft: Draft, records: Iterable[Attributes]) -> list[str]:
    keys = list(dict.fromkeys(key for record in records for key in record))
    limits.check(draft.name, len(keys), limits.MAX_COLUMNS, "attributes")
    return keys


def _add_nodes(
    draft: Draft, nodes: Sequence[tuple[NodeId, Attributes]], options: ReadOptions
) -> None:
    keys = _keys(draft, (attributes for _, attributes in nodes))
    chosen = {role: keys[at] for role, at in choose(draft, keys, NODE_ROLES, options.map).items()}
    if "longitude" in chosen and "latitude" in chosen:  # then x and y only say how to draw it
        chosen = {role: key for role, key in chosen.items() if role not in ("x", "y")}
    for number, (name, attributes) in enumerate(nodes, 1):
        values = {role: attributes.get(key) for role, key in chosen.items()}
        point = attributes.get("pos")
        if "longitude" not in chosen and isinstance(point, list | tuple) and len(point) == 2:
            values["x"], values["y"] = point
        read_node(draft, name, values, f"node {number}")


def _zoo_capacities(draft: Draft, edges: Sequence[Edge]) -> Column:
    """The Topology Zoo's raw speed in bit/s, unless its free-text label knows better."""
    capacities, bundles, named = [], [], []
    for edge in edges:
        raw, label = edge.attributes.get("LinkSpeedRaw"), edge.attributes.get("LinkLabel")
        members, rate = bundle(str(label)) or (0, 0.0)
        if members and cells.is_blank(raw):
            raw = members * rate
            named.append(label)
        elif members > 1 and str(raw).strip() in (str(rate), f"{rate:.0f}"):
            raw = members * rate
            bundles.append(label)
        capacities.append(raw)
    for key, labels, sentence in (
        ("speeds_from_labels", named, "is read from the label, as there is no raw speed"),
        ("bundles", bundles, "counts the whole bundle in the label, which the raw speed drops"),
    ):
        if labels:
            draft.details[key] = len(labels)
            shown = listed(sorted(set(map(quoted, labels))))
            draft.warnings.append(
                f"The capacity of {counted(len(labels), 'link')} {sentence}: {shown}."
            )
    draft.units["capacity"] = "bit/s"
    draft.details["columns"]["capacity"] = "LinkSpeedRaw, LinkLabel"
    return Column(capacities)


def _as_listed(edge: Edge) -> Edge:
    turned = cells.as_text(edge.attributes.get(LISTED_FROM)) == str(edge.target)
    return edge._replace(source=edge.target, target=edge.source) if turned else edge


def fill_graph(
    draft: Draft,
    about: Attributes,
    nodes: Sequence[tuple[NodeId, Attributes]],
    edges: Sequence[Edge],
    options: ReadOptions,
) -> None:
    """Put a graph into the draft. Attributes are matched by name, as a table's columns are.

    `about` has the attributes of the graph itself, which may give units.
    """
    limits.check(draft.name, len(edges), limits.MAX_LINKS, "links")
    for role in ("capacity", "delay", "length"):
        if isinstance(unit := about.get(f"{role}_unit"), str):
            draft.units[role] = unit.strip()
    _add_nodes(draft, nodes, options)
    draft.details["unused_columns"] = []  # of links only: nodes carry much that is no business here
    keys = _keys(draft, (edge.attributes for edge in edges))
    if LISTED_FROM in keys:
        keys.remove(LISTED_FROM)
        edges = [*map(_as_listed, edges)]
    zoo = "capacity" not in options.map and not {"LinkSpeedRaw", "LinkLabel"}.isdisjoint(keys)
    keys = [key for key in keys if not (zoo and key in _ZOO_SPEED)]
    for role, at in choose(draft, keys, _VALUE_ROLES, options.map).items():
        draft.links[role] = Column([edge.attributes.get(keys[at]) for edge in edges])
    if zoo and "capacity" not in draft.links:
        draft.links["capacity"] = _zoo_capacities(draft, edges)
    draft.links["source"] = Column([edge.source for edge in edges])
    draft.links["target"] = Column([edge.target for edge in edges])
    draft.places = [edge.where for edge in edges]
