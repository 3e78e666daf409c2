"""What endpoints share: the way to the service, and their common parameters."""

from typing import Annotated

from fastapi import Depends, Header, Path, Query, Request

from quickroute.model.api.access import Authorship, Caller, Networks
from quickroute.model.api.changes import Commented
from quickroute.server.backend import Backend
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.directory import Directory

IdempotencyKey = Annotated[
    str | None,
    Header(min_length=1, max_length=255, description="Repeating it repeats the answer only."),
]
NAME = "The network's name."
Name = Annotated[str, Path(description=NAME)]
Limit = Annotated[int, Query(ge=1, le=500, description="The most items on a page.")]
_BEFORE = "The `next` of the page before."
Before = Annotated[str | None, Query(description=_BEFORE)]
BeforeNumber = Annotated[int | None, Query(ge=1, lt=2**63, description=_BEFORE)]
OfNetwork = Annotated[str | None, Query(description="Only those for this network.")]


def backend_of(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


async def _backend(request: Request) -> Backend:  # FastAPI gives a plain function a thread
    return backend_of(request)


BackendDep = Annotated[Backend, Depends(_backend)]


def caller_of(request: Request) -> Caller:
    caller: Caller = request.scope["quickroute.caller"]
    return caller


def authorship(request: Request, body: object = None) -> Authorship:
    """Of a write. A comment in its body comes before one in its query, in the log too."""
    by: Authorship = request.scope["quickroute.authorship"]
    if isinstance(body, Commented) and body.comment:
        by = request.scope["quickroute.authorship"] = by._replace(comment=body.comment)
    return by


def listed(request: Request, network: str | None) -> Networks:
    """The networks whose records a list shows, if it was asked for those of this one or of all."""
    caller = caller_of(request)
    if network is None:
        return caller.networks
    caller.check(network)
    return frozenset({network})


def head_of(request: Request, name: str) -> Head:
    """The network's record as the gate found it. Raises Forbidden or NotFound."""
    directory: Directory = request.scope["quickroute.directory"]
    return directory.head(name, caller_of(request))
