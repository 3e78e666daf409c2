"""Reads a graph that is not ours, in a read-only transaction."""

import re
from collections.abc import Sequence
from typing import Any

import neo4j
from neo4j.exceptions import AuthError, DriverError, Neo4jError
from neo4j.spatial import WGS84Point
from neo4j.time import Duration

from quickroute.ingest.common.draft import listed, quoted
from quickroute.ingest.sources.graph_mapping import PropertyGraph, Relationship
from quickroute.ingest.sources.live_source import Neo4jSource
from quickroute.model.errors import InputError, ServiceUnavailable, suggestion

_LABELS = "CALL db.labels()"
_TYPES = "CALL db.relationshipTypes()"
_NODES = """
    MATCH (n{labels}) WHERE any(label IN labels(n) WHERE label IN $labels)
    RETURN elementId(n), properties(n)
"""
_RELATIONSHIPS = """
    MATCH (a{labels})-[r{types}]->(b{labels}) WHERE type(r) IN $types
    RETURN elementId(a), elementId(b), properties(r)
"""


def _narrowing(names: Sequence[str]) -> str:
    """`:A|B`, which only spares the server a full scan: the parameters do the choosing.

    So a name that is more than a plain word never has to be written into a query.
    """
    if not all(re.fullmatch(r"[A-Za-z0-9_]+", name) for name in names):
        return ""
    return ":" + "|".join(f"`{name}`" for name in names)


def _check(uri: str, wanted: Sequence[str], known: list[str], what: str, flag: str) -> None:
    has = f" It has {listed([quoted(name) for name in sorted(known)], most=20) or 'none'}."
    if not wanted:
        raise InputError(f"Name the {what} to read from {uri} with {flag}.{has}")
    for name in wanted:
        if name not in known:
            raise InputError(f"{uri} has no {what} {quoted(name)}.{suggestion(name, known) or has}")


def _plain(properties: dict[str, Any]) -> dict[str, Any]:
    """A point becomes a longitude and a latitude, and a duration becomes seconds."""
    plain = dict(sorted(properties.items()))
    points = [value for value in plain.values() if isinstance(value, WGS84Point)]
    if len(points) == 1:
        plain = {"longitude": points[0].longitude, "latitude": points[0].latitude} | plain
    for key, value in plain.items():
        if isinstance(value, Duration) and not value.months:
            plain[key] = f"{(value.days * 86400 + value.seconds) * 10**9 + value.nanoseconds} ns"
    return plain


def _read(transaction: neo4j.ManagedTransaction, source: Neo4jSource) -> PropertyGraph:
    labels, types = list(source.node_label), list(source.relationship)
    _check(source.uri, labels, transaction.run(_LABELS).value(), "node label", "--node-label")
    _check(
        source.uri, types, transaction.run(_TYPES).value(), "relationship type", "--relationship"
    )

    def rows(cypher: str) -> neo4j.Result:
        narrowed = cypher.format(labels=_narrowing(labels), types=_narrowing(types))
        return transaction.run(narrowed, labels=labels, types=types)

    nodes = {element: _plain(properties) for element, properties in rows(_NODES)}
    relationships = [
        Relationship(start, end, _plain(properties))
        for start, end, properties in rows(_RELATIONSHIPS)
        if start in nodes and end in nodes
    ]
    return PropertyGraph(nodes, relationships)


def fetch_graph(source: Neo4jSource) -> PropertyGraph:
    """The nodes with any of the labels, and the relationships of the types between them."""
    try:
        with (
            neo4j.GraphDatabase.driver(
                source.uri,
                auth=(source.user, source.password.get_secret_value()) if source.password else None,
                connection_timeout=10,
                notifications_min_severity="OFF",
                telemetry_disabled=True,
            ) as driver,
            driver.session(database=source.database, fetch_size=10_000) as session,
        ):
            driver.verify_connectivity()  # fails at once, where a transaction would keep trying
            return session.execute_read(_read, source)
    except InputError:
        raise
    except AuthError:
        raise InputError(
            f'The Neo4j at {source.uri} refuses the user "{source.user}". Give its user and '
            "password (QUICKROUTE_SOURCE_NEO4J_USER and QUICKROUTE_SOURCE_NEO4J_PASSWORD)."
        ) from None
    except Neo4jError as error:
        kind = ServiceUnavailable if error.is_retryable() else InputError
        raise kind(f"The Neo4j at {source.uri} cannot be read: {error.message}") from None
    except (DriverError, OSError, ValueError):
        raise ServiceUnavailable(
            f"No Neo4j answers at {source.uri}. Check the host and the port, and use neo4j+s:// "
            "if the server needs TLS."
        ) from None
