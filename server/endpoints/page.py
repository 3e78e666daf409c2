"""The page and the API reference: their files, and the endpoints that only the page uses."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pydantic_core
from fastapi import APIRouter, Request, Response
from starlette.responses import FileResponse

from quickroute.drawing.placement import LAND, draw
from quickroute.model.api.refusals import NotFound, TooLarge
from quickroute.model.network import Network
from quickroute.server.context import backend_of, caller_of, head_of
from quickroute.store.networks import catalogue

router = APIRouter(include_in_schema=False)

MAX_DRAWN = 200_000  # links, or nodes

_STATIC = Path(__file__).parents[1] / "static"
# Stated here, as some systems' own tables give scripts a type that browsers refuse.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
_FILES = {
    path.relative_to(_STATIC).as_posix(): path
    for path in _STATIC.rglob("*")
    if path.suffix in _MEDIA_TYPES
} | {"vendor/land/land.json": LAND}
_OWN_HOST_ONLY = (
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'"
)
# With this, the browser itself refuses to turn a string into markup.
_NO_MARKUP = "; require-trusted-types-for 'script'"


def _file(request: Request, name: str) -> Response:
    if (path := _FILES.get(name)) is None:
        raise NotFound(f'The page has no file "{name}".')
    headers = {
        "Cache-Control": "no-cache",
        "Content-Security-Policy": _OWN_HOST_ONLY + _NO_MARKUP * (name != "docs.html"),
        "Referrer-Policy": "no-referrer",
        "X-Content-Type-Options": "nosniff",
    }
    response = FileResponse(path, 200, headers, _MEDIA_TYPES[path.suffix], stat_result=path.stat())
    if request.headers.get("if-none-match") == response.headers["etag"]:
        return Response(None, 304, headers)
    return response


@router.get("/")
async def page(request: Request) -> Response:
    return _file(request, "index.html")


@router.get("/docs")
async def docs(request: Request) -> Response:
    return _file(request, "docs.html")


@router.get("/static/{name:path}")
async def static(request: Request, name: str) -> Response:
    return _file(request, name)


@router.get("/page/example")
async def example() -> Response:
    return FileResponse(_STATIC.with_name("example.csv"), media_type="text/csv")


@router.get("/page/caller")
async def caller(request: Request) -> dict[str, object]:
    """What the token allows, so that the page offers no more."""
    held = caller_of(request)
    networks = None if held.networks is None else sorted(held.networks)
    return {"name": held.name, "scope": held.scope, "networks": networks, "expires": held.expires}


@router.get("/page/revisions/{name}")
async def revision(request: Request, name: str) -> dict[str, int]:
    """Cheap to poll, and it changes whenever the network or its calendar does."""
    head = head_of(request, name)
    return {"version": head.version, "revision": head.revision}


@router.get("/page/drawings/{name}")
async def drawing(request: Request, name: str) -> Response:
    store, head = backend_of(request).store, head_of(request, name)

    def work() -> Response:
        row = catalogue.describe(store.database, name)
        if max(row["links"], row["nodes"]) > MAX_DRAWN:
            raise TooLarge(
                f"The page draws up to {MAX_DRAWN:,} links or nodes, and this network has more. "
                "Type two nodes' names to get routes."
            )
        network = replace(store.states.at(store.database, head).network, report=row["report"])
        return Response(encode_drawing(network, head.version), media_type="application/json")

    return await backend_of(request).slow.run(work)


def encode_drawing(network: Network, version: int) -> bytes:
    """Columns for static/map/network.js. Ids are text, as JavaScript would round a long number."""
    drawn = draw(network)
    estimated = network.estimated
    document = {
        "version": version,
        "unitless": network.unitless,
        "kind": drawn.kind,
        "west": drawn.west,
        "nodes": list(map(str, network.nodes)),
        "labels": list(network.labels or ()),
        "points": drawn.points.round(7).tolist(),
        "links": list(network.links),
        "bends": drawn.bends.tolist(),
        "risk_groups": dict(network.risk_groups),
        "estimated": [] if estimated is None else np.flatnonzero(estimated).tolist(),
    }
    for column in ("source", "target", "capacity", "delay", "directed"):
        document[column] = getattr(network, column).tolist()
    return pydantic_core.to_json(document, inf_nan_mode="null")
