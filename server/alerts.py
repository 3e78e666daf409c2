"""What the facts say is wrong, and what to do. examples/alerts.yml has the same for Prometheus."""

from collections.abc import Iterator

from quickroute.model.api.status import Alert, Neo4jFacts, RedisFacts, Severity
from quickroute.model.units import format_time

_RELAY_SECONDS = 60
_JOB_SECONDS = 600
_QUEUED_TASKS = 1000
_ROUTELESS = ["no_route", "invalid", "no_network"]


def _alert(name: str, severity: Severity, network: str | None, summary: str, advice: str) -> Alert:
    name = f"Quickroute{name}"
    return Alert(name=name, severity=severity, network=network, summary=summary, advice=advice)


def alerts_of(
    neo4j: Neo4jFacts | None, redis: RedisFacts | None, outage: str | None
) -> Iterator[Alert]:
    """A part that waits for another which is down gets no alert of its own."""
    if neo4j is None:
        advice = "Check Neo4j, and QUICKROUTE_NEO4J_URI. Until it is back, requests get a 503."
        yield _alert("Neo4jDown", "critical", None, f"Neo4j is not answering: {outage}", advice)
    if redis is None:
        advice = "Check Redis, and QUICKROUTE_REDIS_URL. Jobs, plans and webhooks wait for it."
        yield _alert("RedisDown", "critical", None, "Redis is not answering.", advice)
    else:
        yield from _of_roles(redis, has_neo4j=neo4j is not None)
    if neo4j:
        yield from _of_records(neo4j)


def _of_roles(redis: RedisFacts, has_neo4j: bool) -> Iterator[Alert]:
    if not redis.workers:
        advice = "Start `quickroute worker`, or read its log. Jobs, plans and webhooks wait for it."
        yield _alert("NoWorkers", "critical", None, "No worker is running.", advice)
    elif has_neo4j and not redis.tasks_up:
        summary = "No scheduled task has run for 30 s, so plans, syncs and telemetry fall behind."
        advice = "Start `quickroute beat`. If it is running, read the worker's log."
        yield _alert("NoScheduledTasks", "critical", None, summary, advice)
    if has_neo4j and ((lag := redis.relay_lag) is None or lag > _RELAY_SECONDS):
        summary = f"The relay is {format_time(lag)} behind." if lag else "No relay is running."
        advice = "Start `quickroute relay`, or read its log. Cypher edits and bookings wait for it."
        yield _alert("RelayBehind", "critical", None, summary, advice)
    for queue, depth in redis.queues.items():
        if depth > _QUEUED_TASKS:
            summary = f"{depth:,} tasks wait in the queue {queue}."
            yield _alert("QueueLong", "warning", None, summary, "Add workers.")


def _of_records(facts: Neo4jFacts) -> Iterator[Alert]:
    if facts.job_wait > _JOB_SECONDS:
        summary = f"A job has waited {format_time(facts.job_wait)} for a worker."
        advice = "Add workers, or cancel what `quickroute jobs list` shows to be in its way."
        yield _alert("JobsWaiting", "warning", None, summary, advice)

    late = {network: {"late": count} for network, count in facts.late_bookings.items()}
    plans = "`quickroute plans show NAME` says why, and `quickroute plans list` has the names."
    bookings = "`quickroute bookings list @{}` shows which. Free some room, or ease their terms."
    posts = "Check the receiver. `deliveries`, of `quickroute plans` or `bookings`, has the errors."
    for name, counts, states, what, advice in (
        ("PlansAtRisk", facts.plans, ["at_risk"], "Plans that will miss their deadline", plans),
        ("PlansWithoutRoute", facts.plans, _ROUTELESS, "Plans with no route", plans),
        ("BookingsStranded", facts.bookings, ["stranded"], "Bookings with no path", bookings),
        ("BookingsLate", late, ["late"], "Bookings that will end late", bookings),
        ("WebhooksRetrying", facts.webhooks, ["retrying"], "Webhook posts to try again", posts),
        ("WebhooksFailed", facts.webhooks, ["failed"], "Webhook posts given up in a day", posts),
    ):
        for network, by_state in counts.items():
            if count := sum(by_state[state] for state in states):
                yield _alert(name, "warning", network, f"{what}: {count}.", advice.format(network))

    for it in facts.networks:
        if it.problems:
            summary = f"A Cypher edit has left a fault. {it.problems[0]}"
            advice = f"Mend it in Cypher. `quickroute networks show {it.name}` lists them all."
            yield _alert("NetworkProblems", "warning", it.name, summary, advice)
    for source in facts.telemetry:
        if source.problem:
            summary = f"Telemetry cannot be read, and old loads stay in use. {source.problem}"
            advice = f"Check its Prometheus. See `quickroute telemetry show {source.network}`."
            yield _alert("TelemetryFailing", "warning", source.network, summary, advice)
