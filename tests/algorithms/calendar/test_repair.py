"""What moves when the network changes, and what does not."""

import itertools
from contextlib import suppress

import pytest
from hypothesis import given, settings, strategies as st

import quickroute as qr
from tests.algorithms.calendar.oracle import (
    SECOND,
    World,
    at,
    calendars,
    network_of,
    ticks,
    transfers,
)

DETOUR = [("A", "B", 80, 0), ("A", "C", 40, 0), ("C", "B", 40, 0)]


class Clock:
    seconds = -100

    def __call__(self):
        return at(self.seconds)


def opened(links=DETOUR, **more):
    router, clock = qr.Router(network_of(links, **more)), Clock()
    return router, qr.Calendar(router, now=clock), clock


def steady(calendar, id, rate, start=0, span=10, **terms):
    size = rate * span / 8
    return calendar.book(
        "A", "B", size, id=id, earliest=at(start), min_rate=rate, max_rate=rate, **terms
    )


CHANGES = st.tuples(
    st.sampled_from(["capacity", "capacity", "delay", "remove", "work"]),
    st.integers(0, 2),
    st.integers(0, 5),
)


@settings(max_examples=max(200, settings.default.max_examples))
@given(
    st.data(),
    st.lists(transfers(), min_size=4, max_size=10),
    st.lists(CHANGES, min_size=1, max_size=4),
)
def test_after_any_change_all_fit_and_only_what_had_to_has_moved(data, stream, changes):
    clock = Clock()
    router, calendar, world = data.draw(calendars(now=clock))
    for terms in stream:
        with suppress(qr.NoRoom):
            calendar.book(**terms)
    for step, (kind, number, value) in enumerate(changes):
        clock.seconds, link = 6 * step, f"l{number}"
        now, before, moves = clock.seconds * SECOND, calendar.bookings, []
        if link not in router.network.links:
            router.restore(link)
        elif kind == "work":
            start = clock.seconds + value
            moves += calendar.add_maintenance(at(start), at(start + 15), links=[link]).moves
            world.works.append((link, start * SECOND, (start + 15) * SECOND, 0))
        elif kind == "remove":
            router.remove(link)
        else:
            router.update(link, **{kind: value * 8 if kind == "capacity" else value})
        moves += calendar.repair()
        world.network, after = router.network, {it.id: it for it in calendar.bookings}
        world.hold(after.values())
        assert not world.overbooked(since=now)
        assert after.keys() == {it.id for it in before}
        assert all(move.new == after[move.id] and move.why for move in moves)
        for booking in after.values():
            if booking.state == "stranded":
                terms = {
                    name: getattr(booking, name)
                    for name in ("min_rate", "max_rate", "avoid_nodes", "avoid_links")
                }
                start = max(now, ticks(booking.earliest))
                assert not world.soonest(
                    booking.source, booking.target, booking.size, start, **terms
                )
            elif ticks(booking.end) > now:
                world.check(booking)
        if kind != "delay":
            assert {it.id for it in before if it != after[it.id]} == {move.id for move in moves}
            evicted = {move.id for move in moves if move.reason != "retry"}
            assert worth(before, evicted) == fewest(world, before, now)


def worth(bookings, evicted):
    return [sum(it.id in evicted for it in bookings if it.priority == level) for level in (2, 1, 0)]


def fewest(world, bookings, now):
    """By brute force: the fewest to take out of the highest priority, and so on down."""

    def fit(kept):
        world.hold(kept)
        return not world.overbooked(since=now)

    world.hold(bookings)
    hops = {hop for hop, _ in world.overbooked(since=now)}
    ids = [it.id for it in bookings if hops & set(zip(it.links, it.nodes, strict=False))]
    subsets = (it for count in range(len(ids) + 1) for it in itertools.combinations(ids, count))
    for evicted in sorted(subsets, key=lambda subset: worth(bookings, subset)):
        if fit([it for it in bookings if it.id not in evicted]):
            return worth(bookings, evicted)
    raise AssertionError


def test_one_long_booking_goes_where_greed_would_move_two_short_ones():
    router, calendar, _ = opened()
    (
        steady(calendar, "long", 16, span=20),
        steady(calendar, "one", 24),
        steady(calendar, "two", 24, start=10),
    )
    router.update("l0", capacity=32)
    [move] = calendar.repair()
    assert (move.id, move.reason, move.why) == ("long", "capacity", "l0 has only 32 bit/s now.")
    assert (move.old.links, move.new.links, move.new.end) == (["l0"], ["l1", "l2"], at(20))
    assert calendar.repair() == []


def test_two_of_a_low_priority_go_before_one_of_a_high():
    router, calendar, _ = opened()
    steady(calendar, "high", 32, priority=1), steady(calendar, "a", 16), steady(calendar, "b", 16)
    router.update("l0", capacity=40)
    assert [move.id for move in calendar.repair()] == ["a", "b"]


def test_one_under_way_keeps_what_has_arrived_and_one_that_has_ended_stays():
    router, calendar, clock = opened([("A", "B", 80, 1), *DETOUR[1:]])
    ended = calendar.book("A", "B", 90, earliest=at(-10))
    calendar.book("A", "B", 100, id="x", earliest=at(0), due=at(12), goal="soonest")
    clock.seconds = 5
    router.update("l0", capacity=0)
    [move] = calendar.repair()
    new, [leg] = move.new, move.new.earlier
    assert (move.reason, leg.size, leg.links, leg.end) == ("down", 4 * 80, ["l0"], at(5))
    assert (new.size, new.sent, new.start, new.end, new.late) == (480, 320, at(5), at(17), True)
    assert calendar.booking(ended.id) == ended

    clock.seconds = 6
    router.update("l0", capacity=160)
    [move] = calendar.repair()
    assert (move.reason, move.new.late, move.new.end, move.new.sent) == (
        "retry",
        False,
        at(9.75),
        360,
    )


def test_with_no_path_it_is_stranded_holds_nothing_and_comes_back_with_the_link():
    router, calendar, _ = opened([("A", "C", 40, 0), ("C", "B", 40, 0)])
    first = steady(calendar, "x", 40)
    router.remove("l1")
    [move] = calendar.repair()
    assert (move.new.state, move.new.links, move.new.end, move.why) == (
        "stranded",
        [],
        None,
        "l1 is down.",
    )
    assert [step.booked for step in calendar.usage("l0", at(0), at(10))] == [0]
    router.restore("l1")
    assert calendar.booking("x") == first


def test_a_longer_delay_moves_the_end_and_a_link_of_the_same_name_elsewhere_is_no_path():
    router, calendar, _ = opened()
    steady(calendar, "x", 40)
    router.update("l0", delay=2)
    [move] = calendar.repair()
    assert (move.reason, move.new.links, move.new.end) == ("delay", ["l0"], at(12))
    router.remove("l0")
    router.add("l0", "A", "C", 80, 0)
    assert calendar.booking("x").nodes == ["A", "C", "B"]


@pytest.mark.parametrize("what", [{"links": "l0"}, {"risk_groups": ["duct"]}, {"nodes": ["D"]}])
def test_a_dry_run_says_what_maintenance_would_move_and_changes_nothing(what):
    links = [("A", "D", 80, 0), ("D", "B", 80, 0), *DETOUR[1:]]
    _, calendar, _ = opened(links, risk_groups={"l1": ("duct",)})
    before = [steady(calendar, "hit", 80, span=2), steady(calendar, "clear", 80, start=50)]
    preview = calendar.add_maintenance(at(1), at(20), id="sat", dry_run=True, **what)
    assert (calendar.bookings, calendar.maintenance) == (before, [])
    assert calendar.quote("A", "B", 10, earliest=at(5)).rate == 80
    assert calendar.add_maintenance(at(1), at(20), id="sat", **what) == preview
    [move] = preview.moves
    assert (move.id, move.reason, move.new.start) == ("hit", "maintenance", at(20))
    assert '"sat" until 2031-01-06 00:00:20 UTC' in move.why


def test_load_moves_bookings_and_the_late_are_tried_again_when_room_is_freed():
    _, calendar, _ = opened(DETOUR[:1])
    steady(calendar, "x", 40, due=at(10)), steady(calendar, "y", 40, priority=1)
    assert calendar.set_load("l0", 40, source="B") == []
    [move] = calendar.set_load("l0", [(at(0), 40), (at(60), 0)])
    assert (move.id, move.reason, move.new.late, move.new.start) == ("x", "load", True, at(10))
    calendar.cancel("y")
    assert [(it.id, it.reason, it.new.late) for it in calendar.repair()] == [("x", "retry", False)]
    work = calendar.add_maintenance(at(0), at(100), links=["l0"])
    assert calendar.booking("x").start == at(100)
    calendar.remove_maintenance(work.id)
    assert calendar.booking("x").end == at(10)


def test_maintenance_in_the_past_is_taken_as_it_stands():
    _, calendar, clock = opened()
    clock.seconds = 1000
    calendar.book("A", "B", 100, id="x", earliest=at(0))
    [move] = calendar.add_maintenance(at(5), at(50), links=["l0"]).moves
    assert (move.new.sent, move.new.start, move.new.end) == (400, at(5), at(15))
    world = World(network_of(DETOUR), works=[("l0", 5 * SECOND, 50 * SECOND, 0)])
    world.hold(calendar.bookings)
    assert not world.overbooked()
