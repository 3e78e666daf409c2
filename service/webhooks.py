"""Posting events, signed as Standard Webhooks specifies, and only to allowed hosts."""

import asyncio
import base64
import hmac
import logging
import random
import secrets
import ssl
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

import httpx
from pydantic import SecretStr

from quickroute.model.allow_list import AllowList
from quickroute.model.api.plans import DeliveryAttempt
from quickroute.model.errors import InputError
from quickroute.service.logs import note
from quickroute.store.connections.database import Row
from quickroute.store.connections.keyring import Keyring, Undecryptable
from quickroute.store.records import outbox, plans
from quickroute.store.records.outbox import AttemptResult, OutboxMessage
from quickroute.store.store import Store

log = logging.getLogger(__name__)

PAUSES = (2, 10, 60, 300, 1800, 7200, 18_000, 36_000, 50_400, 72_000, 86_400)
"""Seconds before each further attempt: three days in all."""
ATTEMPT_SECONDS = 15.0

_PREFIX = "whsec_"
_AT_ONCE = 16
_TURN_SECONDS = 2.0  # then other receivers get the process
_LEASE_MS = 45_000
_KEY_PAUSE_MS = 60_000
_PORTS = {"http": 80, "https": 443}


def new_secret() -> str:
    return _PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def _key(secret: str) -> bytes:
    return base64.b64decode(secret.removeprefix(_PREFIX), validate=True)


def check_secret(secret: str) -> str:
    with suppress(ValueError):
        if secret.startswith(_PREFIX) and 24 <= len(_key(secret)) <= 64:
            return secret
    raise InputError(
        f"A webhook secret is {_PREFIX} and then 24 to 64 random bytes in base64. "
        "Leave it out to have one made."
    )


def signed_headers(secret: str, id: str, body: bytes) -> dict[str, str]:
    moment = str(int(time.time()))
    digest = hmac.digest(_key(secret), f"{id}.{moment}.".encode() + body, "sha256")
    signature = f"v1,{base64.b64encode(digest).decode()}"
    return {"webhook-id": id, "webhook-timestamp": moment, "webhook-signature": signature}


def _endpoint(url: httpx.URL) -> tuple[str, int]:
    return url.raw_host.decode(), url.port or _PORTS[url.scheme]


def check_url(text: str, allowed: AllowList) -> str:
    """The receiver, as host:port. Raises InputError, which never repeats the path or the query."""
    try:
        url = httpx.URL(text)
        usable = text.isascii() and url.scheme in _PORTS and url.host and not url.userinfo
    except (httpx.InvalidURL, ValueError):
        usable = False
    if not usable or not (url.port is None or 0 < url.port < 65536):
        raise InputError(
            "The webhook must look like https://hooks.example.com/path, in ASCII and with no "
            "user or password."
        )
    host, port = _endpoint(url)
    allowed.check(host, port)
    return f"{host}:{port}"


@cache
def _trust() -> ssl.SSLContext:
    return ssl.create_default_context()


async def _post(message: OutboxMessage, url: httpx.URL, allowed: AllowList) -> httpx.Response:
    """The name is looked up once. It then serves for the Host header and the certificate only."""
    host, port = _endpoint(url)
    *others, last = await asyncio.to_thread(allowed.addresses, host, port)
    body = message.body.encode()
    headers = signed_headers(message.secret, message.id, body)
    headers |= {"Host": url.netloc.decode(), "Content-Type": "application/json"}
    headers |= {"User-Agent": "quickroute"}

    async def post_to(address: str, patience: float | None) -> httpx.Response:
        extensions = {"sni_hostname": host, "timeout": {"connect": patience}}
        request = httpx.Request(
            "POST",
            url.copy_with(host=address),
            headers=headers,
            content=body,
            extensions=extensions,
        )
        # A bare transport knows no proxies and no redirects. The answer's body is never read.
        async with httpx.AsyncHTTPTransport(verify=_trust()) as transport:
            response = await transport.handle_async_request(request)
            await response.aclose()
            return response

    for address in others:
        with suppress(httpx.ConnectError, httpx.ConnectTimeout):
            return await post_to(address, 3.0)
    return await post_to(last, None)


async def attempt(message: OutboxMessage, allowed: AllowList) -> AttemptResult:
    """Try once, for ATTEMPT_SECONDS at most however the receiver behaves."""
    began, status, error, asked = plans.now(), None, None, ""
    try:
        if message.url is None:
            raise InputError("Its plan or booking no longer has a webhook.")
        async with asyncio.timeout(ATTEMPT_SECONDS):
            response = await _post(message, httpx.URL(message.url), allowed)
        status, asked = response.status_code, response.headers.get("Retry-After", "")
        if not response.is_success:
            hint = " Redirects are not followed." if response.is_redirect else ""
            error = f"The receiver answered HTTP {status}.{hint}"
    except InputError as refusal:
        error = str(refusal)
    except TimeoutError:
        error = f"The receiver did not answer in {ATTEMPT_SECONDS:g} s."
    except (httpx.ConnectError, OSError, UnicodeError) as failure:
        error = f"Could not connect: {failure}"
    except Exception as failure:  # its text may quote the address, or what the receiver sent
        error = f"The exchange with the receiver failed ({type(failure).__name__})."

    entry = DeliveryAttempt.model_validate({"time": began, "status": status, "error": error})
    if error is None:
        return AttemptResult(message.id, entry, "delivered", None)
    if message.url is None or status == httpx.codes.GONE or message.attempt > len(PAUSES):
        return AttemptResult(message.id, entry, "failed", None)
    pause = PAUSES[message.attempt - 1] * random.uniform(1, 1.2)
    if asked.isdecimal():
        pause = max(pause, min(float(asked), PAUSES[-1]))
    return AttemptResult(message.id, entry, "pending", plans.now() + round(pause * 1000))


def _decrypted(store: Store, messages: list[OutboxMessage]) -> Iterator[OutboxMessage]:
    """One whose key is missing waits for it, however long that takes."""
    for it in messages:
        try:
            if it.url is not None:
                decrypt = store.keyring.decrypt
                it = it._replace(url=decrypt(it.url), secret=decrypt(it.secret))
        except Undecryptable as error:
            entry = DeliveryAttempt.model_validate({"time": plans.now(), "error": str(error)})
            outbox.put_back(store.database, it.id, entry, plans.now() + _KEY_PAUSE_MS)
            log.warning("A webhook of %s waits. %s", it.plan, error)
        else:
            yield it


def deliver(store: Store, allowed: AllowList, receiver: str) -> None:
    """Post what is due to one receiver, for one turn."""

    async def attempt_all(messages: list[OutboxMessage]) -> list[AttemptResult]:
        return await asyncio.gather(*(attempt(message, allowed) for message in messages))

    database, until = store.database, time.monotonic() + _TURN_SECONDS
    while time.monotonic() < until:
        now = plans.now()
        if not (messages := outbox.take(database, receiver, now, now + _LEASE_MS, _AT_ONCE)):
            return
        messages = [*_decrypted(store, messages)]
        results = asyncio.run(attempt_all(messages))
        outbox.record(database, results)
        for message, result in zip(messages, results, strict=True):
            facts = {"plan": message.plan, "state": result.state, "problem": result.attempt.error}
            note(log, "webhook tried", delivery=message.id, receiver=receiver, **facts)


def stored_address(store: Store, url: str | None) -> Row:
    """The properties for a webhook's address, which is a secret if it has a query."""
    if url is None:
        return {"webhook": None, "receiver": None}
    receiver = check_url(url, store.settings.allowed("webhook_hosts"))
    return {"webhook": store.keyring.encrypt(url) if "?" in url else url, "receiver": receiver}


def set_secret(
    keyring: Keyring, values: Row, given: SecretStr | None, *, needed: bool
) -> str | None:
    """Put the signing secret among the values. Returns it only if it was made here."""
    if given is not None:
        values["secret"] = keyring.encrypt(check_secret(given.get_secret_value()))
    elif needed:
        values["secret"] = keyring.encrypt(made := new_secret())
        return made
    return None
