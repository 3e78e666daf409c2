"""A network in the service, with the verbs of `Router` and of `Calendar`."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode

import numpy as np

from quickroute.client_calendar import CalendarVerbs, sendable_terms
from quickroute.client_http import Connection, segment
from quickroute.model.api.network_document import decode_network
from quickroute.model.api.records import HistoryEntry, NetworkDetail
from quickroute.model.api.refusals import TooLarge
from quickroute.model.errors import InputError
from quickroute.model.hammock import Hammock
from quickroute.model.names import NodeId, as_list
from quickroute.model.network import Network
from quickroute.model.route import Route, checked_transfers
from quickroute.model.terms import AVOIDED, rows_of
from quickroute.model.units import Quantity
from quickroute.model.what_if import Exposure
from quickroute.service import questions
from quickroute.service.calendar_questions import ONLY_NOW
from quickroute.service.question_definition import NOT_ARGUMENTS, Document, Question
from quickroute.service.what_if_questions import ExposureQuestion

_LONGEST_QUERY = 4000  # characters; proxies refuse twice that


def _verb(question: type[Question]) -> Callable[..., Any]:
    """The question as a method, with the parameters that the router's verb has."""
    fields, make = question.model_fields, inspect.Parameter
    schemas = question.model_json_schema()["properties"]
    lists = {name for name, it in schemas.items() if it.get("anyOf", [it])[0]["type"] == "array"}
    parameters = [make("self", make.POSITIONAL_OR_KEYWORD)]
    for name in dict.fromkeys([*question.positional, *fields]):
        default, in_place = fields[name].default, name in question.positional
        if fields[name].is_required() or (in_place and default is None):
            default = make.empty
        if name not in NOT_ARGUMENTS - {"version"}:
            kind = make.POSITIONAL_OR_KEYWORD if in_place else make.KEYWORD_ONLY
            parameters.append(make(name, kind, default=() if default == [] else default))
    signature = inspect.Signature(parameters)

    def verb(*arguments: Any, **named: Any) -> Any:
        given = signature.bind(*arguments, **named).arguments
        network = given.pop("self")
        return network._put(question, _sendable(question, given, lists))

    verb.__name__, verb.__doc__ = question.verb, question.__doc__
    vars(verb)["__signature__"] = signature
    return verb


if TYPE_CHECKING:
    from quickroute.algorithms.questions import Questions
    from quickroute.algorithms.router import Router
else:
    _ASKED = (*questions.QUESTIONS, questions.ExplainQuestion)
    Questions = type("Questions", (), {question.verb: _verb(question) for question in _ASKED})


class StoredNetwork(Questions, CalendarVerbs):
    """Get one from `Client.network`. `Router` and `Calendar` say what each verb means.

    Answers carry the `version` that they are exact for, and changes return the one they made.
    Any verb may also raise ServiceUnavailable.
    """

    def __init__(
        self,
        connection: Connection,
        name: str,
        method: str,
        free: bool = False,
        version: int | None = None,
    ) -> None:
        self.name, self._version = name, version
        self._connection, self._method, self._free = connection, method, free
        self._url = f"/v1/networks/{segment(name)}"
        self._local: tuple[object, Router] | None = None

    def __repr__(self) -> str:
        return f"<StoredNetwork {self.name!r} at {self._connection.url}>"

    @property
    def network(self) -> Network:
        """The whole network as it now stands, with its import report. Each use downloads it."""
        return self._export(self._version)

    def _export(self, version: int | None) -> Network:
        wanted = {"format": "document", "version": version}
        response = self._connection.send("GET", f"{self._url}/export", wanted)
        return decode_network(response.content, f"@{self.name}")

    def info(self) -> NetworkDetail:
        """Its version, counts, index, import report, and what Cypher edits have put out of use."""
        return NetworkDetail(**self._connection.call("GET", self._url))

    def history(self, *, before: int | None = None, limit: int = 50) -> list[HistoryEntry]:
        """The newest changes, or the newest that are older than version `before`."""
        paging = {"before": before, "limit": limit}
        page = self._connection.call("GET", f"{self._url}/changes", paging)
        return [HistoryEntry(**item) for item in page["items"]]

    def prepare(self) -> None:
        """Wait until the workers have indexed the network, if it is worth an index."""
        if self.info().index.state not in ("ready", "behind", "none"):
            self._job("preprocess")

    if TYPE_CHECKING:

        def hammocks(self) -> list[Hammock]: ...
        def plan_exposure(self, /, by: str = "link", **options: Any) -> Exposure: ...

    def update(
        self,
        link: str,
        capacity: Quantity | None = None,
        delay: Quantity | None = None,
        *,
        comment: str | None = None,
    ) -> int:
        """Change a link's capacity, its delay or both."""
        return self.change(
            [{"op": "update", "link": link, "capacity": capacity, "delay": delay}], comment=comment
        )

    def remove(self, link: str, *, comment: str | None = None) -> int:
        """Take a link out of the network. Its nodes stay."""
        return self.change([{"op": "remove", "link": link}], comment=comment)

    def restore(self, link: str, *, comment: str | None = None) -> int:
        """Put a removed link back as it was."""
        return self.change([{"op": "restore", "link": link}], comment=comment)

    def add(
        self,
        link: str,
        source: NodeId,
        target: NodeId,
        capacity: Quantity,
        delay: Quantity,
        directed: bool = False,
        *,
        comment: str | None = None,
    ) -> int:
        """Add a link, and either end that is not yet a node."""
        ends = {"source": source, "target": target, "directed": bool(directed)}
        return self.change(
            [{"op": "add", "link": link, "capacity": capacity, "delay": delay} | ends],
            comment=comment,
        )

    def change(
        self,
        changes: Iterable[Mapping[str, Any]],
        *,
        expected_version: int | None = None,
        idempotency_key: str | None = None,
        comment: str | None = None,
    ) -> int:
        """Apply changes such as `{"op": "remove", "link": "l7"}` as one version, or not at all.

        Raises Conflict if the network is not at `expected_version`. A repeat with the same
        `idempotency_key` changes nothing more, and returns the same version.
        """
        batch = {"changes": [*map(_sendable_change, changes)], "expected_version": expected_version}
        path = f"{self._url}/changes"
        made = self._connection.call("POST", path, key=idempotency_key, comment=comment, json=batch)
        return int(made["version"])

    def _post(self, path: str, given: Mapping[str, Any], key: str | None = None) -> Any:
        if self._version is not None:
            raise InputError(ONLY_NOW)
        return super()._post(path, given, key)

    def _put(self, question: type[Question], given: Document) -> Any:
        """What is too much to wait for becomes a job. A matrix is worked out here instead."""
        request = given | ({"method": self._method} if "method" in question.model_fields else {})
        if self._version is not None:
            request.setdefault("version", self._version)
        if self._free and "method" in question.model_fields:
            if "free" not in question.model_fields:
                raise InputError(f"Only a route can use what is free now, and not {question.verb}.")
            request["free"] = True
        if question is questions.BackupQuestion and not given.get("primary"):
            request |= self._held_primary(request)
        try:
            return question.result(partial(self._ask, question, request))
        except TooLarge:
            if question is questions.MatrixQuestion:
                return self._copy(given.pop("version", self._version)).times(
                    given.pop("sources", None), given.pop("targets", None), **given
                )
            return question.result(partial(self._job, question.name, **request))

    def _ask(self, question: type[Question], request: Document, **more: Any) -> Any:
        url, call, asked = f"{self._url}/{question.name}", self._connection.call, request | more
        fits = question.by_get and len(urlencode(asked, True)) <= _LONGEST_QUERY
        answer = call("GET", url, asked) if fits else call("POST", url, json=asked)
        if question.name == "route" and "window" not in request and not self._free:
            held = (answer["version"], answer["time"]), tuple(answer["links"])
            with self._connection.lock:
                self._connection.routes_given[self._key(request)] = held
        return answer

    def _held_primary(self, request: Document) -> Document:
        """Two API processes may pick different equal routes, so name the one that we gave."""
        with self._connection.lock:
            held = self._connection.routes_given.get(self._key(request))
        if held is None:
            return {}
        asked = {key: it for key, it in request.items() if key not in ("disjoint", "primary")}
        now = self._connection.call("POST", f"{self._url}/route", json=asked)
        return {"primary": held[1] if held[0] == (now["version"], now["time"]) else now["links"]}

    def _key(self, request: Document) -> int:
        terms = ("source", "target", "size", *AVOIDED)
        return hash(
            repr([self.name, request.get("version"), *(request.get(key) or None for key in terms)])
        )

    def _job(self, kind: str, **parameters: Any) -> Any:
        request = {"kind": kind, "network": self.name} | parameters
        accepted = self._connection.call("POST", "/v1/jobs", json=request)
        return self._connection.wait(accepted["id"]).result

    def _copy(self, version: int | None) -> "Router":
        from quickroute.algorithms.router import Router

        info = self.info()
        key = info.created, version or info.version
        if self._local is None or self._local[0] != key:
            self._local = key, Router(self._export(version), self._method)
        return self._local[1]


def _plain(value: Any) -> Any:
    """A whole number as it is, and all else as text, because JSON has no infinity."""
    return int(value) if isinstance(value, Integral) and not isinstance(value, bool) else str(value)


def _sendable(question: type[Question], given: Document, lists: set[str]) -> Document:
    """A verb's arguments as JSON. A route stands for its links."""
    request: Document = {}
    for name, value in given.items():
        if name == "transfers" and question is ExposureQuestion:
            request[name] = [
                sendable_terms({key: it for key, it in row.items() if it is not None})
                for row in rows_of(value)
            ]
        elif name == "transfers":
            keys, rows = ("source", "target", "size"), checked_transfers(value)
            request[name] = [dict(zip(keys, map(_plain, row), strict=True)) for row in rows]
        elif value is not None:
            several = as_list(value.links if isinstance(value, Route) else value)
            request[name] = [*map(_plain, several)] if name in lists else _plain(value)
    return request


def _sendable_change(change: Mapping[str, Any]) -> Document:
    given = {name: value for name, value in change.items() if value is not None}
    whole = {name: _plain(value) for name, value in given.items() if isinstance(value, np.integer)}
    amounts = {name: str(given[name]) for name in ("capacity", "delay") if name in given}
    return given | whole | amounts
