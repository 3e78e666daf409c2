"""The relay: notices edits made in Cypher, and sends the tasks that the stored facts call for.

It keeps nothing that matters, so it may be restarted at any time, and several may run.
"""

import logging
import math
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from quickroute.model.api.refusals import TooLarge
from quickroute.model.errors import ServiceUnavailable
from quickroute.service import dispatch
from quickroute.service.dispatch import Dispatcher, Task
from quickroute.service.logs import note
from quickroute.store import imports
from quickroute.store.comparison import reconcile
from quickroute.store.networks import catalogue
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import calendars, jobs, outbox, plans
from quickroute.store.store import Store

log = logging.getLogger(__name__)

_TICK = 0.2
_SURVEY_EVERY = 1.0  # seconds between looks when nothing was committed and no task is due
_LEAST_REST = 0.5
_GRACE = 3.0  # seconds for workers to show signs of life again, once Neo4j is back


@dataclass
class _Watch:
    """When a network was last compared with its record."""

    mark: frozenset[str] | None = None
    began: float = 0.0
    rest_until: float = 0.0
    running: Future[None] | None = None


class Relay:
    def __init__(self, store: Store) -> None:
        self._store, self._dispatcher = store, Dispatcher(store)
        self._comparers = ThreadPoolExecutor(3)  # so that a large network delays no small one
        self._watches: dict[str, _Watch] = {}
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
        mark = self._store.database.last_commit()
        gap = time.monotonic() - self._heard_at
        if gap > max(self._store.settings.task_lease_seconds / 2, 10 * _TICK):
            self._steady_since = time.monotonic()
        self._heard_at = time.monotonic()
        survey = mark != self._mark or time.monotonic() >= self._next_survey
        if survey:
            self._heads = catalogue.heads(self._store.database)
            uids = {head.uid for head in self._heads if head.status == "ready"}
            self._watches = {uid: self._watches.get(uid) or _Watch() for uid in uids}
            self._store.states.keep_only(uids)
        for head in self._heads:
            if head.uid in self._watches:
                self._compare_if_due(head, mark)
        if survey:
            self._mark, self._next_survey = mark, time.monotonic() + _SURVEY_EVERY
            for task in self._tasks():
                self._next_survey = 0.0
                self._dispatcher.send(task)

    def _compare_if_due(self, head: Head, mark: frozenset[str]) -> None:
        watch, now = self._watches[head.uid], time.monotonic()
        overdue = now - watch.began >= self._store.settings.full_comparison_seconds
        idle = (watch.running is None or watch.running.done()) and now >= watch.rest_until
        if idle and (mark != watch.mark or overdue):
            watch.running = self._comparers.submit(self._compare, head, watch, mark)

    def _compare(self, head: Head, watch: _Watch, mark: frozenset[str]) -> None:
        watch.began, rest = time.monotonic(), _LEAST_REST
        try:
            if reconcile(self._store, head):
                note(log, "Cypher edit recorded", network=head.name)
            watch.mark = mark
            rest = max(rest, time.monotonic() - watch.began)  # half of the time at most
        except ServiceUnavailable as error:
            log.debug("Could not compare %s. %s", head.name, error)
        except Exception:
            log.exception("Could not compare %s.", head.name)
            rest = 10.0
        watch.rest_until = time.monotonic() + rest

    def _tasks(self) -> Iterator[Task]:
        database = self._store.database
        # No worker can show a sign of life while Neo4j is away, so that silence is not its death.
        steady = time.monotonic() - self._steady_since >= _GRACE
        lease = self._store.settings.task_lease_seconds if steady else math.inf
        for id, queue in jobs.due(database, lease):
            yield dispatch.job_task(id, queue)
        for network, splits in plans.waiting(database, self._heads):
            yield dispatch.replan_task(network, splits)
        for network in calendars.waiting(database, plans.now()):
            yield dispatch.calendar_task(network)
        for receiver in outbox.receivers_due(database, plans.now()):
            yield dispatch.delivery_task(receiver)
        for head in self._heads:
            if head.status == "ready":
                yield from self._index_tasks(head)
            elif imports.is_abandoned(database, head):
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
        elif manifest.version != head.version:
            # An update that found no repair possible has asked for a new order already.
            yield (
                order if self._store.claims.under_way(order.claim) else dispatch.update_task(head)
            )
