"""A cap on a process's memory, which the operating system enforces."""

import re
import resource
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

MIB = 2**20
needs_cap = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")


@contextmanager
def capped(pid, allowance):
    """Let the process allocate `allowance` bytes more than it has now."""
    used = int(re.search(r"VmData:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024
    before = resource.prlimit(pid, resource.RLIMIT_DATA)
    resource.prlimit(pid, resource.RLIMIT_DATA, (used + allowance, before[1]))
    try:
        yield
    finally:
        resource.prlimit(pid, resource.RLIMIT_DATA, before)
