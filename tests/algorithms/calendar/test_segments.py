"""Bookings of several segments, and those that a repair has displaced."""

from contextlib import suppress

import pytest
from hypothesis import given, strategies as st

import quickroute as qr
from quickroute.algorithms.calendar.ledger import Ledger
from quickroute.algorithms.calendar.usage import over_time
from quickroute.model.instants import microseconds
from tests.algorithms.calendar.oracle import at, calendars, transfers
from tests.algorithms.calendar.test_repair import DETOUR, opened, steady

ONE_LINK = [("A", "B", 80, 0)]
"""It carries 10 bytes a second."""


def spans(booking):
    return [(segment.start, segment.end) for segment in booking.segments]


def test_a_steady_booking_is_one_segment():
    _, calendar, _ = opened([("A", "B", 80, 2)])
    booking = calendar.book("A", "B", 100, earliest=at(0), overhead="10%")
    whole = qr.Leg(
        nodes=["A", "B"], links=["l0"], size=880, rate=80, start=at(0), end=at(13), delay=2
    )
    assert booking.segments == (whole,)
    assert [booking.segment_at(at(second)) for second in (-1, 0, 13)] == [None, whole, None]
    assert qr.Booking.from_json(booking.to_json()) == booking


def test_one_under_way_sends_until_the_work_begins_and_then_goes_on():
    _, calendar, clock = opened(ONE_LINK)
    whole = calendar.book("A", "B", 1000, id="x", earliest=at(0))
    clock.seconds = 1
    [move] = calendar.add_maintenance(at(90), at(95), links="l0", id="m").moves
    assert spans(move.new) == [(at(0), at(90)), (at(95), at(105))]
    assert [segment.size for segment in move.new.segments] == [7200, 800]
    assert [step.booked for step in calendar.usage("l0", at(1), at(110))] == [80, 0, 80, 0]
    calendar.remove_maintenance("m")
    assert calendar.booking("x") == whole


@pytest.mark.parametrize("terms", [{}, {"due": at(100)}])
def test_with_the_first_of_two_works_gone_it_sends_until_the_second(terms):
    _, calendar, clock = opened(ONE_LINK)
    calendar.book("A", "B", 1000, id="x", earliest=at(0), goal="soonest", **terms)
    clock.seconds = 1
    [for_one] = calendar.add_maintenance(at(90), at(95), links="l0", id="second").moves
    [for_both] = calendar.add_maintenance(at(50), at(55), links="l0", id="first").moves
    assert spans(for_both.new) == [(at(0), at(50)), (at(95), at(145))]
    calendar.remove_maintenance("first")
    [move] = calendar.repair()
    assert (move.reason, move.new) == ("retry", for_one.new)
    assert move.why.startswith('It can send for longer. l0 has the maintenance "second"')


def test_a_failure_counts_from_when_the_router_heard_of_it():
    router, calendar, clock = opened(ONE_LINK)
    calendar.book("A", "B", 400, id="x", earliest=at(0))
    clock.seconds = 2
    router.update("l0", capacity=0)
    clock.seconds = 60
    [move] = calendar.repair()
    assert (move.new.state, spans(move.new)) == ("stranded", [(at(0), at(2))])


@pytest.mark.parametrize("cause", ["maintenance", "link", "load"])
def test_those_that_were_displaced_go_back_when_the_cause_goes(cause):
    router, calendar, _ = opened(DETOUR if cause != "maintenance" else ONE_LINK)
    before = [calendar.book("A", "B", 100, earliest=at(0), avoid_links=[]) for _ in range(3)]
    if cause == "maintenance":
        calendar.add_maintenance(at(0), at(30 * 86400), links="l0", id="m")
    elif cause == "link":
        router.update("l0", capacity=0)
    else:
        calendar.set_load("l0", 80)
    assert calendar.booking(before[0].id) != before[0]
    if cause == "maintenance":
        calendar.remove_maintenance("m")
    elif cause == "link":
        router.update("l0", capacity=80)
    else:
        calendar.set_load("l0", 0)
    assert [calendar.booking(booking.id) for booking in before] == before


@pytest.mark.parametrize("how", ["cancel", "edit"])
def test_one_that_gave_way_goes_back_when_the_other_gives_up_the_room(how):
    router, calendar, _ = opened(ONE_LINK)
    steady(calendar, "long", 40, span=30 * 86400, priority=1)
    before = steady(calendar, "short", 40)
    router.update("l0", capacity=40)
    assert calendar.booking("short").start == at(30 * 86400)
    if how == "cancel":
        calendar.cancel("long")
    else:
        calendar.edit("long", earliest=at(10))
    assert calendar.booking("short") == before


def test_one_that_goes_back_lets_back_the_one_that_made_room_for_it():
    router, calendar, _ = opened(ONE_LINK)
    steady(calendar, "first", 40, priority=2)
    urgent = steady(calendar, "urgent", 40, priority=1, due=at(20), goal="soonest")
    easy = steady(calendar, "easy", 40, start=10, due=at(9000), goal="soonest", movable=True)
    router.update("l0", capacity=40)
    assert [booking.start for booking in calendar.bookings] == [at(0), at(10), at(20)]
    calendar.cancel("first")
    assert calendar.bookings == [urgent, easy]


@pytest.mark.parametrize("movable", [True, False])
def test_a_repair_moves_a_movable_booking_to_keep_another_in_time(movable):
    _, calendar, _ = opened(ONE_LINK)
    steady(calendar, "urgent", 80, due=at(25), priority=9, goal="soonest")
    steady(calendar, "easy", 80, start=10, due=at(9000), goal="soonest", movable=movable)
    moves = calendar.add_maintenance(at(0), at(10), links="l0").moves
    assert [move.id for move in moves] == ["easy"] * movable + ["urgent"]
    assert [booking.late for booking in calendar.bookings] == [False, not movable]


def test_a_late_booking_is_never_moved_into_the_past():
    _, calendar, clock = opened([*ONE_LINK, ("C", "D", 80, 0)])
    calendar.book("A", "B", 100, id="x", earliest=at(0), due=at(20))
    calendar.add_maintenance(at(0), at(40), links="l0", id="past")
    calendar.add_maintenance(at(40), at(100), links="l0")
    clock.seconds = 50
    calendar.remove_maintenance("past")
    assert calendar.add_maintenance(at(-10), at(60), links="l1").moves == ()
    assert spans(calendar.edit("x", size=50)) == [(at(100), at(105))]


def test_terms_outlast_edits_of_others_and_the_link_that_they_name():
    router, calendar, _ = opened()
    calendar.book("A", "B", 100, id="x", earliest=at(0), goal="soonest", avoid_links=["l1"])
    router.remove("l1")
    edited = calendar.edit("x", due=at(500))
    assert (edited.goal, edited.avoid_links, edited.end) == ("soonest", ("l1",), at(10))
    with pytest.raises(qr.InputError, match="l9"):
        calendar.edit("x", avoid_links=["l1", "l9"])


@pytest.mark.parametrize("id", [".", ".."])
def test_no_id_is_one_that_a_browser_drops_from_a_path(id):
    _, calendar, _ = opened()
    with pytest.raises(qr.InputError, match="cannot be called"):
        calendar.book("A", "B", 1, id=id)
    with pytest.raises(qr.InputError, match="cannot be called"):
        calendar.add_maintenance(at(0), at(1), links="l0", id=id)


@given(
    calendars(now=at(-1)),
    st.lists(transfers(), max_size=6),
    st.lists(
        st.tuples(st.sampled_from(["add", "remove", "restore"]), st.integers(0, 3)), max_size=6
    ),
)
def test_a_ledger_that_follows_new_links_equals_one_that_is_built_on_them(made, stream, changes):
    router, calendar, _ = made
    for terms in stream:
        with suppress(qr.NoRoom):
            calendar.book(**terms)
    ledger = calendar._ledger
    for number, (verb, link) in enumerate(changes):
        with suppress(qr.InputError):
            if verb == "add":
                router.add(f"new{number}", "A", "BCDZ"[link], 40, 0)
            else:
                getattr(router, verb)(f"l{link}")
        ledger.follow(router.network)

        built = Ledger(router.network, ledger.capacity.headroom)
        for id, work in ledger.capacity.maintenance.items():
            built.restrict("maintenance", id, work)
        for key, load in ledger.capacity.loads.items():
            built.restrict("load", key, load)
        for entry in ledger.entries.values():
            built.load(entry)
        assert ledger.stale == built.stale
        period = microseconds(at(0)), microseconds(at(500))
        for channel in range(2 * len(router.network.links)):
            assert over_time(ledger, channel, *period) == over_time(built, channel, *period)
            assert ledger.spans_on(channel, *period) == built.spans_on(channel, *period)
