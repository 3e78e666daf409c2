"""The calendar against brute force."""

import itertools
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from hypothesis import given, settings, strategies as st

import quickroute as qr
from benchmarks.networks import mesh
from tests.algorithms.calendar.oracle import (
    SECOND,
    World,
    at,
    best_for,
    calendars,
    network_of,
    ticks,
    transfers,
)

many = settings(max_examples=max(250, settings.default.max_examples))
STREAMS = st.lists(transfers(), min_size=2, max_size=9)


def usage(calendar, network):
    ends = zip(network.links, network.source, network.target, network.directed, strict=True)
    hops = [
        (link, int(node))
        for link, one, other, oneway in ends
        for node in (one, other)[: 2 - oneway]
    ]
    return [
        calendar.usage(link, at(-1), at(9999), source=network.nodes[node]) for link, node in hops
    ]


@many
@given(calendars(), STREAMS, st.sampled_from(["soonest", None]))
def test_each_transfer_gets_the_best_that_there_is_or_a_true_refusal(made, stream, goal):
    _, calendar, world = made
    for terms in stream:
        best = best_for(world, terms)
        if best and best[0] <= ticks(terms.get("due", at(1e6))):
            offer, booking = calendar.quote(**terms, goal=goal), calendar.book(**terms, goal=goal)
            assert (offer.links, offer.start, offer.rate) == (
                booking.links,
                booking.start,
                booking.rate,
            )
            world.check(booking)
            assert not booking.late
            if booking.goal == "soonest":
                assert (ticks(booking.end), len(booking.links)) == best
            world.hold(calendar.bookings)
            assert not world.overbooked()
            continue
        with pytest.raises(qr.NoRoom) as refused:
            calendar.book(**terms, goal=goal)
        soonest, blocking = refused.value.soonest, refused.value.blocking
        assert (soonest and (ticks(soonest.end), len(soonest.links))) == best
        if blocking:  # every path crosses one of them
            hops = {(it.link, it.source) for it in blocking}
            avoid = terms.get("avoid_nodes", ()), terms.get("avoid_links", ())
            for path, _ in world.paths(terms["source"], terms["target"], *avoid):
                is_down = any(not world.network.capacity[int(link[1:])] for link, _ in path)
                assert is_down or hops & set(path)


def test_on_a_crowded_grid_soonest_is_exact_where_cuts_lie_far_from_both_ends():
    draw, side = random.Random(5), [f"{row}{column}" for row in range(2) for column in range(9)]
    pairs = [(a, b) for a, b in itertools.combinations(side, 2) if int(b) - int(a) in (1, 10)]
    world = World(
        network_of([(*pair, draw.choice([16, 24, 40]), draw.choice([0, 1])) for pair in pairs])
    )
    calendar = qr.Calendar(world.network)
    for _ in range(22):
        source, target = draw.sample(side, 2)
        terms = {
            "source": source,
            "target": target,
            "size": draw.choice([10, 40, 90]),
            "earliest": at(draw.randrange(20)),
        }
        booking = calendar.book(**terms)
        assert (ticks(booking.end), len(booking.links)) == best_for(world, terms)
        world.hold(calendar.bookings)
    assert not world.overbooked()


@given(calendars(), STREAMS)
def test_cancelling_restores_the_calendar_exactly(made, stream):
    router, calendar, _ = made
    states = []
    for terms in stream:
        before = usage(calendar, router.network), calendar.bookings
        with suppress(qr.NoRoom):
            states.append((calendar.book(**terms).id, before))
    for id, before in reversed(states):
        assert calendar.cancel(id).state == "cancelled"
        assert (usage(calendar, router.network), calendar.bookings) == before


@given(calendars(), STREAMS)
def test_usage_is_what_the_oracle_adds_up(made, stream):
    router, calendar, world = made
    world.hold(calendar.book_all(stream).bookings)
    network = router.network
    for link, source in zip(network.links, network.nodes.take(network.source), strict=True):
        steps = calendar.usage(link, at(0), at(500))
        assert (steps[0].start, steps[-1].end) == (at(0), at(500))
        for step in steps:
            inside = (t for t in world.moments() if ticks(step.start) < t < ticks(step.end))
            for time in (ticks(step.start), *inside):
                assert step.booked == world.booked((link, source), time)
                assert step.free == max(0, world.free((link, source), time))


@given(calendars(), STREAMS, st.integers(0, 30), st.integers(1, 50))
def test_most_fits_and_a_byte_more_does_not(made, stream, start, span):
    _, calendar, world = made
    world.hold(calendar.book_all(stream).bookings)
    try:
        offer = calendar.most("A", "D", at(start), at(start + span))
        world.check(offer)
        assert offer.end <= at(start + span)
        assert ticks(offer.end) == world.soonest("A", "D", offer.size, start * SECOND)[0]
        largest = offer.size
    except qr.NoRoom:
        largest = 0
    more = world.soonest("A", "D", largest + 8, start * SECOND)
    assert more is None or more[0] > (start + span) * SECOND


@given(calendars(now=at(-5)), STREAMS)
def test_a_batch_fits_leaves_out_nothing_that_fits_and_is_within_its_bound(made, stream):
    _, calendar, world = made
    rows = [terms | {"id": str(number)} for number, terms in enumerate(stream)]
    result = calendar.book_all(rows)
    world.hold(result.bookings)
    assert not world.overbooked()
    assert sorted(it.id for it in (*result.bookings, *result.refused)) == [it["id"] for it in rows]
    assert len(result.bookings) <= result.bound <= len(rows)
    for booking in result.bookings:
        world.check(booking)
        assert not booking.late
    for refusal in result.refused:
        terms = stream[int(refusal.id)]
        best = best_for(world, terms)
        assert best is None or best[0] > ticks(terms["due"])


def test_no_order_of_booking_beats_the_bound():
    draw, bounded = random.Random(2), 0
    network = network_of([("A", "B", 16, 0), ("B", "C", 24, 1), ("A", "C", 8, 0)])
    for _ in range(12):
        rows = [
            {
                "source": draw.choice("AB"),
                "target": "C",
                "size": draw.randint(8, 25),
                "earliest": at(start),
                "due": at(start + draw.randint(8, 14)),
            }
            for start in draw.choices(range(4), k=5)
        ]
        bound = qr.Calendar(network).book_all(rows).bound
        bounded += bound < len(rows)
        for order in draw.sample(list(itertools.permutations(rows)), 15):
            calendar = qr.Calendar(network)
            for terms in order:
                with suppress(qr.NoRoom):
                    calendar.book(**terms, goal=draw.choice(["soonest", "lightest"]))
            assert len(calendar.bookings) <= bound
    assert bounded > 5


@given(calendars(now=at(10)), STREAMS)
def test_making_room_moves_only_the_movable_that_have_not_started(made, stream):
    _, calendar, world = made
    for number, terms in enumerate(stream * 2):
        before = {it.id: it for it in calendar.bookings}
        with suppress(qr.NoRoom):
            calendar.book(**terms, movable=number % 3 > 0)
        moved = {it.id: it for it in calendar.bookings if before.get(it.id, it) != it}
        assert {move.id: move.new for move in calendar.repair()} == moved
        assert before.keys() <= {it.id for it in calendar.bookings}
        for id, booking in moved.items():
            world.check(booking)
            assert booking.movable
            assert not booking.late
            assert min(booking.start, before[id].start) >= at(10)
    world.hold(calendar.bookings)
    assert not world.overbooked()


@pytest.mark.parametrize("distinct", [False, True])
def test_on_an_empty_calendar_soonest_is_the_route(distinct):
    router, draw = qr.Router(mesh(600, distinct), "search"), random.Random(1)
    calendar = qr.Calendar(router)
    for _ in range(300):
        asked = *draw.sample(range(600), 2), round(10 ** draw.uniform(3, 12))
        route, offer = router.route(*asked), calendar.quote(*asked, earliest=at(0))
        assert offer.start == at(0)
        assert (offer.end - at(0)).total_seconds() == pytest.approx(route.time, rel=1e-8, abs=2e-6)


def test_threads_that_share_a_calendar_overbook_nothing():
    router = qr.Router(network_of([("A", "B", 40, 0), ("B", "C", 40, 1), ("A", "C", 16, 0)]))
    calendar = qr.Calendar(router, now=at(-1))

    def work(number):
        booking = calendar.book("A", "C", 10, earliest=at(0), max_rate=8)
        if number % 5 == 0:
            calendar.cancel(booking.id)
        if number % 20 == 0:
            router.update("l0", capacity=40 - number // 10)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(work, range(200)))
    world = World(router.network)
    world.hold(calendar.bookings)
    assert len(calendar.bookings) == 160
    assert not world.overbooked()


def test_the_replay_notices_two_bookings_with_the_same_start_and_rate():
    world = World(network_of([("A", "B", 16, 0)]))
    calendar = qr.Calendar(world.network)
    twins = [calendar.book("A", "B", 10, earliest=at(0), max_rate=8) for _ in range(3)]
    assert [it.start for it in twins] == [at(0), at(0), at(10)]
    world.hold(twins)
    assert not world.overbooked()
    world.hold([twins[0], twins[0], twins[1]])
    assert world.overbooked() == [(("l0", "A"), 0)]
