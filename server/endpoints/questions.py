"""Endpoints that answer while the caller waits, made from the questions' definitions."""

from typing import Any
from urllib.parse import parse_qsl

import pydantic_core
from fastapi import APIRouter, Request, Response

from quickroute.model.api.refusals import validated
from quickroute.server.context import NAME, AtVersion, Name, backend_of, head_of
from quickroute.service.answers import answer, is_quick
from quickroute.service.calendar_questions import CALENDAR_QUESTIONS
from quickroute.service.question_definition import Question
from quickroute.service.questions import QUESTIONS

router = APIRouter(prefix="/v1/networks/{name}", tags=["Questions"])


async def _ask(request: Request, name: str, question: Question) -> Response:
    backend, head = backend_of(request), head_of(request, name)
    pool = backend.quick if is_quick(question) else backend.slow
    body = await pool.run(lambda: pydantic_core.to_json(answer(backend.replicas, head, question)))
    return Response(body, media_type="application/json")


def _add_get(kind: type[Question], **route: Any) -> None:
    """The endpoint reads its own query, as FastAPI takes longer over one than a route takes."""
    schema = kind.model_json_schema()
    lists = {key for key, field in schema["properties"].items() if field.get("type") == "array"}
    is_strict = kind.model_fields.keys() != {"version"}  # else the gate names what is unknown

    async def endpoint(request: Request) -> Response:
        given: dict[str, Any] = {}
        for key, value in parse_qsl(request.scope["query_string"].decode("latin-1"), True):
            if key in lists:
                given.setdefault(key, []).append(value)
            elif is_strict or key == "version":
                given[key] = value
        return await _ask(request, request.path_params["name"], validated(kind, given))

    name = {"type": "string", "description": NAME}
    required = schema.get("required", ())
    parameters = [{"name": "name", "in": "path", "required": True, "schema": name}] + [
        {"name": key, "in": "query", "required": key in required, "schema": field}
        for key, field in schema["properties"].items()
    ]
    router.get(name=kind.name, openapi_extra={"parameters": parameters}, **route)(endpoint)


def _add_post(kind: type[Question], **route: Any) -> None:
    async def endpoint(
        request: Request, name: Name, question: Question, version: AtVersion = None
    ) -> Response:
        if version and not getattr(question, "version", None):
            question = validated(
                kind, question.model_dump(exclude_unset=True) | {"version": version}
            )
        return await _ask(request, name, question)

    endpoint.__annotations__["question"] = kind
    router.post(name=f"post_{kind.name}" if kind.by_get else kind.name, **route)(endpoint)


for _kind in (*QUESTIONS, *CALENDAR_QUESTIONS):
    for _add in (_add_get, _add_post) if _kind.by_get else (_add_post,):
        _add(_kind, path=f"/{_kind.name}", description=_kind.__doc__, response_model=_kind.answer)
