"""What each Linux node on a path must do: the next hop of the traffic, and of its replies."""

from collections.abc import Sequence
from dataclasses import dataclass
from ipaddress import ip_address

from quickroute.configuration.hops import Hop, way_back
from quickroute.configuration.traffic import Traffic, family_of
from quickroute.model.errors import InputError, raise_faults
from quickroute.model.names import NodeId
from quickroute.model.network import Network


@dataclass(frozen=True, slots=True)
class NextHop:
    address: str
    family: int
    interface: str | None


def next_hops(
    network: Network, hops: Sequence[Hop], traffic: Traffic
) -> dict[NodeId, dict[str, NextHop | None]]:
    """Each node's `onward` and `back`, for the nodes that have either. Raises InputError.

    Replies retrace the path. That satisfies a strict reverse-path filter, and keeps them off a
    failed link that the ordinary routes may still use. Without a source_ip they cannot be told
    from the target's replies to others, and are left alone.
    """
    if traffic.target_ip is None:
        raise InputError(
            "A linux configuration needs to know which traffic to steer. Give target_ip "
            "(--target-ip), and best source_ip and port as well."
        )
    replies = way_back(network, hops) if traffic.source_ip else []
    raise_faults([fault for hop in (*hops, *replies) if (fault := _fault(hop, traffic))])
    onward, back = ({hop.near: _next_hop(hop) for hop in way} for way in (hops, replies))
    return {node: {"onward": onward.get(node), "back": back.get(node)} for node in onward | back}


def _fault(hop: Hop, traffic: Traffic) -> str | None:
    address = hop.address("far")
    if address is None:
        return hop.lacks("far", "address", f'which is the next hop from "{hop.near}"')
    if family_of(address) < traffic.family:
        return (
            f'Link "{hop.link}" has the {hop.column("far", "address")} {address}, and IPv6 traffic '
            "needs an IPv6 next hop. Put one in that column."
        )
    if ip_address(address).is_link_local and not hop.get("near", "interface"):
        return hop.lacks("near", "interface", f"which the link-local next hop {address} needs")
    return None


def _next_hop(hop: Hop) -> NextHop:
    address, interface = str(hop.address("far")), hop.get("near", "interface")
    return NextHop(address, family_of(address), None if interface is None else str(interface))
