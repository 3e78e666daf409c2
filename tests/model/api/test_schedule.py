"""Intervals and cron lines, through downtime and changes of the clocks."""

from datetime import UTC, datetime

import pytest

from quickroute.model.api.schedule import Schedule
from quickroute.model.errors import InputError


def ticks(schedule, start, count):
    """The next ticks after `start`, all in UTC."""
    now, found = round(datetime.fromisoformat(f"{start}Z").timestamp() * 1000), []
    for _ in range(count):
        now = schedule.next_due(now, now)
        found.append(datetime.fromtimestamp(now / 1000, UTC).strftime("%d %H:%M"))
    return found


def berlin(line):
    return Schedule(cron=line, timezone="Europe/Berlin")


@pytest.mark.parametrize(
    ("text", "seconds"), [("15m", 900), ("1h30m", 5400), ("2 hours", 7200), ("1w", 604800)]
)
def test_intervals(text, seconds):
    assert Schedule(every=text).next_due(5) == 5 + seconds * 1000


def test_missed_ticks_count_as_one_and_the_interval_keeps_its_step():
    assert Schedule(every="10s").next_due(95_000, last_due=3000) == 103_000
    assert Schedule(every="10s").next_due(3000, last_due=3000) == 13_000
    assert Schedule(cron="0 * * * *").next_due(36_000_001, last_due=0) == 39_600_000


def test_every_may_hold_a_cron_line():
    assert ticks(Schedule(every="0 2 * * *"), "2026-01-01T03:00", 1) == ["02 02:00"]


def test_a_time_that_spring_skips_runs_once_when_the_clocks_jump():
    found = ticks(berlin("30 2 * * *"), "2026-03-28T00:00", 3)
    assert found == ["28 01:30", "29 01:00", "30 00:30"]


def test_a_time_that_autumn_repeats_runs_once():
    found = ticks(berlin("30 2 * * *"), "2026-10-24T00:00", 3)
    assert found == ["24 00:30", "25 00:30", "26 01:30"]
    # It is 02:10 for the second time, and today's 02:30 has been.
    assert ticks(berlin("30 2 * * *"), "2026-10-25T01:10", 1) == ["26 01:30"]


@pytest.mark.parametrize("day", ["2026-03-29", "2026-10-25"])
@pytest.mark.parametrize("schedule", [berlin("0 * * * *"), Schedule(every="1h")])
def test_hourly_stays_hourly(schedule, day):
    assert ticks(schedule, f"{day}T00:00", 3) == [f"{day[-2:]} 0{hour}:00" for hour in (1, 2, 3)]


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"every": "15"}, "not an interval"),
        ({"every": "-5m"}, "not an interval"),
        ({"every": "10ms"}, "from 1s"),
        ({"every": "9" * 190 + "d"}, "to 366d"),
        ({"every": ""}, "not an interval"),
        ({"cron": "* * * * * *"}, "five fields"),
        ({"cron": "61 * * * *"}, "Bad minute"),
        ({"cron": "0 0 31 2 *"}, "Bad day"),
        ({"every": "1h", "cron": "0 * * * *"}, "not both"),
        ({"timezone": "Europe/Atlantis"}, "No time zone"),
        ({"timezone": "../UTC"}, "No time zone"),
    ],
)
def test_a_bad_schedule_is_refused(given, complaint):
    with pytest.raises(InputError, match=complaint):
        Schedule(**given).check_schedule()
