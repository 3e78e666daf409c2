"""The optional attributes of links and nodes, which describe equipment and sway no route.

A row here is all that one needs: readers, exports, Neo4j, history and backups go by these tables.
Its name is its column, its property in Neo4j and its key in JSON.
"""

import re
import socket
from collections.abc import Callable, Mapping
from typing import NamedTuple

Values = Mapping[str, str | int]
"""The attributes that one link or node has, by name."""


class Kind(NamedTuple):
    type: type[str] | type[int]
    accepts: Callable[[str], bool]
    wanted: str

    def read(self, value: object) -> str | int | None:
        """The value as it is kept, or None if it is not of this kind."""
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        text = str(value).strip() if type(value) in (str, int) else ""
        return self.type(text) if text and self.accepts(text) else None


def _is_address(text: str) -> bool:
    host, slash, length = text.partition("/")
    family, bits = (socket.AF_INET6, 128) if ":" in host else (socket.AF_INET, 32)
    try:
        socket.inet_pton(family, host)  # twenty times as quick as ipaddress
    except (OSError, ValueError):
        return False
    return not slash or _is_whole(length, bits)


def _is_whole(text: str, most: int) -> bool:
    return bool(re.fullmatch("[0-9]{1,20}", text)) and int(text) <= most


def _whole(most: int) -> Kind:
    return Kind(int, lambda text: _is_whole(text, most), f"a whole number up to {most:,}")


def _text(most: int) -> Kind:
    return Kind(str, lambda text: text.isprintable() and len(text) <= most, "a short line of text")


_ADDRESS = Kind(str, _is_address, "an IP address, like 192.0.2.1 or 2001:db8::1/127")
_LABEL = _whole(2**20 - 1)  # MPLS labels have 20 bits


class Attribute(NamedTuple):
    kind: Kind
    description: str
    aliases: str = ""
    """Other headers for it, without spaces or punctuation."""


END_ATTRIBUTES = {
    "interface": Attribute(_text(200), "The interface's name", "interfacename ifname intf port"),
    "address": Attribute(_ADDRESS, "The interface's address", "ip ipaddress addr"),
    "sid": Attribute(_LABEL, "The adjacency label that leaves", "adjsid adjacencysid"),
}
"""A link has each of these twice, as in source_interface and target_interface."""

LINK_ATTRIBUTES = {
    **{
        f"{end}_{name}": Attribute(attribute.kind, f"{attribute.description} at the {end}.")
        for name, attribute in END_ATTRIBUTES.items()
        for end in ("source", "target")
    },
    "metric": Attribute(_whole(2**32 - 1), "The IGP's metric.", "igpmetric isismetric ospfcost"),
    "circuit": Attribute(
        _text(1000),
        "The carriers' ids of the circuits that it crosses, with commas between them.",
        "cid circuitids circuitref circuitreference circuitno circuitnumber cktid carrierref "
        "carriercircuitid providercircuitid vendorcircuitid",
    ),
}
NODE_ATTRIBUTES = {
    "address": Attribute(_ADDRESS, "The router's own address.", "loopback routerid"),
    "sid": Attribute(_LABEL, "The node SID: an index into the SRGB, or a label.", "nodesid"),
    "srgb_start": Attribute(_LABEL, "The first label of the SR global block.", "srgbbase"),
    "srgb_size": Attribute(_LABEL, "How many labels that block has.", "srgbrange"),
    "msd": Attribute(_whole(255), "The most labels that it can push.", "maxsiddepth"),
}
ATTRIBUTES = LINK_ATTRIBUTES | NODE_ATTRIBUTES
