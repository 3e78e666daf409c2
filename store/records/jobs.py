"""Jobs, from acceptance to deletion.

A worker takes a job by raising its count of attempts, and every later write of that worker names
the count. So a worker that was given up for dead, or whose job was cancelled, changes nothing.
"""

import hashlib
import json
import secrets
import time
from typing import Any, NamedTuple

from quickroute.model.api.access import NOBODY, Authorship, Networks
from quickroute.model.api.records import Job, JobState, Page
from quickroute.model.api.refusals import Busy, Conflict, NotFound, problem_of
from quickroute.model.errors import QuickrouteError
from quickroute.store.connections import blobs
from quickroute.store.connections.blobs import Blob
from quickroute.store.connections.database import Database, Row, Runner, Transaction

_SUMMARY = """.id, .kind, network: j.subject, .state, .progress, .stage, .attempts, .created,
    .started, .finished, .error, .author, .comment"""
_LOCKED = "MATCH (j:QuickrouteJob {id: $id}) SET j.lock = true REMOVE j.lock WITH j"
_OURS = f"{_LOCKED} WHERE j.state = 'running' AND j.attempts = $attempt"
_DUE = "(j.state = 'queued' OR j.state = 'running' AND j.heartbeat < timestamp() - $lease * 1000)"


class Superseded(Exception):
    """The job was cancelled, or given to another worker."""


class Submission(NamedTuple):
    kind: str
    network: str
    request: str
    """JSON."""
    queue: str
    upload: Blob | None = None
    by: Authorship = NOBODY


class Attempt(NamedTuple):
    id: str
    number: int
    kind: str
    request: str
    upload: str | None
    by: Authorship = NOBODY


def new_id() -> str:
    """For a job, a plan or a sync. Ids sort by time."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(5)}"


def submit(database: Database, submission: Submission, key: str | None, limit: int) -> Job:
    """Store a new job, or find the one that came with this Idempotency-Key."""
    kind, network, request, queue, upload, by = submission
    id = new_id()
    digest = hashlib.sha256(f"{kind} {request} {upload and upload.digest}".encode()).hexdigest()

    def work(transaction: Transaction) -> Job:
        (row,) = transaction.run(
            f"""
            MERGE (j:QuickrouteJob {{key: $key}})
            ON CREATE SET j += $values, j.state = 'queued', j.progress = 0.0, j.attempts = 0,
                j.created = timestamp()
            RETURN j {{{_SUMMARY}, .result}} AS job, j.digest AS digest,
                COUNT {{ (:QuickrouteJob {{state: 'queued'}}) }} AS queued
            """,
            key=f"id {id}" if key is None else f"key {key}",
            values={"id": id, "kind": kind, "subject": network, "request": request}
            | {"queue": queue, "digest": digest, "upload": upload and upload.key}
            | by._asdict(),
        )
        if row["digest"] != digest:
            raise Conflict("That Idempotency-Key came with another request. Use a new key.")
        if row["job"]["id"] == id and row["queued"] > limit:
            raise Busy(f"{limit} jobs are waiting already. Try again later, or add workers.")
        return _job(row["job"])

    return database.transact(work)


def begin_alone(runner: Runner, kind: str, queue: str) -> Attempt:
    """A job that the caller itself runs. Any other of its kind is cancelled."""
    attempt = Attempt(new_id(), 1, kind, "null", None)
    runner.run(
        """
        CREATE (:QuickrouteJob {id: $id, key: 'id ' + $id, kind: $kind, subject: '', queue: $queue,
            request: 'null', state: 'running', progress: 0.0, attempts: 1, created: timestamp(),
            started: timestamp(), heartbeat: timestamp()})
        WITH 1 AS made MATCH (j:QuickrouteJob {state: 'running', kind: $kind}) WHERE j.id <> $id
        SET j.lock = true REMOVE j.lock WITH j WHERE j.state = 'running'
        SET j.state = 'cancelled', j.finished = timestamp(), j.stage = null
        """,
        id=attempt.id,
        kind=kind,
        queue=queue,
    )
    return attempt


def get(runner: Runner, id: str, within: Networks = None) -> Job:
    query = f"MATCH (j:QuickrouteJob {{id: $id}}) RETURN j {{{_SUMMARY}, .result}} AS job"
    rows = runner.run(query, id=id)
    if not rows or (within is not None and rows[0]["job"]["network"] not in within):
        raise NotFound(f'No job "{id}". It may have expired. `quickroute jobs` lists the rest.')
    return _job(rows[0]["job"])


def page(
    runner: Runner, before: str | None, limit: int, state: JobState | None, within: Networks
) -> Page[Job]:
    """The newest jobs, or the newest that are older than the job `before`."""
    rows = runner.run(
        f"""
        MATCH (j:QuickrouteJob) WHERE j.id < $before
            AND j.state = coalesce($state, j.state) AND ($within IS NULL OR j.subject IN $within)
        WITH j ORDER BY j.id DESC LIMIT $limit + 1 RETURN j {{{_SUMMARY}}} AS job
        """,
        before=before or "z",
        limit=limit,
        state=state,
        within=None if within is None else [*within],
    )
    items = [_job(row["job"]) for row in rows[:limit]]
    return Page(items=items, next=items[-1].id if len(rows) > limit else None)


def _job(row: Row) -> Job:
    row |= {name: json.loads(row[name]) for name in ("result", "error") if row.get(name)}
    return Job.model_validate(row if row["state"] == "done" else row | {"result": None})


def cancel(runner: Runner, id: str) -> Job:
    """Raises Conflict if the job has ended, or has already had its effect."""
    runner.run(
        f"""
        {_LOCKED} WHERE j.state IN ['queued', 'running'] AND j.result IS NULL
        SET j.state = 'cancelled', j.finished = timestamp(), j.stage = null
        """,
        id=id,
    )
    job = get(runner, id)
    if job.state != "cancelled":
        raise Conflict(f"Job {id} is past cancelling: it has {_ENDINGS[job.state]}.")
    return job


_ENDINGS = {"running": "all but ended", "done": "finished", "failed": "failed"}


def due(runner: Runner, lease: float) -> list[tuple[str, str]]:
    """The id and queue of the oldest jobs that wait for a worker, or whose worker fell silent."""
    (row,) = runner.run(
        f"""
        MATCH (j:QuickrouteJob) WHERE j.state IN ['queued', 'running'] AND {_DUE}
        WITH j ORDER BY j.id WITH j.queue AS queue, collect([j.id, j.queue])[..200] AS oldest
        RETURN collect(oldest) AS queues
        """,
        lease=lease,
    )
    return [(id, queue) for oldest in row["queues"] for id, queue in oldest]


def take(runner: Runner, id: str, lease: float) -> Attempt | None:
    """Begin an attempt, unless the job has ended or a live worker has it."""
    rows = runner.run(
        f"""
        {_LOCKED} WHERE {_DUE}
        SET j.state = 'running', j.attempts = j.attempts + 1, j.heartbeat = timestamp(),
            j.started = coalesce(j.started, timestamp())
        RETURN [j.id, j.attempts, j.kind, j.request, j.upload] AS attempt,
            [j.author, j.comment] AS by
        """,
        id=id,
        lease=lease,
    )
    return Attempt(*rows[0]["attempt"])._replace(by=Authorship(*rows[0]["by"])) if rows else None


def is_active(runner: Runner, id: str) -> bool:
    query = "MATCH (j:QuickrouteJob {id: $id}) WHERE j.state IN ['queued', 'running'] RETURN 1"
    return bool(runner.run(query, id=id))


def _amend(runner: Runner, attempt: Attempt, assignments: str, **parameters: Any) -> None:
    query = f"{_OURS} SET j.heartbeat = timestamp(), {assignments} RETURN 1"
    if not runner.run(query, id=attempt.id, attempt=attempt.number, **parameters):
        raise Superseded


def beat(runner: Runner, attempt: Attempt, progress: float, stage: str | None) -> None:
    """Show that the worker lives. This and the next three raise Superseded."""
    _amend(
        runner, attempt, "j.progress = $progress, j.stage = $stage", progress=progress, stage=stage
    )


def settle(transaction: Transaction, attempt: Attempt, result: dict[str, Any]) -> None:
    """Store the result in the transaction that has the job's effect, so that it has it once."""
    _amend(transaction, attempt, "j.result = $result", result=json.dumps(result))


def finish(runner: Runner, attempt: Attempt, result: dict[str, Any] | None) -> None:
    """End the job with this result, or with the one that was settled."""
    text = None if result is None else json.dumps(result, allow_nan=False)
    _end(runner, attempt, "done", "j.progress = 1.0, j.result = coalesce(j.result, $text)", text)


def fail(runner: Runner, attempt: Attempt, error: QuickrouteError) -> None:
    _end(runner, attempt, "failed", "j.error = $text", json.dumps(problem_of(error)))


def _end(runner: Runner, attempt: Attempt, state: JobState, more: str, text: str | None) -> None:
    ended = f"j.state = $state, j.stage = null, j.finished = timestamp(), {more}"
    _amend(runner, attempt, ended, state=state, text=text)
    if attempt.upload:
        blobs.delete(runner, attempt.upload)


def is_settled(runner: Runner, id: str) -> bool:
    query = "MATCH (j:QuickrouteJob {id: $id}) WHERE j.result IS NOT NULL RETURN 1"
    return bool(runner.run(query, id=id))
