"""Restoring a backup, whole or not at all.

A restore is a job that its own process runs. It writes each network as an import does, out of
sight, and one last transaction shows them all together with the plans, syncs and tokens.
"""

import json
import re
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
from quickroute.store import backups, encryption, imports
from quickroute.store.backups import MANIFEST
from quickroute.store.connections import schema
from quickroute.store.connections.claims import repeating
from quickroute.store.connections.database import BULK, Row, Runner, Transaction
from quickroute.store.connections.keyring import Keyring
from quickroute.store.connections.record_types import NETWORK, RecordType, saved
from quickroute.store.connections.upgrades import upgraded
from quickroute.store.networks import catalogue
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import jobs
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
    "repaired",
    *Authorship._fields,
)


class Backup:
    """A file that has passed its checksums. Raises InputError if it is not one that we read."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        try:
            self._archive = ZipFile(file)
            self.format = json.loads(self._archive.read(MANIFEST))["format"]
            schema.refuse_newer(self.format, name)
            if self._archive.testzip():
                raise BadZipFile
            self.listed = {
                member: list(self.records(kind)) for member, kind in saved("service").items()
            }
            self.networks = self.listed["networks"]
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

    def records(self, kind: RecordType, network: int | None = None) -> Iterator[Row]:
        """As they are now stored. A network's own are found by its place in the backup."""
        if self.format < kind.since_format:
            return
        member = kind.saved_as if network is None else f"{kind.saved_as}/{network}"
        with self._archive.open(f"{member}.jsonl") as lines:
            yield from (upgraded(kind.name, json.loads(line), self.format) for line in lines)

    def pages(self, kind: RecordType, network: int | None = None) -> Iterator[list[Row]]:
        records = self.records(kind, network)
        while page := list(islice(records, backups.PAGE)):
            yield page

    def document(self, number: int) -> bytes:
        return self._archive.read(f"networks/{number}.json")


def restore(store: Store, backup: Backup, queue: str) -> BackupContents:
    """Raises Conflict if a name is in use. If we die, a worker on `queue` marks the job failed."""
    database = store.database
    schema.set_up(database)
    _refuse_names_in_use(database, backup)
    booking = saved("network")["bookings"]
    booked = sum(1 for it in range(len(backup.networks)) for _ in backup.records(booking, it))
    contents = backups.contents_of(backup.listed, booked)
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
        _write_records(transaction, store.keyring, backup, uids)

    try:
        with repeating(beat, min(store.settings.task_lease_seconds / 5, 1.0)):
            staged = [_stage(store, attempt, backup, it) for it in range(contents.networks)]
            _write_plan_logs(database, store.keyring, backup)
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
    for member, kind in saved("service").items():
        if kind.unique[0] == ("name",):
            rows = runner.run(
                f"""
                MATCH (n:{kind.label})
                WHERE n.name IN $names AND coalesce(n.status, 'ready') = 'ready'
                RETURN n.name AS name ORDER BY name
                """,
                names=[record["name"] for record in backup.listed[member]],
            )
            taken += [f'{kind.name.lower()} "{row["name"]}"' for row in rows]
    if taken:
        more = f" and {len(taken) - 10} more" if len(taken) > 10 else ""
        raise Conflict(
            f"The service already has {', '.join(taken[:10])}{more}. Nothing was restored. "
            "Delete what the backup is to replace, or restore into an empty service."
        )


def _write(
    runner: Runner, keyring: Keyring, kind: RecordType, records: list[Row], uids: dict[str, str]
) -> None:
    """Secrets go under the service's key, but for those whose own key is not at hand."""

    def restored(record: Row) -> Row:
        record = record | kind.reset() | encryption.renewed(keyring, kind, record)
        for name in record.keys() & {"uid", *kind.starting_with_uid}:
            uid = re.split("[/:]", record[name])[0]
            record[name] = uids.get(uid, uid) + record[name].removeprefix(uid)
        return record

    identity = ", ".join(f"{key}: row.{key}" for key in kind.unique[0])
    runner.run(
        f"""
        UNWIND $rows AS row MERGE (n:{kind.label} {{{identity}}})
        ON CREATE SET n = row ON MATCH SET {kind.if_present}
        """,
        rows=[*map(restored, records)],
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
    uids = {backup.networks[number]["uid"]: head.uid}

    def write(kind: RecordType, records: list[Row], transaction: Transaction) -> None:
        imports.hold(transaction, head)
        _write(transaction, store.keyring, kind, records, uids)

    for kind in saved("network", "booking").values():
        for page in backup.pages(kind, number):
            database.transact(partial(write, kind, page), BULK)
    return staged


def _write_plan_logs(runner: Runner, keyring: Keyring, backup: Backup) -> None:
    """Nothing reads these until their plan is there."""
    for kind in saved("plan").values():
        for page in backup.pages(kind):
            _write(runner, keyring, kind, page, {})


def _write_records(
    transaction: Transaction, keyring: Keyring, backup: Backup, uids: dict[str, str]
) -> None:
    for member, kind in saved("service").items():
        if kind is not NETWORK:
            _write(transaction, keyring, kind, backup.listed[member], uids)
