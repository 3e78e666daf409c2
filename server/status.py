"""Gathering the facts that /metrics and /v1/status both show, from whichever servers answer."""

import asyncio
from contextlib import suppress

from quickroute.model.api.access import Caller
from quickroute.model.api.records import IndexInfo, NetworkInfo
from quickroute.model.api.status import Neo4jFacts, RedisFacts, Status
from quickroute.model.errors import ServiceUnavailable
from quickroute.server.alerts import alerts_of
from quickroute.server.backend import Backend
from quickroute.service.dispatch import QUEUE_GROUPS, TICK
from quickroute.store.networks import catalogue
from quickroute.store.records import counts, telemetry
from quickroute.store.store import Store

_LIVE_SECONDS = 15
_REDIS_SECONDS = 3


async def status_of(backend: Backend, caller: Caller, outage: str | None) -> Status:
    """`outage` says why the caller's token could not be checked afresh. Nothing stored is shown."""
    redis = neo4j = None
    with suppress(ServiceUnavailable, TimeoutError):
        asking = asyncio.to_thread(_ask_redis, backend.store, caller)
        redis = await asyncio.wait_for(asking, _REDIS_SECONDS)
    if outage is None:
        try:
            neo4j = await backend.records.run(_ask_neo4j, backend.store, caller, bool(redis))
        except ServiceUnavailable as error:
            outage = str(error)
    alerts = sorted(alerts_of(neo4j, redis, outage), key=lambda it: it.severity != "critical")
    worst = alerts[0].severity if alerts else "ok"
    return Status(status=worst, alerts=alerts, neo4j=neo4j, redis=redis)


def _ask_redis(store: Store, caller: Caller) -> RedisFacts:
    store.ping_redis()
    queues = [it for group in QUEUE_GROUPS.values() for it in group if caller.networks is None]
    return RedisFacts(
        workers=sum(age < _LIVE_SECONDS for age in store.heartbeats.ages("worker")),
        tasks_up=store.claims.has_run(TICK.claim),
        relay_lag=min(store.heartbeats.ages("relay"), default=None),
        queues={it.removeprefix("quickroute."): store.claims.waiting(it) for it in queues},
    )


def _ask_neo4j(store: Store, caller: Caller, has_redis: bool) -> Neo4jFacts:
    database, unknown = store.database, IndexInfo(state="unknown")
    networks = [
        NetworkInfo(
            **row,
            index=store.indexes.describe(row["uid"], row["version"]) if has_redis else unknown,
        )
        for row in catalogue.describe_all(database)
        if caller.reaches(row["name"])
    ]
    return Neo4jFacts(
        networks=networks,
        telemetry=[it for it in telemetry.list_all(database) if caller.reaches(it.network)],
        **counts.read(database, caller.networks, [it.name for it in networks]),
    )
