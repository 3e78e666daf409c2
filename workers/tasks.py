"""The Celery tasks. Those that `dispatch` sends take their claim as the first argument.

Importing this module registers them. A spawned pool process inherits nothing but the environment,
so all that a task needs must follow from that and the import.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any

from celery import shared_task
from celery.signals import setup_logging

from quickroute.model.api.refusals import NotFound
from quickroute.model.errors import ServiceUnavailable
from quickroute.model.service_settings import ServiceSettings
from quickroute.service import logs, syncing, telemetry, webhooks
from quickroute.service.calendar.catching_up import catch_up
from quickroute.service.dispatch import Dispatcher, replan_task, telemetry_task
from quickroute.service.planning import Planner
from quickroute.service.routers.replicas import Replicas
from quickroute.store import imports, retention
from quickroute.store.connections import blobs
from quickroute.store.networks import catalogue
from quickroute.store.records import calendars, jobs, plans, syncs
from quickroute.store.store import Store
from quickroute.workers.indexing import Indexer
from quickroute.workers.job_runner import JobRun

log = logging.getLogger(__name__)


class PoolProcess:
    """What a pool process keeps from one task to the next. Each public method is a task."""

    def __init__(self, settings: ServiceSettings) -> None:
        self.store = Store(settings)
        self.dispatcher = Dispatcher(self.store)
        self.indexer = Indexer(self.store, self.dispatcher)
        self.replicas = Replicas(self.store)

    def _alone(self, claim: str, work: Callable[[], None]) -> None:
        try:
            self.store.claims.run_alone(claim, work)
        except ServiceUnavailable as error:
            log.warning("Leaving %s for the relay to send again. %s", claim, error)

    def _index(
        self, claim: str, step: Callable[..., None], name: str, uid: str, *more: Any
    ) -> None:
        """A step that keeps killing its process, as for lack of memory, is not tried for ever."""

        def work() -> None:
            with self.store.claims.attempt(claim) as deaths:
                if deaths < self.store.settings.job_attempts:
                    step(name, uid, *more)
                else:
                    self.indexer.give_up(name, uid, deaths)

        self._alone(claim, work)

    def probe(self, claim: str) -> None:
        """Show the worker that sent this that its pool runs tasks."""
        self._alone(claim, partial(self.store.claims.mark_run, claim))

    def run_job(self, claim: str, id: str) -> None:
        """A job's true claim is in Neo4j, so it runs on even if Redis is lost."""
        store = self.store
        try:
            attempt = jobs.take(store.database, id, store.settings.task_lease_seconds)
            store.claims.clear(claim)
            if attempt:
                JobRun(store, self.replicas, self.indexer, attempt).run()
        except ServiceUnavailable as error:
            log.warning("Leaving job %s for the relay to send again. %s", id, error)

    def order_network(self, claim: str, name: str, uid: str, replacing: str | None) -> None:
        self._index(claim, self.indexer.order, name, uid, replacing)

    def build_level(self, claim: str, name: str, uid: str, build: str, level: int) -> None:
        self._index(claim, self.indexer.build_level, name, uid, build, level)

    def update_index(self, claim: str, name: str, uid: str) -> None:
        self._index(claim, self.indexer.update, name, uid)

    def purge_network(self, claim: str, name: str, uid: str) -> None:
        def purge() -> None:
            head = catalogue.find(self.store.database, name)
            if head and head.uid == uid and imports.is_abandoned(self.store.database, head):
                imports.purge(self.store, head)

        self._alone(claim, purge)

    def tick(self, claim: str) -> None:
        def start_what_is_due() -> None:
            self.store.claims.mark_run(claim)
            for network, splits in plans.due(self.store.database, self.store.now()):
                self.dispatcher.send(replan_task(network, splits))
            syncing.start_due(self.store)
            for cursor in syncs.due(self.store.database, "Telemetry"):
                self.dispatcher.send(telemetry_task(cursor.network))

        self._alone(claim, start_what_is_due)

    def replan(self, claim: str, network: str, splits: bool) -> None:
        def work() -> None:
            # Or a plan would be called ok, a moment before its runs turn out not to fit.
            if not splits and calendars.keeps_plans_waiting(self.store.database, network):
                self._catch_up(network)
            Planner(self.store, self.replicas).sweep(network, splits)

        self._alone(claim, work)

    def catch_up_calendar(self, claim: str, network: str) -> None:
        self._alone(claim, partial(self._catch_up, network))

    def _catch_up(self, network: str) -> None:
        with suppress(NotFound):  # the network was deleted meanwhile
            catch_up(self.replicas.calendars, network)

    def read_telemetry(self, claim: str, network: str) -> None:
        self._alone(claim, partial(telemetry.read_if_due, self.replicas.calendars, network))

    def deliver(self, claim: str, receiver: str) -> None:
        allowed = self.store.settings.allowed("webhook_hosts")
        self._alone(claim, partial(webhooks.deliver, self.store, allowed, receiver))

    def tidy(self) -> None:
        """Delete what has outlived its retention, and check that no cached block was evicted."""
        database, settings = self.store.database, self.store.settings
        with suppress(ServiceUnavailable):  # the next round will do it
            retention.forget_old(database, settings, self.store.now())
            blobs.sweep(database)
            for head in catalogue.heads(database):
                self.store.indexes.tend(head.uid)


@cache
def _process() -> PoolProcess:
    """Made by the first task that a process runs, so that no connection crosses a fork."""
    return PoolProcess(ServiceSettings.load())


def _register(name: str) -> None:
    def task(*arguments: Any) -> None:
        getattr(_process(), name)(*arguments)

    shared_task(name=f"quickroute.{name}")(task)


def _set_up_logging(**_: object) -> None:
    logs.configure("worker", ServiceSettings.load().log_level)


setup_logging.connect(_set_up_logging)  # in place of Celery's own
for _name in vars(PoolProcess):
    if not _name.startswith("_"):
        _register(_name)
