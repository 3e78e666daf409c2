"""Child processes that cannot outlive their parent, and ports for them to listen on."""

import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from quickroute.ingest.common.outputs import replacing
from quickroute.model.errors import ServiceUnavailable

LOOPBACK = "127.0.0.1"
_POLL = 0.1  # seconds
_START_PATIENCE = 600.0  # seconds; recovering a large store, or a first compile, takes minutes
_LOG_LIMIT = 20 * 2**20  # bytes


def free_port(wanted: int = 0) -> int | None:
    """`wanted` if a server could listen there, else None. 0 asks for any free port."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, wanted))
        except OSError:
            return None
        return int(probe.getsockname()[1])


def any_port(preferred: int = 0) -> int:
    """A free port: the preferred one if it can be had."""
    port = free_port(preferred) or free_port()
    if port is None:
        raise ServiceUnavailable(f"No port on {LOOPBACK} is free.")
    return port


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex((LOOPBACK, port)) == 0


def write_private(path: Path, text: str) -> None:
    """Replace a file in one step, with a mode that lets only its owner read it."""
    with replacing(path, "w", private=True) as file:
        file.write(text)


def after_our_exit(script: str, *arguments: str) -> subprocess.Popen[bytes]:
    """A shell, in a new process group, that runs `script` once this process is gone.

    It waits on a pipe that only we hold, and the kernel closes that even after a SIGKILL.
    """
    return subprocess.Popen(
        ["/bin/sh", "-c", f"trap '' HUP INT TERM; read _; {script}", "quickroute", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env={"PATH": os.defpath},
        process_group=0,
    )


class Process:
    """A program that can be started again and again, with its output in one log file.

    It runs in a process group that a guard leads. The guard kills the group if we die, and we
    kill it when the program ends, so that a worker's own children never stay behind.
    """

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        log: Path,
        *,
        environment: Mapping[str, str] | None = None,
        probe: Callable[[], bool] = lambda: True,
        grace: float = 10.0,
    ) -> None:
        self.name, self.command, self.log = name, list(command), log
        self.environment = dict(os.environ if environment is None else environment)
        self.probe = probe
        self.grace = grace
        """Seconds that it gets to end by itself after SIGTERM."""
        self._child: subprocess.Popen[bytes] | None = None
        self._guard: subprocess.Popen[bytes] | None = None
        self._deadline: float | None = None
        self._log_start = 0

    @property
    def pid(self) -> int | None:
        return self._child.pid if self._child else None

    @property
    def exit_code(self) -> int | None:
        return self._child.poll() if self._child else None

    @property
    def running(self) -> bool:
        return self._child is not None and self._child.poll() is None

    def launch(self) -> None:
        """Start it, unless it is running, and return at once."""
        if self.running:
            return
        self.kill()
        self.log.parent.mkdir(parents=True, exist_ok=True)
        self._guard, self._deadline = after_our_exit("kill -s KILL 0"), None
        with self.log.open("ab") as log:
            self._log_start = log.tell()
            try:
                self._child = subprocess.Popen(
                    self.command,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    env=self.environment,
                    process_group=self._guard.pid,
                )
            except OSError as error:
                self.kill()
                raise ServiceUnavailable(f"Cannot start {self.name}: {error}.") from None

    def wait_ready(self) -> None:
        wait_for_all([self])

    def start(self) -> None:
        """Start it, and return once it answers."""
        self.launch()
        self.wait_ready()

    def check(self) -> None:
        if not self.running:
            raise self.failure(f"stopped with exit code {self.exit_code}")

    def ask_to_stop(self) -> None:
        if self._child and self._deadline is None:
            self._deadline = time.monotonic() + self.grace
            self._child.terminate()

    def stop(self) -> None:
        """SIGTERM, and SIGKILL for whatever is left when the grace is over."""
        self.ask_to_stop()
        if self._child and self._deadline is not None:
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(max(0, self._deadline - time.monotonic()))
        self.kill()

    def kill(self) -> None:
        """SIGKILL, for it and all that it started."""
        if self._guard:
            # The guard is not reaped yet, so the group's number cannot be anyone else's.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._guard.pid, signal.SIGKILL)
            self._guard.communicate()
            self._guard = None
        if self._child:
            self._child.kill()
            self._child.wait()

    def output(self) -> str:
        """What it has written since it was last launched."""
        try:
            with self.log.open("rb") as log:
                log.seek(self._log_start)
                return log.read().decode(errors="replace")
        except OSError:
            return ""

    def trim_log(self) -> None:
        """Move a long log to NAME.1. The program appends, so it need not reopen the file."""
        with suppress(OSError):
            if self.log.stat().st_size > _LOG_LIMIT:
                self.log.with_name(f"{self.log.name}.1").write_bytes(self.log.read_bytes())
                os.truncate(self.log, 0)
                self._log_start = 0

    def failure(self, what: str) -> ServiceUnavailable:
        lines = self.output().splitlines()
        # Java's stack frames would push the cause out of sight.
        telling = [line[:300] for line in lines if line.strip() and not line.startswith("\t")]
        ending = "".join(f"\n  {line}" for line in telling[-10:])
        return ServiceUnavailable(f"{self.name} {what}. The end of {self.log}:{ending}")


def wait_for_all(processes: Sequence[Process]) -> None:
    """Raises ServiceUnavailable, with the end of its log, as soon as one dies or takes too long."""
    deadline, silent = time.monotonic() + _START_PATIENCE, list(processes)
    while True:
        silent = [process for process in silent if not process.probe()]
        for process in processes:
            process.check()
        if not silent:
            return
        if time.monotonic() > deadline:
            raise silent[0].failure(f"did not answer within {_START_PATIENCE:.0f} s")
        time.sleep(_POLL)
