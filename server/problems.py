"""Errors as problem documents (RFC 9457)."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import Response

from quickroute.model.api.refusals import describe_faults, problem_of
from quickroute.model.errors import InputError, QuickrouteError

MEDIA_TYPE = "application/problem+json"

_SOON = {"Retry-After": "1"}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: _SOON, 503: _SOON}

_SCHEMA = {"$ref": "#/components/schemas/Problem"}  # which is there as a part of Job

DOCUMENTED: dict[int | str, dict[str, Any]] = {
    status: {"description": what, "content": {MEDIA_TYPE: {"schema": _SCHEMA}}}
    for status, what in {"4XX": "Refused.", "503": "Try again after Retry-After."}.items()
}


def _response(problem: dict[str, Any], headers: Mapping[str, str] | None) -> Response:
    return Response(json.dumps(problem), problem["status"], headers, MEDIA_TYPE)


def refusal(error: QuickrouteError) -> Response:
    problem = problem_of(error)
    return _response(problem, _HEADERS.get(problem["status"]))


async def _handle(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        error = InputError(describe_faults(list(error.errors())))
    if isinstance(error, HTTPException) and isinstance(error.__cause__, QuickrouteError):
        error = error.__cause__  # raised while FastAPI was reading the body
    if isinstance(error, HTTPException) and isinstance(error.__cause__, RecursionError):
        error = InputError("The body is nested too deeply. Requests need only a few levels.")
    if isinstance(error, HTTPException):
        title = HTTPStatus(error.status_code).phrase
        problem = {"type": "about:blank", "title": title, "status": error.status_code}
        return _response(problem | {"detail": error.detail}, error.headers)
    assert isinstance(error, QuickrouteError)
    return refusal(error)


def install(app: FastAPI) -> None:
    for kind in (QuickrouteError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _handle)
