"""Graphs whose nodes and links carry named attributes: GraphML, GML, JSON and NetworkX."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from quickroute.ingest.common import cells, evidence, limits, vocabulary as known
from quickroute.ingest.common.columns import SAMPLE, choose
from quickroute.ingest.common.draft import Column, Draft, counted, listed, quoted
from quickroute.ingest.common.headers import LINK_ROLES, NODE_ROLES, meaning
from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.common.speeds import bundle
from quickroute.model.attributes import LINK_ATTRIBUTES, NODE_ATTRIBUTES
from quickroute.model.names import NodeId

Attributes = Mapping[str, Any]

_ZOO_SPEED = ("LinkSpeedRaw", "LinkSpeed", "LinkSpeedUnits", "LinkLabel")
_DRAWN_DELAY = re.compile(r"(?<![\w.])\d+(?:\.\d+)? ?[mnuµ]s\b")
_VALUE_ROLES = [
    role
    for role in LINK_ROLES
    if role in LINK_ATTRIBUTES or not role.startswith(("source", "target"))
]
ARROWS = "drawn arrows"
"""An edge's attribute for what `arrow_direction` gives."""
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
    statuses = {key[7:]: value for key, value in values.items() if key.startswith("status:")}
    draft.add_node(
        name,
        label=label,
        longitude=x,
        latitude=y,
        transit=bool(transit),
        attributes=more,
        statuses=statuses,
    )


def arrow_direction(at_source: bool, at_target: bool) -> str:
    """What a drawn edge's arrowheads say, as a value for the role `directed`."""
    return "both" if at_source == at_target else "backward" if at_source else "forward"


def follow_arrows(draft: Draft, edges: Sequence[Edge], *, drawn: bool = True) -> list[Edge]:
    """The edges, directed as their `ARROWS` say. yEd calls every graph directed."""
    found, plain = [], 0
    for edge in edges:
        values = dict(edge.attributes)
        way = values.pop(ARROWS, "forward")
        if drawn and draft.directed and way != "forward" and "directed" not in values:
            values["directed"] = way
            plain += way == "both"
        found.append(edge._replace(attributes=values))
    if plain:
        draft.tell(
            f"With no arrowhead or with two, {counted(plain, 'link')} can be used both ways."
        )
    return found


def unwrapped(record: Attributes) -> dict[str, Any]:
    """A node's or a link's values, with those under "data", "properties" and the like."""
    values = dict(record)
    for key, inner in record.items():
        if key.lower() in known.WRAPPERS and isinstance(inner, dict):
            del values[key]
            roles = {it.role for name in values if (it := meaning(name))}
            for name, value in unwrapped(inner).items():
                rival = (it := meaning(name)) and it.role in roles
                values.setdefault(f"{key}.{name}" if rival else name, value)
    return values


def _flat(attributes: Attributes) -> Attributes:
    """A link's values with no object among them, and with the speed and delay of its label."""
    label = attributes.get("label")
    if not isinstance(label, str) and dict not in map(type, attributes.values()):
        return attributes
    values = {}
    for key, value in unwrapped(attributes).items():
        if not isinstance(value, dict):
            values[key] = value
        elif "value" in value:
            unit = value.get("unit", value.get("units"))
            values[key] = f"{value['value']} {unit}" if unit else value["value"]
        else:
            values |= {f"{key}.{name}": inner for name, inner in value.items()}
    if isinstance(label, str) and (delay := _DRAWN_DELAY.search(label[:100])):
        rest = label.replace(delay[0], "").strip(" ,;/|()@-\n")
        values["delay in the label"] = delay[0]
        if evidence.has_unit("capacity", rest):
            values["speed in the label"] = rest
    return values


def samples(draft: Draft, records: Iterable[Attributes]) -> tuple[list[str], list[list[Any]]]:
    """The keys that any of the records has, and the first values of each."""
    found: dict[str, list[Any]] = {}
    for record in records:
        for key, value in record.items():
            if len(values := found.setdefault(key, [])) < SAMPLE:
                values.append(value)
    limits.check(draft.name, len(found), limits.MAX_COLUMNS, "attributes")
    return list(found), list(found.values())


def _add_nodes(
    draft: Draft, nodes: Sequence[tuple[NodeId, Attributes]], options: ReadOptions
) -> None:
    keys, values = samples(draft, (attributes for _, attributes in nodes))
    mapping = {role: key for role, key in options.map.items() if role != "status" or not key}
    found = choose(draft, keys, (*NODE_ROLES, "status"), mapping, values.__getitem__)
    chosen = {role: keys[at] for role, at in found.items()}
    if "longitude" in chosen and "latitude" in chosen:  # then x and y only say how to draw it
        chosen = {role: key for role, key in chosen.items() if role not in ("x", "y")}
    for number, (name, attributes) in enumerate(nodes, 1):
        own = {role: attributes.get(key) for role, key in chosen.items()}
        point = attributes.get("pos")
        if "longitude" not in chosen and isinstance(point, list | tuple) and len(point) == 2:
            own["x"], own["y"] = point
        read_node(draft, name, own, f"node {number}")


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
    turned = LISTED_FROM in edge.attributes and cells.as_text(edge.attributes[LISTED_FROM]) == str(
        edge.target
    )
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
    if isinstance(about.get("stats"), dict | list) and all("dist" in it.attributes for it in edges):
        draft.units.setdefault("length", "km")  # a file from topohub
    edges = [_as_listed(edge._replace(attributes=_flat(edge.attributes))) for edge in edges]
    every = dict(zip(*samples(draft, (edge.attributes for edge in edges)), strict=True))
    zoo = "capacity" not in options.map and not {"LinkSpeedRaw", "LinkLabel"}.isdisjoint(every)
    keys = [key for key in every if key != LISTED_FROM and not (zoo and key in _ZOO_SPEED)]
    settled = ["capacity"] if zoo else []
    chosen = choose(
        draft, keys, _VALUE_ROLES, options.map, lambda at: every[keys[at]], settled=settled
    )
    for role, at in chosen.items():
        draft.links[role] = Column([edge.attributes.get(keys[at]) for edge in edges])
    if zoo and "capacity" not in draft.links:
        draft.links["capacity"] = _zoo_capacities(draft, edges)
    draft.links["source"] = Column([edge.source for edge in edges])
    draft.links["target"] = Column([edge.target for edge in edges])
    draft.places = [edge.where for edge in edges]
