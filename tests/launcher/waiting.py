"""Watching processes from outside."""

import subprocess
import time
from typing import NamedTuple


class Listed(NamedTuple):
    pid: int
    parent: int
    command: str


def eventually(condition, patience=60):
    """The first true value of `condition`."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


def process_list():
    """The living processes, by id; zombies are dead."""
    command = ["ps", "-A", "-ww", "-o", "pid=,ppid=,stat=,args="]
    rows = (
        line.split(None, 3) for line in subprocess.check_output(command, text=True).splitlines()
    )
    return {
        int(pid): Listed(int(pid), int(parent), text)
        for pid, parent, state, text in rows
        if not state.startswith("Z")
    }


def is_alive(pid):
    return pid in process_list()


def descendants(pid):
    listed, found = process_list().values(), []
    parents = {pid}
    while children := [process for process in listed if process.parent in parents]:
        found += children
        parents = {child.pid for child in children}
    return found
