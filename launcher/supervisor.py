"""Keeps processes running, and stops them in order."""

import signal
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from quickroute.drawing.terminal import complain
from quickroute.launcher.processes import Process
from quickroute.model.errors import ServiceUnavailable

_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 30.0  # seconds before a restart
_STEADY = 60.0  # seconds of running after which earlier deaths are forgotten


@contextmanager
def until_told_to_stop() -> Iterator[None]:
    """Ctrl-C, SIGTERM and a closed terminal all unwind the block, and it ends quietly."""
    signals = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup ignores it
        signals.append(signal.SIGHUP)
    before = {number: signal.signal(number, signal.default_int_handler) for number in signals}
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def tell(text: str) -> None:
    """A note that may be lost: a closed terminal or pipe must not disturb the service."""
    with suppress(OSError):
        complain(text)


@dataclass
class Watch:
    """Starts one process again when it dies, and waits longer each time that it dies young."""

    process: Process
    started: float
    pause: float = _FIRST_PAUSE
    due: float | None = None

    def tend(self, now: float) -> None:
        process = self.process
        process.trim_log()
        if process.running:
            return
        if self.due is None:
            process.kill()
            if now - self.started > _STEADY:
                self.pause = _FIRST_PAUSE
            tell(
                f"{process.name} stopped with exit code {process.exit_code}; starting it again "
                f"in {self.pause:g} s. See {process.log}."
            )
            self.due, self.pause = now + self.pause, min(2 * self.pause, _LONGEST_PAUSE)
        elif now >= self.due:
            self.started, self.due = now, None
            try:
                process.launch()
            except ServiceUnavailable as error:
                tell(str(error))


def keep_running(processes: Sequence[Process]) -> None:
    """Returns only through a signal."""
    watches = [Watch(process, time.monotonic()) for process in processes]
    while True:
        time.sleep(0.25)
        for watch in watches:
            watch.tend(time.monotonic())


def stop_in_order(*groups: Sequence[Process]) -> None:
    """Stop each group's processes together. A further signal cuts the waiting short."""
    try:
        for group in groups:
            for process in group:
                process.ask_to_stop()
            for process in group:
                process.stop()
    finally:
        for group in groups:
            for process in group:
                process.kill()
