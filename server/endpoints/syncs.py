"""Endpoints for networks that are synced with a live source on a schedule."""

from fastapi import APIRouter, Request

from quickroute.model.api.plans import NewSync, Sync
from quickroute.model.api.records import Job, Page
from quickroute.server.context import backend_of
from quickroute.service import syncing
from quickroute.store.records import syncs

router = APIRouter(prefix="/v1/syncs", tags=["Syncs"])


@router.post("", status_code=201)
async def create_sync(request: Request, wanted: NewSync) -> Sync:
    """Sync a network now and on a schedule, in place of any earlier sync of that network."""
    backend = backend_of(request)
    return await backend.records.run(lambda: syncing.put(backend.store, wanted))


@router.get("")
async def list_syncs(request: Request) -> Page[Sync]:
    backend = backend_of(request)
    return Page(items=await backend.records.run(lambda: syncs.list_all(backend.database)))


@router.get("/{network}")
async def get_sync(request: Request, network: str) -> Sync:
    backend = backend_of(request)
    return await backend.records.run(lambda: syncs.get(backend.database, network))


@router.post("/{network}/run", status_code=202)
async def run_sync(request: Request, network: str) -> Job:
    """Start a run, unless one is under way. The answer is its job either way."""
    store = backend_of(request).store
    return await backend_of(request).records.run(
        lambda: syncing.start(store, syncs.cursor(store.database, network))
    )


@router.delete("/{network}", status_code=204)
async def delete_sync(request: Request, network: str) -> None:
    """Stop syncing, and forget the credential. The network stays."""
    backend = backend_of(request)
    await backend.records.run(lambda: syncs.delete(backend.database, network))
