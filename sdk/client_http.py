"""HTTP for the client: finding the service, and turning its problems back into errors."""

import threading
import time
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote

import httpx
from cachetools import LRUCache

from quickroute.model.api.records import Job
from quickroute.model.api.refusals import Busy, error_of
from quickroute.model.errors import InputError, QuickrouteError, ServiceUnavailable
from quickroute.model.settings import Settings

_BUSY_SECONDS = 180  # a service that is starting, or loading a large network, is waited for
_OUTAGE_SECONDS = 60  # a job outlives a restart, so waiting for one does too
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def segment(name: str) -> str:
    """A name as one step of a path. Dots are escaped too, or ".." would climb out of it."""
    if not isinstance(name, str) or not name or "/" in name:
        raise InputError(f'{name!r} cannot be a name in the service: it must be text with no "/".')
    return quote(name, safe="", errors="replace").replace(".", "%2E")


class Connection:
    def __init__(self, url: str | None, token: str | None) -> None:
        settings = Settings.discover(url)
        if settings.url is None:
            raise ServiceUnavailable(
                "No service is running here. Start one with `quickroute up`, or name one with "
                "QUICKROUTE_URL and QUICKROUTE_TOKEN."
            )
        try:
            address = httpx.URL(settings.url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise InputError("The service's address must look like http://host:8000.")
        token = (token or settings.reveal("token") or "").strip()
        if not token.isprintable():
            raise InputError("The token holds a line break or another control character.")
        self.lock, self.routes_given = threading.Lock(), LRUCache[int, Any](1000)
        """For each recent question: the version and time, and the links, of its route."""
        self.url = str(address.copy_with(userinfo=b""))
        self._http = httpx.Client(
            base_url=self.url,
            headers={b"Authorization": f"Bearer {token}".encode()} if token else {},
            timeout=httpx.Timeout(90, connect=5),
            trust_env=address.host not in _LOOPBACK,  # a proxy cannot reach our loopback
            # Loading certificates is slow. SSL_CERT_FILE counts on loopback too.
            verify=address.scheme == "https" and httpx.create_ssl_context(),
        )

    def close(self) -> None:
        self._http.close()

    def send(
        self,
        method: str,
        path: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        key: str | None = None,
        media_type: str | None = None,
        comment: str | None = None,
        **body: Any,
    ) -> httpx.Response:
        """A successful response. Anything else raises the error that the service meant."""
        given = {**(parameters or {}), "comment": comment}
        query = {name: value for name, value in given.items() if value is not None}
        named = {"Idempotency-Key": key and quote(key), "Content-Type": media_type}
        headers = {name: value for name, value in named.items() if value}
        deadline = time.monotonic() + _BUSY_SECONDS
        while True:
            try:
                response = self._http.request(method, path, params=query, headers=headers, **body)
            except httpx.RequestError as failure:
                reason = str(failure) or type(failure).__name__
                raise ServiceUnavailable(
                    f"Cannot reach the service at {self.url} ({reason}). Is it running?"
                ) from None
            except (httpx.InvalidURL, TypeError, ValueError) as failure:
                raise InputError(f"The request cannot be sent: {failure}.") from None
            if response.is_success:
                return response
            error = self._error(response)
            if not isinstance(error, Busy) or time.monotonic() > deadline:
                raise error
            time.sleep(0.5)

    def call(self, method: str, path: str, *more: Any, **options: Any) -> Any:
        """As `send`, for an answer in JSON."""
        response = self.send(method, path, *more, **options)
        try:
            return response.json()
        except ValueError:
            raise self._foreign(response) from None

    def items(self, path: str, parameters: Mapping[str, Any]) -> Iterator[Any]:
        """Those of every page of a list."""
        page: Any = {"next": None}
        while True:
            page = self.call("GET", path, {**parameters, "before": page["next"]})
            yield from page["items"]
            if page["next"] is None:
                return

    def _error(self, response: httpx.Response) -> QuickrouteError:
        try:
            return error_of(response.json())
        except (ValueError, KeyError, TypeError, AttributeError):
            return self._foreign(response)

    def _foreign(self, response: httpx.Response) -> ServiceUnavailable:
        return ServiceUnavailable(
            f"{self.url} answered with status {response.status_code}, and not as quickroute does. "
            "Check the address, and any proxy before it."
        )

    def wait(self, id: str, timeout: float | None = None) -> Job:
        started = last_heard = time.monotonic()
        while True:
            try:
                job = Job(**self.call("GET", f"/v1/jobs/{segment(id)}"))
                last_heard = time.monotonic()
            except ServiceUnavailable:
                if last_heard == started or time.monotonic() > last_heard + _OUTAGE_SECONDS:
                    raise
            if job.state == "done":
                return job
            if job.error:
                raise error_of(job.error.model_dump())
            if job.state == "cancelled":
                raise QuickrouteError(f"Job {id} was cancelled.")
            waited = time.monotonic() - started
            if timeout is not None and waited >= timeout:
                raise ServiceUnavailable(f"Job {id} is still {job.state} after {timeout:g} s.")
            time.sleep(min(0.02 + waited / 20, 1.0))
