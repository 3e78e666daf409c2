"""The client's verbs for telemetry that the service reads."""

import time
from typing import Any

from quickroute.client_http import Connection, segment
from quickroute.model.api.telemetry import StoredTelemetry
from quickroute.model.errors import ServiceUnavailable

_PATIENCE = 600


class TelemetryVerbs:
    _connection: Connection

    def add_telemetry(
        self,
        network: str,
        url: str,
        *,
        every: str | None = None,
        hold: str = "1m",
        wait: bool = True,
        comment: str | None = None,
        **options: Any,
    ) -> StoredTelemetry:
        """Have the service read a network's telemetry now and `every` so often, by default 1m.

        The `options` are those of `read_telemetry`. It replaces any earlier telemetry. Unless
        `wait` is off, the answer is after the first reading, with `.findings` or a `.problem`.
        """
        wanted = {
            "network": network,
            "source": options | {"url": url},
            "every": every,
            "hold": hold,
        }
        added = StoredTelemetry(
            **self._connection.call("POST", "/v1/telemetry", json=wanted, comment=comment)
        )
        return self._after_reading(added) if wait else added

    def telemetry(self, network: str) -> StoredTelemetry:
        """A network's telemetry as it now stands, without credentials."""
        return StoredTelemetry(**self._connection.call("GET", f"/v1/telemetry/{segment(network)}"))

    def list_telemetry(self) -> list[StoredTelemetry]:
        """That of every network that has any, by name."""
        page = self._connection.call("GET", "/v1/telemetry")
        return [StoredTelemetry(**item) for item in page["items"]]

    def run_telemetry(
        self, network: str, *, wait: bool = True, comment: str | None = None
    ) -> StoredTelemetry:
        """Have a network's telemetry read now. `wait` is as for `add_telemetry`."""
        path = f"/v1/telemetry/{segment(network)}/run"
        asked = StoredTelemetry(**self._connection.call("POST", path, comment=comment))
        return self._after_reading(asked) if wait else asked

    def remove_telemetry(self, network: str, *, comment: str | None = None) -> None:
        """Stop reading, forget the credentials and the load, and restore the inventory's values."""
        self._connection.send("DELETE", f"/v1/telemetry/{segment(network)}", comment=comment)

    def _after_reading(self, asked: StoredTelemetry) -> StoredTelemetry:
        now, began = asked, time.monotonic()
        while now.last_run <= (asked.runs if now.created == asked.created else 0):
            if (waited := time.monotonic() - began) > _PATIENCE:
                raise ServiceUnavailable(
                    f"The telemetry of @{asked.network} is stored, and was not read within "
                    f"{_PATIENCE} s. Check that a worker is running."
                )
            time.sleep(min(0.05 + waited / 10, 2))
            now = self.telemetry(asked.network)
        return now
