"""containerlab topologies. They give wiring only, unless a link's `vars` or `labels` say more."""

from typing import Any

from quickroute.ingest.common.documents import children, dig, parse_yaml, records
from quickroute.ingest.common.draft import Draft, counted, quoted
from quickroute.ingest.common.graphs import Edge, fill_graph
from quickroute.ingest.common.headers import END_ROLES, is_quantity, meaning
from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.common.speeds import speed
from quickroute.ingest.common.states import Status, status
from quickroute.model.errors import InputError

_OUTSIDE = ("host", "mgmt-net", "macvlan")
_FAMILIES = ("ipv4", "ipv6")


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


def _endpoint(endpoint: Any) -> dict[str, Any]:
    """The long form of an endpoint, which may be written "node:interface"."""
    if isinstance(endpoint, str):
        return dict(zip(("node", "interface"), endpoint.split(":", 1), strict=False))
    return _merged(endpoint)


def _node(endpoint: dict[str, Any]) -> str:
    return name.strip() if isinstance(name := endpoint.get("node"), str) else ""


def _values(
    draft: Draft, link: dict[str, Any], endpoints: list[dict[str, Any]], where: str
) -> dict[str, Any]:
    """The link's own values, over those of its ends."""
    near, far = (_merged(endpoint.get("vars")) for endpoint in endpoints)
    own, values = _merged([link.get("vars"), link.get("labels")]), far | near
    for key in sorted((near.keys() & far.keys()) - own.keys()):
        rates = [speed(str(end[key])) for end in (near, far)]
        if rates[0] and rates[1]:
            values[key] = near[key] if rates[0] <= rates[1] else far[key]
        elif near[key] != far[key] and status(far[key], key) == Status.DOWN:
            values[key] = far[key]
        elif near[key] != far[key] and is_quantity(key):
            draft.warnings.append(f"The ends of {where} differ in {quoted(key)}; I read the first.")
    equipment = {}
    for at, (end, endpoint) in enumerate(zip(END_ROLES, endpoints, strict=True)):
        # The brief form lists both ends' addresses on the link.
        shared = [children(link.get(key))[at : at + 1] for key in _FAMILIES]
        addresses = [*map(endpoint.get, _FAMILIES), *shared[0], *shared[1]]
        equipment[f"{end}_interface"] = endpoint.get("interface")
        equipment[f"{end}_address"] = next(filter(None, addresses), None)
    named = {it.role for key in values | own if (it := meaning(key))}
    return {role: it for role, it in equipment.items() if it and role not in named} | values | own


def read_containerlab(draft: Draft, text: str, options: ReadOptions) -> None:
    topology = dig(parse_yaml(draft.name, text), "topology")
    if not isinstance(topology, dict):
        raise InputError(f'{draft.name} is YAML, but has no containerlab "topology".')
    nodes, edges, outside = _merged(topology.get("nodes")), [], 0
    for number, link in enumerate(records(draft.name, topology.get("links"), "links"), 1):
        link = _merged(link)
        endpoints = [*map(_endpoint, children(link.get("endpoints")))]
        ends = [*map(_node, endpoints)]
        if "endpoint" in link or any(end in _OUTSIDE and end not in nodes for end in ends):
            outside += 1
            continue
        source, target = ends if len(ends) == 2 else ("", "")
        where = f"link {number}"
        values = _values(draft, link, endpoints if len(ends) == 2 else [{}, {}], where)
        edges.append(Edge(source, target, values, where))
    if outside:
        draft.tell(f"I left out {counted(outside, 'link')} to the world outside the lab.")
    fill_graph(draft, {}, [(name, {}) for name in nodes], edges, options)
