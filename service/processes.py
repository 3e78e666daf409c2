"""A role's process: how it begins, and how it keeps several children running."""

import gc
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from multiprocessing.process import BaseProcess
from types import FrameType
from typing import Any

from quickroute.model.service_settings import ServiceSettings
from quickroute.service import logs
from quickroute.store.store import Store

log = logging.getLogger(__name__)

Child = Callable[[ServiceSettings], None]
"""It must pickle, for a start by spawning."""

_GRACE = 6.0  # seconds for running work to end; what is cut off is taken up again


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


def wait_for_servers(settings: ServiceSettings, *, needs_redis: bool = True) -> None:
    """As `Store.prepare`, but it leaves no connection open to cross a fork."""
    with closing(Store(settings)) as store:
        store.prepare(needs_redis=needs_redis)


def keep_running(
    role: str,
    settings: ServiceSettings,
    children: Mapping[str, Child],
    meanwhile: Callable[[], None] = lambda: None,
) -> None:
    """Run each in a process of its own, and again if it ends, until SIGTERM or Ctrl-C."""
    context: Any = multiprocessing.get_context(settings.worker_start_method)
    stopping = threading.Event()

    def start(name: str) -> BaseProcess:
        arguments = (role, children[name], os.getpid())
        process: BaseProcess = context.Process(target=_run_child, args=arguments)
        process.start()
        return process

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    gc.freeze()  # or a child's first collection would copy every page that it shares with us
    running = {name: start(name) for name in children}
    while not stopping.is_set():
        time.sleep(0.2)
        meanwhile()
        for name, process in running.items():
            if not process.is_alive() and not stopping.is_set():
                log.warning("%s ended with code %s. Starting it again.", name, process.exitcode)
                time.sleep(1)
                running[name] = start(name)
    _stop(list(running.values()))


def _stop(processes: list[BaseProcess]) -> None:
    deadline = time.monotonic() + _GRACE
    for process in processes:
        process.terminate()
    while time.monotonic() < deadline and any(process.is_alive() for process in processes):
        time.sleep(0.05)
    for process in processes:
        process.kill()
        process.join()


def _run_child(role: str, child: Child, parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    settings = begin(role)  # its signal handlers last until the child's own take over
    threading.Thread(target=leave_with_parent, daemon=True).start()
    child(settings)
