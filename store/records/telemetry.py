"""Networks that follow telemetry. `syncs` schedules these records as it does its own.

Apart from its schedule, a record is written only under its network's lock.
"""

import json
from typing import Any

from quickroute.ingest.telemetry.source import SECRETS, TelemetrySource
from quickroute.model.api.access import Authorship
from quickroute.model.api.schedule import Schedule
from quickroute.model.api.telemetry import StoredTelemetry
from quickroute.store.connections.blobs import packed
from quickroute.store.connections.database import Row, Runner, Transaction
from quickroute.store.connections.keyring import Keyring
from quickroute.store.networks import catalogue
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import plans, syncs

KIND: syncs.Kind = "Telemetry"

_SHOWN = """s {network: s.name, .source, .schedule, .hold, .created, next_run: s.due, .runs,
    .last_run, .problem, .findings, .author, .comment} AS shown"""


def put(
    runner: Runner,
    keyring: Keyring,
    head: Head,
    source: TelemetrySource,
    schedule: Schedule,
    hold: float,
    by: Authorship,
) -> None:
    """It is due at once. Of an earlier record only the overlay stays, as the network has it."""
    secrets = {name: it.get_secret_value() for name in SECRETS if (it := getattr(source, name))}
    now = plans.now()
    own = {"uid": head.uid, "hold": hold, "created": now, "due": now, "last_run": 0}
    own |= {"overlay": overlay(runner, head) or packed("[{}, {}]"), "history_due": 0}
    credential = keyring.encrypt(json.dumps(secrets)) if secrets else "{}"
    syncs.replace(runner, KIND, head.name, source, credential, schedule, own | by._asdict())


def get(runner: Runner, network: str) -> StoredTelemetry:
    return _shown(syncs.one(runner, network, f"RETURN {_SHOWN}", KIND)["shown"])


def list_all(runner: Runner) -> list[StoredTelemetry]:
    rows = runner.run(f"MATCH (s:QuickrouteTelemetry) RETURN {_SHOWN} ORDER BY s.name")
    return [_shown(row["shown"]) for row in rows]


def _shown(row: Row) -> StoredTelemetry:
    parsed = {name: json.loads(row[name] or "null") for name in ("source", "findings")}
    return StoredTelemetry.model_validate(row | parsed | json.loads(row["schedule"]))


def whole(runner: Runner, network: str) -> Row:
    row: Row = syncs.one(runner, network, "RETURN properties(s) AS record", KIND)["record"]
    return row


def access(keyring: Keyring, record: Row) -> Row:
    """The source's description with its credentials, for a worker alone."""
    source: Row = json.loads(record["source"])
    return source | dict(json.loads(keyring.decrypt(record["credential"])))


def overlay(runner: Runner, head: Head) -> str | None:
    """None if the network has no telemetry."""
    query = "MATCH (s:QuickrouteTelemetry {name: $name}) RETURN s.overlay AS overlay"
    return next((row["overlay"] for row in runner.run(query, name=head.name)), None)


def lock_with_overlay(transaction: Transaction, name: str) -> tuple[Head, str | None]:
    """`catalogue.lock_ready` and `overlay` in one statement, as each is a tenth of an update."""
    query = f"""{catalogue.LOCK}
        WITH n OPTIONAL MATCH (s:QuickrouteTelemetry {{name: n.name}})
        RETURN {catalogue.HEAD} AS head, s.overlay AS overlay
    """
    rows = transaction.run(query, name=name)
    head = catalogue.ready(transaction, name, Head(*rows[0]["head"]) if rows else None)
    return head, rows[0]["overlay"]


def amend(runner: Runner, network: str, **values: Any) -> None:
    query = "MATCH (s:QuickrouteTelemetry {name: $name}) SET s += $values"
    runner.run(query, name=network, values=values)


def forget(runner: Runner, head: Head) -> None:
    query = "MATCH (s:QuickrouteTelemetry {name: $name, uid: $uid}) DELETE s"
    runner.run(query, name=head.name, uid=head.uid)
