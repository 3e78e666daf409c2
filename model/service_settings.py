"""The service's limits and tuning. Each is a QUICKROUTE_* variable, like the addresses."""

import os
import sys
from typing import Literal

from pydantic import PositiveFloat, PositiveInt, field_validator

from quickroute.model.allow_list import AllowList
from quickroute.model.settings import PREFIX, Settings


class ServiceSettings(Settings):
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    worker_processes: PositiveInt = min(max(os.cpu_count() or 2, 2), 8)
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

    def allowed(self, name: Literal["webhook_hosts", "source_hosts"]) -> AllowList:
        return AllowList(getattr(self, name), f"{PREFIX}{name.upper()}")
