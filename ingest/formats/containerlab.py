"""containerlab topologies. They give wiring only, unless a link's `vars` or `labels` say more."""

from typing import Any

from quickroute.ingest.common.documents import children, dig, parse_yaml, records
from quickroute.ingest.common.draft import Draft, counted
from quickroute.ingest.common.graphs import Edge, fill_graph
from quickroute.ingest.common.options import ReadOptions
from quickroute.model.errors import InputError

_OUTSIDE = ("host", "mgmt-net", "macvlan")


def _merged(value: Any) -> dict[str, Any]:
    """A mapping, with what its merge key `<<` brings in."""
    merged: dict[str, Any] = {}
    waiting = [value]
    while waiting:
        each = waiting.pop()
        if isinstance(each, dict):
            merged = each | merged
            waiting.append(each.get("<<"))
        elif isinstance(each, list):
            waiting += reversed(each)
    merged.pop("<<", None)
    return merged


def _node(endpoint: Any) -> str:
    name = endpoint.partition(":")[0] if isinstance(endpoint, str) else dig(endpoint, "node")
    return name.strip() if isinstance(name, str) else ""


def read_containerlab(draft: Draft, text: str, options: ReadOptions) -> None:
    topology = dig(parse_yaml(draft.name, text), "topology")
    if not isinstance(topology, dict):
        raise InputError(f'{draft.name} is YAML, but has no containerlab "topology".')
    nodes, edges, outside = _merged(topology.get("nodes")), [], 0
    for number, link in enumerate(records(draft.name, topology.get("links"), "links"), 1):
        link = _merged(link)
        ends = [_node(endpoint) for endpoint in children(link.get("endpoints"))]
        if "endpoint" in link or any(end in _OUTSIDE and end not in nodes for end in ends):
            outside += 1
            continue
        source, target = ends if len(ends) == 2 else ("", "")
        values = _merged([link.get("vars"), link.get("labels")])
        edges.append(Edge(source, target, values, f"link {number}"))
    if outside:
        draft.warnings.append(
            f"I left out {counted(outside, 'link')} to the world outside the lab."
        )
    fill_graph(draft, {}, [(name, {}) for name in nodes], edges, options)
