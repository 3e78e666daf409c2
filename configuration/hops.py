"""The links of a path in their direction of travel, with the equipment at each end."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from quickroute.model.attributes import Values
from quickroute.model.errors import InputError
from quickroute.model.names import NodeId
from quickroute.model.network import Network

End = Literal["near", "far"]


@dataclass(frozen=True, slots=True)
class Hop:
    """One direction of a link: it leaves the node `near` and reaches `far`."""

    link: str
    near: NodeId
    far: NodeId
    forward: bool
    """Whether `near` is the link's source."""
    attributes: Values

    def column(self, end: End, name: str) -> str:
        return f"{'source' if (end == 'near') == self.forward else 'target'}_{name}"

    def get(self, end: End, name: str) -> str | int | None:
        return self.attributes.get(self.column(end, name))

    def address(self, end: End) -> str | None:
        return host_of(self.get(end, "address"))

    def lacks(self, end: End, name: str, purpose: str) -> str:
        return f'Link "{self.link}" has no {self.column(end, name)}, {purpose}. Fill that column.'

    def reversed(self) -> "Hop":
        return Hop(self.link, self.far, self.near, not self.forward, self.attributes)


def host_of(address: str | int | None) -> str | None:
    """The address without its prefix length."""
    return None if address is None else str(address).partition("/")[0]


def hops_of(network: Network, nodes: Sequence[NodeId], links: Sequence[str]) -> list[Hop]:
    """Raises InputError unless these are a path of the network."""
    hops = []
    for link, (near, far) in zip(links, pairwise(map(network.find_node, nodes)), strict=True):
        position = network.find_link(link)
        ends = network.source[position], network.target[position]
        forward = bool(ends == (near, far))
        if not forward and (ends != (far, near) or network.directed[position]):
            raise InputError(
                f'Link "{link}" of {network.name} does not lead from "{network.nodes[near]}" to '
                f'"{network.nodes[far]}". Give the network on which the path was found.'
            )
        attributes = network.link_attributes.get(link, {})
        hops.append(Hop(link, network.nodes[near], network.nodes[far], forward, attributes))
    return hops


def way_back(network: Network, hops: Sequence[Hop]) -> list[Hop]:
    """The same wires in the other direction, or nothing if one of them runs one way only."""
    back = [_opposite(network, hop) for hop in reversed(hops)]
    return [hop for hop in back if hop] if all(back) else []


def _opposite(network: Network, hop: Hop) -> Hop | None:
    """A routing database lists a wire as two directed links, which an address pairs up."""
    position = network.find_link(hop.link)
    if not network.directed[position]:
        return hop.reversed()
    near, far = network.source[position], network.target[position]
    for other in ((network.source == far) & (network.target == near)).nonzero()[0]:
        link = network.links[other]
        twin = Hop(link, hop.far, hop.near, True, network.link_attributes.get(link, {}))
        if hop.address("near") and twin.address("far") == hop.address("near"):
            return twin
    return None
