"""NetBox's REST API: whole lists, cable traces, and retries."""

import ssl
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from time import sleep
from typing import Any, Generic, Self, TypeVar

import httpx
from pydantic import BaseModel, TypeAdapter, ValidationError

from quickroute.ingest.common.draft import quoted
from quickroute.ingest.sources.netbox_records import Record, Step
from quickroute.model.errors import InputError, ServiceUnavailable

R = TypeVar("R", bound=Record)
T = TypeVar("T")
Filter = str | int | Sequence[str | int]

_PAGE_SIZE = 1000  # NetBox's default maximum; a server may send fewer
_SHORT_LIST = 400  # records; a longer list is worth reading in several ranges at once
_IDS_A_REQUEST = 150  # gunicorn takes a request line of 4,094 bytes
_AT_ONCE = 4  # requests; NetBox ships with five worker processes
_PAUSES = (0.25, 0.5, 1.0, 2.0, 4.0)  # seconds before each further attempt
_LONGEST_PAUSE = 60.0
_PASSING_TROUBLE = {429, 500, 502, 503, 504}
_TRACE = TypeAdapter(list[Step])


class _Page(BaseModel, Generic[R]):
    count: int | None = None
    next: str | None
    results: list[R]


_NEWEST = TypeAdapter(_Page[Record])


class _Problem(BaseModel):
    detail: str


class Withheld(InputError):
    """The token may not view a list, or this version of NetBox does not have it."""


class NetBoxApi:
    """Every request goes to `url`. No address in an answer is followed, so the token stays put."""

    def __init__(self, url: str, token: str | None, *, with_tags: bool) -> None:
        self.url = url
        self._unwanted = () if with_tags else ("tags",)  # they are a tenth of NetBox's work
        self._token = (token or "").strip()
        headers = {"Accept": "application/json"}
        if token:
            headers["Authorization"] = _authorization(token)
        self._client = httpx.Client(
            headers=headers, timeout=httpx.Timeout(120, connect=10), follow_redirects=False
        )
        self.pool = ThreadPoolExecutor(_AT_ONCE)
        """For requests that do not depend on each other."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.pool.shutdown(cancel_futures=True)
        self._client.close()

    def records(self, kind: type[R], /, **filters: Filter) -> dict[int, R]:
        """A whole list, by id.

        Each page asks for the ids after the last one seen. The offsets in NetBox's `next` links
        would skip or repeat a record whenever another is added or deleted between two pages.
        """
        page_form: TypeAdapter[_Page[R]] = TypeAdapter(_Page[kind])  # type: ignore[valid-type]
        fields = ",".join(name for name in kind.model_fields if name not in self._unwanted)
        query = {"ordering": "id", "limit": _PAGE_SIZE, "fields": fields}
        found: dict[int, R] = {}
        last = int(str(filters.pop("id__gt", 0)))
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

    def long_list(self, kind: type[R], /, **filters: Filter) -> dict[int, R]:
        """As `records`, but in ranges of ids that are read side by side."""
        query = {"ordering": "-id", "limit": 1, "fields": "id", **filters}
        newest = self._get(kind.path, _NEWEST, query)
        is_long = newest.results and (newest.count or 0) > _SHORT_LIST
        starts = (
            range(0, newest.results[0].id, newest.results[0].id // _AT_ONCE + 1) if is_long else [0]
        )
        ranges = [{"id__gt": start, "id__lte": end} for start, end in pairwise(starts)]
        return self._together(kind, [filters | it for it in (*ranges, {"id__gt": starts[-1]})])

    def among(self, kind: type[R], ids: Iterable[int], key: str = "id") -> dict[int, R]:
        """The records whose `key` is one of these ids."""
        ordered = sorted(ids)
        starts = range(0, len(ordered), _IDS_A_REQUEST)
        return self._together(kind, [{key: ordered[at : at + _IDS_A_REQUEST]} for at in starts])

    def _together(self, kind: type[R], queries: list[dict[str, Any]]) -> dict[int, R]:
        """It waits for the pool, so it must not run in it."""
        answers = self.pool.map(lambda query: self.records(kind, **query), queries)
        return {id: record for answer in answers for id, record in answer.items()}

    def trace(self, interface: int) -> list[Step]:
        """The cables from an interface onward, through patch panels and circuits."""
        return self._get(f"dcim/interfaces/{interface}/trace", _TRACE, {})

    def _get(self, path: str, form: TypeAdapter[T], query: dict[str, Any]) -> T:
        address = f"{self.url}/api/{path}/"
        response = self._request(address, query)
        if response.status_code != 200:
            refusal = Withheld if response.status_code in (403, 404) else InputError
            raise refusal(self._refusal(address, response))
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
                if is_untrusted(error):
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
        if status in (401, 403) and not self._token:
            return f"NetBox at {self.url} needs an API token. Set QUICKROUTE_NETBOX_TOKEN."
        if status in (401, 403):
            return (
                f"NetBox refuses the token for {address} (HTTP {status}{self._reason(response)}). "
                "It must be valid, and allowed to view sites, locations, devices, interfaces, "
                "cables and circuits."
            )
        if status == 404 and address.endswith("/trace/"):
            return f"An interface was deleted while NetBox was being read ({address}). Try again."
        return f"{address} answered HTTP {status}. Give the address of NetBox's home page."

    def _reason(self, response: httpx.Response) -> str:
        try:
            detail = _Problem.model_validate_json(response.content).detail
        except ValidationError:
            return ""
        printable = "".join(filter(str.isprintable, detail))
        return f": {quoted(printable.replace(self._token, '…'))}"


def _authorization(token: str) -> str:
    token = token.strip()
    if not (token.isascii() and token.isprintable()) or " " in token:
        raise InputError("The NetBox token has a space or an odd character. Give the token alone.")
    # Version 2 tokens, new in NetBox 4.5, have a prefix and a scheme of their own.
    return f"Bearer {token}" if token.startswith("nbt_") else f"Token {token}"


def is_untrusted(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None
