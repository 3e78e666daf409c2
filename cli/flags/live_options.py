"""A NETWORK argument that names a live source: netbox+https://HOST or neo4j://HOST."""

import os
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from quickroute.drawing.terminal import working
from quickroute.ingest.common.options import Option
from quickroute.model.errors import InputError

if TYPE_CHECKING:
    from quickroute.model.network import Network

LIVE_FLAGS = {
    "site": Option("SITE", "NetBox: only links that end in these sites. Repeatable.", list[str]),
    "tag": Option("TAG", "NetBox: only links with one of these tags. Repeatable.", list[str]),
    "nodes": Option("KIND", "NetBox: devices (the default) or sites are the nodes."),
    "node_label": Option("LABEL", "Neo4j: the nodes' label. Repeatable.", list[str]),
    "relationship": Option("TYPE", "Neo4j: the links' type. Repeatable.", list[str]),
    "database": Option("NAME", "Neo4j: the database, if not the user's default one."),
}

_LIVE = re.compile(r"(netbox|neo4j|bolt)(\+\w+)?://", re.I)


def is_live(argument: str) -> bool:
    return _LIVE.match(argument) is not None


def read_source(argument: str, read_options: Mapping[str, Any]) -> "Network":
    """The network in a file or a live source, read on this machine."""
    if is_live(argument):
        return _read_live(argument, read_options)
    refuse_live_flags(read_options)
    from quickroute.ingest.reading import read

    with working(f"Reading {argument}"):
        return read(argument, **read_options)


def refuse_live_flags(read_options: Mapping[str, Any]) -> None:
    for name in LIVE_FLAGS:
        if name in read_options:
            raise InputError(
                f"--{name.replace('_', '-')} is for a live source, such as "
                "netbox+https://HOST or neo4j://HOST, and not for a file."
            )


def access_to(argument: str) -> dict[str, Any]:
    """A live source's kind and address, with its credential from the environment."""
    if argument.lower().startswith("netbox://"):
        raise InputError("Say how NetBox is reached: netbox+https://HOST or netbox+http://HOST.")
    if argument.lower().startswith("netbox+"):
        token = os.environ.get("QUICKROUTE_NETBOX_TOKEN")
        return {"kind": "netbox", "url": argument.partition("+")[2], "token": token or None}
    return {"kind": "neo4j", "uri": argument, **neo4j_login(argument)}


def _read_live(argument: str, read_options: Mapping[str, Any]) -> "Network":
    from quickroute.ingest.sources.live_source import describe
    from quickroute.store.live_sources import read_live

    # The address is checked before it is shown, as a mistaken one may hold a password.
    source = describe({**read_options, **access_to(argument)})
    with working(f"Reading {argument}"):
        return read_live(source)


def neo4j_login(uri: str) -> dict[str, str | None]:
    """The source's own login. The service's password goes only to the service's own Neo4j."""
    prefix = "QUICKROUTE_SOURCE_NEO4J_"
    is_the_services = uri == os.environ.get("QUICKROUTE_NEO4J_URI")
    if is_the_services and not os.environ.get(f"{prefix}PASSWORD"):
        prefix = "QUICKROUTE_NEO4J_"
    return {name: os.environ.get(prefix + name.upper()) or None for name in ("user", "password")}
