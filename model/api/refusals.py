"""The service's reasons to refuse, and the problem documents (RFC 9457) that carry every error."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from quickroute.model.booking import NoRoom, Refusal
from quickroute.model.errors import InputError, NoRoute, QuickrouteError, ServiceUnavailable

Model = TypeVar("Model", bound=BaseModel)


class NoRouteAt(NoRoute):
    """There is no route in this version of a stored network."""

    def __init__(self, message: str, version: int) -> None:
        super().__init__(message)
        self.version = version


class NotFound(InputError):
    """No network, job or token has that name."""


class Conflict(InputError):
    """The request clashes with what is stored, such as a version other than the one expected."""


class Unauthorized(InputError):
    """The token is missing, unknown, expired or revoked."""


class Forbidden(InputError):
    """The token is read-only, or limited to other networks."""


class TooLarge(InputError):
    """The request is past a stated limit."""


class Busy(ServiceUnavailable):
    """Nothing is down and nothing was done; the same request should succeed shortly."""


class TooFast(Busy):
    """The token is past its limit on requests a second."""


# A subclass stands before its base.
_PROBLEMS: dict[str, tuple[type[QuickrouteError], int, str]] = {
    "no-room": (NoRoom, 409, "No room"),
    "no-route": (NoRoute, 404, "No route"),
    "not-found": (NotFound, 404, "Not found"),
    "conflict": (Conflict, 409, "Conflict"),
    "unauthorized": (Unauthorized, 401, "A token is needed"),
    "forbidden": (Forbidden, 403, "The token does not allow this"),
    "too-large": (TooLarge, 413, "Too large"),
    "bad-input": (InputError, 422, "Bad input"),
    "too-fast": (TooFast, 429, "Too many requests"),
    "busy": (Busy, 503, "Busy"),
    "unavailable": (ServiceUnavailable, 503, "Service unavailable"),
    "failure": (QuickrouteError, 500, "Internal error"),
}
_TYPE = "urn:quickroute:"

# Steps of pydantic's locations that are no key of the caller's: sources, and a union's branches.
_NOT_PLACES = {"body", "query", "path", "constrained-str", "constrained-int", "str", "int", "float"}


def problem_of(error: QuickrouteError) -> dict[str, Any]:
    code = next(code for code, (kind, *_) in _PROBLEMS.items() if isinstance(error, kind))
    _, status, title = _PROBLEMS[code]
    problem = {"type": _TYPE + code, "title": title, "status": status, "detail": str(error)}
    if isinstance(error, NoRoom):
        return problem | {key: error.refusal.to_json()[key] for key in ("soonest", "blocking")}
    return problem | ({"version": error.version} if isinstance(error, NoRouteAt) else {})


def error_of(problem: Mapping[str, Any]) -> QuickrouteError:
    """The reverse of `problem_of`. A problem of an unknown type is judged by its status."""
    code = str(problem.get("type")).removeprefix(_TYPE)
    if code == "no-room":
        return NoRoom(Refusal.from_json({"id": None, "why": problem["detail"], **problem}))
    if code not in _PROBLEMS or code == "failure":
        code = "bad-input" if problem["status"] < 500 else "unavailable"
    return _PROBLEMS[code][0](problem["detail"])


def describe_faults(faults: list[Any]) -> str:
    """pydantic's validation errors as sentences, one a line."""
    lines = []
    for fault in faults[:10]:
        place = ".".join(str(step) for step in fault["loc"] if step not in _NOT_PLACES)
        message = fault["msg"].removeprefix("Value error, ").rstrip(".")
        lines.append(f"{place}: {message}." if place else f"{message}.")
    return "\n".join(lines)


def validated(kind: type[Model], given: Mapping[str, Any]) -> Model:
    """Raises InputError, with each fault in words."""
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        raise InputError(describe_faults(error.errors())) from None
