"""What is known after many readings: the last good values, with their times. It is plain JSON."""

from collections.abc import Container
from datetime import datetime
from typing import NamedTuple

from pydantic import BaseModel

from quickroute.ingest.telemetry.damping import Damping, Signal, damped
from quickroute.ingest.telemetry.forecast import Forecast
from quickroute.ingest.telemetry.reading import Condition, Reading


class Change(NamedTuple):
    link: str
    what: Condition
    old: float | None
    """None if it had not been measured."""
    new: float


class State(BaseModel):
    at: datetime | None = None
    """Of the latest reading."""
    signals: dict[str, dict[Condition, Signal]] = {}
    loads: dict[str, dict[str, Forecast]] = {}

    def accepted(self) -> dict[str, dict[Condition, float]]:
        """The damped conditions, by link."""
        return {
            link: {what: signal.accepted for what, signal in its.items()}
            for link, its in self.signals.items()
        }

    def ages(self, now: datetime) -> dict[tuple[str, str], float]:
        """How many seconds old each load is, by link and the node left."""
        return {
            (link, node): (now - load.seen).total_seconds()
            for link, its in self.loads.items()
            for node, load in its.items()
        }


def advance(
    state: State, reading: Reading, links: Container[str], damping: Damping | None = None
) -> tuple[State, list[Change]]:
    """The state after a reading, and what has really changed. Only `links` are remembered.

    What the reading lacks stays as it was. A reading no newer than the state changes nothing, so a
    task may be delivered twice.
    """
    if state.at and reading.at <= state.at:
        return state, []
    signals = {link: dict(its) for link, its in state.signals.items() if link in links}
    changes = []
    for link, values in reading.conditions.items():
        if link not in links:
            continue
        its = signals.setdefault(link, {})
        for what, value in values.items():
            if what != "state" and values.get("state") == 0:
                continue  # a port that is down reports a speed that it does not run at
            old = its[what].accepted if what in its else None
            its[what] = damped(what, its.get(what), value, reading.at, damping or Damping())
            if (new := its[what].accepted) != old and (what, old, new) != ("state", None, 1):
                changes.append(Change(link, what, old, new))
    loads = {link: dict(its) for link, its in state.loads.items() if link in links}
    for link, forecasts in reading.loads.items():
        for node, load in forecasts.items() if link in links else ():
            known = loads.setdefault(link, {})
            known[node] = _merged(known.get(node, load), load)
    return State(at=reading.at, signals=signals, loads=loads), changes


def _merged(old: Forecast, new: Forecast) -> Forecast:
    later = new if new.seen >= old.seen else old
    return Forecast(recent=later.recent, seen=later.seen, profile=new.profile or old.profile)
