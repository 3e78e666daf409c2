"""Endpoints for networks that follow what Prometheus measures."""

from fastapi import APIRouter, BackgroundTasks, Request

from quickroute.model.api.records import Page
from quickroute.model.api.telemetry import NewTelemetry, StoredTelemetry
from quickroute.server.context import BackendDep, Name, authorship, backend_of, caller_of, head_of
from quickroute.service import telemetry
from quickroute.service.dispatch import telemetry_task
from quickroute.store.records.telemetry import get, list_all

router = APIRouter(prefix="/v1/telemetry", tags=["Telemetry"])


@router.post("", status_code=201)
async def add_telemetry(
    request: Request, wanted: NewTelemetry, afterwards: BackgroundTasks
) -> StoredTelemetry:
    """Read a network's telemetry now and on a schedule, in place of any that it had."""
    backend, head = backend_of(request), head_of(request, wanted.network)
    afterwards.add_task(backend.send, telemetry_task(head.name))
    by = authorship(request, wanted)
    return await backend.records.run(telemetry.put, backend.store, head, wanted, by)


@router.get("")
async def list_telemetry(request: Request, backend: BackendDep) -> Page[StoredTelemetry]:
    found = await backend.records.run(list_all, backend.database)
    return Page(items=[it for it in found if caller_of(request).reaches(it.network)])


@router.get("/{network}")
async def get_telemetry(backend: BackendDep, network: Name) -> StoredTelemetry:
    return await backend.records.run(get, backend.database, network)


@router.post("/{network}/run", status_code=202)
async def run_telemetry(
    backend: BackendDep, network: Name, afterwards: BackgroundTasks
) -> StoredTelemetry:
    """Have it read now. That is done once `last_run` is above the `runs` of this answer."""
    afterwards.add_task(backend.send, telemetry_task(network))
    return await backend.records.run(telemetry.hasten, backend.store, network)


@router.delete("/{network}", status_code=204)
async def remove_telemetry(request: Request, backend: BackendDep, network: Name) -> None:
    """Stop reading, forget the credentials and the load, and go back to the inventory's values."""
    await backend.bulk.run(
        telemetry.remove, backend.replicas.calendars, network, authorship(request)
    )
