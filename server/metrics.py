"""Prometheus metrics: this process's requests, and the state of the service as a whole."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import get_args

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from quickroute.model.api.records import JobState
from quickroute.model.booking import State
from quickroute.model.errors import ServiceUnavailable
from quickroute.store.networks import catalogue
from quickroute.store.records import bookings, jobs, telemetry
from quickroute.store.store import Store

_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 5, 20)


class Metrics(Collector):
    def __init__(self, store: Store) -> None:
        self._store, self._registry = store, CollectorRegistry()
        self._requests = Histogram(
            "quickroute_request_seconds",
            "Time taken to answer a request.",
            ("method", "route", "status"),
            buckets=_BUCKETS,
            registry=self._registry,
        )
        ProcessCollector(registry=self._registry)
        self._registry.register(self)

    def count(self, method: str, route: str | None, status: int, seconds: float) -> None:
        """A request that reached no route gets fixed labels, so callers cannot invent series."""
        labels = (method, route) if route and status != 405 else ("other", "other")
        self._requests.labels(*labels, status).observe(seconds)

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        def gauge(name: str, meaning: str, label: str) -> GaugeMetricFamily:
            return GaugeMetricFamily(f"quickroute_{name}", meaning, labels=[label])

        by_state = gauge("jobs", "Jobs that are kept.", "state")
        counts = jobs.counts(self._store.database)
        for state in get_args(JobState):
            by_state.add_metric([state], counts.get(state, 0))

        version = gauge("network_version", "The newest version.", "network")
        links = gauge("network_links", "Links, up or down.", "network")
        problems = gauge("network_problems", "Faults left by Cypher edits.", "network")
        indexed = gauge("index_version", "The version of the cached index.", "network")
        size = gauge("index_bytes", "The size of the cached index.", "network")
        redis_up = GaugeMetricFamily("quickroute_redis_up", "Whether Redis answers.")
        up = False
        with suppress(ServiceUnavailable):
            self._store.ping_redis()
            up = True
        redis_up.add_metric([], up)
        booked = GaugeMetricFamily(
            "quickroute_bookings", "Bookings that are kept.", labels=["network", "state"]
        )
        late = gauge("bookings_late", "Bookings that will end after their due time.", "network")
        tallies = {(it["uid"], it["state"]): it for it in bookings.counts(self._store.database)}
        for row in catalogue.describe_all(self._store.database):
            name = [row["name"]]
            own = {it: tallies.get((row["uid"], it), {}) for it in get_args(State) if it != "offer"}
            for state, tally in own.items():
                booked.add_metric([*name, state], tally.get("bookings", 0))
            late.add_metric(name, sum(tally.get("late", 0) for tally in own.values()))
            version.add_metric(name, row["version"])
            links.add_metric(name, row["links"])
            problems.add_metric(name, len(row["problems"]))
            if up:
                index = self._store.indexes.describe(row["uid"], row["version"])
                indexed.add_metric(name, index.version or 0)
                size.add_metric(name, index.bytes)
        yield from (by_state, booked, late, version, links, problems, indexed, size, redis_up)
        yield from self._telemetry()

    def _telemetry(self) -> Iterator[GaugeMetricFamily]:
        """Ages run on while nothing is read, and before any reading they count from the start."""

        def gauge(name: str, meaning: str, *more: str) -> GaugeMetricFamily:
            labels = ["network", *more]
            return GaugeMetricFamily(f"quickroute_telemetry_{name}", meaning, labels=labels)

        up = gauge("up", "Whether the last reading succeeded.")
        read = gauge("reading_age_seconds", "Since the last reading that succeeded.")
        oldest = gauge("age_seconds", "Of the oldest load in use.")
        directions = gauge("directions", "Of links, at the last good reading.", "state")
        now = datetime.now(UTC)
        for it in telemetry.list_all(self._store.database):
            name, found = [it.network], it.findings
            up.add_metric(name, bool(found and not it.problem))
            read.add_metric(name, (now - (found.read if found else it.created)).total_seconds())
            oldest.add_metric(name, (now - (found.oldest if found else it.created)).total_seconds())
            for state in ("fresh", "stale", "unmeasured") if found else ():
                directions.add_metric([*name, state], getattr(found, state))
        yield from (up, read, oldest, directions)
