"""Endpoints for operators: liveness, readiness and metrics."""

from contextlib import suppress

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from quickroute.model.errors import ServiceUnavailable
from quickroute.server.context import backend_of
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


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """Metrics in Prometheus's text format."""
    text = await backend_of(request).records.run(request.app.state.metrics.render)
    return Response(text, media_type=CONTENT_TYPE_LATEST)
