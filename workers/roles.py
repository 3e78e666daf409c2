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
from multiprocessing.process import BaseProcess
from types import FrameType
from typing import Any

from quickroute.model.service_settings import ServiceSettings
from quickroute.service import dispatch, logs
from quickroute.store.store import Store

log = logging.getLogger(__name__)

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


def run_relay() -> None:
    settings = begin("relay")
    from quickroute.workers.relay import Relay

    store = Store(settings.model_copy(update={"loaded_networks": sys.maxsize}))  # it watches all
    store.prepare(needs_redis=False)
    log.info("ready")
    Relay(store).run()


def run_beat() -> None:
    settings = begin("beat")
    from quickroute.workers import beat

    _wait_for_servers(settings)
    log.info("ready")
    beat.run(Store(settings))


def run_worker() -> None:
    """One prefork Celery worker for each group, all forked from this process once it is warm."""
    settings = begin("worker")
    _wait_for_servers(settings)
    import pymetis  # noqa: F401  (loaded here once, and not in each process)

    from quickroute.algorithms.warmup import compile_kernels
    from quickroute.workers import tasks

    compile_kernels()
    app = dispatch.make_app(settings)
    tasks.register(app, settings)
    stopping = threading.Event()

    def start(group: str) -> BaseProcess:
        arguments = (app, group, settings.worker_processes, os.getpid())
        process = multiprocessing.get_context("fork").Process(target=_run_group, args=arguments)
        process.start()
        return process

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    groups = {group: start(group) for group in dispatch.QUEUE_GROUPS}
    log.info("ready")
    while not stopping.is_set():
        time.sleep(0.2)
        for group, process in groups.items():
            if not process.is_alive() and not stopping.is_set():
                log.warning(
                    "Group %s ended with code %s. Starting it again.", group, process.exitcode
                )
                time.sleep(1)
                groups[group] = start(group)
    _stop(list(groups.values()))


def _stop(groups: list[BaseProcess]) -> None:
    deadline = time.monotonic() + _GRACE
    for process in groups:
        process.terminate()
    while time.monotonic() < deadline and any(process.is_alive() for process in groups):
        time.sleep(0.05)
    for process in groups:
        process.kill()
        process.join()


def _run_group(app: Any, group: str, processes: int, parent: int) -> None:
    from celery.signals import setup_logging

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, _leave)  # until Celery takes over
    threading.Thread(target=leave_with_parent, daemon=True).start()
    setup_logging.connect(lambda **_: None, weak=False)  # ours stays
    app.set_current()
    app.Worker(
        hostname=f"{group}-{secrets.token_hex(3)}@{socket.gethostname()}",
        queues=dispatch.QUEUE_GROUPS[group],
        pool="prefork",
        concurrency=processes,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    ).start()
