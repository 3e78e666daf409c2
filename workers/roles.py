"""Starting and stopping the roles that run in the background: worker, relay and beat."""

import logging
import secrets
import socket
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from importlib import import_module

import billiard

from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.model.service_settings import ServiceSettings
from quickroute.service import dispatch
from quickroute.service.dispatch import Dispatcher
from quickroute.service.processes import begin, keep_running, wait_for_servers
from quickroute.store.networks import touches
from quickroute.store.store import Store

log = logging.getLogger(__name__)

_TASKS = "quickroute.workers.tasks"


def run_relay(install_trigger: bool) -> None:
    settings = begin("relay")
    from quickroute.workers.relay import Relay

    store = Store(settings.model_copy(update={"loaded_networks": sys.maxsize}))  # it watches all
    while True:
        store.prepare(needs_redis=False)
        with suppress(ServiceUnavailable):
            if install_trigger and not touches.in_force(store.database):
                _install_trigger(store)
            break
    log.info("ready")
    Relay(store).run()


def _install_trigger(store: Store) -> None:
    try:
        touches.install(store.database)
    except InputError as error:  # all the rest of the relay's work is still needed
        log.error("Going on without the trigger. %s", error)
    else:
        touches.wait_until(store.database, installed=True)


def run_beat() -> None:
    settings = begin("beat")
    from quickroute.workers import beat

    wait_for_servers(settings)
    log.info("ready")
    beat.run(Store(settings))


def run_worker() -> None:
    """One prefork Celery worker for each group. It is ready once each has run a task."""
    settings = begin("worker")
    from quickroute.algorithms.warmup import compile_kernels

    if settings.worker_start_method == "fork":  # loaded here once, and not in each process
        import_module(_TASKS)
        with suppress(ImportError):
            import_module("pymetis")
    compile_kernels()
    wait_for_servers(settings)
    names = {group: f"{group}-{secrets.token_hex(6)}" for group in dispatch.QUEUE_GROUPS}
    store = Store(settings)
    probes = _Probes(store, names.values())
    probes.send()  # first, so that they are ahead of any long job that waits
    groups = {f"Group {group}": partial(_run_group, group, name) for group, name in names.items()}

    def meanwhile() -> None:
        probes.send()
        store.heartbeats.beat("worker")

    keep_running("worker", settings, groups, meanwhile)


class _Probes:
    """A task for each Celery worker, sent until it has gone through the broker and been run."""

    def __init__(self, store: Store, workers: Iterable[str]) -> None:
        self._claims, self._dispatcher = store.claims, Dispatcher(store)
        self._waiting = [dispatch.probe_task(worker) for worker in workers]

    def send(self) -> None:
        if not self._waiting:
            return
        with suppress(ServiceUnavailable):
            self._waiting = [task for task in self._waiting if not self._claims.has_run(task.claim)]
            for task in self._waiting:
                self._dispatcher.send(task)
        if not self._waiting:
            log.info("ready")


def _run_group(group: str, name: str, settings: ServiceSettings) -> None:
    billiard.set_start_method(settings.worker_start_method, force=True)
    app = dispatch.make_app(settings)
    app.conf.imports = [_TASKS]
    app.set_current()
    app.Worker(
        hostname=f"{name}@{socket.gethostname()}",
        queues=[dispatch.probe_task(name).queue, *dispatch.QUEUE_GROUPS[group]],
        pool="prefork",
        concurrency=settings.worker_processes,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    ).start()
