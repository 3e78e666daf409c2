"""Restoring a backup, whole or not at all.

A restore is a job that its own process runs. It writes each network as an import does, out of
sight, and one last transaction shows them all together with the plans, syncs and tokens.
"""

import json
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import IO
from zipfile import BadZipFile, ZipFile

from quickroute.model.api.access import Authorship
from quickroute.model.api.network_document import decode_network
from quickroute.model.api.records import BackupContents
from quickroute.model.api.refusals import Conflict
from quickroute.model.errors import InputError, QuickrouteError, ServiceUnavailable
from quickroute.store import backups, imports
from quickroute.store.backups import MANIFEST
from quickroute.store.connections import schema
from quickroute.store.connections.claims import repeating
from quickroute.store.connections.database import BULK, Row, Runner, Transaction
from quickroute.store.networks import catalogue
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import jobs, plans
from quickroute.store.records.jobs import Attempt, Superseded
from quickroute.store.store import Store

KIND = "restore"
CUT_OFF = "The restore was cut off, and nothing was restored. Run it again."

# Of a network's record.
_KEPT = (
    "version",
    "created",
    "updated",
    "report",
    "imported_attributes",
    "revision",
    *Authorship._fields,
)
_LISTED = ("networks", "plans", "syncs", "tokens")


class Backup:
    """A file that has passed its checksums. Raises InputError if it is not one that we read."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        try:
            self._archive = ZipFile(file)
            self.format = json.loads(self._archive.read(MANIFEST))["format"]
            schema.refuse_newer(self.format, name)
            if self._archive.testzip():
                raise BadZipFile
            self.networks, self.plans, self.syncs, self.tokens = (
                list(self.records(member)) for member in _LISTED
            )
        except InputError:
            raise
        except (
            BadZipFile,
            zlib.error,
            EOFError,
            OSError,
            RuntimeError,
            LookupError,
            TypeError,
            ValueError,
        ):
            raise InputError(
                f"{name} is damaged, or was not made by `quickroute backup`. Nothing was restored."
            ) from None

    def records(self, member: str) -> Iterator[Row]:
        if self.format < 3 and member.partition("/")[0] in backups.CALENDAR:
            return
        with self._archive.open(f"{member}.jsonl") as lines:
            yield from map(json.loads, lines)

    def pages(self, member: str) -> Iterator[list[Row]]:
        records = self.records(member)
        while page := list(islice(records, backups.PAGE)):
            yield page

    def document(self, number: int) -> bytes:
        return self._archive.read(f"networks/{number}.json")


def restore(store: Store, backup: Backup, queue: str) -> BackupContents:
    """Raises Conflict if a name is in use. If we die, a worker on `queue` marks the job failed."""
    database = store.database
    schema.set_up(database)
    _refuse_names_in_use(database, backup)
    booked = sum(1 for it in range(len(backup.networks)) for _ in backup.records(f"bookings/{it}"))
    contents = BackupContents(**{it: len(getattr(backup, it)) for it in _LISTED}, bookings=booked)
    attempt = jobs.begin_alone(database, KIND, queue)

    def beat() -> None:
        with suppress(Superseded):  # the last transaction finds that out too
            jobs.beat(database, attempt, 0.0, "storing")

    def show(transaction: Transaction) -> None:
        jobs.finish(transaction, attempt, contents.model_dump())
        _refuse_names_in_use(transaction, backup)
        for record, (head, snapshot) in zip(backup.networks, staged, strict=True):
            imports.hold(transaction, head)
            values = {name: record[name] for name in _KEPT if name in record}
            values["snapshot_version"] = record["version"]
            catalogue.amend(transaction, head, status="ready", snapshot=snapshot, **values)
        uids = {old["uid"]: new.uid for old, (new, _) in zip(backup.networks, staged, strict=True)}
        _write_records(transaction, backup, uids)

    try:
        with repeating(beat, min(store.settings.task_lease_seconds / 5, 1.0)):
            staged = [_stage(store, attempt, backup, it) for it in range(contents.networks)]
            _write_plan_logs(database, backup)
        database.transact(show, BULK)
    except Superseded:
        raise ServiceUnavailable(CUT_OFF) from None
    except QuickrouteError as error:
        with suppress(Superseded, ServiceUnavailable):
            jobs.fail(database, attempt, error)
        raise
    store.announce()
    return contents


def _refuse_names_in_use(runner: Runner, backup: Backup) -> None:
    taken = []
    for label, records in (
        ("Network", backup.networks),
        ("Plan", backup.plans),
        ("Sync", backup.syncs),
    ):
        rows = runner.run(
            f"""
            MATCH (n:Quickroute{label})
            WHERE n.name IN $names AND coalesce(n.status, 'ready') = 'ready'
            RETURN n.name AS name ORDER BY name
            """,
            names=[record["name"] for record in records],
        )
        taken += [f'{label.lower()} "{row["name"]}"' for row in rows]
    if taken:
        more = f" and {len(taken) - 10} more" if len(taken) > 10 else ""
        raise Conflict(
            f"The service already has {', '.join(taken[:10])}{more}. Nothing was restored. "
            "Delete what the backup is to replace, or restore into an empty service."
        )


def _stage(store: Store, attempt: Attempt, backup: Backup, number: int) -> tuple[Head, str]:
    """The network gets a new uid, so nothing that was cached of a later version is taken for it."""
    database, name = store.database, backup.networks[number]["name"]
    if (left := catalogue.find(database, name)) and imports.is_abandoned(database, left):
        imports.purge(store, left)
    network = decode_network(backup.document(number), f"@{name}")
    staged = imports.Import(store, attempt, name, network, lambda *_: None).stage(force=False)
    if staged is None:
        raise Conflict(f'Network "{name}" is being imported. Nothing was restored.')
    head = staged[0]

    def owned(label: str, row: Row) -> Row:
        """A booking's key, which its deliveries have too, starts with the uid."""
        name = {"Booking": "key", "Delivery": "plan"}.get(label)
        rekeyed = {name: f"{head.uid}/{row[name].partition('/')[2]}"} if name else {}
        return row | rekeyed | ({"uid": head.uid} if "uid" in row else {})

    def write(label: str, rows: list[Row], transaction: Transaction) -> None:
        imports.hold(transaction, head)
        made = (
            "MERGE (n:QuickrouteDelivery {id: row.id})"
            if label == "Delivery"
            else f"CREATE (n:Quickroute{label})"
        )
        transaction.run(
            f"UNWIND $rows AS row {made} SET n = row", rows=[owned(label, row) for row in rows]
        )

    for member, label in {"changes": "Change", **backups.CALENDAR}.items():
        for page in backup.pages(f"{member}/{number}"):
            database.transact(partial(write, label, page), BULK)
    return staged


def _write_plan_logs(runner: Runner, backup: Backup) -> None:
    """Nothing reads these until their plan is there."""
    for member, pattern in (
        ("plan_changes", "QuickroutePlanChange {plan: row.plan, number: row.number}"),
        ("deliveries", "QuickrouteDelivery {id: row.id}"),
    ):
        for page in backup.pages(member):
            runner.run(f"UNWIND $rows AS row MERGE (n:{pattern}) SET n = row", rows=page)


def _write_records(transaction: Transaction, backup: Backup, uids: dict[str, str]) -> None:
    def rebased(plan: Row) -> Row:
        uid, version = plans.split_basis(plan["basis"])
        return plan | {"basis": f"{uids[uid]}:{version}"} if uid in uids else plan

    transaction.run(
        "UNWIND $rows AS row CREATE (p:QuickroutePlan) SET p = row",
        rows=[*map(rebased, backup.plans)],
    )
    transaction.run(
        "UNWIND $rows AS row CREATE (s:QuickrouteSync) SET s = row",
        rows=[sync | {"id": jobs.new_id(), "job": None} for sync in backup.syncs],
    )
    # A token that is revoked on either side stays so.
    transaction.run(
        """
        UNWIND $rows AS row MERGE (t:QuickrouteToken {digest: row.digest})
        ON CREATE SET t = row ON MATCH SET t.revoked = coalesce(t.revoked, row.revoked)
        """,
        rows=backup.tokens,
    )
