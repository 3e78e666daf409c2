"""JSON: node-link graphs as NetworkX, D3 and topohub write them, and the way to the other kinds."""

from collections.abc import Iterator
from typing import Any

from quickroute.ingest.common import cells
from quickroute.ingest.common.columns import choose
from quickroute.ingest.common.documents import children, dig, parse_json, records
from quickroute.ingest.common.draft import Draft, listed
from quickroute.ingest.common.graphs import Edge, fill_graph, samples, unwrapped
from quickroute.ingest.common.headers import END_ROLES, meaning
from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.common.states import Status, status
from quickroute.ingest.formats.frr import fill_frr
from quickroute.ingest.formats.ietf import fill_ietf, networks_in
from quickroute.model.errors import InputError

Record = dict[str, Any]

_PORTS = ("ports", "interfaces")
_BOTH_ENDS = (*_PORTS, "endpoints", "ends", "nodes")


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
    if not found and isinstance(elements := dig(document, "elements"), list):
        items = [*map(unwrapped, records(draft.name, elements, "elements"))]
        nodes = [item for item in items if "source" not in item]
        return {**document, "nodes": nodes, "links": [it for it in items if "source" in it]}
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
    if path == "elements":  # Cytoscape keeps the graph's own keys outside
        return {**document, **graph}
    if path:
        draft.warnings.append(f"I read the graph at {path}.")
    return graph


def _name(value: Any) -> str:
    """A node's id. D3 puts the node itself in a link, and SDX a port that names its node."""
    if isinstance(value, dict):
        keys = ("node", "node_id", "device", "id", "name")
        value = next((value[key] for key in keys if key in value), None)
    return _name(value) if isinstance(value, dict) else cells.as_text(value)


def _take_ends(draft: Draft, links: list[Record], options: ReadOptions) -> list[list[Any]]:
    """What each link gives as its two ends, which is taken out of it."""
    keys, values = samples(draft, links)
    ends = choose(draft, keys, END_ROLES, options.map, values.__getitem__)
    if len(ends) == 2:
        return [[link.pop(keys[ends[end]], None) for end in END_ROLES] for link in links]
    key = next((key for key in _BOTH_ENDS if key in keys), "")
    ports = {it.role: name for name in keys if (it := meaning(name))}
    if not key and all(f"{end}_interface" in ports for end in END_ROLES):
        return [[link.pop(ports[f"{end}_interface"], None) for end in END_ROLES] for link in links]
    pairs = (link.pop(key, None) for link in links)
    return [pair if isinstance(pair, list) and len(pair) == 2 else [None, None] for pair in pairs]


def _nodes(draft: Draft, listed_nodes: Any, ends: list[Any]) -> list[tuple[str, Record]]:
    if isinstance(listed_nodes, dict):
        pairs = listed_nodes.items()
        return [(id, unwrapped(node) if isinstance(node, dict) else {}) for id, node in pairs]
    if isinstance(listed_nodes, list):
        listed_nodes = [node if isinstance(node, dict) else {"id": node} for node in listed_nodes]
    nodes = [*map(unwrapped, records(draft.name, listed_nodes, "nodes"))]
    for key in ("id", "key"):
        if any(key in node for node in nodes):
            return [(cells.as_text(node.get(key)), node) for node in nodes]
    names = [cells.as_text(node.get("name")) for node in nodes]
    strangers = {*map(_name, ends)} - {*names}
    if strangers and (not all(names) or all(name.isdigit() for name in strangers)):
        names = list(map(str, range(len(nodes))))  # D3's links count positions
    return list(zip(names, nodes, strict=True))


def _ports(nodes: list[tuple[str, Record]]) -> dict[str, tuple[str, Any]]:
    """The node and the record of each port, by an id that no other port has."""
    found: dict[str, list[tuple[str, Any]]] = {}
    for name, node in nodes:
        for port in (port for key in _PORTS for port in children(node.get(key))):
            id = cells.as_text(port.get("id", port.get("name")) if isinstance(port, dict) else port)
            found.setdefault(id, []).append((name, port))
    return {id: owners[0] for id, owners in found.items() if id and len(owners) == 1}


def _edges(
    draft: Draft, links: list[Record], pairs: list[list[Any]], nodes: list[tuple[str, Record]]
) -> list[Edge]:
    """The links between nodes. An end may be a node's id, its position, or one of its ports."""
    names, ports = dict(nodes), _ports(nodes)
    ends = [end for pair in pairs for end in pair]
    counting = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    if counting and not all(str(end) in names or str(end) in ports for end in ends):
        pairs = [[nodes[end][0] for end in pair] for pair in pairs]
        draft.warnings.append("The links' ends are no ids, so I read each as a node's position.")
    edges = []
    for number, (link, pair) in enumerate(zip(links, pairs, strict=True), 1):
        found = []
        for role, end in zip(END_ROLES, pair, strict=True):
            name, port = _name(end), end
            if name not in names and name in ports:
                name, port = ports[name]
            elif name not in names and name.partition(":")[0] in names:
                name, _, link[f"{role}_interface"] = name.partition(":")
            if Status.DOWN in (status(dig(port, key)) for key in ("status", "state")):
                link["port status"] = "down"
            found.append(name)
        edges.append(Edge(found[0], found[1], link, f"link {number}"))
    return edges


def _fill_node_link(draft: Draft, graph: Record, options: ReadOptions) -> None:
    key = _links_key(graph) or "links"
    links = [*map(unwrapped, records(draft.name, graph[key], key))]
    about = graph["graph"] if isinstance(graph.get("graph"), dict) else {}
    pairs = _take_ends(draft, links, options)
    nodes = _nodes(draft, graph.get("nodes"), [end for pair in pairs for end in pair])
    draft.directed = bool(cells.truth(graph.get("directed")))
    draft.directed |= dig(graph, "options", "type") == "directed"  # as graphology says it
    fill_graph(draft, about, nodes, _edges(draft, links, pairs, nodes), options)


def read_node_link(draft: Draft, text: str, options: ReadOptions) -> None:
    document = parse_json(draft.name, text)
    if options.format == "frr" or dig(document, "ted") is not None:
        draft.format = "frr"
        fill_frr(draft, dig(document, "ted"), options)
    elif (networks := networks_in(document)) or options.format == "ietf":
        draft.format = "ietf"
        fill_ietf(draft, networks, options)
    else:
        _fill_node_link(draft, _the_graph(draft, document), options)
