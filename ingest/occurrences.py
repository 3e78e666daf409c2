"""When an event of RFC 5545 takes place: its zones, its duration, and its repeats."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Any

from dateutil.rrule import rrulestr

from quickroute.model.errors import InputError
from quickroute.model.instants import FIRST_YEAR, LAST_YEAR, rfc3339

HORIZON = timedelta(days=366)
"""How far ahead a series with no end is read."""
MAX_REPEATS = 1_000
_MOST_TRIED = 50_000  # with those that are past
_DAY = timedelta(days=1)

Window = tuple[datetime, datetime]


def every(event: Any, name: str) -> list[Any]:
    """The values of a property that may be given several times."""
    found = event.get(name, [])
    return found if isinstance(found, list) else [found]


def repeats(event: Any) -> bool:
    return "RRULE" in event or "RDATE" in event


@dataclass(frozen=True)
class Clock:
    """Reads the times of one event."""

    now: datetime
    zone: tzinfo | None
    """Of times that state none."""
    assume: Callable[[str], None]

    def local(self, value: object, zone_id: str | None = None) -> datetime:
        """The time with its own zone, in which a series keeps its hour."""
        if not isinstance(value, date):
            raise InputError(f'"{value}" is not a date and a time. Write it like 20310106T020000Z.')
        if not FIRST_YEAR <= value.year <= LAST_YEAR:
            raise InputError(f"{value} is not between the years {FIRST_YEAR} and {LAST_YEAR}.")
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        if moment.tzinfo:
            return moment
        if zone_id and not self.zone:
            raise InputError(f'No time zone "{zone_id}". Say which it is with --timezone.')
        if zone_id:
            self.assume(f'I do not know the time zone "{zone_id}", and read it as {self.zone}.')
        elif not self.zone:
            self.assume("It states no time zone, so I read it as UTC. If not, pass --timezone.")
        return moment.replace(tzinfo=self.zone or UTC)

    def stated(self, event: Any, name: str) -> datetime:
        found = every(event, name)
        if len(found) != 1:
            raise InputError(f"It must have one {name}, and has {len(found)}.")
        return self.local(found[0].dt, found[0].params.get("TZID"))

    def _readings(self, moment: datetime) -> list[datetime]:
        found = sorted({moment.replace(fold=fold).astimezone(UTC) for fold in (0, 1)})
        if found[1:]:
            self.assume(
                f"The clocks skip or repeat {moment:%Y-%m-%d %H:%M}, "
                "so the window covers both readings."
            )
        return found

    def _window(self, event: Any, start: datetime, given: object = None) -> Window:
        """The occurrence that begins at `start`. A period may give its own end or duration."""
        first, begin = self.stated(event, "DTSTART"), self._readings(start)
        all_day = not isinstance(event["DTSTART"].dt, datetime)
        if given is None and "DTEND" in event:
            end = self.stated(event, "DTEND")
            if all_day:
                given = end.date() - first.date() or _DAY
            elif start == first:
                given = end
            else:
                given = begin[-1] + (end.astimezone(UTC) - first.astimezone(UTC))
        elif given is None and "DURATION" in event:
            given = every(event, "DURATION")[0].dt
        elif given is None and not all_day:
            raise InputError("It has no end. Give it a DTEND or a DURATION.")
        if all_day:
            self.assume("It gives no hours, so it covers whole days.")
        if isinstance(span := _DAY if given is None else given, timedelta):
            # Days follow the clocks, and hours do not.
            days = timedelta(days=span.days)
            end = self._readings(start + days)[-1] + (span - days)
        else:
            end = self._readings(self.local(span))[-1]
        if end <= begin[0]:
            raise InputError(f"It ends at {rfc3339(end)}, which is not after its start.")
        return begin[0], end

    def _by_rule(self, rule: Any, first: datetime) -> Iterator[datetime]:
        parts = dict(rule)
        if str(parts.get("FREQ", [""])[0]).upper() not in ("DAILY", "WEEKLY", "MONTHLY", "YEARLY"):
            raise InputError("Its RRULE must be daily, weekly, monthly or yearly.")
        if parts.get("INTERVAL", [1])[0] < 1:
            raise InputError("Its RRULE must have an INTERVAL of 1 or more.")
        last = None
        if until := parts.pop("UNTIL", [None])[0]:
            last = until if isinstance(until, datetime) else datetime.combine(until, time.max)
            last = last if last.tzinfo else last.replace(tzinfo=first.tzinfo)
        elif "COUNT" not in parts:
            last = max(first, self.now) + HORIZON
            self.assume(f"It repeats with no end, so I read it up to {last:%Y-%m-%d}.")
        text = type(rule)(parts).to_ical().decode()
        for tried, start in enumerate(rrulestr(text, dtstart=first)):
            if last and start > last:
                return
            if tried > _MOST_TRIED:
                raise InputError(f"It repeats more than {_MOST_TRIED:,} times. Give it an UNTIL.")
            yield start

    def _listed(self, event: Any, name: str) -> Iterator[tuple[Any, datetime, object]]:
        """Each date as it is written, its start, and the rest of it if it is a period."""
        for line in every(event, name):
            for item in line.dts:
                start, rest = item.dt if isinstance(item.dt, tuple) else (item.dt, None)
                yield start, self.local(start, line.params.get("TZID")), rest

    def windows(self, event: Any) -> dict[datetime, Window]:
        """By the start that names each occurrence. Of a series, only those that have not ended."""
        first = self.stated(event, "DTSTART")
        if not repeats(event):
            return {first.astimezone(UTC): self._window(event, first)}
        starts: dict[datetime, object] = {first: None}
        for rule in every(event, "RRULE"):
            starts |= dict.fromkeys(self._by_rule(rule, first))
        for written, start, rest in self._listed(event, "RDATE"):
            timed = isinstance(written, datetime)
            starts[start if timed else datetime.combine(written, first.timetz())] = rest
        excepted = {
            start.astimezone(UTC) if isinstance(written, datetime) else written
            for written, start, _ in self._listed(event, "EXDATE")
        }
        found = {
            start.astimezone(UTC): window
            for start, rest in starts.items()
            if excepted.isdisjoint((start.astimezone(UTC), start.date()))
            and (window := self._window(event, start, rest))[1] > self.now
        }
        if len(found) > MAX_REPEATS:
            raise InputError(f"It repeats more than {MAX_REPEATS:,} times. End it sooner.")
        if not found:
            self.assume("None of its repeats is still to come.")
        return found
