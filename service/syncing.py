"""Scheduled syncs. Each run is a job, which reads the source and then imports as an upload does."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from quickroute.ingest.sources.live_source import describe
from quickroute.model.api.access import NOBODY, Authorship
from quickroute.model.api.plans import NewSync, Sync
from quickroute.model.api.records import Job
from quickroute.model.api.refusals import Conflict
from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.service.calendar.replica import Calendars
from quickroute.service.dispatch import LONG_JOBS
from quickroute.service.sandbox import endpoint, read_confined
from quickroute.service.sync_consequences import run_import
from quickroute.store.imports import Import
from quickroute.store.records import jobs, syncs
from quickroute.store.records.jobs import Attempt, Submission
from quickroute.store.records.syncs import SyncCursor
from quickroute.store.store import Store

KIND = "sync"


def put(store: Store, wanted: NewSync, by: Authorship) -> Sync:
    """Store a sync, and start its first run."""
    wanted.check_schedule()
    source = describe(wanted.source)
    source.read_options()
    store.settings.allowed("source_hosts").check(*endpoint(source))
    syncs.put(store.database, store.keyring, wanted.network, source, wanted, by)
    start(store, syncs.cursor(store.database, wanted.network), by)
    return syncs.get(store.database, wanted.network)


def start(store: Store, cursor: SyncCursor, by: Authorship = NOBODY) -> Job:
    """The run that is under way, or else a new one, which the relay will send to a worker."""
    database = store.database
    if cursor.job and jobs.is_active(database, cursor.job):
        job = jobs.get(database, cursor.job)
    else:
        # Two schedulers with the same cursor use the same key, and so get the same job.
        submission = Submission(KIND, cursor.network, json.dumps(cursor.network), LONG_JOBS, by=by)
        key = f"sync {cursor.id} {cursor.runs}"
        job = jobs.submit(database, submission, key, store.settings.max_queued_jobs)
    syncs.advance(database, cursor, job.id)
    return job


def start_due(store: Store) -> None:
    for cursor in syncs.due(store.database):
        with suppress(ServiceUnavailable, InputError):  # it stays due, and the others go ahead
            start(store, cursor)


def run(
    calendars: Calendars, attempt: Attempt, report: Callable[[float, str], None]
) -> dict[str, Any]:
    store, name = calendars.store, json.loads(attempt.request)
    report(0.0, "reading the source")
    id = syncs.cursor(store.database, name).id
    access = syncs.access(store.database, store.keyring, name)
    network = read_confined(access, store.settings.source_hosts, f"@{name}")
    # This also raises if the sync is gone, so a network deleted meanwhile does not come back.
    if syncs.cursor(store.database, name).id != id:
        raise Conflict("The sync was replaced while this run read its source. Nothing was changed.")
    work = Import(store, attempt, name, network, report)
    return run_import(calendars, work, dry_run=False, force=False)
