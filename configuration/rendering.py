"""From a route or a booking to the text for each node."""

import hashlib
import math
import os
import re
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from quickroute.configuration.hops import hops_of
from quickroute.configuration.policy_routing import next_hops
from quickroute.configuration.segments import policy_for
from quickroute.configuration.templating import check_folder, render
from quickroute.configuration.traffic import traffic_of
from quickroute.model.booking import Booking
from quickroute.model.errors import InputError
from quickroute.model.names import NodeId
from quickroute.model.network import Network
from quickroute.model.route import Route

KINDS = ("frr", "linux", "iosxr", "junos")


@dataclass(frozen=True, slots=True)
class Configuration:
    """Text by node id, in the best order to use it: the head end is applied last."""

    apply: dict[NodeId, str]
    remove: dict[NodeId, str]

    def to_json(self) -> dict[str, Any]:
        """As `--json` prints it, under "config"."""
        return {
            "apply": {str(node): text for node, text in self.apply.items()},
            "remove": {str(node): text for node, text in self.remove.items()},
        }


def configure(
    network: Network,
    path: Route | Booking,
    kind: str,
    *,
    source_ip: str | None = None,
    target_ip: str | None = None,
    port: int | str | None = None,
    templates: str | os.PathLike[str] | None = None,
) -> Configuration:
    """The text that steers traffic along a route or a booking, and the text that undoes it.

    `kind` is linux, for a shell script on each node, or frr, iosxr or junos, for an SR policy at
    the head end. `source_ip`, `target_ip` and `port` name the traffic, in place of a booking's own
    terms. Files in the folder `templates` replace the built-in ones of the same name.

    A path without links, such as a stranded booking's, has no text. Raises InputError if the
    network lacks an address or a label. Nothing is sent to any device.
    """
    if not (isinstance(network, Network) and isinstance(path, Route | Booking)):
        raise InputError("A configuration needs a Network, and then a Route or a Booking on it.")
    check_kind(kind)
    folder = None if templates is None else Path(templates).absolute()
    if folder:
        check_folder(folder)
    traffic = traffic_of(path, source_ip=source_ip, target_ip=target_ip, port=port)
    if not (hops := hops_of(network, path.nodes, path.links)):
        return Configuration({}, {})

    id = path.id if isinstance(path, Booking) else None
    number = _number(id, hops[0].near, hops[-1].far, *astuple(traffic))
    shared = {
        "id": id,
        "name": "-".join(["qr", *re.findall("[A-Za-z0-9]+", (id or "")[:12]), str(number)]),
        "number": number,
        "path": path,
        "traffic": traffic,
        "rate": None if network.unitless or math.isinf(path.rate) else math.ceil(path.rate),
    }
    by_node: dict[NodeId, Any] = (
        next_hops(network, hops, traffic)
        if kind == "linux"
        else {hops[0].near: {"policy": policy_for(network, hops)}}
    )

    def text(action: str, node: NodeId) -> str:
        values = shared | by_node[node] | {"node": node, "is_head": node == hops[0].near}
        return render(f"{kind}.{action}.j2", values, folder)

    return Configuration(
        {node: text("apply", node) for node in reversed(by_node)},
        {node: text("remove", node) for node in by_node},
    )


def check_kind(kind: str) -> None:
    if kind not in KINDS:
        raise InputError(f'There is no configuration "{kind}". The kinds are {", ".join(KINDS)}.')


def _number(*identity: object) -> int:
    """The colour, and with the next number the routing tables. It stays when a booking moves.

    It is even, under 2^31, and above the small numbers that people give their own.
    """
    digest = hashlib.sha256(repr([*map(str, identity)]).encode()).digest()
    return 2**20 + 2 * (int.from_bytes(digest[:8]) % (2**30 - 2**19))
