"""A NETWORK argument that names a live source: netbox+https://HOST or neo4j://HOST."""

import os
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from quickroute.drawing.terminal import working
from quickroute.model.errors import InputError

if TYPE_CHECKING:
    from quickroute.model.network import Network

LIVE_FLAGS: list[tuple[str, Any, str, str]] = [
    ("site", list[str] | None, "SITE", "NetBox: only links that end in these sites. Repeatable."),
    ("tag", list[str] | None, "TAG", "NetBox: only links with one of these tags. Repeatable."),
    ("nodes", str | None, "KIND", "NetBox: devices (the default) or sites are the nodes."),
    ("node_label", list[str] | None, "LABEL", "Neo4j: the nodes' label. Repeatable."),
    ("relationship", list[str] | None, "TYPE", "Neo4j: the links' type. Repeatable."),
    ("database", str | None, "NAME", "Neo4j: the database, if not the user's default one."),
]
"""The name, type, placeholder and help of each flag. They travel with the reading options."""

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
    for name, *_ in LIVE_FLAGS:
        if name in read_options:
            raise InputError(
                f"--{name.replace('_', '-')} is for a live source, such as "
                "netbox+https://HOST or neo4j://HOST, and not for a file."
            )


def _read_live(argument: str, read_options: Mapping[str, Any]) -> "Network":
    from quickroute.ingest.sources.live_source import describe
    from quickroute.store.live_sources import read_live

    if argument.lower().startswith("netbox://"):
        raise InputError("Say how NetBox is reached: netbox+https://HOST or netbox+http://HOST.")
    if argument.lower().startswith("netbox+"):
        token = os.environ.get("QUICKROUTE_NETBOX_TOKEN")
        access = {"kind": "netbox", "url": argument.partition("+")[2], "token": token or None}
    else:
        access = {"kind": "neo4j", "uri": argument, **neo4j_login(argument)}
    # The address is checked before it is shown, as a mistaken one may hold a password.
    source = describe({**read_options, **access})
    with working(f"Reading {argument}"):
        return read_live(source)


def neo4j_login(uri: str) -> dict[str, str | None]:
    """The source's own login. The service's password goes only to the service's own Neo4j."""
    prefix = "QUICKROUTE_SOURCE_NEO4J_"
    is_the_services = uri == os.environ.get("QUICKROUTE_NEO4J_URI")
    if is_the_services and not os.environ.get(f"{prefix}PASSWORD"):
        prefix = "QUICKROUTE_NEO4J_"
    return {name: os.environ.get(prefix + name.upper()) or None for name in ("user", "password")}
