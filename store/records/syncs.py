"""Networks that follow a live source. The credential is kept apart from what is shown."""

import json
from contextlib import suppress
from typing import NamedTuple

from quickroute.ingest.sources.live_source import LiveSource, NetBoxSource
from quickroute.model.api.plans import Sync
from quickroute.model.api.refusals import NotFound
from quickroute.model.api.schedule import Schedule
from quickroute.store.connections.database import Row, Runner
from quickroute.store.records import jobs, plans


class SyncCursor(NamedTuple):
    """What it takes to start a sync's next run. `runs` counts those that were started."""

    id: str
    network: str
    schedule: str
    due: int | None
    runs: int
    job: str | None


_CURSOR = "[s.id, s.name, s.schedule, s.due, s.runs, s.job] AS cursor"
_SHOWN = "s {network: s.name, .source, .schedule, .job, next_run: s.due} AS sync"


def _one(runner: Runner, network: str, clauses: str) -> Row:
    rows = runner.run(f"MATCH (s:QuickrouteSync {{name: $name}}) {clauses}", name=network)
    if not rows:
        raise NotFound(f'Network "{network}" has no sync. `quickroute plans syncs` lists them all.')
    return rows[0]


def put(runner: Runner, network: str, source: LiveSource, schedule: Schedule) -> None:
    """Replace any earlier sync whole, so that its credential never goes to another address."""
    credential = source.token if isinstance(source, NetBoxSource) else source.password
    values = {
        "name": network,
        "id": jobs.new_id(),
        "source": source.model_dump_json(),
        "credential": credential.get_secret_value() if credential else None,
        "schedule": schedule.model_dump_json(include=set(Schedule.model_fields)),
        "due": schedule.next_due(plans.now()),
        "runs": 0,
    }
    runner.run("MERGE (s:QuickrouteSync {name: $values.name}) SET s = $values", values=values)


def get(runner: Runner, network: str) -> Sync:
    return _shown(runner, _one(runner, network, f"RETURN {_SHOWN}")["sync"])


def list_all(runner: Runner) -> list[Sync]:
    rows = runner.run(f"MATCH (s:QuickrouteSync) RETURN {_SHOWN} ORDER BY s.name")
    return [_shown(runner, row["sync"]) for row in rows]


def _shown(runner: Runner, row: Row) -> Sync:
    job = None
    with suppress(NotFound):  # it has expired
        job = row["job"] and jobs.get(runner, row["job"]).model_copy(update={"result": None})
    parsed = {"source": json.loads(row["source"]), "job": job} | json.loads(row["schedule"])
    return Sync.model_validate(row | parsed)


def access(runner: Runner, network: str) -> Row:
    """The source's description with its credential, for a worker alone."""
    row = _one(runner, network, "RETURN s.source AS source, s.credential AS credential")
    source: Row = json.loads(row["source"])
    return source | {"token" if source["kind"] == "netbox" else "password": row["credential"]}


def delete(runner: Runner, network: str) -> None:
    _one(runner, network, "DELETE s RETURN 1")


def cursor(runner: Runner, network: str) -> SyncCursor:
    return SyncCursor(*_one(runner, network, f"RETURN {_CURSOR}")["cursor"])


def due(runner: Runner) -> list[SyncCursor]:
    query = f"MATCH (s:QuickrouteSync) WHERE s.due <= $now RETURN {_CURSOR}"
    return [SyncCursor(*row["cursor"]) for row in runner.run(query, now=plans.now())]


def advance(runner: Runner, cursor: SyncCursor, job: str, due: int | None) -> None:
    """Record the run, unless another scheduler has."""
    runner.run(
        """
        MATCH (s:QuickrouteSync {name: $cursor.network}) SET s.lock = true REMOVE s.lock
        WITH s WHERE s.id = $cursor.id AND s.runs = $cursor.runs
        SET s.runs = s.runs + 1, s.job = $job, s.due = $due
        """,
        cursor=cursor._asdict(),
        job=job,
        due=due,
    )
