"""Starting and stopping the roles that run in the background: worker, relay and beat."""

import logging
import multiprocessing
import os
import secrets
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from multiprocessing.process import BaseProcess
from types import FrameType
from typing import Any

import billiard

from quickroute.model.errors import ServiceUnavailable
from quickroute.model.service_settings import ServiceSettings
from quickroute.service import dispatch, logs
from quickroute.service.dispatch import Dispatcher
from quickroute.store.networks import touches
from quickroute.store.store import Store

log = logging.getLogger(__name__)

_TASKS = "quickroute.workers.tasks"
_GRACE = 6.0  # seconds for running tasks to end; what is cut off is taken up again


def _leave(number: int, frame: FrameType | None) -> None:
    # Every write is a transaction, so nothing needs finishing. An exception raised here instead
    # could be swallowed by whatever library code happened to be running.
    os._exit(0)


def begin(role: str) -> ServiceSettings:
    """Read the settings, start logging, and let SIGTERM and Ctrl-C end the process at once."""
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, _leave)
    settings = ServiceSettings.load()
    logs.configure(role, settings.log_level)
    return settings


def _wait_for_servers(settings: ServiceSettings) -> None:
    store = Store(settings)
    store.prepare()
    store.close()


def run_relay(install_trigger: bool) -> None:
    settings = begin("relay")
    from quickroute.workers.relay import Relay

    store = Store(settings.model_copy(update={"loaded_networks": sys.maxsize}))  # it watches all
    while True:
        store.prepare(needs_redis=False)
        with suppress(ServiceUnavailable):
            if install_trigger and not touches.in_force(store.database):
                touches.install(store.database)
                touches.wait_until(store.database, installed=True)
            break
    log.info("ready")
    Relay(store).run()


def run_beat() -> None:
    settings = begin("beat")
    from quickroute.workers import beat

    _wait_for_servers(settings)
    log.info("ready")
    beat.run(Store(settings))


def run_worker() -> None:
    """One prefork Celery worker for each group. It is ready once each has run a task."""
    settings = begin("worker")
    _wait_for_servers(settings)
    from quickroute.algorithms.warmup import compile_kernels

    if settings.worker_start_method == "fork":  # loaded here once, and not in each process
        import_module(_TASKS)
        with suppress(ImportError):
            import_module("pymetis")
    compile_kernels()
    context: Any = multiprocessing.get_context(settings.worker_start_method)
    names = {group: f"{group}-{secrets.token_hex(6)}" for group in dispatch.QUEUE_GROUPS}
    stopping = threading.Event()

    def start(group: str) -> BaseProcess:
        arguments = (group, names[group], os.getpid())
        process: BaseProcess = context.Process(target=_run_group, args=arguments)
        process.start()
        return process

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    probes = _Probes(Store(settings), names.values())
    probes.send()  # first, so that they are ahead of any long job that waits
    groups = {group: start(group) for group in names}
    while not stopping.is_set():
        time.sleep(0.2)
        probes.send()
        for group, process in groups.items():
            if not process.is_alive() and not stopping.is_set():
                log.warning(
                    "Group %s ended with code %s. Starting it again.", group, process.exitcode
                )
                time.sleep(1)
                groups[group] = start(group)
    _stop(list(groups.values()))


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


def _stop(groups: list[BaseProcess]) -> None:
    deadline = time.monotonic() + _GRACE
    for process in groups:
        process.terminate()
    while time.monotonic() < deadline and any(process.is_alive() for process in groups):
        time.sleep(0.05)
    for process in groups:
        process.kill()
        process.join()


def _run_group(group: str, name: str, parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    settings = begin("worker")  # its signal handlers last until Celery takes over
    threading.Thread(target=leave_with_parent, daemon=True).start()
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
