"""JSON: node-link graphs as NetworkX, D3 and topohub write them, and the way to the other kinds."""

from collections.abc import Iterator
from typing import Any

from quickroute.ingest.common import cells
from quickroute.ingest.common.documents import dig, parse_json, records
from quickroute.ingest.common.draft import Draft, listed
from quickroute.ingest.common.graphs import Edge, fill_graph
from quickroute.ingest.common.headers import choose
from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.formats.frr import fill_frr
from quickroute.ingest.formats.ietf import fill_ietf, networks_in
from quickroute.model.errors import InputError

Record = dict[str, Any]


def _links_key(value: Any) -> str | None:
    return next((key for key in ("links", "edges") if isinstance(dig(value, key), list)), None)


def _graphs(value: Any, path: str) -> Iterator[tuple[str, Record]]:
    """Each object with nodes and links, for a graph that some API has wrapped up."""
    if _links_key(value) and (not path or "nodes" in value):
        yield path.lstrip("."), value
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _graphs(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for at, inner in enumerate(value):
            yield from _graphs(inner, f"{path}[{at}]")


def _the_graph(draft: Draft, document: Any) -> Record:
    found = list(_graphs(document, ""))
    if not found and isinstance(document, list) and all(isinstance(x, dict) for x in document):
        return {"links": document}
    if not found:
        raise InputError(
            f"{draft.name} is JSON, but holds no routable network in a form that I know: "
            'node-link ("nodes" and "links" or "edges"), RFC 8345, or an FRR TE database.'
        )
    if len(found) > 1:
        paths = listed([path for path, _ in found])
        raise InputError(f"{draft.name} holds several graphs ({paths}). Save one by itself.")
    path, graph = found[0]
    if path:
        draft.warnings.append(f"I read the graph at {path}.")
    return graph


def _name(value: Any) -> str:
    """A node's id. D3 puts the node itself in a link, and SDX a port that names its node."""
    if isinstance(value, dict):
        value = value.get("node", value.get("id"))
    return cells.as_text(value)


def _edges(draft: Draft, links: list[Record], options: ReadOptions) -> list[Edge]:
    keys = list(dict.fromkeys(key for link in links for key in link))
    ends = choose(draft, keys, ("source", "target"), options.map)
    edges = []
    for number, link in enumerate(links, 1):
        if len(ends) == 2:
            pair = [link.pop(keys[ends[end]], None) for end in ("source", "target")]
        else:
            pair = link.pop("ports", [])
        source, target = pair if isinstance(pair, list) and len(pair) == 2 else (None, None)
        edges.append(Edge(_name(source), _name(target), link, f"link {number}"))
    return edges


def _nodes(draft: Draft, listed_nodes: Any, edges: list[Edge]) -> list[tuple[str, Record]]:
    if isinstance(listed_nodes, dict):
        return [(id, node if isinstance(node, dict) else {}) for id, node in listed_nodes.items()]
    if isinstance(listed_nodes, list):
        listed_nodes = [node if isinstance(node, dict) else {"id": node} for node in listed_nodes]
    nodes = records(draft.name, listed_nodes, "nodes")
    if any("id" in node for node in nodes):
        return [(cells.as_text(node.get("id")), node) for node in nodes]
    names = [cells.as_text(node.get("name")) for node in nodes]
    if not {end for edge in edges for end in edge[:2]} <= set(names):
        names = list(map(str, range(len(nodes))))  # D3's links count positions
    return list(zip(names, nodes, strict=True))


def _fill_node_link(draft: Draft, graph: Record, options: ReadOptions) -> None:
    key = _links_key(graph) or "links"
    links = records(draft.name, graph[key], key)
    about = graph["graph"] if isinstance(graph.get("graph"), dict) else {}
    from_topohub = "stats" in about and all("dist" in link for link in links)
    edges = _edges(draft, links, options)
    draft.directed = bool(cells.truth(graph.get("directed")))
    if from_topohub:
        draft.units["length"] = "km"
    fill_graph(draft, about, _nodes(draft, graph.get("nodes"), edges), edges, options)


def read_node_link(draft: Draft, text: str, options: ReadOptions) -> None:
    document = parse_json(draft.name, text)
    if options.format == "frr" or dig(document, "ted") is not None:
        draft.format = "frr"
        fill_frr(draft, dig(document, "ted"))
    elif (networks := networks_in(document)) or options.format == "ietf":
        draft.format = "ietf"
        fill_ietf(draft, networks, options)
    else:
        _fill_node_link(draft, _the_graph(draft, document), options)
