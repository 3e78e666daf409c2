"""What is known after many readings: the last good values, with their times. It is plain JSON."""

from collections.abc import Container
from datetime import datetime
from typing import NamedTuple

from pydantic import BaseModel

from quickroute.ingest.telemetry.damping import Damping, Level, Signal, damped, levelled
from quickroute.ingest.telemetry.forecast import Forecast, Profile
from quickroute.ingest.telemetry.reading import Condition, Reading
from quickroute.ingest.telemetry.report import Report, Stale
from quickroute.model.network import Network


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
    levels: dict[str, dict[str, Level]] = {}
    """The loads, damped."""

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

    def report(self, reading: Reading) -> Report:
        """The latest reading's, with the values that are kept from earlier ones."""
        ages, gaps = self.ages(reading.at), reading.report.unmeasured
        stale = [
            Stale(link=link, source=node, age=age) for (link, node), age in ages.items() if age
        ]
        return Report(
            measured=len(ages),
            unmeasured=[it for it in gaps if (it.link, str(it.source)) not in ages],
            stale=sorted(stale, key=lambda it: -it.age),
            down=[link for link, its in self.accepted().items() if its.get("state") == 0],
        )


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
    return State(at=reading.at, signals=signals, loads=loads, levels=state.levels), changes


def level_loads(state: State, network: Network, damping: Damping) -> State:
    """The state with its `levels` brought up to its loads."""
    levels: dict[str, dict[str, Level]] = {}
    for link, its in state.loads.items():
        at, old = network.links.position(link), state.levels.get(link, {})
        capacity = 0.0 if at is None else network.capacity.item(at)
        levels[link] = {
            node: levelled(old[node], load.recent, capacity, load.seen, damping)
            if node in old
            else Level(load.recent)
            for node, load in its.items()
        }
    return state.model_copy(update={"levels": levels})


def take_profiles(reading: Reading) -> tuple[Reading, dict[tuple[str, str], Profile]]:
    """The reading without them, and the profiles by link and node: they are most of its size."""
    profiles, loads = {}, {link: dict(its) for link, its in reading.loads.items()}
    for link, its in loads.items():
        for node, load in its.items():
            if load.profile:
                profiles[link, node] = load.profile
                its[node] = Forecast(recent=load.recent, seen=load.seen)
    return reading.model_copy(update={"loads": loads}), profiles


def _merged(old: Forecast, new: Forecast) -> Forecast:
    later = new if new.seen >= old.seen else old
    return Forecast(recent=later.recent, seen=later.seen, profile=new.profile or old.profile)
