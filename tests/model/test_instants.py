"""An instant is read rightly, or its reading is stated, or it is refused."""

from datetime import UTC, date, datetime, timedelta

import pytest

from quickroute.model.errors import InputError
from quickroute.model.instants import InstantReader, microseconds, moment_at, rfc3339, zone_named

NOW = datetime(2030, 6, 1, tzinfo=UTC)


def read(value, zone="UTC", order=None):
    """The instant, and what was assumed."""
    assumed = {}
    moment = InstantReader(NOW, zone and zone_named(zone), order, assumed).read(value, "due time")
    return rfc3339(moment), " ".join(assumed)


@pytest.mark.parametrize(
    "value",
    [
        "2031-01-06T14:30:00Z",
        "2031-01-06 15:30+01:00",
        "2031-01-06T15:30 01:00",
        "2031-01-06 23:30 Asia/Tokyo",
        "2031-01-06T23:30+09:00[Asia/Tokyo]",
        "2031-01-06 13:30 Etc/GMT+1",
        "2031-01-06 15:30GMT+1",
        "2031-01-06 15:30 gmt+1",
        "2031-01-06 15:30 UTC +1",
        "2031-01-06 20:00 (UTC+05:30)",
        "Mon Jan 6 15:30:00 GMT+1 2031",
        "Mon Jan 06 2031 15:30:00 GMT+0100 (Central European Time)",
        "Jan 6, 2031 2:30 PM",
        "2031/01/06 14:30",
        "2031-01-06 14.30",
        datetime(2031, 1, 6, 14, 30),
    ],
)
def test_what_can_be_read_one_way_assumes_nothing(value):
    assert read(value) == ("2031-01-06T14:30:00Z", "")


@pytest.mark.parametrize(
    ("value", "expected", "assumed"),
    [
        ("01.02.2031 02:00", "2031-02-01T02:00:00Z", "day.month.year"),
        ("1. 2. 2031 02.00", "2031-02-01T02:00:00Z", "day.month.year"),
        ("13/01/31 02:00", "2031-01-13T02:00:00Z", "this century"),
        ("6-Jan-31 02:00", "2031-01-06T02:00:00Z", "this century"),
        (date(2031, 1, 6), "2031-01-06T00:00:00Z", "midnight that starts it"),
        ("2031-01-06 24:00", "2031-01-07T00:00:00Z", "no zone as UTC"),
    ],
)
def test_an_assumption_is_stated(value, expected, assumed):
    moment, said = read(value, zone=None)
    assert moment == expected
    assert assumed in said


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("01/02/2031 02:00", "day or the month first"),
        ("01 02 2031 02:00", "day or the month first"),
        ("02:00 01 02 2031", "day or the month first"),
        ("2031-03-30 02:30", "the clocks skip it"),
        ("2031-10-26 02:30", r"comes twice .* 2031-10-26T02:30:00\+02:00 or"),
        ("2031-01-06 02:00 CST", "several zones"),
        ("2031-01-06T02:00+01:00 Asia/Tokyo", "an offset that Asia/Tokyo does not have"),
        ("2031-01-06+01:00", "an offset or a time"),
        ("Tue 6 Jan 2031 02:00", "is a Monday"),
        ("2031/13/01 02:00", "not a date"),
        ("47854.0833", "bare number"),
        ("02:00", "lacks a day"),
        ("2h", r"write \+2h"),
        ("1899-12-30 00:00", "between the years"),
        (12, "not a date and a time"),
    ],
)
def test_what_is_unclear_is_refused(value, message):
    with pytest.raises(InputError, match=f"The due time .*{message}"):
        read(value, "Europe/Berlin")


@pytest.mark.parametrize(("order", "day"), [("dmy", "02-01"), ("mdy", "01-02")])
def test_the_order_of_a_date_can_be_given(order, day):
    assert read("01/02/2031 02:00", order=order) == (f"2031-{day}T02:00:00Z", "")


@pytest.mark.parametrize("value", ["2031-01-06 02:00", "13/01/31 02:00Z", "01.02.2031 02:00Z"])
def test_nothing_is_assumed_where_it_cannot_be_said(value):
    with pytest.raises(InputError):
        InstantReader(NOW).read(value, "start")


def test_times_from_now():
    reader = InstantReader(NOW)
    assert [reader.read(it, "start") - NOW for it in ("now", "+2h")] == [
        timedelta(),
        timedelta(hours=2),
    ]


def test_microseconds_are_exact():
    moment = datetime(2999, 12, 31, 23, 59, 59, 999_999, UTC)
    assert moment_at(microseconds(moment)) == moment
