"""Endpoints that answer while the caller waits. Each answer names its network's version."""

from typing import Annotated

import pydantic_core
from fastapi import APIRouter, Query, Request, Response

from quickroute.model import questions
from quickroute.server.context import head_of, service_of
from quickroute.workers.answers import answer, is_quick

router = APIRouter(prefix="/v1/networks/{name}", tags=["Questions"])


async def _ask(request: Request, name: str, question: questions.Question) -> Response:
    service, head = service_of(request), head_of(request, name)
    pool = service.quick if is_quick(question) else service.slow
    body = await pool.run(lambda: pydantic_core.to_json(answer(service.replicas, head, question)))
    return Response(body, media_type="application/json")


@router.get("/route")
async def route(
    request: Request, name: str, question: Annotated[questions.RouteQuestion, Query()]
) -> Response:
    """The quickest route: `time`, `delay`, `capacity`, `nodes`, `links`, `version` and more."""
    return await _ask(request, name, question)


@router.get("/profile")
async def profile(
    request: Request, name: str, question: Annotated[questions.ProfileQuestion, Query()]
) -> Response:
    """The best route for every size: `segments`, each with `min_size`, `max_size` and `route`."""
    return await _ask(request, name, question)


@router.get("/alternatives")
async def alternatives(
    request: Request, name: str, question: Annotated[questions.AlternativesQuestion, Query()]
) -> Response:
    """The `k` quickest loopless routes, in `routes`."""
    return await _ask(request, name, question)


@router.get("/backup")
async def backup(
    request: Request, name: str, question: Annotated[questions.BackupQuestion, Query()]
) -> Response:
    """The quickest route that shares no link, node or risk group with the quickest."""
    return await _ask(request, name, question)


@router.get("/split")
async def split(
    request: Request, name: str, question: Annotated[questions.SplitQuestion, Query()]
) -> Response:
    """A transfer over several paths at once: `time`, `lower_bound`, `optimal` and `parts`."""
    return await _ask(request, name, question)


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
