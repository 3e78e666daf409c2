"""Endpoints for jobs."""

from fastapi import APIRouter, Request, Response

from quickroute.model.api.questions import JobRequest
from quickroute.model.api.records import Job, JobState, Page
from quickroute.server.context import IdempotencyKey, Limit, backend_of, head_of
from quickroute.service.answers import is_quick
from quickroute.service.dispatch import LONG_JOBS, SHORT_JOBS
from quickroute.store.records import jobs
from quickroute.store.records.jobs import Submission

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])


@router.post("", status_code=202)
async def submit_job(
    request: Request, response: Response, job: JobRequest, idempotency_key: IdempotencyKey = None
) -> Job:
    """Accept a job. It is stored before this answers, and will end whatever fails meanwhile."""
    backend, head = backend_of(request), head_of(request, job.network)
    queue = SHORT_JOBS if is_quick(job) else LONG_JOBS
    accepted = await backend.records.run(
        lambda: backend.submit(
            Submission(job.kind, head.name, job.model_dump_json(), queue), idempotency_key
        )
    )
    response.headers["Location"] = f"/v1/jobs/{accepted.id}"
    return accepted


@router.get("")
async def list_jobs(
    request: Request,
    state: JobState | None = None,
    network: str | None = None,
    before: str | None = None,
    limit: Limit = 50,
) -> Page[Job]:
    """Jobs, newest first, without their results."""
    backend = backend_of(request)
    return await backend.records.run(
        lambda: jobs.page(backend.database, before, limit, state, network)
    )


@router.get("/{id}")
async def get_job(request: Request, id: str) -> Job:
    backend = backend_of(request)
    return await backend.records.run(lambda: jobs.get(backend.database, id))


@router.post("/{id}/cancel")
async def cancel_job(request: Request, id: str) -> Job:
    """A cancelled job has no result and no effect. 409 if it has ended already."""
    backend = backend_of(request)
    return await backend.records.run(lambda: jobs.cancel(backend.database, id))
