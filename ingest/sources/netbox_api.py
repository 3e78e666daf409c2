"""NetBox's REST API: whole lists, cable traces, and retries."""

import ssl
from collections.abc import Sequence
from time import sleep
from typing import Any, Generic, Self, TypeVar

import httpx
from pydantic import BaseModel, TypeAdapter, ValidationError

from quickroute.ingest.sources.netbox_records import Record, Step
from quickroute.model.errors import InputError, ServiceUnavailable

R = TypeVar("R", bound=Record)
T = TypeVar("T")

_PAGE_SIZE = 1000  # NetBox's default maximum; a server may send fewer
_PAUSES = (0.25, 0.5, 1.0, 2.0, 4.0)  # seconds before each further attempt
_LONGEST_PAUSE = 60.0
_PASSING_TROUBLE = {429, 500, 502, 503, 504}
_TRACE = TypeAdapter(list[Step])


class _Page(BaseModel, Generic[R]):
    next: str | None
    results: list[R]


class NetBoxApi:
    """Every request goes to `url`. No address in an answer is followed, so the token stays put."""

    def __init__(self, url: str, token: str | None) -> None:
        self.url = url
        self._has_token = bool(token)
        headers = {"Accept": "application/json"}
        if token:
            headers["Authorization"] = _authorization(token)
        self._client = httpx.Client(
            headers=headers, timeout=httpx.Timeout(120, connect=10), follow_redirects=False
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def records(self, kind: type[R], **filters: str | Sequence[str]) -> dict[int, R]:
        """A whole list, by id.

        Each page asks for the ids after the last one seen. The offsets in NetBox's `next` links
        would skip or repeat a record whenever another is added or deleted between two pages.
        """
        page_form: TypeAdapter[_Page[R]] = TypeAdapter(_Page[kind])  # type: ignore[valid-type]
        query = {"ordering": "id", "limit": _PAGE_SIZE, "fields": ",".join(kind.model_fields)}
        found: dict[int, R] = {}
        last = 0
        while True:
            page = self._get(kind.path, page_form, {**query, **filters, "id__gt": last})
            ids = [record.id for record in page.results]
            if ids != sorted(ids) or (ids and ids[0] <= last):
                raise InputError(
                    f"{self.url}/api/{kind.path}/ does not page in the order of ids, so records "
                    "could be lost. Check that no proxy drops or caches the query."
                )
            found.update(zip(ids, page.results, strict=True))
            if not ids or page.next is None:
                return found
            last = ids[-1]

    def trace(self, interface: int) -> list[Step]:
        """The cables from an interface onward, through patch panels and circuits."""
        return self._get(f"dcim/interfaces/{interface}/trace", _TRACE, {})

    def _get(self, path: str, form: TypeAdapter[T], query: dict[str, Any]) -> T:
        address = f"{self.url}/api/{path}/"
        response = self._request(address, query)
        if response.status_code != 200:
            raise InputError(self._refusal(address, response))
        try:
            return form.validate_json(response.content)
        except ValidationError as error:
            first = error.errors()[0]
            where = ".".join(map(str, first["loc"])) or "the answer"
            raise InputError(
                f"{address} did not answer as NetBox 3.3 or later does ({where}: {first['msg']})."
                " Check the address and NetBox's version."
            ) from None

    def _request(self, address: str, query: dict[str, Any]) -> httpx.Response:
        for pause in (*_PAUSES, None):
            asked = ""
            try:
                response = self._client.get(address, params=query)
            except httpx.RequestError as error:
                if _is_untrusted(error):
                    raise InputError(
                        f"The certificate of {self.url} is not trusted ({error}). For a private "
                        "authority, name its certificate file in SSL_CERT_FILE."
                    ) from None
                trouble = str(error) or type(error).__name__
            else:
                if response.status_code not in _PASSING_TROUBLE:
                    return response
                trouble = f"HTTP {response.status_code}"
                asked = response.headers.get("Retry-After", "")
            if pause is not None:
                sleep(min(float(asked), _LONGEST_PAUSE) if asked.isdecimal() else pause)
        raise ServiceUnavailable(
            f"NetBox did not answer {address} in {len(_PAUSES) + 1} attempts ({trouble}). "
            "Check the address, and that NetBox is running."
        )

    def _refusal(self, address: str, response: httpx.Response) -> str:
        status = response.status_code
        if response.has_redirect_location:
            target = response.headers["Location"].partition("?")[0]
            return (
                f"{address} redirects to {target}, and the token goes only to the address that "
                "you give. If that is your NetBox, give its address."
            )
        if status in (401, 403) and not self._has_token:
            return f"NetBox at {self.url} needs an API token. Set QUICKROUTE_NETBOX_TOKEN."
        if status in (401, 403):
            return (
                f"NetBox refuses the token for {address} (HTTP {status}). It must be valid, and "
                "allowed to view sites, locations, devices, interfaces, cables and circuits."
            )
        if status == 404 and address.endswith("/trace/"):
            return f"An interface was deleted while NetBox was being read ({address}). Try again."
        return f"{address} answered HTTP {status}. Give the address of NetBox's home page."


def _authorization(token: str) -> str:
    token = token.strip()
    if not (token.isascii() and token.isprintable()) or " " in token:
        raise InputError("The NetBox token has a space or an odd character. Give the token alone.")
    # Version 2 tokens, new in NetBox 4.5, have a prefix and a scheme of their own.
    return f"Bearer {token}" if token.startswith("nbt_") else f"Token {token}"


def _is_untrusted(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None
