"""Endpoints that answer while the caller waits. Each answer names its network's version."""

from typing import Any
from urllib.parse import parse_qsl

import pydantic_core
from fastapi import APIRouter, Request, Response
from pydantic import ValidationError

from quickroute.model.api import questions
from quickroute.model.api.refusals import describe_faults
from quickroute.model.errors import InputError
from quickroute.server.context import backend_of, head_of
from quickroute.service.answers import answer, is_quick

router = APIRouter(prefix="/v1/networks/{name}", tags=["Questions"])


async def _ask(request: Request, name: str, question: questions.Question) -> Response:
    backend, head = backend_of(request), head_of(request, name)
    pool = backend.quick if is_quick(question) else backend.slow
    body = await pool.run(lambda: pydantic_core.to_json(answer(backend.replicas, head, question)))
    return Response(body, media_type="application/json")


def _from_query(verb: str, kind: type[questions.Question], answers: str) -> None:
    """Add a GET endpoint. It reads its own query, as FastAPI takes longer over one than a route."""
    schema = kind.model_json_schema()
    lists = {key for key, field in schema["properties"].items() if field.get("type") == "array"}

    async def endpoint(request: Request) -> Response:
        given: dict[str, Any] = {}
        for key, value in parse_qsl(request.scope["query_string"].decode("latin-1"), True):
            if key in lists:
                given.setdefault(key, []).append(value)
            else:
                given[key] = value
        try:
            question = kind.model_validate(given)
        except ValidationError as error:
            raise InputError(describe_faults(error.errors())) from None
        return await _ask(request, request.path_params["name"], question)

    parameters = [{"name": "name", "in": "path", "required": True, "schema": {"type": "string"}}]
    parameters += [
        {"name": key, "in": "query", "required": key in schema["required"], "schema": field}
        for key, field in schema["properties"].items()
    ]
    documented = {"parameters": parameters}
    router.get(f"/{verb}", name=verb, description=answers, openapi_extra=documented)(endpoint)


_from_query(
    "route",
    questions.RouteQuestion,
    "The quickest route: `time`, `delay`, `capacity`, `nodes`, `links`, `version` and more.",
)
_from_query(
    "profile",
    questions.ProfileQuestion,
    "The best route for every size: `segments`, each with `min_size`, `max_size` and `route`.",
)
_from_query(
    "alternatives", questions.AlternativesQuestion, "The `k` quickest loopless routes, in `routes`."
)
_from_query(
    "backup",
    questions.BackupQuestion,
    "The quickest route that shares no link, node or risk group with the quickest.",
)
_from_query(
    "split",
    questions.SplitQuestion,
    "A transfer over several paths at once: `time`, `lower_bound`, `optimal` and `parts`.",
)


@router.get("/hammocks")
async def hammocks(request: Request, name: str) -> Response:
    """The hammock decomposition, in `hammocks`."""
    return await _ask(request, name, questions.HammocksQuestion())


@router.post("/routes")
async def routes(request: Request, name: str, question: questions.RoutesQuestion) -> Response:
    """Many routes on one version. An entry of `routes` is a route, or holds an `error`."""
    return await _ask(request, name, question)


@router.post("/matrix")
async def matrix(request: Request, name: str, question: questions.MatrixQuestion) -> Response:
    """`times`, with a row a source and a column a target; null where there is no route."""
    return await _ask(request, name, question)
