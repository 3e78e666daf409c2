"""FRRouting's traffic-engineering database, from `show ... mpls-te database json`."""

from collections import Counter
from typing import Any

from quickroute.ingest.common import cells
from quickroute.ingest.common.documents import children, dig, records
from quickroute.ingest.common.draft import Draft, counted

_UNSET_BANDWIDTH = 1_250_000  # bytes/s


def _add_routers(draft: Draft, vertices: list[dict[str, Any]]) -> dict[str, str]:
    """The id of each vertex: its router id, which unlike its number means something to people."""
    router_ids = [cells.as_text(vertex.get("router-id")) for vertex in vertices]
    uses, ids = Counter(router_ids), {}
    for vertex, router_id in zip(vertices, router_ids, strict=True):
        if number := cells.as_text(vertex.get("vertex-id")):
            usable = router_id not in ("", "0.0.0.0") and uses[router_id] == 1
            ids[number] = router_id if usable else number
            draft.add_node(ids[number], label=cells.as_text(vertex.get("name")))
    return ids


def fill_frr(draft: Draft, database: Any) -> None:
    ids = _add_routers(draft, records(draft.name, dig(database, "vertices"), "vertices"))
    draft.directed = True
    draft.units = {"capacity": "B/s", "delay": "us"}
    draft.details["columns"] = {"capacity": "max-link-bandwidth", "delay": "delay"}
    unset = 0
    families: dict[tuple[str, str], set[bool]] = {}
    for number, edge in enumerate(records(draft.name, dig(database, "edges"), "edges"), 1):
        ends = [cells.as_text(edge.get(f"{end}-vertex-id")) for end in ("local", "remote")]
        source, target = (ids.get(end, end) for end in ends)
        id, values = cells.as_text(edge.get("edge-id")), edge.get("edge-attributes")
        groups = [dig(group, "srlg") or group for group in children(dig(values, "srlgs"))]
        draft.add_link(
            source,
            target,
            where=f"edge {id or number}",
            id=id,
            capacity=dig(values, "max-link-bandwidth"),
            delay=dig(values, "delay"),
            risk_groups=map(cells.as_text, groups),
        )
        unset += dig(values, "max-link-bandwidth") == _UNSET_BANDWIDTH
        families.setdefault((source, target), set()).add(":" in id)
    if unset:
        draft.warnings.append(
            f"The capacity of {counted(unset, 'link')} is 10 Mbit/s, which is also what FRR "
            "reports where no bandwidth is set."
        )
    if twice := sum(len(found) > 1 for found in families.values()):
        draft.warnings.append(
            f"Both IPv4 and IPv6 edges join {counted(twice, 'pair')} of routers. I kept all, "
            "though two may be one wire, which a split would count twice."
        )
