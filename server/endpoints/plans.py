"""Endpoints for standing plans."""

from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Query, Request, Response

from quickroute.model.api.plans import Delivery, NewPlan, Plan, PlanChange, PlanEdit, PlanState
from quickroute.model.api.records import Page
from quickroute.server.context import Limit, backend_of
from quickroute.service.plan_editing import PlanEditor
from quickroute.store.records import outbox, plans

router = APIRouter(prefix="/v1/plans", tags=["Plans"])


def _editor(request: Request) -> PlanEditor:
    backend = backend_of(request)
    return PlanEditor(backend.store, backend.replicas)


@router.post("", status_code=201)
async def create_plan(request: Request, response: Response, wanted: NewPlan) -> Plan:
    """Make a plan. The answer has its first route and, once only, its webhook's secret."""
    plan = await backend_of(request).records.run(lambda: _editor(request).create(wanted))
    response.headers["Location"] = f"/v1/plans/{quote(plan.name)}"
    return plan


@router.get("")
async def list_plans(
    request: Request,
    state: PlanState | None = None,
    network: str | None = None,
    before: str | None = None,
    limit: Limit = 50,
) -> Page[Plan]:
    """Plans, newest first."""
    backend = backend_of(request)
    return await backend.records.run(
        lambda: plans.page(backend.database, before, limit, state, network)
    )


@router.get("/{name}")
async def get_plan(request: Request, name: str) -> Plan:
    backend = backend_of(request)
    return await backend.records.run(lambda: plans.get(backend.database, name))


@router.patch("/{name}")
async def edit_plan(request: Request, name: str, edit: PlanEdit) -> Plan:
    """Change some of the terms, and re-plan."""
    return await backend_of(request).records.run(lambda: _editor(request).edit(name, edit))


@router.delete("/{name}", status_code=204)
async def delete_plan(request: Request, name: str) -> None:
    """Delete the plan, with its history and the deliveries that are still waiting."""
    backend = backend_of(request)
    await backend.bulk.run(lambda: plans.delete(backend.database, name))


@router.post("/{name}/pause")
async def pause_plan(request: Request, name: str) -> Plan:
    """Stop following the schedule and the network."""
    backend = backend_of(request)

    def work() -> Plan:
        plans.pause(backend.database, name)
        return plans.get(backend.database, name)

    return await backend.records.run(work)


@router.post("/{name}/resume")
async def resume_plan(request: Request, name: str) -> Plan:
    """Re-plan now, and follow the schedule and the network again."""
    return await backend_of(request).records.run(lambda: _editor(request).resume(name))


@router.post("/{name}/run")
async def run_plan(request: Request, name: str) -> Plan:
    """Re-plan now, even if the plan is paused."""
    return await backend_of(request).records.run(lambda: _editor(request).run(name))


@router.get("/{name}/history")
async def plan_history(
    request: Request,
    name: str,
    before: Annotated[int | None, Query(ge=1, lt=2**63)] = None,
    limit: Limit = 50,
) -> Page[PlanChange]:
    """Each change of the plan's route, time or state, newest first."""
    backend = backend_of(request)
    return await backend.records.run(lambda: plans.history(backend.database, name, before, limit))


@router.get("/{name}/deliveries")
async def plan_deliveries(
    request: Request, name: str, before: str | None = None, limit: Limit = 50
) -> Page[Delivery]:
    """The plan's webhook deliveries, newest first, each with its attempts."""
    database = backend_of(request).database
    return await backend_of(request).records.run(
        lambda: outbox.page(database, plans.find(database, name).id, before, limit)
    )
