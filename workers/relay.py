"""The relay: notices edits made in Cypher, and sends the tasks that the stored facts call for.

It keeps nothing that matters, so it may be restarted at any time, and several may run.
"""

import logging
import math
import time
from collections.abc import Iterator

from cachetools import TTLCache

from quickroute.model.api.refusals import TooLarge
from quickroute.model.errors import ServiceUnavailable
from quickroute.service import dispatch
from quickroute.service.dispatch import Dispatcher, Task
from quickroute.store import imports
from quickroute.store.connections.database import Polling
from quickroute.store.networks import catalogue
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import calendars, jobs, outbox, plans
from quickroute.store.store import Store
from quickroute.workers.watcher import Watcher

log = logging.getLogger(__name__)

_TICK = 0.2
_SURVEY_EVERY = 1.0  # seconds between looks when nothing was committed and no task is due
_UPDATE_EVERY = 1.0  # seconds between repairs of a cached index, as no answer waits for them
_GRACE = 3.0  # seconds for workers to show signs of life again, once Neo4j is back


class Relay:
    def __init__(self, store: Store) -> None:
        self._store, self._dispatcher = store, Dispatcher(store)
        self._watcher, self._polling = Watcher(store), Polling(store.database)
        self._updated: TTLCache[str, bool] = TTLCache(math.inf, _UPDATE_EVERY)
        self._heads: list[Head] = []
        self._mark: frozenset[str] | None = None
        self._next_survey = 0.0
        self._heard_at = self._steady_since = 0.0

    def run(self) -> None:
        complaint = ""
        while True:
            try:
                self._tick()
                complaint = ""
            except (ServiceUnavailable, TooLarge) as error:
                if str(error) != complaint:
                    log.warning("%s", error)
                complaint = str(error)
            time.sleep(_TICK)

    def _tick(self) -> None:
        try:
            mark = self._store.database.last_commit()
        except ServiceUnavailable:
            self._watcher.doubt()  # a Neo4j that starts may take writes before APOC is loaded
            raise
        gap = time.monotonic() - self._heard_at
        if gap > max(self._store.settings.task_lease_seconds / 2, 10 * _TICK):
            self._steady_since = time.monotonic()
        self._heard_at = time.monotonic()
        survey = mark != self._mark or time.monotonic() >= self._next_survey
        if survey:
            self._heads = catalogue.heads(self._polling)
            self._watcher.survey(self._heads)
        self._watcher.start_what_is_due(mark)
        self._store.heartbeats.beat("relay", self._watcher.behind())
        if survey:
            self._mark, self._next_survey = mark, time.monotonic() + _SURVEY_EVERY
            for task in self._tasks():
                self._next_survey = 0.0
                self._dispatcher.send(task)

    def _tasks(self) -> Iterator[Task]:
        database = self._polling
        # No worker can show a sign of life while Neo4j is away, so that silence is not its death.
        steady = time.monotonic() - self._steady_since >= _GRACE
        lease = self._store.settings.task_lease_seconds if steady else math.inf
        for id, queue in jobs.due(database, lease):
            yield dispatch.job_task(id, queue)
        for network, splits in plans.waiting(database, self._heads):
            yield dispatch.replan_task(network, splits)
        for network in calendars.waiting(database, self._store.now()):
            yield dispatch.calendar_task(network)
        for receiver in outbox.receivers_due(database, plans.now()):
            yield dispatch.delivery_task(receiver)
        for head in self._heads:
            if head.status == "ready":
                yield from self._index_tasks(head)
            elif imports.is_abandoned(self._store.database, head):
                yield dispatch.purge_task(head)

    def _index_tasks(self, head: Head) -> Iterator[Task]:
        cache = self._store.indexes
        if pending := cache.pending(head.uid):
            for level in cache.missing_levels(pending):
                yield dispatch.level_task(head, pending, level)
            return
        manifest = cache.manifest(head.uid)
        order = dispatch.order_task(head, manifest)
        if manifest is None:
            yield order
        elif manifest.version != head.version and head.uid not in self._updated:
            self._updated[head.uid] = True
            # An update that found no repair possible has asked for a new order already.
            yield (
                order if self._store.claims.under_way(order.claim) else dispatch.update_task(head)
            )
