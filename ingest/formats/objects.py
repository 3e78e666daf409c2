"""Networks that are in memory already: NetworkX graphs and pandas frames."""

import json
from typing import Any

import numpy as np

from quickroute.ingest.common import cells, table
from quickroute.ingest.common.columns import SAMPLE
from quickroute.ingest.common.draft import Column, Draft
from quickroute.ingest.common.graphs import LISTED_FROM, Edge, fill_graph, read_node
from quickroute.ingest.common.options import ReadOptions
from quickroute.model.errors import InputError

NODES_KEY = "quickroute_nodes"
"""Where in `frame.attrs` an exported frame keeps what its rows cannot say about nodes."""


def _named(attributes: dict[Any, Any]) -> dict[str, Any]:
    return {str(key): value for key, value in attributes.items()}


def _fill_networkx(draft: Draft, graph: Any, options: ReadOptions) -> None:
    draft.directed = graph.is_directed()
    keyed = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    edges, duplex = [], set()
    for tail, head, *key, attributes in keyed:
        source, target, values = cells.as_node(tail), cells.as_node(head), _named(attributes)
        if key and isinstance(key[0], str):
            values.setdefault("id", key[0])
        # In a directed graph, a full-duplex link is an edge each way with the same id.
        if draft.directed and values.get("directed") is False and "id" in values:
            if (target, source, str(values["id"])) in duplex:
                continue
            duplex.add((source, target, str(values["id"])))
        edges.append(Edge(source, target, values, f"edge {source}-{target}"))
    nodes = [(cells.as_node(node), _named(values)) for node, values in graph.nodes(data=True)]
    fill_graph(draft, graph.graph, nodes, edges, options)
    by_end = any(role.startswith(("source_", "target_")) for role in draft.links)
    if by_end and not draft.directed and not any(LISTED_FROM in it.attributes for it in edges):
        draft.warnings.append(
            "An undirected graph does not keep which end of an edge is its source, so the values "
            f'of the two ends may be swapped. Name the source in each edge\'s "{LISTED_FROM}".'
        )


def _column(series: Any, role: str) -> Column:
    values = series.astype(object).where(series.notna(), None).tolist()
    if role in ("source", "target", "node") and not set(map(type, values)) <= {int, str}:
        return Column(list(map(cells.as_node, values)))
    return Column(values)


def _fill_frame(draft: Draft, frame: Any, options: ReadOptions) -> None:
    if frame.ndim != 2:
        raise InputError("A series is no table of links. Give a data frame.")
    draft.place_word = "row"
    chosen = table.choose_columns(
        draft, list(frame.columns), lambda at: _column(frame.iloc[:SAMPLE, at], "").values, options
    )
    for number, node in enumerate(json.loads(frame.attrs.get(NODES_KEY, "[]"))):
        read_node(draft, node["id"], node, f"node {number}")
    columns = {role: _column(frame.iloc[:, at], role) for role, at in chosen.items()}
    table.fill(draft, columns, np.asarray(frame.index), typed=False)
    table.finish(draft)


def draft_of(source: Any, options: ReadOptions) -> Draft:
    """The draft of a graph or a frame."""
    if hasattr(source, "iloc"):
        draft = Draft(name=options.filename or "the data frame", format="pandas")
        _fill_frame(draft, source, options)
    else:
        draft = Draft(name=options.filename or "the graph", format="networkx")
        _fill_networkx(draft, source, options)
    return draft
