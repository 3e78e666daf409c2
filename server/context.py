"""What endpoints share: the way to the service, and their common parameters."""

from typing import Annotated

from fastapi import Header, Query, Request

from quickroute.server.backend import Backend
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.directory import Directory

IdempotencyKey = Annotated[
    str | None,
    Header(min_length=1, max_length=255, description="Repeating it repeats the answer only."),
]
Limit = Annotated[int, Query(ge=1, le=500)]


def backend_of(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


def head_of(request: Request, name: str) -> Head:
    """The network's record as the gate found it. Raises NotFound."""
    directory: Directory = request.scope["quickroute.directory"]
    return directory.head(name)
