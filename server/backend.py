"""What one API process holds: its connections, its replicas and its copy of the directory."""

import asyncio
import logging
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from cachetools import TTLCache

from quickroute.algorithms.warmup import compile_kernels
from quickroute.model.api.access import NOBODY, SETTING_TOKEN, Authorship, still_works
from quickroute.model.api.records import Job
from quickroute.model.api.refusals import Busy
from quickroute.model.errors import ServiceUnavailable
from quickroute.model.service_settings import ServiceSettings
from quickroute.server.pools import Pool
from quickroute.service import dispatch
from quickroute.service.dispatch import Dispatcher
from quickroute.service.plan_editing import PlanEditor
from quickroute.service.routers.replicas import Replicas
from quickroute.service.routers.shared_index import SharedIndexes
from quickroute.store.connections.redis_address import RedisAddress
from quickroute.store.networks import directory
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.directory import LEASE, Directory, StampReader
from quickroute.store.records import jobs, plans, tokens
from quickroute.store.records.jobs import Submission
from quickroute.store.store import Store

log = logging.getLogger(__name__)

_DIRECTORY_SECONDS = 4.0
_REPLAN_SECONDS = 0.2  # the relay is no slower


class _Copy(NamedTuple):
    directory: Directory
    stamp: tuple[int, bytes] | None
    read_at: float
    """When the reading began."""


class Backend:
    def __init__(self, settings: ServiceSettings, shared: Path | None = None) -> None:
        """`shared` is a folder for what it shares with other processes of the same `serve`."""
        self.settings, self.store = settings, Store(settings)
        self.database = self.store.database
        self._shared = SharedIndexes(shared / "indexes") if shared else None
        self.replicas = Replicas(self.store, self._shared)
        self.started = False
        self._dispatcher = Dispatcher(self.store)
        self._stamps = StampReader(RedisAddress.of(settings, "cache_url"))
        self._copy: _Copy | None = None
        self._refreshing = asyncio.Lock()
        self._failed_at = 0.0
        self._replanned: TTLCache[str, bool] = TTLCache(1024, _REPLAN_SECONDS)
        self.store.on_new_version = self._amend_copy

        silent = partial(ServiceUnavailable, "Neo4j does not answer. Try again shortly.")
        loading = partial(Busy, "The network is still loading. Try again shortly.")
        long = partial(ServiceUnavailable, "This takes too long to wait for. Submit it as a job.")
        unsure = partial(ServiceUnavailable, "Neo4j is too slow. A write may or may not be made.")
        self.checks = Pool(4, _DIRECTORY_SECONDS, silent)
        self.quick = Pool(16, 15, loading, self.directory)
        self.slow = Pool(4, 60, long, self.directory)
        self.records = Pool(16, 60, unsure, self.directory)
        self.bulk = Pool(4, 600, unsure, self.directory)

    def plans(self, by: Authorship = NOBODY) -> PlanEditor:
        return PlanEditor(self.store, self.replicas, by)

    def start(self) -> None:
        """Wait for Neo4j and get ready. Raises InputError if the stored format is too new."""
        warming = threading.Thread(target=compile_kernels, daemon=True)
        warming.start()
        while True:
            self.store.prepare(needs_redis=False)
            with suppress(ServiceUnavailable):
                if secret := self.settings.reveal("token"):
                    self._register(secret.strip())
                break
        warming.join()
        self.started = True
        log.info("ready")

    def _register(self, secret: str) -> None:
        """An earlier value is not revoked, as other API processes and clients may still use it."""
        token = tokens.register(self.database, secret, SETTING_TOKEN, "write")
        self.store.announce()
        if token.revoked:
            log.warning("%s has been revoked, and does not work. Set a new one.", SETTING_TOKEN)
        elif token.name == SETTING_TOKEN:
            for old in tokens.replaced_by(self.database, token):
                log.warning(still_works(old.id))

    async def directory(self) -> Directory:
        """Tokens and versions that are no older than any write acknowledged before this call."""
        if not self.started:
            raise Busy("The service is starting. Try again shortly.")
        asked_at, stamp = time.monotonic(), await self._stamps.read()
        if known := self._still_good(asked_at, stamp):
            return known
        async with self._refreshing:
            if known := self._still_good(asked_at, stamp):
                return known
            if self._failed_at > asked_at:  # those in line share one failure, not one each
                raise ServiceUnavailable("Neo4j cannot be reached. Try again shortly.")
            read_at = time.monotonic()
            try:
                fresh = await self.checks.run(directory.read, self.database)
            except ServiceUnavailable:
                self._failed_at = time.monotonic()
                raise
            self._copy = _Copy(fresh, stamp, read_at)
            # This frees those that were deleted.
            for held in (self.replicas, self.replicas.calendars, self.store.states, self._shared):
                if held is not None:
                    held.keep_only({head.uid for head in fresh.networks.values()})
            return fresh

    @property
    def last_directory(self) -> Directory | None:
        """However old it is."""
        return self._copy.directory if self._copy else None

    def _still_good(self, asked_at: float, stamp: object) -> Directory | None:
        copy = self._copy
        if copy is None:
            return None
        leased = stamp is not None and stamp == copy.stamp and asked_at < copy.read_at + LEASE
        return copy.directory if leased or copy.read_at >= asked_at else None

    def _amend_copy(self, changed: Head, before: bytes, after: bytes) -> None:
        """If the stamp was still that of the copy, our own write is all that the copy lacks."""
        copy = self._copy
        if copy is None or copy.stamp is None or copy.stamp[1] != before:
            return
        known = copy.directory.networks.get(changed.name)
        if known and known.uid == changed.uid:
            head = known._replace(version=max(known.version, changed.version))
            directory = copy.directory._replace(
                networks=copy.directory.networks | {head.name: head}
            )
            self._copy = _Copy(directory, (copy.stamp[0], after), copy.read_at)

    async def replan(self, head: Head) -> None:
        """Send the tasks of a changed network's calendar and plans, sooner than the relay would."""

        def send() -> None:
            network = head.name
            if head.revision:
                self._dispatcher.send(dispatch.calendar_task(network))
            for splits in plans.sorts_on(self.database, network):
                self._dispatcher.send(dispatch.replan_task(network, splits))

        if head.name not in self._replanned:
            self._replanned[head.name] = True
            with suppress(ServiceUnavailable):
                await self.records.run(send)

    async def send(self, task: dispatch.Task) -> None:
        """Send a task that is due, sooner than the next tick would."""
        with suppress(ServiceUnavailable):
            await self.records.run(self._dispatcher.send, task)

    def submit(self, submission: Submission, key: str | None) -> Job:
        """Store a job. Its task is sent now if the broker is up, and otherwise by the relay."""
        job = jobs.submit(self.database, submission, key, self.settings.max_queued_jobs)
        if job.state == "queued":
            with suppress(ServiceUnavailable):
                self._dispatcher.send(dispatch.job_task(job.id, submission.queue))
        return job
