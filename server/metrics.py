"""Prometheus metrics: the requests that were served here, and the status of the whole service."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import prometheus_client.values
from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from prometheus_client.values import get_value_class

from quickroute.model.api.status import Neo4jFacts, RedisFacts, Status
from quickroute.model.api.telemetry import StoredTelemetry

_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 5, 20)


class Metrics:
    """Processes that serve one port add up their requests through files in a `shared` folder."""

    def __init__(self, shared: Path | None = None) -> None:
        self._registry = CollectorRegistry()
        self._requests = Histogram(
            "quickroute_request_seconds",
            "Time taken to answer a request.",
            ("method", "route", "status"),
            buckets=_BUCKETS,
            registry=None,
        )
        if shared:
            (folder := shared / "metrics").mkdir(exist_ok=True)
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = str(folder)
            # The library chose its mode when it was imported, which was before the fork.
            prometheus_client.values.ValueClass = get_value_class()  # type: ignore[no-untyped-call]
            MultiProcessCollector(self._registry)  # type: ignore[no-untyped-call]
        else:
            self._registry.register(self._requests)
            ProcessCollector(registry=self._registry)

    def count(self, method: str, route: str | None, status: int, seconds: float) -> None:
        """A request that reached no route gets fixed labels, so callers cannot invent series."""
        labels = (method, route) if route and status != 405 else ("other", "other")
        self._requests.labels(*labels, status).observe(seconds)

    def render(self, status: Status, *, with_requests: bool) -> bytes:
        own = generate_latest(self._registry) if with_requests else b""
        return own + generate_latest(_Gauges(status))


class _Gauges(Collector):
    def __init__(self, status: Status) -> None:
        self._status = status

    def collect(self) -> Iterator[GaugeMetricFamily]:
        neo4j, redis = self._status.neo4j, self._status.redis
        yield _gauge("neo4j_up", "Whether Neo4j answers.", neo4j is not None)
        yield _gauge("redis_up", "Whether Redis answers.", redis is not None)
        if redis:
            yield from _of_redis(redis)
        if neo4j:
            yield from _of_neo4j(neo4j)
            yield from _of_telemetry(neo4j.telemetry)


def _gauge(name: str, meaning: str, values: Any, *labels: str) -> GaugeMetricFamily:
    """`values` is a number, inside one mapping for each label."""
    gauge = GaugeMetricFamily(f"quickroute_{name}", meaning, labels=labels)

    def add(keys: list[str], inner: Any) -> None:
        if isinstance(inner, Mapping):
            for key, value in inner.items():
                add([*keys, key], value)
        else:
            gauge.add_metric(keys, inner)

    add([], values)
    return gauge


def _of_redis(facts: RedisFacts) -> Iterable[GaugeMetricFamily]:
    lag = math.inf if facts.relay_lag is None else facts.relay_lag
    yield _gauge("workers", "Workers that are alive.", facts.workers)
    yield _gauge("tasks_up", "Whether a task from beat has lately run.", facts.tasks_up)
    yield _gauge("relay_lag_seconds", "Since a relay was last up to date.", lag)
    yield _gauge("queue_depth", "Tasks that wait for a worker.", facts.queues, "queue")


def _of_neo4j(facts: Neo4jFacts) -> Iterable[GaugeMetricFamily]:
    yield _gauge("jobs", "Jobs that are kept.", facts.jobs, "state")
    yield _gauge("job_wait_seconds", "Of the oldest queued job.", facts.job_wait)
    for name, meaning, counts in (
        ("plans", "Standing plans.", facts.plans),
        ("bookings", "Bookings that have not ended.", facts.bookings),
        ("webhook_posts", "Posts that wait, or were given up in the last day.", facts.webhooks),
    ):
        yield _gauge(name, meaning, counts, "network", "state")
    networks = {it.name: it for it in facts.networks}.items()
    indexes = [(name, it.index) for name, it in networks if it.index.state != "unknown"]
    for name, meaning, values in (
        ("bookings_late", "Bookings that will end after their due time.", facts.late_bookings),
        ("network_version", "The newest version.", {key: it.version for key, it in networks}),
        ("network_links", "Links, up or down.", {key: it.links for key, it in networks}),
        ("network_problems", "Left by Cypher.", {key: len(it.problems) for key, it in networks}),
        ("index_version", "Of the cached index.", {key: it.version or 0 for key, it in indexes}),
        ("index_bytes", "The size of the cached index.", {key: it.bytes for key, it in indexes}),
    ):
        yield _gauge(name, meaning, values, "network")


def _of_telemetry(sources: list[StoredTelemetry]) -> Iterable[GaugeMetricFamily]:
    """Ages run on while nothing is read, and before any reading they count from the start."""
    now, up, read, oldest, directions = datetime.now(UTC), {}, {}, {}, {}
    for it in sources:
        name, found = it.network, it.findings
        up[name] = bool(found and not it.problem)
        read[name] = (now - (found.read if found else it.created)).total_seconds()
        oldest[name] = (now - (found.oldest if found else it.created)).total_seconds()
        if found:
            directions[name] = found.model_dump(include={"fresh", "stale", "unmeasured"})
    yield _gauge("telemetry_up", "Whether the last reading succeeded.", up, "network")
    yield _gauge("telemetry_reading_age_seconds", "Since the last good reading.", read, "network")
    yield _gauge("telemetry_age_seconds", "Of the oldest load in use.", oldest, "network")
    meaning = "Of links, at the last good reading."
    yield _gauge("telemetry_directions", meaning, directions, "network", "state")
