"""Backups: networks with their calendars and telemetry, plans, syncs and tokens, in one zip file.

The file holds each network as a document, and each other record as one line of JSON with the
properties that it has in Neo4j. So a backup has the format number of the data that it came from.
"""

import json
from collections.abc import Iterable, Iterator
from functools import partial
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile

from quickroute.model.api.network_document import encode_network
from quickroute.model.api.records import BackupContents
from quickroute.store.comparison import reconcile
from quickroute.store.connections import schema
from quickroute.store.connections.database import BULK, Row, Runner, Transaction
from quickroute.store.networks import catalogue
from quickroute.store.networks.catalogue import Head
from quickroute.store.store import Store

MANIFEST = "quickroute.json"
PAGE = 1000


def write(store: Store, file: IO[bytes]) -> BackupContents:
    """Back up a service, which may be running. Each network is saved at one exact version."""
    database = store.database
    schema.set_up(database)
    for head in catalogue.heads(database):
        if head.status == "ready":
            reconcile(store, head)  # Cypher edits that the relay has yet to notice
    # Plans are read before networks, so that none has seen a later version than is saved.
    plans, syncs, tokens = (_records(database, label) for label in ("Plan", "Sync", "Token"))
    networks: list[Row] = []
    bookings = 0

    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:

        def add(member: str, records: Iterable[Row]) -> None:
            with archive.open(f"{member}.jsonl", "w", force_zip64=True) as lines:
                for record in records:
                    lines.write(f"{json.dumps(record)}\n".encode())

        archive.writestr(MANIFEST, json.dumps({"format": schema.FORMAT}))
        for name in sorted(head.name for head in catalogue.heads(database)):
            if not (found := database.transact(partial(_with_calendar, name), BULK)):
                continue
            (head, network, calendar), number = found, len(networks)
            networks.append(network)
            bookings += len(calendar["bookings"])
            for member, records in calendar.items():
                add(f"{member}/{number}", records)
            state = store.states.at(database, head, head.version)
            archive.writestr(f"networks/{number}.json", encode_network(state.network))
            add(f"changes/{number}", _log(database, "Change", head.uid, head.version))
        add("networks", networks)
        add("plans", plans)
        add("syncs", syncs)
        add("tokens", tokens)
        for member, label in (("plan_changes", "PlanChange"), ("deliveries", "Delivery")):
            add(member, (it for p in plans for it in _log(database, label, p["id"], p["entries"])))
    return BackupContents(
        networks=len(networks),
        plans=len(plans),
        syncs=len(syncs),
        tokens=len(tokens),
        bookings=bookings,
    )


CALENDAR = {
    "bookings": "Booking",
    "restrictions": "Restriction",
    "booking_deliveries": "Delivery",
    "telemetry": "Telemetry",
}
"""What belongs to a network beside its history, since format 3."""


def _with_calendar(
    name: str, transaction: Transaction
) -> tuple[Head, Row, dict[str, list[Row]]] | None:
    """Under the network's lock, so that no move of a booking is saved by half."""
    head = catalogue.lock(transaction, name)
    if head is None or head.status != "ready":
        return None

    def owned(label: str) -> list[Row]:
        owner = "n.plan STARTS WITH $uid + '/'" if label == "Delivery" else "n.uid = $uid"
        query = f"MATCH (n:Quickroute{label}) WHERE {owner} RETURN properties(n) AS record"
        return [row["record"] for row in transaction.run(query, uid=head.uid)]

    return head, owned("Network")[0], {member: owned(label) for member, label in CALENDAR.items()}


def _records(runner: Runner, label: str) -> list[Row]:
    rows = runner.run(f"MATCH (n:Quickroute{label}) RETURN properties(n) AS record")
    return [row["record"] for row in rows]


# The property that names a record's owner, the one that numbers it, and the one that orders it.
_LOGS = {
    "Change": ("uid", "version", "version"),
    "PlanChange": ("plan", "number", "number"),
    "Delivery": ("plan", "change", "id"),
}


def _log(runner: Runner, label: str, owner: str, last: int) -> Iterator[Row]:
    """An owner's records up to number `last`, page by page."""
    owned_by, number, order = _LOGS[label]
    after: Any = "" if order == "id" else 0
    while True:
        rows = runner.run(
            f"""
            MATCH (n:Quickroute{label} {{{owned_by}: $owner}})
            WHERE n.{order} > $after AND n.{number} <= $last
            WITH n ORDER BY n.{order} LIMIT $size RETURN properties(n) AS record
            """,
            owner=owner,
            after=after,
            last=last,
            size=PAGE,
        )
        yield from (row["record"] for row in rows)
        if len(rows) < PAGE:
            return
        after = rows[-1]["record"][order]
