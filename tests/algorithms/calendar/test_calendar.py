"""The calendar's verbs, and what they say of bad input."""

import json
import math
import pickle
from datetime import UTC, datetime, timedelta

import pytest

import quickroute as qr
from quickroute.algorithms.calendar import placement
from tests.algorithms.calendar.oracle import at, network_of
from tests.oracle import ROOT

NIGHT = {"earliest": "2031-01-06T02:00Z", "due": "2031-01-06T04:00Z"}


@pytest.fixture
def calendar():
    return qr.Calendar(qr.read(ROOT / "examples/wan.csv"))


def test_two_transfers_take_a_path_each():
    links = [("A", "B", 200e6, 0), ("A", "C", 150e6, 0), ("C", "B", 150e6, 0)]
    calendar = qr.Calendar(network_of(links))
    first, second = (calendar.book("A", "B", "100MB", earliest=at(0)) for _ in range(2))
    assert (first.id, first.links, first.end) == ("b1", ["l0"], at(4))
    assert (second.id, second.links, second.end) == ("b2", ["l1", "l2"], at(5.333334))
    assert calendar.quote("B", "A", "100MB", earliest=at(0)).end == at(4)


def test_a_refusal_says_what_is_in_the_way_and_the_soonest_end(calendar):
    calendar.book("London", "Tokyo", "300TB", id="nightly", **NIGHT)
    with pytest.raises(qr.NoRoute) as refused:
        calendar.book("Paris", "Tokyo", "300TB", **NIGHT)
    error = pickle.loads(pickle.dumps(refused.value))
    assert str(error) == (
        "No room for 300 TB by 2031-01-06 04:00:00 UTC. It needs 333.3 Gbit/s: "
        'l66 is held by "nightly" '
        "until 2031-01-06 04:00:00 UTC. The soonest end is 2031-01-06 05:40:00 UTC."
    )
    held = error.blocking[0]
    assert (held.link, held.source, held.bookings) == ("l66", "Paris", ["nightly"])
    assert (error.soonest.id, error.soonest.state, error.soonest.late) == (None, "offer", True)


@pytest.mark.parametrize(
    ("size", "terms", "says"),
    [
        ("900TB", NIGHT, "It needs 1 Tbit/s: l2 has only 400 Gbit/s"),
        ("10TB", NIGHT | {"max_rate": "1Gbps"}, "too short at 1 Gbit/s"),
        ("1B", {"earliest": at(0), "due": at(0.01)}, "too short for the delay"),
        (
            "1GB",
            {"min_rate": "500Gbps"},
            f"within {placement.HORIZON_DAYS:,} days. It needs 500 Gbit/s",
        ),
        ("1EB", {"max_rate": "1kbps"}, "too short at 1 kbit/s"),
        ("1GB", {"avoid_links": ["l1", "l2", "l3", "l6", "l14", "l64", "l65"]}, "No route from"),
    ],
)
def test_what_no_calendar_could_do_is_told_apart(calendar, size, terms, says):
    with pytest.raises(qr.NoRoom, match=says):
        calendar.quote("London", "Tokyo", size, **terms)


@pytest.mark.parametrize(
    ("terms", "says"),
    [
        ({"earliest": at(9), "due": at(5)}, "not after its earliest start"),
        ({"min_rate": "2Gbps", "max_rate": "1Gbps"}, "is over the max_rate"),
        ({"max_rate": 0}, "under 1 bit/s"),
        ({"target": "Tokio"}, 'Did you mean "Tokyo"'),
        ({"target": "London"}, "both"),
        ({"avoid_nodes": ["Tokyo"]}, "cannot be avoided"),
        ({"avoid_links": ["nothing"]}, "No link"),
        ({"size": 0}, "more than 0"),
        ({"size": math.inf}, "not finite"),
        ({"id": "kept"}, "exists already"),
        ({"id": ""}, "must be text"),
        ({"goal": "lightest"}, "needs a due time"),
        ({"goal": "best"}, "neither"),
        ({"overhead": 5}, "100% or more"),
        ({"priority": 1.5}, "whole number"),
        ({"movable": "perhaps"}, "true or false"),
        ({"port": 70000}, "65535"),
        ({"source_ip": "192.0.2.1; reboot"}, "no address"),
        ({"deadline": "2h"}, 'Give "due"'),
        ({"earliest": datetime(2031, 1, 6)}, "no time zone"),
        ({"timezone": "Mars/Olympus"}, "No time zone"),
    ],
)
def test_bad_terms_are_refused_with_their_row_and_change_nothing(calendar, terms, says):
    good = {"source": "London", "target": "Tokyo", "size": "1TB"}
    kept = calendar.book(**good, id="kept")
    with pytest.raises(qr.InputError, match=says):
        calendar.book(**good | terms)
    with pytest.raises(qr.InputError, match=f"^Transfer 2: .*{says}"):
        calendar.book_all([good, good | terms])
    assert calendar.bookings == [kept]


def test_other_bad_calls(calendar, monkeypatch):
    row = {"id": "x", "source": "London", "target": "Tokyo", "size": 1}
    monkeypatch.setattr(calendar, "_most_bookings", 2)
    for call, says in [
        (lambda: calendar.book_all([row, row]), 'The id "x" is also that of transfer 1'),
        (lambda: calendar.book_all(row), "a list of transfers"),
        (lambda: calendar.book_all([{"source": "London"}]), "target is missing"),
        (lambda: calendar.book_all([row] * 3), "at most 2 bookings"),
        (lambda: calendar.cancel("x"), 'No booking "x"'),
        (lambda: calendar.add_maintenance(at(5), at(5), links=["l1"]), "not after the start"),
        (lambda: calendar.add_maintenance(at(0), at(5)), "needs links, nodes or risk groups"),
        (lambda: calendar.add_maintenance(at(0), at(5), risk_groups=["x"]), "No risk group"),
        (lambda: calendar.remove_maintenance("m1"), "No maintenance"),
        (lambda: calendar.set_load("l1", [(at(5), 1), (at(0), 2)]), "in order"),
        (lambda: calendar.set_load("l1", 1, source="Tokyo"), "does not leave"),
        (lambda: calendar.most("London", "Tokyo", at(0), at(9), due=at(5)), "takes no due"),
        (lambda: qr.Calendar(qr.Network.from_arrays([0], [1], [1], [1])), "needs units"),
        (lambda: qr.Calendar("wan.csv"), "needs a Router or a Network"),
    ]:
        with pytest.raises(qr.InputError, match=says):
            call()
    assert (calendar.bookings, calendar.maintenance) == ([], [])


def test_terms_in_words_and_an_answer_in_json(calendar):
    before = datetime.now(UTC)
    assert before <= calendar.quote("London", "Tokyo", "1TB").start <= datetime.now(UTC)
    assert calendar.quote("London", "Tokyo", "1TB", earliest="+2h").start >= before + timedelta(
        hours=2
    )
    terms = {"overhead": "5%", "max_rate": "50Gbps", "timezone": "Europe/Berlin"}
    booking = calendar.book("London", "Tokyo", "1TB", earliest="2031-01-06 02:00", **terms)
    document = json.loads(json.dumps(booking.to_json()))
    assert (document["start"], booking.size, booking.rate) == ("2031-01-06T01:00:00Z", 8.4e12, 5e10)
    assert qr.Booking.from_json(document) == booking


def test_an_edit_that_does_not_fit_leaves_the_booking_as_it_was():
    calendar = qr.Calendar(network_of([("A", "B", 80, 0)]), now=at(4))
    calendar.book("A", "B", 100, id="next", earliest=at(10))
    first = calendar.book("A", "B", 100, id="x", earliest=at(0), due=at(10))
    with pytest.raises(qr.NoRoom):
        calendar.edit("x", size=101)
    with pytest.raises(qr.InputError, match="has sent 40 B already"):
        calendar.edit("x", size=30)
    assert calendar.booking("x") == first
    smaller = calendar.edit("x", size=70, due=None)
    assert (smaller.sent, smaller.start, smaller.end, smaller.goal) == (
        320,
        at(4),
        at(7),
        "soonest",
    )


def test_a_batch_serves_the_higher_priority_and_is_whole_if_asked():
    calendar, window = (
        qr.Calendar(network_of([("A", "B", 80, 0)])),
        {"earliest": at(0), "due": at(10)},
    )
    rows = [{"source": "A", "target": "B", "size": size, "id": str(size)} for size in (90, 40, 50)]
    assert calendar.book_all(rows, whole=True, **window).bookings == calendar.bookings == []
    result = qr.Calendar(network_of([("A", "B", 80, 0)])).book_all(rows, **window)
    assert ([it.id for it in result.bookings], result.bound, result.gap) == (["40", "50"], 2, 0)
    result = calendar.book_all([*rows[1:], rows[0] | {"priority": 1}], **window)
    assert ([it.id for it in result.bookings], result.gap) == (["90"], 1)
    assert result.refused[0].blocking[0].bookings == ["90"]


def test_a_movable_booking_makes_room_and_a_quote_only_says_that_it_would():
    calendar = qr.Calendar(network_of([("A", "B", 80, 0)]), now=at(-1))
    loose = {"earliest": at(0), "due": at(100), "goal": "soonest"}
    first, urgent = calendar.book("A", "B", 100, **loose), loose | {"due": at(10)}
    with pytest.raises(qr.NoRoom):
        calendar.quote("A", "B", 100, **urgent)
    first = calendar.edit(first.id, movable=True)
    assert calendar.quote("A", "B", 100, **urgent).start == at(0)
    assert (calendar.bookings, calendar.repair()) == ([first], [])
    calendar.book("A", "B", 100, id="urgent", **urgent)
    [move] = calendar.repair()
    assert (move.reason, move.why, move.new.start) == ("room", 'It made room for "urgent".', at(10))


def test_links_with_no_limit_carry_any_number():
    calendar = qr.Calendar(network_of([("A", "B", math.inf, 1)]), headroom="10%")
    assert {calendar.book("A", "B", "1TB", earliest=at(0)).end for _ in range(5)} == {at(1.008)}
    assert calendar.usage("l0", at(0), at(1))[0].free == math.inf
