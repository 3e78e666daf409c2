"""One reading of a source: a query for each quantity, whatever the number of links."""

from collections.abc import Iterable
from contextlib import closing
from datetime import UTC, datetime
from typing import Literal

import numpy as np
from pydantic import BaseModel

from quickroute.ingest.telemetry.forecast import DAY, HOUR, Forecast, weekly_profiles
from quickroute.ingest.telemetry.matching import End, Matcher, directions, ends_of
from quickroute.ingest.telemetry.own_traffic import Booked, mean_booked
from quickroute.ingest.telemetry.presets import over
from quickroute.ingest.telemetry.prometheus_api import Port, PrometheusApi, Series
from quickroute.ingest.telemetry.report import Report, listing, report_on
from quickroute.ingest.telemetry.source import TelemetrySource
from quickroute.model.arrays import Floats
from quickroute.model.errors import InputError
from quickroute.model.network import Network

Condition = Literal["state", "speed", "delay"]

_WORST = {"load": max, "received": max, "state": min, "speed": min, "delay": max}
"""How to settle series that disagree, such as those of a link's two ends."""
_CONDITIONS: tuple[Condition, ...] = ("state", "speed", "delay")
_SAMPLE = 300
_STEPS = (300, 600, 900, 1800, 3600)
_HISTORY_POINTS = 4_000_000


class Reading(BaseModel):
    """It holds only good values: whatever was missing, stale or NaN has no entry."""

    at: datetime
    conditions: dict[str, dict[Condition, float]] = {}
    """By link: 1 for up or 0 for down, bit/s, and seconds."""
    loads: dict[str, dict[str, Forecast]] = {}
    """By link, and the id of the node left, as text."""
    report: Report = Report()


def take_reading(
    source: TelemetrySource,
    network: Network,
    at: datetime,
    booked: Booked | None = None,
    *,
    history: bool = True,
) -> Reading:
    """Without `history`, which is most of the work, loads come without profiles.

    Raises InputError, or ServiceUnavailable if the server gives no answer or a partial one.
    """
    check_units(network)
    with closing(PrometheusApi(source)) as api:
        reader = _Reader(api, source, network, at)
        loads = reader.loads(booked or {}, source.history_days if history else 0)
    unseen = [near for _, near, _ in reader.arcs if str(near.node) not in loads.get(near.link, {})]
    conditions = reader.conditions()
    down = [link for link, its in conditions.items() if its.get("state") == 0]
    report = report_on(reader.matcher, unseen, loads, down, at)
    return Reading(at=at, conditions=conditions, loads=loads, report=report)


def check_units(network: Network) -> None:
    if network.unitless:
        raise InputError(f"Telemetry is in bit/s, and {network.name} has no units. State them.")


def check_matched(reading: Reading, source: TelemetrySource) -> None:
    if not (reading.loads or reading.conditions):
        heading = f"No series in {source.url} matches a link. Check the preset and the labels"
        raise InputError(listing(heading, reading.report.gaps()))


class _Reader:
    def __init__(
        self, api: PrometheusApi, source: TelemetrySource, network: Network, at: datetime
    ) -> None:
        self._api, self._source, self._network, self._at = api, source, network, at
        self._queries = {what: q for what in _WORST if (q := getattr(source.queries, what))}
        self._answers = {
            what: api.instant(what, over(query, source.window), at.timestamp())
            for what, query in self._queries.items()
        }
        self._now = {what: _by_port(what, self._answers.get(what, ())) for what in _WORST}
        self._ports = [it.port for answer in self._answers.values() for it in answer]
        self.matcher = Matcher(network, self._ports)
        self.arcs = list(directions(network))

    def conditions(self) -> dict[str, dict[Condition, float]]:
        found: dict[str, dict[Condition, float]] = {}
        for link, id in enumerate(self._network.links):
            ends = ends_of(self._network, link)
            for what in _CONDITIONS:
                one_way = what == "delay" and self._network.directed[link]
                if values := self._values(what, ends[:1] if one_way else ends):
                    worst = _WORST[what](values)
                    found.setdefault(id, {})[what] = float(worst > 0) if what == "state" else worst
        return found

    def loads(self, booked: Booked, days: int) -> dict[str, dict[str, Forecast]]:
        now = self._at.timestamp()
        midnight = int(now // DAY - days) * DAY
        # A large network is sampled less often. Each sample still spans the same five minutes.
        series = max(len(self.arcs), *map(len, self._answers.values()))
        step = next((s for s in _STEPS if series * days * DAY <= s * _HISTORY_POINTS), HOUR)
        grid = range(midnight + step, midnight + (days + 1) * DAY + 1, step) if days else range(0)
        span = max(self._source.window, _SAMPLE)
        times = np.append(np.array(grid, np.float64), now)
        spans = np.append(np.full(len(grid), span), self._source.window)

        samples = self._samples(grid, days, span)
        for row, (_, near, _) in zip(samples, self.arcs, strict=True):
            row[:] = (row - mean_booked(booked, near.link, near.node, times, spans)).clip(min=0)
        profiles = []
        if days and self.arcs:
            by_hour = samples[:, :-1].reshape(len(samples), days + 1, 24, HOUR // step)
            profiles = weekly_profiles(by_hour, midnight, self._source.confidence)

        loads: dict[str, dict[str, Forecast]] = {}
        for arc, (_, near, _) in enumerate(self.arcs):
            if len(good := np.flatnonzero(np.isfinite(samples[arc]))):
                loads.setdefault(near.link, {})[str(near.node)] = Forecast(
                    recent=samples[arc, good[-1]],
                    seen=datetime.fromtimestamp(times[good[-1]], UTC),
                    profile=profiles[arc] if profiles else None,
                )
        return loads

    def _samples(self, grid: range, days: int, span: float) -> Floats:
        """By arc: its load at the times of the grid, and then now."""
        sent = self._history("load", grid, days, span)
        # A series that has stopped is known only from its history.
        self.matcher = Matcher(self._network, [*self._ports, *sent])
        samples = np.full((len(self.arcs), len(grid) + 1), np.nan)
        for row, (_, near, _) in zip(samples, self.arcs, strict=True):
            self._fill(row, "load", near, sent)
        unsent = np.flatnonzero(np.isnan(samples[:, -1])).tolist()
        if heard := [arc for arc in unsent if self._values("received", [self.arcs[arc][2]])]:
            received = self._history("received", grid, days, span)
            for arc in heard:
                self._fill(samples[arc], "received", self.arcs[arc][2], received)
        return samples

    def _fill(self, row: Floats, what: str, end: End, history: dict[Port, Floats]) -> None:
        row[-1] = max(self._values(what, [end]), default=np.nan)
        for port in history.keys() & self.matcher.ports(end):
            row[:-1] = np.fmax(row[:-1], history[port])

    def _history(self, what: str, grid: range, days: int, span: float) -> dict[Port, Floats]:
        found: dict[Port, Floats] = {}
        now = int(self._at.timestamp())
        asked = range(now - days * DAY + grid.step - now % grid.step, now + 1, grid.step)
        query, expected = over(self._queries[what], span), len(self._answers[what])
        for port, times, values in self._api.range(what, query, asked, expected or len(self.arcs)):
            # Some servers move the points a little, to suit their caches.
            places = np.rint((times - grid.start) / grid.step).astype(np.int64)
            inside = (places >= 0) & (places < len(grid))
            row = found.setdefault(port, np.full(len(grid), np.nan))
            row[places[inside]] = np.fmax(row[places[inside]], values[inside])
        return found

    def _values(self, what: str, ends: Iterable[End]) -> list[float]:
        now = self._now[what]
        return [now[port] for end in ends for port in self.matcher.ports(end) if port in now]


def _by_port(what: str, answer: Iterable[Series]) -> dict[Port, float]:
    found: dict[Port, float] = {}
    for port, _, values in answer:
        # Exporters give a speed that they do not know as 0 or less.
        for value in values[values > 0 if what == "speed" else values >= 0][-1:].tolist():
            found[port] = _WORST[what](value, found.get(port, value))
    return found
