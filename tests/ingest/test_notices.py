"""Maintenance from iCalendar files."""

import io
from contextlib import nullcontext
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

import quickroute as qr
from quickroute.cli.commands.stored import maintenance
from tests.commands import run

NETWORK = qr.read(
    io.StringIO(
        "id,from,to,speed,delay,Circuit ID\n"
        'ab,A,B,10G,1ms,"ZYO/123/45, IC-9"\nbc,B,C,10G,1ms,IC-9\n'
        "ac,A,C,1G,1ms,IC-90\n7,C,D,1G,1ms,\n"
    )
)
SPAN = "DTSTART:20310106T020000Z DTEND:20310106T040000Z"
LATER = "DTSTART:20310113T020000Z DTEND:20310113T040000Z"
ON_AC = "X-MAINTNOTE-OBJECT-ID:IC-90"
WEEKLY = f"{SPAN} {ON_AC} RRULE:FREQ=WEEKLY;COUNT=3"


def ics(*events, method="PUBLISH"):
    """An event's lines have spaces between them, and _ stands for a space."""
    body = " ".join(f"BEGIN:VEVENT {'UID:1 ' * ('UID:' not in it)}{it} END:VEVENT" for it in events)
    lines = f"BEGIN:VCALENDAR METHOD:{method} {body} END:VCALENDAR".split()
    return "\r\n".join([*lines, ""]).replace("_", " ")


def read(*events, **options):
    return qr.read_maintenance(io.StringIO(ics(*events)), network=NETWORK, **options)


def spans(rows):
    return [f"{row['start']:%m-%d %H:%M} {row['end']:%m-%d %H:%M}" for row in rows]


@pytest.mark.parametrize(
    ("lines", "links", "warning"),
    [
        ("X-MAINTNOTE-OBJECT-ID:ic-9", ["ab", "bc"], None),
        ("X-MAINTNOTE-OBJECT-ID:7 X-MAINTNOTE-OBJECT-ID:ZYO/123/45", ["7", "ab"], None),
        ("X-MAINTNOTE-OBJECT-ID:ZYO-123-45", ["ab"], 'to be "ZYO/123/45"'),
        (f"{ON_AC} X-MAINTNOTE-OBJECT-ID:IC-1", ["ac"], '"IC-1" matches no link'),
        (f"{ON_AC} X-MAINTNOTE-IMPACT:DEGRADED", ["ac"], "DEGRADED, so I take it to be down"),
        (f"{ON_AC} X-MAINTNOTE-IMPACT:REDUCED-REDUNDANCY", [], "to be up"),
        (f"{ON_AC} X-MAINTNOTE-OBJECT-ID;X-MAINTNOTE-OBJECT-IMPACT=NO-IMPACT:7", ["ac"], "be up"),
        (f"{ON_AC} X-MAINTNOTE-STATUS:TENTATIVE", ["ac"], "go ahead"),
        (f"{ON_AC} X-MAINTNOTE-STATUS:COMPLETED", [], "completed"),
        ("SUMMARY:Splicing_on_IC-90. DESCRIPTION:For_7_hours", ["ac"], "its text names"),
        ("SUMMARY:Work_on_link_7 LOCATION:CID:IC-90", ["7", "ac"], "its text names"),
        ("SUMMARY:Cancelled:_IC-90", ["ac"], "has no STATUS"),
        ("SUMMARY:IC-900_and_the_ac_unit", [], "names no circuit"),
    ],
)
def test_the_links_that_a_notice_takes_down(lines, links, warning):
    rows = read(f"{SPAN} {lines}")
    assert [link for row in rows for link in row["links"]] == links
    assert warning in " ".join(rows.warnings) if warning else not rows.warnings


@pytest.mark.parametrize(
    ("lines", "expected", "warning"),
    [
        ("DTSTART;TZID=Asia/Tokyo:20310106T110000 DURATION:PT90M", ["01-06 02:00 01-06 03:30"], ""),
        (
            "DTSTART;TZID=W._Europe_Standard_Time:20310706T020000 DURATION:PT1H",
            ["07-06 00:00 07-06 01:00"],
            "",
        ),
        ("DTSTART:20310106T020000 DURATION:PT1H", ["01-06 02:00 01-06 03:00"], "as UTC"),
        ("DTSTART;VALUE=DATE:20310106", ["01-06 00:00 01-07 00:00"], "whole days"),
        (
            "DTSTART;TZID=Europe/Berlin:20311026T023000 DURATION:PT1H",
            ["10-26 00:30 10-26 02:30"],
            "both readings",
        ),
        (
            "DTSTART;TZID=Europe/Berlin:20310322T050000 DTEND;TZID=Europe/Berlin:20310322T060000 "
            "RRULE:FREQ=WEEKLY;UNTIL=20310405 EXDATE;TZID=Europe/Berlin:20310329T050000 "
            "RDATE;VALUE=PERIOD:20310501T000000Z/PT3H",
            ["03-22 04:00 03-22 05:00", "04-05 03:00 04-05 04:00", "05-01 00:00 05-01 03:00"],
            "",
        ),
        (f"{SPAN} RRULE:FREQ=YEARLY", ["01-06 02:00 01-06 04:00"] * 2, "with no end"),
    ],
)
def test_times(lines, expected, warning):
    rows = read(f"{lines} {ON_AC}")
    assert spans(rows) == expected
    assert warning in " ".join(rows.warnings) if warning else not rows.warnings


def test_a_floating_time_takes_the_zone_that_is_given():
    rows = read(f"DTSTART:20310106T020000 DURATION:PT1H {ON_AC}", timezone="Europe/Paris")
    assert (spans(rows), rows.warnings) == (["01-06 01:00 01-06 02:00"], [])


def test_a_series_that_began_long_ago_gives_only_what_is_to_come():
    rows, now = read(f"{SPAN.replace('2031', '2015')} {ON_AC} RRULE:FREQ=DAILY"), datetime.now(UTC)
    assert now < rows[0]["end"] <= now + timedelta(days=1)
    assert len(rows) in (366, 367)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("DTSTART:20310106T020000Z", "has no end"),
        ("DTEND:20310106T020000Z", "one DTSTART"),
        ("DTSTART:soon DURATION:PT1H", "DTSTART cannot be read"),
        ("DTSTART:20310106T020000Z DURATION:-PT1H", "not after its start"),
        ("DTSTART;TZID=Our_NOC:20310106T020000 DURATION:PT1H", 'No time zone "Our NOC"'),
        (f"{SPAN} RRULE:FREQ=SECONDLY", "daily, weekly"),
        (f"{SPAN} RRULE:FREQ=DAILY;INTERVAL=0", "INTERVAL"),
        (f"{SPAN} RRULE:FREQ=DAILY;COUNT=1001", "more than 1,000"),
        (f"{SPAN} RECURRENCE-ID;RANGE=THISANDFUTURE:20310106T020000Z", "range of repeats"),
    ],
)
def test_a_notice_that_cannot_be_read_is_refused(lines, message):
    with pytest.raises(qr.InputError, match=f"event 1: .*{message}"):
        read(f"{lines} {ON_AC}")


def test_a_file_must_be_whole_and_have_a_network():
    with pytest.raises(qr.InputError, match="cut short"):
        qr.read_maintenance(io.StringIO(ics(SPAN)[:-20]), network=NETWORK)
    with pytest.raises(qr.InputError, match="pass network="):
        qr.read_maintenance(io.StringIO(ics(SPAN)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_last_notice_counts_in_any_order(encoding):
    text = ics(f"{LATER} SEQUENCE:10") + ics(f"{SPAN} {ON_AC} SEQUENCE:9")
    rows = qr.read_maintenance(io.BytesIO(text.encode(encoding)), network=NETWORK)
    assert (spans(rows), rows[0]["links"]) == (["01-13 02:00 01-13 04:00"], ["ac"])


@pytest.mark.parametrize("line_end", ["\n", "\r", " \r\n"])
def test_other_line_ends(line_end):
    text = ics(f"{SPAN} {ON_AC}").replace("\r\n", line_end)
    assert qr.read_maintenance(io.StringIO(text), network=NETWORK) == read(f"{SPAN} {ON_AC}")


def test_one_repeat_is_moved_and_another_cancelled():
    moved = "RECURRENCE-ID:20310106T020000Z DTSTART:20310107T020000Z DURATION:PT1H"
    rows = read(WEEKLY, moved, "RECURRENCE-ID:20310113T020000Z STATUS:CANCELLED")
    assert sorted(spans(rows)) == ["01-07 02:00 01-07 03:00", "01-20 02:00 01-20 04:00"]


def test_two_carriers_may_use_one_uid():
    rows = read(*(f"{SPAN} {ON_AC} X-MAINTNOTE-PROVIDER:{name}" for name in "ab"))
    assert len({row["id"] for row in rows}) == 2


def test_a_table_may_name_circuits_too():
    text = "start,end,circuit\n2031-01-06T02:00Z,2031-01-06T04:00Z,IC-9\n"
    assert qr.read_maintenance(io.StringIO(text), network=NETWORK)[0]["links"] == ["ab", "bc"]


def test_a_quote_goes_round_the_work():
    question = ["examples/wan.csv", "London", "Paris", "1TB", "--earliest", "2031-01-06T02:00Z"]
    found = run("quote", *question, "--maintenance", "examples/maintenance.ics", "--json").json()
    assert found["links"] == ["l2", "l4", "l5"]


class Stored:
    """The verbs of a stored network, over a calendar in this process."""

    network = NETWORK

    def __init__(self):
        self.calendar = qr.Calendar(NETWORK)

    @property
    def maintenance(self):
        return self.calendar.maintenance

    def add_maintenance(self, *, replace, comment, **terms):
        if replace and terms["id"] in (work.id for work in self.maintenance):
            if terms["dry_run"]:
                return self.calendar.add_maintenance(**terms | {"id": None})
            self.calendar.remove_maintenance(terms["id"])
        return self.calendar.add_maintenance(**terms)

    def remove_maintenance(self, id, comment):
        self.calendar.remove_maintenance(id)
        return []


@pytest.fixture
def add(monkeypatch, tmp_path):
    """Gives the changes that a file made, the days that then have work, and the warnings."""
    stored, path = Stored(), tmp_path / "notice.ics"
    client = SimpleNamespace(network=lambda _: stored)
    monkeypatch.setattr(maintenance, "connect", lambda: nullcontext(client))

    def add(event, *flags, **more):
        path.write_text(ics(event, **more))
        done = run("maintenance", "add", "wan", "--file", str(path), "--json", *flags)
        days = sorted(work.start.day for work in stored.maintenance)
        return [it["change"] for it in done.json()], days, done.err

    return add


def test_later_files_move_and_cancel_a_stored_window(add):
    first, moved = f"{SPAN} {ON_AC}", f"{LATER} {ON_AC} SEQUENCE:1"
    assert add(first) == (["added"], [6], "")
    assert add(first) == (["unchanged"], [6], "")
    assert add(moved, "--dry-run") == (["added", "removed"], [6], "")
    assert add(moved) == (["added", "removed"], [13], "")
    changes, days, warnings = add(first)
    assert (changes, days) == ([], [13])
    assert "from a later notice" in warnings
    assert add(f"{SPAN} SEQUENCE:2 SUMMARY:Update")[:2] == ([], [13])
    assert add("SEQUENCE:2", method="CANCEL")[:2] == (["removed"], [])
    assert add("SEQUENCE:2", method="CANCEL")[:2] == ([], [])


def test_later_files_cancel_one_repeat_and_then_all(add):
    assert add(WEEKLY)[1] == [6, 13, 20]
    assert add("RECURRENCE-ID:20310113T020000Z SEQUENCE:1", method="CANCEL")[1] == [6, 20]
    assert add("SEQUENCE:2 X-MAINTNOTE-STATUS:CANCELLED")[1] == []


def test_a_job_under_a_new_uid_is_pointed_out(add):
    add(f"{SPAN} {ON_AC} X-MAINTNOTE-MAINTENANCE-ID:PW1")
    _, days, warnings = add(f"UID:2 {LATER} {ON_AC} X-MAINTNOTE-MAINTENANCE-ID:PW1")
    assert days == [6, 13]
    assert "another UID" in warnings
