"""The service's limits and tuning. Each is a QUICKROUTE_* variable, like the addresses."""

import ssl
import sys
from typing import Literal

from pydantic import FilePath, PositiveFloat, PositiveInt, SecretStr, field_validator

from quickroute.model.allow_list import AllowList
from quickroute.model.errors import InputError
from quickroute.model.machine import usable_cores
from quickroute.model.settings import PREFIX, Settings

_SHORTEST_KEY = 32


def split_keys(text: str | None) -> list[str]:
    return [key.strip() for key in text.split(",")] if text else []


class ServiceSettings(Settings):
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    tls_cert_file: FilePath | None = None
    """With this, `serve` speaks only TLS. It is the certificate and its chain, in PEM."""
    tls_key_file: FilePath | None = None
    """The certificate's key, unless that is in the same file."""
    redis_ca_file: FilePath | None = None
    """A private authority's certificate, which is trusted for Redis beside the system's."""

    encryption_key: SecretStr | None = None
    """For stored secrets. Of several, with commas between, the first encrypts."""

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

    @field_validator("encryption_key")
    @classmethod
    def _are_keys(cls, keys: SecretStr | None) -> SecretStr | None:
        if keys and any(len(it) < _SHORTEST_KEY for it in split_keys(keys.get_secret_value())):
            raise ValueError(
                f"a key has {_SHORTEST_KEY} random characters or more. Use `quickroute key new`"
            )
        return keys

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
