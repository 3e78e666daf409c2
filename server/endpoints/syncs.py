"""Endpoints for networks that are synced with a live source on a schedule."""

from fastapi import APIRouter, Request

from quickroute.model.api.plans import NewSync, Sync
from quickroute.model.api.records import Job, Page
from quickroute.server.context import BackendDep, Name, authorship, caller_of
from quickroute.service import syncing
from quickroute.store.records import syncs

router = APIRouter(prefix="/v1/syncs", tags=["Syncs"])


@router.post("", status_code=201)
async def create_sync(request: Request, backend: BackendDep, wanted: NewSync) -> Sync:
    """Sync a network now and on a schedule, in place of any earlier sync of that network."""
    caller_of(request).check(wanted.network)
    by = authorship(request, wanted)
    return await backend.records.run(syncing.put, backend.store, wanted, by)


@router.get("")
async def list_syncs(request: Request, backend: BackendDep) -> Page[Sync]:
    found = await backend.records.run(syncs.list_all, backend.database)
    return Page(items=[it for it in found if caller_of(request).reaches(it.network)])


@router.get("/{network}")
async def get_sync(backend: BackendDep, network: Name) -> Sync:
    return await backend.records.run(syncs.get, backend.database, network)


@router.post("/{network}/run", status_code=202)
async def run_sync(request: Request, backend: BackendDep, network: Name) -> Job:
    """Start a run, unless one is under way. The answer is its job either way."""
    cursor = await backend.records.run(syncs.cursor, backend.database, network)
    return await backend.records.run(syncing.start, backend.store, cursor, authorship(request))


@router.delete("/{network}", status_code=204)
async def delete_sync(backend: BackendDep, network: Name) -> None:
    """Stop syncing, and forget the credential. The network stays."""
    await backend.records.run(syncs.delete, backend.database, network)
