"""The service's limits and tuning. Each is a QUICKROUTE_* variable, like the addresses."""

import math
import os
import ssl
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import FilePath, PositiveFloat, PositiveInt, field_validator

from quickroute.model.allow_list import AllowList
from quickroute.model.errors import InputError
from quickroute.model.settings import PREFIX, Settings


def usable_memory(root: Path = Path("/")) -> int:
    """Bytes: the machine's, or the limit of this process's cgroup if that is less."""
    try:
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        memory = 8 << 30
    limits = [*_limits(root, "", "memory.max"), *_limits(root, "memory", "memory.limit_in_bytes")]
    return min([memory, *(limit for (limit,) in limits)])


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that this process may run on, or its cgroup's quota if that is less."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    quotas = [
        *_limits(root, "", "cpu.max"),
        *_limits(root, "cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"),
    ]
    return min([cores, *(math.ceil(quota / period) for quota, period in quotas)])


def _limits(root: Path, controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in these files, for our cgroup and each above it that sets a limit.

    Version 2 of cgroups has one tree, with no controller's name. A container may see only the
    top of a tree, which is then its own cgroup.
    """
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controller in controllers.split(","):
            own = Path(path.lstrip("/"))
            for group in (own, *own.parents):
                folder = root / "sys/fs/cgroup" / controller / group
                with suppress(OSError, ValueError):  # "max" is no limit, nor is -1
                    words = " ".join((folder / name).read_text() for name in files).split()
                    if min(numbers := [*map(int, words)]) > 0:
                        yield numbers


class ServiceSettings(Settings):
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    tls_cert_file: FilePath | None = None
    """With this, `serve` speaks only TLS. It is the certificate and its chain, in PEM."""
    tls_key_file: FilePath | None = None
    """The certificate's key, unless that is in the same file."""
    redis_ca_file: FilePath | None = None
    """A private authority's certificate, which is trusted for Redis beside the system's."""

    worker_processes: PositiveInt = min(max(usable_cores(), 2), 8)
    """For each group of queues."""
    worker_start_method: Literal["fork", "spawn"] = "fork" if sys.platform == "linux" else "spawn"
    """Forked processes share the memory of the libraries, but macOS cannot fork safely."""
    loaded_networks: PositiveInt = 16
    """How many networks one process keeps in memory."""
    full_comparison_seconds: PositiveFloat = 60
    """The relay compares the graph with its record this often even if nothing seems to move."""
    task_lease_seconds: PositiveFloat = 30
    """A task that has shown no sign of life for this long is given to another worker."""
    tidy_seconds: PositiveFloat = 60
    job_attempts: PositiveInt = 5
    job_retention_days: PositiveFloat = 7
    history_retention_days: PositiveFloat = 90

    max_upload_bytes: PositiveInt = 512 << 20
    max_request_bytes: PositiveInt = 32 << 20
    max_queued_jobs: PositiveInt = 10_000
    max_requests_per_second: PositiveInt = 20_000
    """For each token, in each API process."""

    webhook_hosts: str = ""
    """The hosts that webhooks may go to, with commas between. By default there are none."""
    source_hosts: str = ""
    """Likewise, the live sources that may be synced."""

    @field_validator("webhook_hosts", "source_hosts")
    @classmethod
    def _are_hosts(cls, entries: str) -> str:
        AllowList(entries, "")
        return entries

    def check_certificate(self) -> None:
        """Raises InputError if TLS is asked for, and `serve` could not speak it."""
        certificate, key = self.tls_cert_file, self.tls_key_file
        if certificate is None and key:
            raise InputError(f"{PREFIX}TLS_KEY_FILE is set. Set {PREFIX}TLS_CERT_FILE as well.")
        try:
            if certificate:  # with a password given, OpenSSL does not prompt for one
                ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, "")
        except OSError as error:
            raise InputError(
                f"Cannot speak TLS with {certificate} and the key in {key or 'it'}: "
                f"{error.strerror}. {PREFIX}TLS_CERT_FILE and {PREFIX}TLS_KEY_FILE must name a "
                "certificate and its own key, in PEM and with no passphrase."
            ) from None

    def allowed(self, name: Literal["webhook_hosts", "source_hosts"]) -> AllowList:
        return AllowList(getattr(self, name), f"{PREFIX}{name.upper()}")
