"""Constraints, indexes and the format version.

Users see `NetworkNode` and `NETWORK_LINK`. Our own nodes have labels that start with `Quickroute`,
no relationships and no `network` property, so that no query about a network meets them.
"""

import random
import re
import time
from collections.abc import Iterator

from neo4j.exceptions import ClientError

from quickroute.model.errors import InputError
from quickroute.store.connections.database import BULK, Database, Transaction
from quickroute.store.connections.record_types import RECORD_TYPES, Keys
from quickroute.store.connections.upgrades import MIGRATIONS

FORMAT = 5

# IF NOT EXISTS and MERGE do not cover another role that makes the schema at the same moment.
_COLLISIONS = ("AlreadyExists", "ConstraintValidationFailed")
_PATIENCE = 120.0  # seconds to wait for that role

_OF_THE_GRAPH = {
    "quickroute_node": "(n:NetworkNode) REQUIRE (n.network, n.id)",
    "quickroute_link": "()-[l:NETWORK_LINK]-() REQUIRE (l.network, l.id)",
}


def _constraints() -> Iterator[tuple[str, str]]:
    yield from _OF_THE_GRAPH.items()
    for kind in RECORD_TYPES:
        for place, keys in enumerate(kind.unique):
            name = _name(kind.label, keys if place else ())
            yield name, f"(n:{kind.label}) REQUIRE {_properties(keys)}"


def _indexes() -> Iterator[tuple[str, str]]:
    for kind in RECORD_TYPES:
        for keys in kind.indexes:
            yield _name(kind.label, keys), f"(n:{kind.label}) ON {_properties(keys)}"


def _name(label: str, keys: Keys) -> str:
    """Like quickroute_plan_change_time, after the last of its keys."""
    return "_".join([*re.findall("[A-Z][a-z]*", label), *keys[-1:]]).lower()


def _properties(keys: Keys) -> str:
    return f"({', '.join(f'n.{key}' for key in keys)})"


def set_up(database: Database) -> None:
    """Make the schema or bring it up to date. Raises InputError if the data's format is newer."""
    for row in database.run("MATCH (f:QuickrouteFormat) RETURN f.version AS version"):
        refuse_newer(row["version"])
    deadline = time.monotonic() + _PATIENCE
    while True:
        try:
            _create_missing(database)
            while database.transact(_migrate_once, BULK):
                pass
            return
        except ClientError as error:
            if not (error.code or "").endswith(_COLLISIONS) or time.monotonic() > deadline:
                raise
            time.sleep(random.uniform(0.1, 0.5))


def _create_missing(database: Database) -> None:
    # A constraint's index shows before the constraint is committed, so the two are asked apart.
    indexed = {row["name"] for row in database.run("SHOW INDEXES YIELD name")}
    constrained = {row["name"] for row in database.run("SHOW CONSTRAINTS YIELD name")}
    missing = [
        f"CREATE CONSTRAINT {name} IF NOT EXISTS FOR {rule} IS UNIQUE"
        for name, rule in dict(_constraints()).items()
        if name not in constrained
    ]
    missing += [
        f"CREATE INDEX {name} IF NOT EXISTS FOR {rule}"
        for name, rule in _indexes()
        if name not in indexed
    ]
    database.transact(lambda transaction: list(map(transaction.run, missing)), BULK)


def _migrate_once(transaction: Transaction) -> bool:
    (row,) = transaction.run(
        """
        MERGE (f:QuickrouteFormat {id: 'format'}) ON CREATE SET f.version = $format
        SET f.lock = true REMOVE f.lock
        RETURN f.version AS version
        """,
        format=FORMAT,
    )
    refuse_newer(row["version"])
    if row["version"] == FORMAT:
        return False
    MIGRATIONS[row["version"]](transaction)
    transaction.run("MATCH (f:QuickrouteFormat) SET f.version = f.version + 1")
    return True


def refuse_newer(stored: int, holder: str = "Neo4j") -> None:
    if stored > FORMAT:
        raise InputError(
            f"{holder} holds quickroute data in format {stored}, and this release reads up to "
            f"format {FORMAT}. Upgrade quickroute."
        )
