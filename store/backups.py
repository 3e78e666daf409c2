"""Backups: networks with their calendars and telemetry, plans, syncs and tokens, in one zip file.

The file holds each network as a document, and each other record as one line of JSON with the
properties that it has in Neo4j. So a backup has the format number of the data that it came from.
"""

import json
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile

from quickroute.model.api.network_document import encode_network
from quickroute.model.api.records import BackupContents
from quickroute.store.comparison import reconcile
from quickroute.store.connections import schema
from quickroute.store.connections.database import BULK, Row, Runner, Transaction
from quickroute.store.connections.record_types import NETWORK, RecordType, saved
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
    listed = {
        member: [] if kind is NETWORK else _records(database, kind, "true")
        for member, kind in saved("service").items()
    }
    networks = listed["networks"]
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
            for member, kind in saved("network").items():
                if kind.log:
                    add(f"{member}/{number}", _log(database, kind, head.uid, head.version))
        for member, records in listed.items():
            add(member, records)
        for member, kind in saved("plan").items():
            logs = (_log(database, kind, plan["id"], plan["entries"]) for plan in listed["plans"])
            add(member, chain.from_iterable(logs))
    return contents_of(listed, bookings)


def contents_of(listed: dict[str, list[Row]], bookings: int) -> BackupContents:
    counts = {member: len(records) for member, records in listed.items()}
    return BackupContents(**counts, bookings=bookings)


def _with_calendar(
    name: str, transaction: Transaction
) -> tuple[Head, Row, dict[str, list[Row]]] | None:
    """Under the network's lock, so that no move of a booking is saved by half."""
    head = catalogue.lock(transaction, name)
    if head is None or head.status != "ready":
        return None
    (network,) = _records(transaction, NETWORK, "it.name = $name", name=name)
    owned = {
        member: _records(transaction, kind, kind.of_network, uid=head.uid)
        for member, kind in saved("network", "booking").items()
        if not (kind.log and kind.owner == "network")
    }
    return head, network, owned


def _records(runner: Runner, kind: RecordType, condition: str, **parameters: Any) -> list[Row]:
    query = f"MATCH (it:{kind.label}) WHERE {condition} RETURN properties(it) AS record"
    return [row["record"] for row in runner.run(query, **parameters)]


def _log(runner: Runner, kind: RecordType, owner: str, last: int) -> Iterator[Row]:
    """An owner's records up to number `last`, page by page."""
    owned_by = "uid" if kind.owner == "network" else "plan"
    if kind.log is None:
        yield from _records(runner, kind, f"it.{owned_by} = $owner", owner=owner)
        return
    number, order = kind.log
    after: Any = 0 if order == number else ""
    while True:
        rows = runner.run(
            f"""
            MATCH (n:{kind.label} {{{owned_by}: $owner}})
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
