"""What running processes use, from Linux's /proc."""

import os
from contextlib import suppress
from pathlib import Path


def _status(pid):
    """The fields after the name, which may have spaces."""
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()


def family(pid):
    """The process and all its descendants."""
    parents = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            parents[int(folder.name)] = int(_status(folder.name)[1])
    found = [pid]
    for known in found:
        found += [child for child, parent in parents.items() if parent == known]
    return found


def processor_seconds(pids):
    ticks = sum(int(field) for pid in pids for field in _status(pid)[11:13])
    return ticks / os.sysconf("SC_CLK_TCK")


def proportional_bytes(pid):
    """Its resident memory, with each shared page divided among those that share it."""
    return int(Path(f"/proc/{pid}/smaps_rollup").read_text().split("\nPss:")[1].split()[0]) * 1024
