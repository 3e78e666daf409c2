"""The gate before every endpoint: tokens, limits on rate and size, metrics and the request log.

It refuses by default, and before any of the body is read, so a new endpoint is never open by
oversight.
"""

import logging
import re
import time
from contextlib import suppress

from starlette.datastructures import QueryParams
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from quickroute.model.api.access import Authorship
from quickroute.model.api.changes import Commented
from quickroute.model.api.refusals import Forbidden, NotFound, TooLarge, Unauthorized, validated
from quickroute.model.errors import QuickrouteError, ServiceUnavailable
from quickroute.model.instants import moment_at, rfc3339
from quickroute.server import parameters, reach
from quickroute.server.backend import Backend
from quickroute.server.metrics import Metrics
from quickroute.server.problems import refusal
from quickroute.server.throttle import Throttle
from quickroute.service.calendar_questions import CALENDAR_QUESTIONS
from quickroute.service.questions import QUESTIONS
from quickroute.store.records.tokens import digest_of

log = logging.getLogger(__name__)

OPEN_PATHS = frozenset({"/", "/healthz", "/readyz", "/docs", "/openapi.json"})
_MONITORING = frozenset({"/metrics", "/v1/status"})

MAX_JSON_VALUES = 2_000_000
"""Parsed, a body of tiny values takes some 25 times its size, so the size alone is no bound."""

_QUESTIONS = "|".join(it.name for it in (*QUESTIONS, *CALENDAR_QUESTIONS))
_POSTED_QUESTION = re.compile(f"/v1/networks/[^/]+/({_QUESTIONS})")


def only_reads(method: str, path: str) -> bool:
    if method in ("GET", "HEAD"):
        return not path.startswith("/v1/tokens")
    return method == "POST" and bool(_POSTED_QUESTION.fullmatch(path))


def _check_plain_path(scope: Scope) -> None:
    """One DELETE must never turn into another.

    A browser shortens /networks/wan/maintenance/.. to /networks/wan/, and an escaped slash would
    move the rest of a path along.
    """
    if scope["path"].endswith("/") or b"%2f" in scope.get("raw_path", b"").lower():
        raise NotFound(
            'Nothing was deleted: the path ends in "/", or has one in a name. '
            'To remove a maintenance called "." or "..", use /maintenance?id=.'
        )


class Gate:
    def __init__(self, app: ASGIApp, backend: Backend, metrics: Metrics) -> None:
        self._app, self._backend, self._metrics = app, backend, metrics
        self._throttle = Throttle(backend.settings.max_requests_per_second)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status, ignored = time.perf_counter(), 0, list[str]()

        async def noting_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            if "status" in message and status < 400:
                ignored[:] = parameters.ignored(scope)
                if ignored:
                    named = (parameters.HEADER, ", ".join(ignored).encode())
                    message["headers"] = [*message["headers"], named]
            await send(message)

        try:
            with suppress(ClientDisconnect):
                await self._app(scope, await self._admit(scope, receive), noting_status)
        except Exception as error:
            if not isinstance(error, QuickrouteError):
                log.exception("A request crashed.")
                error = QuickrouteError("An error in quickroute itself. Its log has the details.")
            if not status:
                await refusal(error)(scope, receive, noting_status)

        seconds, method = time.perf_counter() - started, scope["method"]
        self._metrics.count(method, getattr(scope.get("route"), "path", None), status, seconds)
        # Answers are too many to log, unless asked for. Writes and refusals are always logged.
        answered = status < 400 and (method == "GET" or only_reads(method, scope["path"]))
        usual = logging.DEBUG if answered else logging.INFO
        level = logging.WARNING if ignored else usual
        if log.isEnabledFor(level):
            facts = {"method": method, "path": scope["path"], "status": status}
            if ignored:
                facts["ignored_parameters"] = ignored
            if caller := scope.get("quickroute.caller"):
                by = scope.get("quickroute.authorship") or Authorship(caller.name)
                facts |= by._asdict() | {"token_id": caller.id}
            log.log(level, "request", extra={"facts": facts | {"seconds": round(seconds, 4)}})

    async def _admit(self, scope: Scope, receive: Receive) -> Receive:
        """Check the token, and return a way to read the body that keeps to the limit."""
        method, path = scope["method"], scope["path"]
        if method == "GET" and (path in OPEN_PATHS or path.startswith("/static/")):
            return receive
        headers = dict(scope["headers"])
        scheme, _, secret = headers.get(b"authorization", b"").partition(b" ")
        if scheme.lower() != b"bearer" or not secret:
            raise Unauthorized('This needs a token. Send the header "Authorization: Bearer TOKEN".')
        digest = digest_of(secret.strip())
        try:
            directory = await self._backend.directory()
        except ServiceUnavailable as error:
            # A token that was good when last read may learn of the outage, and of nothing stored.
            last = self._backend.last_directory
            if not (last and digest in last.callers and method == "GET" and path in _MONITORING):
                raise
            directory, scope["quickroute.outage"] = last, str(error)
        caller = directory.callers.get(digest)
        if caller is None:
            raise Unauthorized("The token is unknown or revoked. Check QUICKROUTE_TOKEN.")
        scope["quickroute.caller"], scope["quickroute.directory"] = caller, directory
        if caller.expires is not None and caller.expires <= time.time() * 1000:
            when = rfc3339(moment_at(caller.expires * 1000))
            raise Unauthorized(f"The token expired at {when}. Ask for a new one.")
        self._throttle.admit(digest, time.monotonic())
        reach.check(caller, method, path)
        if method == "DELETE":
            _check_plain_path(scope)
        if not only_reads(method, path):
            if caller.scope != "write":
                raise Forbidden("This needs a read-write token, and the one given is read-only.")
            said = {"comment": QueryParams(scope["query_string"]).get("comment") or None}
            comment = validated(Commented, said).comment
            scope["quickroute.authorship"] = Authorship(caller.name, comment)
        if method == "GET":
            return receive
        if method in ("POST", "PATCH"):  # every such body is JSON, though `curl -d` calls it a form
            typed = headers | {b"content-type": b"application/json"}
            scope["headers"] = list(typed.items())
        return self._limited(receive, method, int(headers.get(b"content-length", 0)))

    def _limited(self, receive: Receive, method: str, declared: int) -> Receive:
        setting = "max_upload_bytes" if method == "PUT" else "max_request_bytes"
        limit, received, values = getattr(self._backend.settings, setting), 0, 0
        too_large = TooLarge(
            f"The body is over the limit of {limit:,} bytes (QUICKROUTE_{setting.upper()})."
        )
        if declared > limit:
            raise too_large

        async def counting() -> Message:
            nonlocal received, values
            message = await receive()
            piece = message.get("body", b"")
            received += len(piece)
            if received > limit:
                raise too_large
            if method != "PUT":
                values += sum(map(piece.count, b",[{"))  # one of these comes before each value
                if values > MAX_JSON_VALUES:
                    raise TooLarge(
                        f"The body has more than {MAX_JSON_VALUES:,} values. Send it in parts."
                    )
            return message

        return counting
