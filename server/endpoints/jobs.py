"""Endpoints for jobs."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response

from quickroute.model.api.records import Job, JobState, Page
from quickroute.server.context import (
    BackendDep,
    Before,
    IdempotencyKey,
    Limit,
    OfNetwork,
    authorship,
    backend_of,
    caller_of,
    head_of,
    listed,
)
from quickroute.service.answers import is_quick
from quickroute.service.dispatch import LONG_JOBS, SHORT_JOBS
from quickroute.service.job_kinds import JobRequest
from quickroute.store.records import jobs
from quickroute.store.records.jobs import Submission

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])


Id = Annotated[str, Path(description="The job's id.")]


@router.post("", status_code=202)
async def submit_job(
    request: Request, response: Response, job: JobRequest, idempotency_key: IdempotencyKey = None
) -> Job:
    """Accept a job. It is stored before this answers, and will end whatever fails meanwhile."""
    backend, head = backend_of(request), head_of(request, job.network)
    queue, by = SHORT_JOBS if is_quick(job) else LONG_JOBS, authorship(request, job)
    accepted = await backend.records.run(
        lambda: backend.submit(
            Submission(job.kind, head.name, job.model_dump_json(), queue, by=by), idempotency_key
        )
    )
    response.headers["Location"] = f"/v1/jobs/{accepted.id}"
    return accepted


@router.get("")
async def list_jobs(
    request: Request,
    backend: BackendDep,
    state: Annotated[JobState | None, Query(description="Only those in this state.")] = None,
    network: OfNetwork = None,
    before: Before = None,
    limit: Limit = 50,
) -> Page[Job]:
    """Jobs, newest first, without their results."""
    within = listed(request, network)
    return await backend.records.run(jobs.page, backend.database, before, limit, state, within)


@router.get("/{id}")
async def get_job(request: Request, backend: BackendDep, id: Id) -> Job:
    return await backend.records.run(jobs.get, backend.database, id, caller_of(request).networks)


@router.post("/{id}/cancel")
async def cancel_job(request: Request, backend: BackendDep, id: Id) -> Job:
    """A cancelled job has no result and no effect. 409 if it has ended already."""
    await get_job(request, backend, id)
    return await backend.records.run(jobs.cancel, backend.database, id)
