"""Running one job: take it, show signs of life, and store how it ended.

A job that is cancelled stops at its next report of progress. A solver or a compiled kernel makes
none and cannot be interrupted, so its pool process exits, and Celery starts another. That is safe,
as any process may be killed at any time.
"""

import io
import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

from quickroute.ingest.reading import read
from quickroute.model.api.network_document import decode_network
from quickroute.model.api.refusals import TooLarge
from quickroute.model.errors import QuickrouteError, ServiceUnavailable
from quickroute.service import dispatch, job_kinds, syncing
from quickroute.service.answers import answer
from quickroute.service.calendar.editing import CalendarEditor
from quickroute.service.logs import note
from quickroute.service.question_definition import Document
from quickroute.service.routers.replicas import Replicas
from quickroute.service.sync_consequences import run_import
from quickroute.store import restoring
from quickroute.store.connections import blobs
from quickroute.store.connections.claims import repeating
from quickroute.store.imports import Import
from quickroute.store.networks import catalogue
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import jobs
from quickroute.store.records.jobs import Attempt, Superseded
from quickroute.store.store import Store
from quickroute.workers.indexing import Indexer

log = logging.getLogger(__name__)
Result = TypeVar("Result")

_OUTAGE_SECONDS = 300
_GRACE_SECONDS = 2.0  # to stop by itself, which keeps the networks that its process has loaded


class JobRun:
    """One attempt at a job."""

    def __init__(
        self, store: Store, replicas: Replicas, indexer: Indexer, attempt: Attempt
    ) -> None:
        self._store, self._database = store, store.database
        self._replicas, self._indexer, self._attempt = replicas, indexer, attempt
        self._progress: tuple[float, str | None] = (0.0, None)
        self._superseded, self._worked = False, threading.Event()

    def run(self) -> None:
        attempt, started = self._attempt, time.monotonic()
        pause = min(self._store.settings.task_lease_seconds / 5, 1.0)
        note(log, "job begun", job=attempt.id, kind=attempt.kind, attempt=attempt.number)
        with suppress(Superseded), repeating(self._beat, pause):
            try:
                result = self._work_patiently()
            except Superseded:
                raise
            except Exception as error:
                self._patiently(partial(jobs.fail, self._database, attempt, self._readable(error)))
            else:
                self._patiently(partial(self._finish, result))
        seconds = round(time.monotonic() - started, 3)
        note(log, "job ended", job=attempt.id, kind=attempt.kind, seconds=seconds)

    def _work_patiently(self) -> Document | None:
        try:
            return self._patiently(self._work)
        finally:
            self._worked.set()

    def _finish(self, result: Document | None) -> None:
        database, attempt = self._database, self._attempt
        try:
            jobs.finish(database, attempt, result)
        except TooLarge:
            if jobs.is_settled(database, attempt.id):  # it had its effect, and its result is stored
                return jobs.finish(database, attempt, None)
            advice = "Ask for it in parts, or give Neo4j a larger heap."
            jobs.fail(database, attempt, TooLarge(f"The result is too large to store. {advice}"))

    def _readable(self, error: Exception) -> QuickrouteError:
        if isinstance(error, QuickrouteError):
            return error
        log.exception("Job %s crashed.", self._attempt.id)
        return QuickrouteError(
            f"The job met an error in quickroute itself ({type(error).__name__}). "
            "The worker's log has the details."
        )

    def _beat(self) -> None:
        try:
            jobs.beat(self._database, self._attempt, *self._progress)
        except Superseded:
            self._superseded = True
            if not self._worked.wait(_GRACE_SECONDS):
                note(log, "job ended", job=self._attempt.id, kind=self._attempt.kind, exits=True)
                os._exit(0)

    def _report(self, progress: float, stage: str) -> None:
        if self._superseded:
            raise Superseded
        self._progress = (progress, stage)

    def _patiently(self, step: Callable[[], Result]) -> Result:
        """A server that is restarting is no fault of the job's, so it costs no attempt."""
        deadline = None
        while True:
            try:
                return step()
            except ServiceUnavailable:
                deadline = deadline or time.monotonic() + _OUTAGE_SECONDS
                if time.monotonic() > deadline:
                    raise
                self._report(self._progress[0], "waiting for a server")
                time.sleep(1)

    def _work(self) -> Document | None:
        attempt = self._attempt
        if attempt.kind == restoring.KIND:  # it comes to a worker only if its own process died
            raise QuickrouteError(restoring.CUT_OFF)
        is_sync = attempt.kind == syncing.KIND
        has_effect = attempt.upload or is_sync or attempt.kind == "schedule"
        if has_effect and jobs.is_settled(self._database, attempt.id):
            self._store.announce()  # its effect was stored, and its worker cut off just after
            return None
        if attempt.number > self._store.settings.job_attempts:
            raise QuickrouteError(
                f"The job's worker died {attempt.number - 1} times, so it is not tried again. "
                "It may need more memory."
            )
        if is_sync:
            return syncing.run(self._replicas.calendars, attempt, self._report)
        request = job_kinds.STORED_REQUEST.validate_json(attempt.request)
        if isinstance(request, job_kinds.ImportJob):
            return self._import(request)
        if isinstance(request, job_kinds.ScheduleJob):
            self._report(0.0, "placing")
            editor = CalendarEditor(self._replicas.calendars)
            return editor.book_all(self._head(request.network), request, attempt)
        if isinstance(request, job_kinds.PreprocessJob):
            return self._preprocess(request.network)
        return answer(self._replicas, self._head(request.network), request, self._report)

    def _head(self, name: str) -> Head:
        return catalogue.ready(self._database, name, catalogue.find(self._database, name))

    def _import(self, request: job_kinds.ImportJob) -> Document:
        assert self._attempt.upload is not None
        self._report(0.0, "reading")
        content = b"".join(blobs.read(self._database, self._attempt.upload))
        if request.is_document:
            network = decode_network(content, f"@{request.network}")
        else:
            network = read(io.BytesIO(content), **request.options)
        del content
        work = Import(self._store, self._attempt, request.network, network, self._report)
        calendars = self._replicas.calendars
        return run_import(calendars, work, dry_run=request.dry_run, force=request.force)

    def _preprocess(self, name: str) -> Document:
        """Takes a hand in the tasks that it waits for, so it ends even if no worker is free."""
        cache, first = self._store.indexes, self._head(name)
        old = cache.manifest(first.uid)
        while True:
            head = self._head(name)
            pending, manifest = cache.pending(head.uid), cache.manifest(head.uid)
            if manifest and (old is None or manifest.build != old.build):
                index = cache.describe(head.uid, manifest.version)
                return {"version": manifest.version, "index": index.model_dump()}
            step: Callable[..., None]
            if pending is None:
                self._report(0.0, "ordering")
                step, tasks = self._indexer.order, [dispatch.order_task(head, manifest)]
            else:
                missing = cache.missing_levels(pending)
                self._report(1 - len(missing) / (len(pending.floors) + 1), "building levels")
                step = self._indexer.build_level
                tasks = [dispatch.level_task(head, pending, level) for level in reversed(missing)]
            alone = self._store.claims.run_alone
            if not any(alone(task.claim, partial(step, *task.arguments)) for task in tasks):
                time.sleep(0.1)
