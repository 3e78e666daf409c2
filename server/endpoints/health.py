"""Endpoints for operators: liveness, readiness and metrics."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from quickroute.model.errors import ServiceUnavailable
from quickroute.server.context import backend_of

router = APIRouter(tags=["Operations"])


@router.get("/healthz", response_model=dict[str, str])
async def liveness() -> Response:
    """The process is running."""
    return Response(b'{"status":"ok"}', media_type="application/json")


@router.get("/readyz")
async def readiness(request: Request) -> dict[str, str]:
    """503 unless it can answer. Without Redis it still can, more slowly, while jobs wait."""
    backend = backend_of(request)
    await backend.directory()
    try:
        await backend.checks.run(backend.store.ping_redis)
    except ServiceUnavailable:
        return {"status": "degraded", "neo4j": "up", "redis": "down"}
    return {"status": "ok", "neo4j": "up", "redis": "up"}


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """Metrics in Prometheus's text format."""
    text = await backend_of(request).records.run(request.app.state.metrics.render)
    return Response(text, media_type=CONTENT_TYPE_LATEST)
