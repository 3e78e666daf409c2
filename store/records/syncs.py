"""Sources that are read on a schedule. The credential is kept apart from what is shown.

A network may have one of each kind: the sync of its inventory, and its `telemetry`.
"""

import json
from contextlib import suppress
from typing import Literal, NamedTuple

from pydantic import BaseModel

from quickroute.ingest.sources.live_source import LiveSource, NetBoxSource
from quickroute.model.api.access import Authorship
from quickroute.model.api.plans import Sync
from quickroute.model.api.refusals import NotFound
from quickroute.model.api.schedule import Schedule
from quickroute.store.connections.database import Row, Runner
from quickroute.store.records import jobs, plans

Kind = Literal["Sync", "Telemetry"]


class SyncCursor(NamedTuple):
    """What it takes to start a sync's next run. `runs` counts those that were started."""

    id: str
    network: str
    schedule: str
    due: int | None
    runs: int
    job: str | None


_CURSOR = "[s.id, s.name, s.schedule, s.due, s.runs, s.job] AS cursor"
_SHOWN = "s {network: s.name, .source, .schedule, .job, .author, .comment, next_run: s.due} AS sync"


def one(runner: Runner, network: str, clauses: str, kind: Kind = "Sync") -> Row:
    rows = runner.run(f"MATCH (s:Quickroute{kind} {{name: $name}}) {clauses}", name=network)
    if not rows:
        listing = "plans syncs" if kind == "Sync" else "telemetry list"
        raise NotFound(
            f'Network "{network}" has no {kind.lower()}. `quickroute {listing}` lists them all.'
        )
    return rows[0]


def put(
    runner: Runner, network: str, source: LiveSource, schedule: Schedule, by: Authorship
) -> None:
    secret = source.token if isinstance(source, NetBoxSource) else source.password
    credential = secret.get_secret_value() if secret else None
    replace(runner, "Sync", network, source, credential, schedule, by._asdict())


def replace(
    runner: Runner,
    kind: Kind,
    network: str,
    source: BaseModel,
    credential: str | None,
    schedule: Schedule,
    more: Row,
) -> None:
    """Replace any earlier record whole, so that its credential never goes to another address."""
    values = {
        "name": network,
        "id": jobs.new_id(),
        "source": source.model_dump_json(),
        "credential": credential,
        "schedule": schedule.model_dump_json(include=set(Schedule.model_fields)),
        "due": schedule.next_due(plans.now()),
        "runs": 0,
    }
    query = f"MERGE (s:Quickroute{kind} {{name: $values.name}}) SET s = $values"
    runner.run(query, values=values | more)


def get(runner: Runner, network: str) -> Sync:
    return _shown(runner, one(runner, network, f"RETURN {_SHOWN}")["sync"])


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
    row = one(runner, network, "RETURN s.source AS source, s.credential AS credential")
    source: Row = json.loads(row["source"])
    return source | {"token" if source["kind"] == "netbox" else "password": row["credential"]}


def delete(runner: Runner, network: str, kind: Kind = "Sync") -> None:
    one(runner, network, "DELETE s RETURN 1", kind)


def cursor(runner: Runner, network: str, kind: Kind = "Sync") -> SyncCursor:
    return SyncCursor(*one(runner, network, f"RETURN {_CURSOR}", kind)["cursor"])


def due(runner: Runner, kind: Kind = "Sync") -> list[SyncCursor]:
    query = f"MATCH (s:Quickroute{kind}) WHERE s.due <= $now RETURN {_CURSOR}"
    return [SyncCursor(*row["cursor"]) for row in runner.run(query, now=plans.now())]


def advance(runner: Runner, cursor: SyncCursor, job: str | None, kind: Kind = "Sync") -> None:
    """Record the run and when the next is due, unless another scheduler has."""
    now, due = plans.now(), cursor.due
    if due is not None and due <= now:
        due = Schedule.model_validate_json(cursor.schedule).next_due(now, due)
    runner.run(
        f"""
        MATCH (s:Quickroute{kind} {{name: $cursor.network}}) SET s.lock = true REMOVE s.lock
        WITH s WHERE s.id = $cursor.id AND s.runs = $cursor.runs
        SET s.runs = s.runs + 1, s.job = $job, s.due = $due
        """,
        cursor=cursor._asdict(),
        job=job,
        due=due,
    )
