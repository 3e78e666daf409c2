"""Endpoints for networks that are synced with a live source on a schedule."""

from fastapi import APIRouter

from quickroute.model.api.plans import NewSync, Sync
from quickroute.model.api.records import Job, Page
from quickroute.server.context import BackendDep, Name
from quickroute.service import syncing
from quickroute.store.records import syncs

router = APIRouter(prefix="/v1/syncs", tags=["Syncs"])


@router.post("", status_code=201)
async def create_sync(backend: BackendDep, wanted: NewSync) -> Sync:
    """Sync a network now and on a schedule, in place of any earlier sync of that network."""
    return await backend.records.run(syncing.put, backend.store, wanted)


@router.get("")
async def list_syncs(backend: BackendDep) -> Page[Sync]:
    return Page(items=await backend.records.run(syncs.list_all, backend.database))


@router.get("/{network}")
async def get_sync(backend: BackendDep, network: Name) -> Sync:
    return await backend.records.run(syncs.get, backend.database, network)


@router.post("/{network}/run", status_code=202)
async def run_sync(backend: BackendDep, network: Name) -> Job:
    """Start a run, unless one is under way. The answer is its job either way."""
    cursor = await backend.records.run(syncs.cursor, backend.database, network)
    return await backend.records.run(syncing.start, backend.store, cursor)


@router.delete("/{network}", status_code=204)
async def delete_sync(backend: BackendDep, network: Name) -> None:
    """Stop syncing, and forget the credential. The network stays."""
    await backend.records.run(syncs.delete, backend.database, network)
