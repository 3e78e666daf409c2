"""Nodes as network namespaces. They have no link to the host, and so no route out."""

import os
import secrets
import shutil
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from quickroute.launcher.processes import Process

_PATH = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin", "/usr/lib/frr"])
_ENVIRONMENT = {**os.environ, "PATH": _PATH}


class LabError(Exception):
    """A command failed, or what a scenario is to show did not happen."""


class Unavailable(LabError):
    """This machine cannot hold the lab."""


def run(*command, text=None):
    """What the command prints. `text` is its input."""
    words = [*map(str, command)]
    done = subprocess.run(
        words, input=text or "", capture_output=True, text=True, env=_ENVIRONMENT, timeout=60
    )
    if done.returncode:
        raise LabError(f"{' '.join(words)} failed: {done.stderr}{done.stdout}")
    return done.stdout


def wait_for(what, look, seconds=60):
    """The first true value of `look()`."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        if time.monotonic() > deadline:
            raise LabError(f"Waited {seconds} s for {what}.")
        time.sleep(0.05)
    return found


class Lab(ExitStack):
    """Leaving its `with` block ends its processes, and deletes its namespaces and its folder."""

    def __init__(self, programs=()):
        super().__init__()
        self.nodes, self._prefix = [], f"qr-lab-{secrets.token_hex(4)}"
        needed = ("ip", "tc", "ss", "sysctl", *programs)
        if missing := [it for it in needed if not shutil.which(it, path=_PATH)]:
            raise Unavailable(f"The lab needs {', '.join(missing)}. Install what is missing.")
        try:
            run("ip", "netns", "add", self._prefix)
        except LabError:
            raise Unavailable("The lab needs the right to make network namespaces.") from None
        run("ip", "netns", "del", self._prefix)
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="qr-lab-")))

    def namespace(self, node):
        return f"{self._prefix}-{self.nodes.index(node)}"

    def add_node(self, node):
        self.nodes.append(node)
        run("ip", "netns", "add", self.namespace(node))
        self.callback(run, "ip", "netns", "del", self.namespace(node))
        self.run(node, "ip", "link", "set", "lo", "up")

    def run(self, node, *command, text=None):
        return run("ip", "netns", "exec", self.namespace(node), *command, text=text)

    def apply(self, scripts):
        """Run a shell script on each node: a linux configuration's `apply`, or its `remove`."""
        for node, script in scripts.items():
            self.run(node, "sh", "-e", text=script)

    def start(self, node, *command):
        """A Process on the node, with `.running`, `.output()` and `.stop()`."""
        words = ["ip", "netns", "exec", self.namespace(node), *map(str, command)]
        log = self.folder / f"{command[0]}-{secrets.token_hex(4)}.log"
        process = Process(f"{command[0]} on {node}", words, log, environment=_ENVIRONMENT, grace=3)
        self.callback(process.stop)
        process.launch()
        return process

    def state(self):
        """By node, all that a linux configuration may touch."""
        script = """
            ip -4 rule; ip -6 rule; tc qdisc
            ip -4 route show table all; ip -6 route show table all
            for device in $(ls /sys/class/net); do tc filter show dev $device egress; done
            ls /sys/class/net
        """
        return {node: self.run(node, "sh", "-e", text=script) for node in self.nodes}
