"""FRRouting's traffic-engineering database, from `show ... mpls-te database json`."""

import math
from collections import Counter
from contextlib import suppress
from ipaddress import IPv4Address, ip_interface
from typing import Any

from quickroute.ingest.common import cells
from quickroute.ingest.common.documents import children, dig, records
from quickroute.ingest.common.draft import Draft, counted, listed
from quickroute.ingest.common.headers import mapped_position
from quickroute.ingest.common.options import ReadOptions
from quickroute.model.units import format_capacity

Record = dict[str, Any]

_KEYS = {"capacity": "max-link-bandwidth", "delay": "delay", "metric": "metric"}
_UNSET_BANDWIDTH = 1_250_000  # bytes/s
_ANOMALOUS = 2**31  # a flag above the 24 bits of a delay (RFC 7471 and 8570)
# What a speed comes to, in bytes/s, once its bit/s have overflowed 32 bits.
_WRAPPED = {gigabits * 10**9 % 2**32 / 8: gigabits for gigabits in (10, 25, 40, 50, 100, 200, 400)}


def _node_sid(subnets: list[Record], router_id: str) -> Any:
    """The prefix SID of the router's own address, or else of its only prefix that has one."""
    sids = {
        str(subnet.get("subnet-id")).partition("/")[0]: dig(subnet, "segment-routing", "pref-sid")
        for subnet in subnets
        if dig(subnet, "segment-routing", "algo") == 0 and ":" not in str(subnet.get("subnet-id"))
    }
    return sids.get(router_id, next(iter(sids.values())) if len(sids) == 1 else None)


def _add_routers(draft: Draft, vertices: list[Record], subnets: list[Record]) -> dict[str, str]:
    """The id of each vertex: its router id, which unlike its number means something to people."""
    router_ids = [cells.as_text(vertex.get("router-id")) for vertex in vertices]
    uses, ids = Counter(router_ids), {}
    owned: dict[str, list[Record]] = {}
    for subnet in subnets:
        owned.setdefault(cells.as_text(subnet.get("vertex-id")), []).append(subnet)
    for vertex, router_id in zip(vertices, router_ids, strict=True):
        if number := cells.as_text(vertex.get("vertex-id")):
            usable = router_id not in ("", "0.0.0.0") and uses[router_id] == 1
            ids[number] = router_id if usable else number
            routing = vertex.get("segment-routing")
            attributes = {
                "address": router_id if usable else None,
                "sid": _node_sid(owned.get(number, []), router_id),
                "srgb_start": dig(routing, "srgb-lower"),
                "srgb_size": dig(routing, "srgb-size"),
                "msd": dig(routing, "msd"),
            }
            label = cells.as_text(vertex.get("name"))
            draft.add_node(ids[number], label=label, attributes=attributes)
    return ids


def _adjacency_sid(edge: Record) -> Any:
    """The label that is no backup."""
    backup = 0x40 if str(edge.get("origin")).upper().startswith("ISIS") else 0x80
    for entry in children(edge.get("segment-routing")):
        with suppress(ValueError):
            if not int(str(dig(entry, "flags") or 0), 16) & backup:
                return dig(entry, "adj-sid")
    return None


def _address(values: Record, end: str) -> Any:
    return values.get(f"{end}-address", values.get(f"{end}-address-v6"))


def _own_address(values: Record) -> str:
    """An edge's id is its address too, which FRR 8 writes as a number."""
    return cells.as_text(_address(values, "local") or values.get("edge-id"))


def _segment(address: str, lengths: dict[str, str]) -> object:
    """The subnet of an address. OSPF lists each as a /32, so a /24 must stand in."""
    with suppress(ValueError):
        length = lengths.get(address, "32")
        usual = 64 if ":" in address else 24
        host = IPv4Address(int(address)) if address.isdigit() else address
        return ip_interface(f"{host}/{usual if length in ('32', '128') else length}").network
    return None


def _join_segments(draft: Draft, edges: list[Record], subnets: list[Record]) -> None:
    """Give a far end to each edge that has none, if one other router has such an edge there."""
    lengths = dict(str(subnet.get("subnet-id")).partition("/")[::2] for subnet in subnets)
    loose = [edge for edge in edges if "remote-vertex-id" not in edge]
    segments: dict[object, list[Record]] = {}
    for edge in loose:
        segments.setdefault(_segment(_own_address(edge), lengths), []).append(edge)
    joined = []
    for segment, found in segments.items():
        routers = {str(edge.get("local-vertex-id")) for edge in found}
        if segment and len(found) == len(routers) == 2:
            joined.append(segment)
            for edge, other in (found, found[::-1]):
                edge["remote-vertex-id"] = other.get("local-vertex-id")
                edge.setdefault("remote-address", _address(other, "local"))
    if joined:
        draft.warnings.append(
            "An edge on a broadcast network names no far end. I joined the two routers that have "
            f"one in {listed(joined)}."
        )
    if left := len(loose) - 2 * len(joined):
        draft.warnings.append(
            f"FRR names no far end for {counted(left, 'edge')}, as on a broadcast network. "
            "Make the interfaces point-to-point."
        )


def _note_bandwidths(draft: Draft, rates: list[Any]) -> None:
    if unset := rates.count(_UNSET_BANDWIDTH):
        draft.warnings.append(
            f"The capacity of {counted(unset, 'link')} is 10 Mbit/s, which is also what FRR "
            "reports where no bandwidth is set."
        )
    numbers = Counter(filter(None, map(cells.as_float, rates)))
    for wrapped, gigabits in _WRAPPED.items():
        if count := sum(n for it, n in numbers.items() if math.isclose(it, wrapped, rel_tol=1e-5)):
            draft.warnings.append(
                f"The capacity of {counted(count, 'link')} is {format_capacity(wrapped * 8)}, "
                f"which is what {gigabits} Gbit/s wraps to at 32 bits. Set max-bw in link-params."
            )


def _note_families(draft: Draft, edges: list[Record]) -> None:
    families: dict[tuple[str, str], set[bool]] = {}
    for edge in edges:
        ends = str(edge.get("local-vertex-id")), str(edge.get("remote-vertex-id"))
        families.setdefault(ends, set()).add(":" in _own_address(edge))
    if twice := sum(len(found) > 1 for found in families.values()):
        draft.warnings.append(
            f"Both IPv4 and IPv6 edges join {counted(twice, 'pair')} of routers. I kept all, "
            "though two may be one wire, which a split would count twice."
        )


def _delay(value: Any, where: str, flagged: list[str]) -> Any:
    if isinstance(value, int) and 0 <= value % 2**32 - _ANOMALOUS < 2**24 and value < 2**32:
        flagged.append(where)
        return value % 2**24
    return value


def fill_frr(draft: Draft, database: Any, options: ReadOptions) -> None:
    vertices, subnets, edges = (
        records(draft.name, dig(database, key), key) for key in ("vertices", "subnets", "edges")
    )
    ids = _add_routers(draft, vertices, subnets)
    edges = [
        edge | more if isinstance(more := edge.get("edge-attributes"), dict) else edge
        for edge in edges
    ]
    _join_segments(draft, edges, subnets)
    present = list(dict.fromkeys(key for edge in edges for key in edge))
    keys = _KEYS | {
        role: present[mapped_position(draft.name, present, role, key)]
        for role, key in options.map.items()
        if key and role in _KEYS
    }
    draft.directed, draft.details["columns"] = True, keys
    draft.units = {"capacity": "B/s", "delay": "us"}
    labels = {_own_address(edge): _adjacency_sid(edge) for edge in edges}
    flagged: list[str] = []
    for number, edge in enumerate(edges, 1):
        ends = [cells.as_text(edge.get(f"{end}-vertex-id")) for end in ("local", "remote")]
        source, target = (ids.get(end, end) for end in ends)
        id = cells.as_text(edge.get("edge-id"))
        where, far = f"edge {id or number}", _address(edge, "remote")
        groups = [dig(group, "srlg") or group for group in children(edge.get("srlgs"))]
        draft.add_link(
            source,
            target,
            where=where,
            id=id,
            capacity=edge.get(keys["capacity"]),
            delay=_delay(edge.get(keys["delay"]), where, flagged),
            risk_groups=map(cells.as_text, groups),
            metric=edge.get(keys["metric"]),
            source_interface=edge.get("name"),
            source_address=_address(edge, "local"),
            target_address=far,
            source_sid=_adjacency_sid(edge),
            target_sid=labels.get(str(far)),
        )
    if flagged:
        draft.tell(f"A router marks its delay as anomalous, and I use it: {listed(flagged)}.")
    _note_bandwidths(draft, [edge.get(keys["capacity"]) for edge in edges])
    _note_families(draft, edges)
