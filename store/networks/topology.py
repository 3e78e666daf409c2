"""The graph that users see and edit: `(:NetworkNode)-[:NETWORK_LINK]->(:NetworkNode)`.

Anyone may have written anything there, so every value is checked as it is read.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, TypeVar

from quickroute.model.attributes import ATTRIBUTES, LINK_ATTRIBUTES, NODE_ATTRIBUTES, Values
from quickroute.model.names import NodeId
from quickroute.store.connections.database import Row, Runner
from quickroute.store.networks.rows import (
    Delta,
    Edit,
    LinkPairs,
    LinkRow,
    NodeRow,
    known_coordinate,
)

Item = TypeVar("Item")

BATCH = 10_000

_LOCK = "SET l.quickroute_lock = true REMOVE l.quickroute_lock"
_ATTRIBUTES = "[key IN keys({0}) WHERE key IN {1} | [key, {0}[key]]]"
_NODE_VALUES = (
    f"[a.id, a.label, a.transit, a.x, a.y, {_ATTRIBUTES.format('a', [*NODE_ATTRIBUTES])}]"
)
_LINK_VALUES = f"""[l.id, a.id, b.id, l.directed, l.capacity, l.delay, l.risk_groups,
    {_ATTRIBUTES.format("l", [*LINK_ATTRIBUTES])},
    l.network = $name AND a.network = $name AND b.network = $name AND b:NetworkNode]"""


@dataclass
class Reading:
    """Rows read from the graph. Their `estimated` is 0, as the graph does not hold it."""

    links: dict[str, LinkRow] = field(default_factory=dict)
    nodes: dict[NodeId, NodeRow] = field(default_factory=dict)
    problems: set[str] = field(default_factory=set)

    def take_node(self, values: list[Any]) -> None:
        id, label, transit, x, y, more = values
        if type(id) not in (str, int):
            self.problems.add(f"Node {_quoted(id)} is out of use: an id is text or an integer.")
            return
        if transit is not None and type(transit) is not bool:
            self.problems.add(
                f"Node {_quoted(id)} carries no transit: transit is {_quoted(transit)}. "
                "Set it to true or false."
            )
        x, y = (known_coordinate(float(at)) if type(at) in (int, float) else None for at in (x, y))
        label = "" if label is None else str(label)
        attributes = self._attributes("Node", id, more)
        self.nodes[id] = NodeRow(label, transit is None or transit is True, x, y, attributes)

    def take_link(self, values: list[Any]) -> None:
        id, source, target, directed, capacity, delay, groups, more, inside = values
        if not inside or type(id) is not str or not {type(source), type(target)} <= {str, int}:
            self.problems.add(
                f"The link from {_quoted(source)} to {_quoted(target)} is out of use: it needs a "
                "text id, and it and both its nodes need the same network property."
            )
            return
        if type(capacity) not in (int, float) or not capacity >= 0:
            self._refuse(id, "capacity", capacity, "a number, 0 or more")
            capacity = 0.0
        if type(delay) not in (int, float) or not delay >= 0:
            self._refuse(id, "delay", delay, "a number, 0 or more")
            delay = math.inf
        if directed is not None and type(directed) is not bool:
            self._refuse(id, "directed", directed, "true or false")
            capacity = 0.0
        names = tuple(map(str, groups if type(groups) is list else [groups])) if groups else ()
        row = source, target, directed is True, float(capacity), float(delay), names
        self.links[id] = LinkRow(*row, attributes=self._attributes("Link", id, more))

    def _attributes(self, what: str, id: NodeId, pairs: list[list[Any]]) -> Values:
        """One that is unusable may be a property of the user's own, so it harms nothing."""
        usable = {}
        for name, given in sorted(pairs):
            kind = ATTRIBUTES[name].kind
            if (value := kind.read(given)) is None:
                self.problems.add(
                    f"{what} {_quoted(id)} has the {name} {_quoted(given)}, which is not used. "
                    f"Set it to {kind.wanted}."
                )
            else:
                usable[name] = value
        return usable

    def _refuse(self, link: str, name: str, value: object, wanted: str) -> None:
        self.problems.add(
            f"Link {_quoted(link)} is out of use: {name} is {_quoted(value)}. Set it to {wanted}."
        )


def _quoted(value: object) -> str:
    if value is None:
        return "missing"
    return f'"{value[:200]}"' if isinstance(value, str) else str(value)[:200]


def read_pages(runner: Runner, name: str) -> Iterator[Reading]:
    """The whole network, in parts. Writes that commit meanwhile may be seen in part."""
    first: Any
    for first in ("", -math.inf):  # Cypher compares text with text and numbers with numbers
        comparison = ">="
        while True:
            (page,) = runner.run(
                f"""
                MATCH (a:NetworkNode {{network: $name}}) WHERE a.id {comparison} $first
                WITH a ORDER BY a.network, a.id LIMIT $size
                RETURN collect({_NODE_VALUES}) AS nodes,
                    collect([(a)-[l:NETWORK_LINK]->(b) | {_LINK_VALUES}]) AS links
                """,
                name=name,
                first=first,
                size=BATCH,
            )
            reading = Reading()
            for node, links in zip(page["nodes"], page["links"], strict=True):
                reading.take_node(node)
                for link in links:
                    reading.take_link(link)
            yield reading
            if len(page["nodes"]) < BATCH:
                break
            first, comparison = page["nodes"][-1][0], ">"


def read_links(runner: Runner, name: str, ids: Collection[str]) -> Reading:
    """Those of the links that exist."""
    reading = Reading()
    cypher = f"""
        UNWIND $rows AS id
        MATCH (a)-[l:NETWORK_LINK {{network: $name, id: id}}]->(b) WHERE a:NetworkNode
        RETURN collect({_LINK_VALUES}) AS links
    """
    for found in _for_each(runner, cypher, name, ids):
        for link in found["links"]:
            reading.take_link(link)
    return reading


def read_nodes(runner: Runner, name: str, ids: Collection[NodeId]) -> Reading:
    """Those of the nodes that exist."""
    reading = Reading()
    cypher = f"""
        UNWIND $rows AS id MATCH (a:NetworkNode {{network: $name, id: id}})
        RETURN collect({_NODE_VALUES}) AS nodes
    """
    for found in _for_each(runner, cypher, name, ids):
        for node in found["nodes"]:
            reading.take_node(node)
    return reading


def links_at(runner: Runner, name: str, nodes: Collection[NodeId]) -> set[str]:
    """The ids of the links that start or end at these nodes."""
    cypher = """
        UNWIND $rows AS id MATCH (:NetworkNode {network: $name, id: id})-[l:NETWORK_LINK]-()
        RETURN collect(l.id) AS ids
    """
    rows = _for_each(runner, cypher, name, nodes)
    return {id for row in rows for id in row["ids"] if type(id) is str}


def batches(items: Iterator[Item]) -> Iterator[list[Item]]:
    while batch := list(islice(items, BATCH)):
        yield batch


def _for_each(runner: Runner, cypher: str, name: str, rows: Iterable[Any]) -> list[Row]:
    """Run a statement on `$rows`, a batch at a time."""
    return [it for some in batches(iter(rows)) for it in runner.run(cypher, name=name, rows=some)]


def _properties(new: LinkRow | NodeRow, old: LinkRow | NodeRow | None = None) -> Row:
    """What to set on a link or node. Null removes a property, so a plain node has few."""
    if isinstance(new, NodeRow):
        transit = None if new.transit else False
        own: Row = {"label": new.label or None, "transit": transit, "x": new.x, "y": new.y}
    else:
        own = {"directed": new.directed, "capacity": new.capacity, "delay": new.delay}
        own["risk_groups"] = list(new.risk_groups) or None
    return {**own, **dict.fromkeys(old.attributes if old else ()), **new.attributes}


def create_nodes(runner: Runner, name: str, rows: Iterable[tuple[NodeId, NodeRow]]) -> None:
    cypher = """
        UNWIND $rows AS row
        CREATE (n:NetworkNode
            {network: $name, id: row[0], label: row[1], transit: row[2], x: row[3], y: row[4]})
        SET n += row[5]
    """
    values = ([id, it.label or None, None if it.transit else False, *it[2:]] for id, it in rows)
    _for_each(runner, cypher, name, values)


def create_links(runner: Runner, name: str, rows: Iterable[tuple[str, LinkRow]]) -> None:
    cypher = """
        UNWIND $rows AS row
        MATCH (a:NetworkNode {network: $name, id: row[1]})
        MATCH (b:NetworkNode {network: $name, id: row[2]})
        CREATE (a)-[l:NETWORK_LINK {network: $name, id: row[0], directed: row[3],
            capacity: row[4], delay: row[5], risk_groups: row[6]}]->(b)
        SET l += row[7]
    """
    values = ([id, *row[:5], list(row.risk_groups) or None, row.attributes] for id, row in rows)
    _for_each(runner, cypher, name, values)


def _set_links(runner: Runner, name: str, values: Mapping[str, Mapping[str, Any]]) -> None:
    """Set these properties and leave the rest, a user's own included."""
    cypher = """
        UNWIND $rows AS row MATCH ()-[l:NETWORK_LINK {network: $name, id: row[0]}]->()
        SET l += row[1]
    """
    _for_each(runner, cypher, name, map(list, values.items()))


def lock_links(runner: Runner, name: str, ids: Collection[str]) -> None:
    """Keep those of the links that exist as they are, until the transaction ends."""
    cypher = f"UNWIND $rows AS id MATCH ()-[l:NETWORK_LINK {{network: $name, id: id}}]->() {_LOCK}"
    _for_each(runner, cypher, name, sorted(ids))


def swap_values(runner: Runner, name: str, pairs: LinkPairs) -> bool:
    """Set links' capacities and delays. If one was not as expected: False, so roll back."""
    cypher = f"""
        UNWIND $rows AS row MATCH ()-[l:NETWORK_LINK {{network: $name, id: row[0]}}]->() {_LOCK}
        WITH l, row WHERE l.capacity = row[1] AND l.delay = row[2] AND l.directed IS :: BOOLEAN
        SET l.capacity = row[3], l.delay = row[4]
        RETURN count(*) AS swapped
    """
    rows = ([id, *old[3:5], *new[3:5]] for id, (old, new) in pairs.items() if old and new)
    return len(pairs) == sum(it["swapped"] for it in _for_each(runner, cypher, name, rows))


def apply(runner: Runner, name: str, edit: Edit) -> None:
    """Write a validated batch of changes. An end that is not yet a node becomes one."""
    ends = {end for row in edit.replaced.values() if row for end in (row.source, row.target)}
    merge = "UNWIND $rows AS id MERGE (:NetworkNode {network: $name, id: id})"
    _for_each(runner, merge, name, ends)
    write(runner, name, Delta(links={id: (None, row) for id, row in edit.replaced.items()}))
    _set_links(runner, name, {id: it for id, it in edit.updated.items() if id not in edit.replaced})


def write(runner: Runner, name: str, delta: Delta) -> None:
    """Make the graph hold the later side of `delta`."""
    kept = {
        id: _properties(new, old)
        for id, (old, new) in delta.links.items()
        if old and new and new.joins_like(old)
    }
    # New ids are cleared too, as a link that is out of use may be holding one.
    cypher = "UNWIND $rows AS id MATCH ()-[l:NETWORK_LINK {network: $name, id: id}]->() DELETE l"
    _for_each(runner, cypher, name, (id for id in delta.links if id not in kept))
    cypher = "UNWIND $rows AS id MATCH (n:NetworkNode {network: $name, id: id}) DETACH DELETE n"
    _for_each(runner, cypher, name, (id for id, (_, new) in delta.nodes.items() if new is None))
    cypher = (
        "UNWIND $rows AS row MERGE (n:NetworkNode {network: $name, id: row[0]}) SET n += row[1]"
    )
    nodes = ([id, _properties(new, old)] for id, (old, new) in delta.nodes.items() if new)
    _for_each(runner, cypher, name, nodes)
    links = ((id, new) for id, (_, new) in delta.links.items() if new and id not in kept)
    create_links(runner, name, links)
    _set_links(runner, name, kept)


def delete_some(runner: Runner, name: str) -> bool:
    """Delete a batch of the network's nodes, with their links. False if there were none."""
    (row,) = runner.run(
        """
        MATCH (n:NetworkNode {network: $name}) WHERE n.id IS NOT NULL
        WITH n LIMIT $size DETACH DELETE n RETURN count(*) AS deleted
        """,
        name=name,
        size=BATCH,
    )
    return bool(row["deleted"])


def exists(runner: Runner, name: str) -> bool:
    query = "MATCH (n:NetworkNode {network: $name}) WHERE n.id IS NOT NULL RETURN 1 LIMIT 1"
    return bool(runner.run(query, name=name))
