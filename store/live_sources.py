"""Reads a live source, whichever kind it is."""

from collections.abc import Sequence
from typing import Any

from quickroute.ingest.sources.graph_mapping import map_graph
from quickroute.ingest.sources.live_source import LiveSource, NetBoxSource, describe
from quickroute.model.network import Network


def read_live(source: LiveSource) -> Network:
    # Each kind's client library is slow to import, and the other's is not needed.
    if isinstance(source, NetBoxSource):
        from quickroute.ingest.sources.netbox import read_netbox_source

        return read_netbox_source(source)
    from quickroute.store.foreign_graph import fetch_graph

    return map_graph(fetch_graph(source), source)


def read_netbox(
    url: str,
    token: str | None = None,
    *,
    site: str | Sequence[str] = (),
    tag: str | Sequence[str] = (),
    nodes: str = "devices",
    **options: Any,
) -> Network:
    """Read the cables and circuits of the NetBox whose home page is `url`.

    `site` keeps the links that end in those sites, and `tag` those that have any of the tags.
    `nodes` is "devices" or "sites". The other options are `default_capacity`, `default_delay`,
    `skip_incomplete`, `strict` and `up`, as for `read`, and for custom fields `map` and the units.

    Raises InputError if NetBox refuses or a link lacks a value, and ServiceUnavailable if
    NetBox does not answer.
    """
    given = {"url": url, "token": token, "site": site, "tag": tag, "nodes": nodes}
    return read_live(describe({**options, **given, "kind": "netbox"}))


def read_neo4j(
    uri: str,
    *,
    node_label: str | Sequence[str],
    relationship: str | Sequence[str],
    user: str = "neo4j",
    password: str | None = None,
    database: str | None = None,
    **options: Any,
) -> Network:
    """Read the nodes with these labels, and the relationships of these types between them.

    Properties are matched by name, as a table's columns are, and `map={"capacity": "bw",
    "node": "hostname"}` names the others. The options `capacity_unit`, `delay_unit`,
    `length_unit`, `default_capacity`, `default_delay`, `skip_incomplete`, `directed` and
    `decimal` are as for `read`. Nothing is written to the database.

    Raises InputError if the mapping does not fit, and ServiceUnavailable if Neo4j does not answer.
    """
    server = {"uri": uri, "user": user, "password": password, "database": database}
    mapping = {"node_label": node_label, "relationship": relationship}
    return read_live(describe({**options, **server, **mapping, "kind": "neo4j"}))
