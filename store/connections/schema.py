"""Constraints, indexes and the format version.

Users see `NetworkNode` and `NETWORK_LINK`. Our own nodes have labels that start with `Quickroute`,
no relationships and no `network` property, so that no query about a network meets them.
"""

import random
import time
from collections.abc import Callable

from neo4j.exceptions import ClientError

from quickroute.model.errors import InputError
from quickroute.store.connections.database import BULK, Database, Transaction

FORMAT = 4
MIGRATIONS: dict[int, Callable[[Transaction], object]] = {
    # Format 2 adds optional attributes to snapshots and changes. No earlier import gave any.
    1: lambda it: it.run("MATCH (n:QuickrouteNetwork) SET n.imported_attributes = []"),
    # Format 3 adds calendars and telemetry. Earlier networks have neither, and no plan books.
    2: lambda it: None,
    # Format 4 adds limits to tokens, which an earlier release would ignore, authors, and
    # encrypted secrets. A key may come at any time, so `encryption.set_up` sees to those.
    3: lambda it: None,
}
"""The step from each format to the next. It commits together with the new number."""

# IF NOT EXISTS and MERGE do not cover another role that makes the schema at the same moment.
_COLLISIONS = ("AlreadyExists", "ConstraintValidationFailed")
_PATIENCE = 120.0  # seconds to wait for that role

_CONSTRAINTS = {
    "quickroute_format": "(n:QuickrouteFormat) REQUIRE n.id",
    "quickroute_node": "(n:NetworkNode) REQUIRE (n.network, n.id)",
    "quickroute_link": "()-[l:NETWORK_LINK]-() REQUIRE (l.network, l.id)",
    "quickroute_network": "(n:QuickrouteNetwork) REQUIRE n.name",
    "quickroute_change": "(n:QuickrouteChange) REQUIRE (n.uid, n.version)",
    "quickroute_change_key": "(n:QuickrouteChange) REQUIRE (n.uid, n.key)",
    "quickroute_blob": "(n:QuickrouteBlob) REQUIRE (n.key, n.part)",
    "quickroute_job": "(n:QuickrouteJob) REQUIRE n.id",
    "quickroute_job_key": "(n:QuickrouteJob) REQUIRE n.key",
    "quickroute_token": "(n:QuickrouteToken) REQUIRE n.digest",
    "quickroute_plan": "(n:QuickroutePlan) REQUIRE n.name",
    "quickroute_plan_id": "(n:QuickroutePlan) REQUIRE n.id",
    "quickroute_plan_change": "(n:QuickroutePlanChange) REQUIRE (n.plan, n.number)",
    "quickroute_delivery": "(n:QuickrouteDelivery) REQUIRE n.id",
    "quickroute_sync": "(n:QuickrouteSync) REQUIRE n.name",
    "quickroute_telemetry": "(n:QuickrouteTelemetry) REQUIRE n.name",
    "quickroute_booking": "(n:QuickrouteBooking) REQUIRE n.key",
    "quickroute_restriction": "(n:QuickrouteRestriction) REQUIRE (n.uid, n.kind, n.id)",
}
_INDEXES = {
    "quickroute_job_state": "(n:QuickrouteJob) ON (n.state)",
    "quickroute_plan_subject": "(n:QuickroutePlan) ON (n.subject)",
    "quickroute_plan_due": "(n:QuickroutePlan) ON (n.due)",
    "quickroute_plan_change_time": "(n:QuickroutePlanChange) ON (n.time)",
    "quickroute_plan_books": "(n:QuickroutePlan) ON (n.books)",
    **{
        f"quickroute_booking_{name}": f"(n:QuickrouteBooking) ON (n.uid, n.{name})"
        for name in ("revision", "due", "number", "receipt", "state")
    },
    "quickroute_booking_plan": "(n:QuickrouteBooking) ON (n.plan)",
    "quickroute_booking_ended": "(n:QuickrouteBooking) ON (n.ended)",
    "quickroute_restriction_revision": "(n:QuickrouteRestriction) ON (n.uid, n.revision)",
    "quickroute_delivery_plan": "(n:QuickrouteDelivery) ON (n.plan)",
    "quickroute_delivery_created": "(n:QuickrouteDelivery) ON (n.created)",
    "quickroute_delivery_due": "(n:QuickrouteDelivery) ON (n.due)",
    "quickroute_delivery_failed": "(n:QuickrouteDelivery) ON (n.failed)",
}
_STATEMENTS = {
    name: f"CREATE CONSTRAINT {name} IF NOT EXISTS FOR {rule} IS UNIQUE"
    for name, rule in _CONSTRAINTS.items()
} | {name: f"CREATE INDEX {name} IF NOT EXISTS FOR {rule}" for name, rule in _INDEXES.items()}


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
    # A constraint's index shows before the constraint is committed, and so proves nothing.
    present = {row["name"] for row in database.run("SHOW INDEXES YIELD name")} & _INDEXES.keys()
    present |= {row["name"] for row in database.run("SHOW CONSTRAINTS YIELD name")}
    missing = [statement for name, statement in _STATEMENTS.items() if name not in present]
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
