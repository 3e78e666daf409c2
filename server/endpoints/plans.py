"""Endpoints for standing plans."""

from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Depends, Path, Query, Request, Response

from quickroute.model.api.plans import Delivery, NewPlan, Plan, PlanChange, PlanEdit, PlanState
from quickroute.model.api.records import Page
from quickroute.server.context import (
    BackendDep,
    Before,
    BeforeNumber,
    Limit,
    OfNetwork,
    authorship,
    backend_of,
    caller_of,
    head_of,
    listed,
)
from quickroute.store.records import outbox, plan_history, plans

router = APIRouter(prefix="/v1/plans", tags=["Plans"])


async def _reachable(
    request: Request, name: Annotated[str, Path(description="The plan's name.")]
) -> str:
    """To a limited token, a plan on another network is one that does not exist."""
    if (within := caller_of(request).networks) is not None:
        backend = backend_of(request)
        await backend.records.run(plans.find, backend.database, name, within)
    return name


PlanName = Annotated[str, Depends(_reachable)]


@router.post("", status_code=201)
async def create_plan(
    request: Request, backend: BackendDep, response: Response, wanted: NewPlan
) -> Plan:
    """Make a plan. The answer has its first route and, once only, its webhook's secret."""
    head_of(request, wanted.network)
    plan = await backend.records.run(backend.plans(authorship(request, wanted)).create, wanted)
    response.headers["Location"] = f"/v1/plans/{quote(plan.name)}"
    return plan


@router.get("")
async def list_plans(
    request: Request,
    backend: BackendDep,
    state: Annotated[PlanState | None, Query(description="Only those in this state.")] = None,
    network: OfNetwork = None,
    before: Before = None,
    limit: Limit = 50,
) -> Page[Plan]:
    """Plans, newest first."""
    within = listed(request, network)
    return await backend.records.run(backend.plans().page, before, limit, state, within)


@router.get("/{name}")
async def get_plan(backend: BackendDep, name: PlanName) -> Plan:
    return await backend.records.run(backend.plans().get, name)


@router.patch("/{name}")
async def edit_plan(request: Request, backend: BackendDep, name: PlanName, edit: PlanEdit) -> Plan:
    """Change some of the terms, and re-plan."""
    if (network := dict(edit)["network"]) is not None:
        caller_of(request).check(network)
    return await backend.records.run(backend.plans(authorship(request, edit)).edit, name, edit)


@router.delete("/{name}", status_code=204)
async def delete_plan(backend: BackendDep, name: PlanName) -> None:
    """Delete the plan with its history and its own deliveries, and cancel its coming runs."""
    await backend.bulk.run(backend.plans().delete, name)


@router.post("/{name}/pause")
async def pause_plan(request: Request, backend: BackendDep, name: PlanName) -> Plan:
    """Stop following the schedule and the network."""
    return await backend.records.run(backend.plans(authorship(request)).pause, name)


@router.post("/{name}/resume")
async def resume_plan(request: Request, backend: BackendDep, name: PlanName) -> Plan:
    """Re-plan now, and follow the schedule and the network again."""
    return await backend.records.run(backend.plans(authorship(request)).resume, name)


@router.post("/{name}/run")
async def run_plan(request: Request, backend: BackendDep, name: PlanName) -> Plan:
    """Re-plan now, even if the plan is paused."""
    return await backend.records.run(backend.plans(authorship(request)).run, name)


@router.get("/{name}/history", name="plan_history")
async def get_history(
    request: Request,
    backend: BackendDep,
    name: PlanName,
    before: BeforeNumber = None,
    limit: Limit = 50,
) -> Page[PlanChange]:
    """Each change of the plan's route, time or state, newest first."""
    within = caller_of(request).networks
    return await backend.records.run(
        plan_history.page, backend.database, name, before, limit, within
    )


@router.get("/{name}/deliveries")
async def plan_deliveries(
    request: Request,
    backend: BackendDep,
    name: PlanName,
    before: Before = None,
    limit: Limit = 50,
    runs: Annotated[bool, Query(description="Also those of the runs that it books.")] = False,
) -> Page[Delivery]:
    """The plan's deliveries, newest first, each with its attempts."""
    plan = await backend.records.run(plans.find, backend.database, name)
    # Runs are listed only on request, as the client of 0.1.0 fails on a booking's event.
    runs_on = caller_of(request).networks if runs else frozenset()
    return await backend.records.run(outbox.page, backend.database, plan.id, before, limit, runs_on)
