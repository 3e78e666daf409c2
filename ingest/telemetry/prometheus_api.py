"""Prometheus's query API, which Thanos, VictoriaMetrics and Mimir speak too."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import httpx
import numpy as np

from quickroute.ingest.sources.netbox_api import is_untrusted
from quickroute.ingest.telemetry.source import TelemetrySource
from quickroute.model.arrays import Floats
from quickroute.model.errors import InputError, ServiceUnavailable

MAX_POINTS = 11_000
"""Prometheus's limit for one series of a range query."""
MAX_ANSWER_BYTES = 256 * 2**20

_POINTS_AN_ANSWER = 1_000_000
_WHOLE_ANSWERS = {"partial_response": "false", "deny_partial_response": "1"}  # Thanos, Victoria

Port = tuple[str, str]
"""A node and an interface, as the labels of a series spell them."""


class Series(NamedTuple):
    port: Port
    times: Floats
    values: Floats
    """NaN for whatever is not a measurement: infinite and negative values too."""


class PrometheusApi:
    """Every request goes to the source's address. No redirect is followed, so secrets stay put."""

    def __init__(self, source: TelemetrySource) -> None:
        self._url = source.url
        self._labels = source.queries.node_label, source.queries.interface_label
        self._client = httpx.Client(timeout=httpx.Timeout(150, connect=10), follow_redirects=False)
        if source.token:
            self._client.headers["Authorization"] = f"Bearer {source.token.get_secret_value()}"
        if source.password:
            self._client.auth = httpx.BasicAuth(
                source.user or "", source.password.get_secret_value()
            )
        if source.tenant:
            self._client.headers["X-Scope-OrgID"] = source.tenant.get_secret_value()

    def close(self) -> None:
        self._client.close()

    def instant(self, what: str, query: str, at: float) -> list[Series]:
        return self._ask(what, "query", {"query": query, "time": f"{at:.3f}"})

    def range(self, what: str, query: str, times: range, expected: int) -> Iterator[Series]:
        """In as few parts as the limits allow for the `expected` number of series."""
        size = min(max(_POINTS_AN_ANSWER // max(expected, 1), 1), MAX_POINTS)
        for first in range(0, len(times), size):
            part = times[first : first + size]
            span = {"start": part[0], "end": part[-1], "step": times.step}
            yield from self._ask(what, "query_range", {"query": query, **span})

    def _ask(self, what: str, path: str, form: dict[str, Any]) -> list[Series]:
        response = self._post(path, form)
        if response.status_code != 200:
            raise self._refusal(what, response)
        try:
            answer = response.json()
            # Remarks on the query itself, such as on a counter's name, say nothing of the data.
            doubts = [it for it in answer.get("warnings") or () if not it.startswith("PromQL ")]
            if doubts or answer.get("isPartial"):
                raise ServiceUnavailable(
                    f"{self._url} gave only part of the {what} "
                    f"({'; '.join(doubts)[:300] or 'isPartial'}). Try again later."
                )
            return [self._series(found) for found in answer["data"]["result"]]
        except (ValueError, LookupError, TypeError, AttributeError):
            raise InputError(
                f"{self._url} did not answer the {what} query with series, as Prometheus does. "
                "Check the address and the query."
            ) from None

    def _series(self, found: dict[str, Any]) -> Series:
        points = found["values"] if "values" in found else [found["value"]]
        times = np.array([point[0] for point in points], np.float64)
        values = np.array([float(point[1]) for point in points])
        values[np.isinf(values) | (values < 0)] = np.nan
        node, interface = (str(found["metric"].get(label, "")) for label in self._labels)
        return Series((node, interface), times, values)

    def _post(self, path: str, form: dict[str, Any]) -> httpx.Response:
        address, body = f"{self._url}/api/v1/{path}", bytearray()
        try:
            with self._client.stream("POST", address, data=form | _WHOLE_ANSWERS) as response:
                for chunk in response.iter_bytes():
                    body += chunk
                    if len(body) > MAX_ANSWER_BYTES:
                        raise InputError(
                            f"An answer of {self._url} is over {MAX_ANSWER_BYTES >> 20} MiB. "
                            "Give queries that select fewer series."
                        )
        except (httpx.RequestError, httpx.InvalidURL) as error:
            if is_untrusted(error):
                raise InputError(
                    f"{self._url} has a certificate that is not trusted. If a private authority "
                    "signed it, name that authority's file in SSL_CERT_FILE."
                ) from None
            raise ServiceUnavailable(
                f"No answer from {self._url} ({str(error) or type(error).__name__}). "
                "Check the address, and that Prometheus is running."
            ) from None
        return httpx.Response(response.status_code, content=bytes(body))

    def _refusal(self, what: str, response: httpx.Response) -> Exception:
        status, reason = response.status_code, ""
        if status in (401, 403):
            return InputError(
                f"{self._url} refuses access (HTTP {status}). Check QUICKROUTE_TELEMETRY_TOKEN, "
                "or QUICKROUTE_TELEMETRY_USER and _PASSWORD, and for Mimir _TENANT."
            )
        with suppress(ValueError, LookupError, TypeError):
            reason = f": {response.json()['error']:.300}"
        said = f"{self._url} answered the {what} query with HTTP {status}{reason}."
        if status == 429 or status >= 500:
            return ServiceUnavailable(f"{said} Try again later.")
        advice = "Correct the query." if reason else "Give the address that /api/v1 comes after."
        return InputError(f"{said} {advice}")
