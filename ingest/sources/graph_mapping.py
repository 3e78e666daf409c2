"""Someone's property graph as a network. Properties are matched by name, as columns are."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from quickroute.ingest.assembly.assembler import assemble
from quickroute.ingest.common import cells
from quickroute.ingest.common.draft import Draft, counted, listed, quoted
from quickroute.ingest.common.graphs import Edge, fill_graph
from quickroute.ingest.sources.live_source import Neo4jSource
from quickroute.model.errors import InputError, suggestion
from quickroute.model.names import NodeId
from quickroute.model.network import Network

Properties = Mapping[str, Any]

_USUAL_IDS = ("id", "name", "hostname")


class Relationship(NamedTuple):
    start: str
    end: str
    properties: Properties


class PropertyGraph(NamedTuple):
    nodes: Mapping[str, Properties]
    """By the database's own element id, which is not stable enough to be a node's id."""
    relationships: Sequence[Relationship]


def map_graph(graph: PropertyGraph, source: Neo4jSource) -> Network:
    if not graph.relationships:
        raise InputError(
            f"{source.uri} has no {' or '.join(source.relationship)} relationship between nodes "
            f"labelled {' or '.join(source.node_label)}. Check --node-label and --relationship."
        )
    options = source.read_options()
    # As a table, it gets the warning about pairs that have a relationship in each direction.
    draft = Draft(name=source.uri, format="neo4j", tabular=True)
    key = _id_property(graph, source)
    ids: dict[str, NodeId] = {
        element: cells.as_node(properties[key]) for element, properties in graph.nodes.items()
    }
    if twice := sorted(quoted(id) for id, uses in Counter(ids.values()).items() if uses > 1):
        raise InputError(
            f"{source.uri} has several nodes with the same {quoted(key)}: {listed(twice)}. "
            "Name a property that tells all nodes apart, like --map node=hostname."
        )
    nodes = [(ids[element], properties) for element, properties in graph.nodes.items()]
    edges = [
        Edge(ids[start], ids[end], properties, f"({ids[start]})->({ids[end]})")
        for start, end, properties in graph.relationships
    ]
    fill_graph(draft, {}, sorted(nodes, key=lambda node: str(node[0])), edges, options)
    draft.details["columns"]["node"] = key
    return assemble(draft, options)


def _id_property(graph: PropertyGraph, source: Neo4jSource) -> str:
    """The property that --map node= names, or else the first usual one that all nodes have."""
    nodes = graph.nodes.values()
    present = sorted({key for properties in nodes for key in properties})
    named = source.map.get("node")
    lacking = {
        key: sum(cells.is_blank(properties.get(key)) for properties in nodes)
        for key in ([named] if named else _USUAL_IDS)
    }
    best = min(lacking, key=lacking.__getitem__)
    if not lacking[best]:
        return best
    hint = suggestion(best, present) if best not in present else ""
    raise InputError(
        f"{source.uri} has {counted(lacking[best], 'node')} with no property {quoted(best)}.{hint} "
        "Name one that identifies every node, like --map node=hostname. The nodes have "
        f"{listed([quoted(key) for key in present], most=20) or 'no properties'}."
    )
