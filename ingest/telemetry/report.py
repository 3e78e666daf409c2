"""What a reading could not find, for people and as JSON."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from pydantic import BaseModel

from quickroute.ingest.telemetry.forecast import Forecast
from quickroute.ingest.telemetry.matching import End, Matcher
from quickroute.model.names import NodeId
from quickroute.model.units import format_time

_SHOWN = 5
_NEAR_MISSES_SOUGHT = 100


class Unmeasured(BaseModel):
    link: str
    source: NodeId
    reason: str
    near_miss: str | None = None


class Stale(BaseModel):
    link: str
    source: NodeId
    age: float
    """Of the last good value, in seconds."""


class Report(BaseModel):
    measured: int = 0
    """How many directions have a load, stale or not."""
    unmeasured: list[Unmeasured] = []
    stale: list[Stale] = []
    down: list[str] = []

    def warnings(self, unmeasured_load: float | None) -> list[str]:
        taken = "full" if unmeasured_load is None else f"{100 * unmeasured_load:g}% full"
        advice = " (see --unmeasured-load)" * (unmeasured_load is None)
        aged = [f"{it.link} from {it.source}: {format_time(it.age)} old." for it in self.stale]
        topics = {
            f"Directions with no measured load, taken as {taken}{advice}": self.gaps(),
            "Directions whose load is stale, and that keep their last good value": aged,
            "Links that are down": self.down,
        }
        return [listing(heading, lines) for heading, lines in topics.items() if lines]

    def gaps(self) -> list[str]:
        """A line for each unmeasured direction, with the near misses first."""
        return [
            f"{it.link} from {it.source}: {it.reason} {it.near_miss or ''}".rstrip()
            for it in sorted(self.unmeasured, key=lambda it: it.near_miss is None)
        ]


def listing(heading: str, lines: Sequence[str]) -> str:
    more = [f"... and {len(lines) - _SHOWN:,} more."] * (len(lines) > _SHOWN)
    return "\n  ".join([f"{heading}:", *lines[:_SHOWN], *more])


def report_on(
    matcher: Matcher,
    unseen: Sequence[End],
    loads: Mapping[str, Mapping[str, Forecast]],
    down: list[str],
    at: datetime,
) -> Report:
    named = [end for end in unseen if end.interface][:_NEAR_MISSES_SOUGHT]
    hints = {end: matcher.near_miss(end) or None for end in named}
    return Report(
        measured=sum(map(len, loads.values())),
        unmeasured=[
            Unmeasured(
                link=end.link, source=end.node, reason=matcher.reason(end), near_miss=hints.get(end)
            )
            for end in unseen
        ],
        stale=[
            Stale(link=link, source=node, age=age)
            for link, its in loads.items()
            for node, load in its.items()
            if (age := round((at - load.seen).total_seconds(), 3)) > 0
        ],
        down=down,
    )
