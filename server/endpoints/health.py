"""Endpoints for operators: liveness, readiness, status and metrics."""

import asyncio
from contextlib import suppress

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from quickroute.model.api.status import Status
from quickroute.model.errors import ServiceUnavailable
from quickroute.server.context import backend_of, caller_of
from quickroute.server.status import status_of
from quickroute.service.dispatch import TICK

router = APIRouter(tags=["Operations"])


@router.get("/healthz", response_model=dict[str, str])
async def liveness() -> Response:
    """The process is running."""
    return Response(b'{"status":"ok"}', media_type="application/json")


@router.get("/readyz")
async def readiness(request: Request) -> dict[str, str]:
    """503 unless it can answer. Without Redis or workers it still can, while jobs wait.

    `tasks` is up if a task has lately gone from the scheduler through the broker to a worker.
    """
    backend = backend_of(request)
    await backend.directory()
    parts = {"neo4j": "up", "redis": "down", "tasks": "down"}
    with suppress(ServiceUnavailable):
        await backend.checks.run(backend.store.ping_redis)
        parts["redis"] = "up"
        if await backend.checks.run(backend.store.claims.has_run, TICK.claim):
            parts["tasks"] = "up"
    return {"status": "degraded" if "down" in parts.values() else "ok", **parts}


@router.get("/v1/status")
async def get_status(request: Request) -> Status:
    """What is wrong, what to do, and the facts behind that. It answers while Neo4j is down too."""
    outage = request.scope.get("quickroute.outage")
    return await status_of(backend_of(request), caller_of(request), outage)


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """Metrics in Prometheus's text format."""
    render, sees_all = request.app.state.metrics.render, caller_of(request).networks is None
    text = await asyncio.to_thread(render, await get_status(request), with_requests=sees_all)
    return Response(text, media_type=CONTENT_TYPE_LATEST)
