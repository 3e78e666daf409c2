"""The route for every size, windows, explanations and matrices."""

import math
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, strategies as st

import quickroute as qr
from tests.brute import router_with_bands
from tests.networks import networks, sizes
from tests.oracle import (
    ROOT,
    check_route,
    close_to,
    closed_nodes,
    links_of,
    quickest_time,
    simple_paths,
)


def joined_pairs(network):
    links, closed = links_of(network), closed_nodes(network)
    for ends in product(network.nodes, repeat=2):
        if walks := list(simple_paths(links, *ends, closed)):
            yield ends, walks


@pytest.mark.parametrize("method", ["index", "bands", "search", "rstar"])
@given(networks(max_nodes=5), sizes)
def test_profile_equals_brute_force_at_and_around_every_switch(method, network, size):
    router = router_with_bands(network, 2) if method == "bands" else qr.Router(network, method)
    for ends, walks in joined_pairs(network):
        profile = router.profile(*ends)
        segments = profile.segments
        assert (segments[0].min_size, segments[-1].max_size) == (0, math.inf)
        for lower, upper in pairwise(segments):
            assert lower.min_size < lower.max_size == upper.min_size
            assert lower.route.capacity < upper.route.capacity
            assert profile.route(upper.min_size).links == upper.route.links
        near = [part.min_size * factor for part in segments for factor in (0.999, 1, 1.001)]
        for amount in [size, 1e12, *near]:
            route = profile.route(amount)
            check_route(route, links_of(network), *ends, amount, closed_nodes(network))
            assert route.time == close_to(min(walk.time(amount) for walk in walks))


def test_profile_follows_updates_and_searches_only_then():
    router = qr.Router(qr.Network.from_arrays([0, 0], [1, 1], [1, 10], [1, 10]), "search")
    profile = router.profile(0, 1)
    assert [segment.min_size for segment in profile.segments] == [0, close_to(10)]
    work = router._engine.work
    assert (profile.route(9).links, profile.route(11).links) == (["0"], ["1"])
    assert router._engine.work == work
    router.update("1", delay=1)
    assert (len(profile.segments), profile.route(9).links) == (1, ["1"])
    router.add("fast", 0, 1, 100, 0)
    assert profile.route(9).links == ["fast"]
    for link in ("0", "1", "fast"):
        router.remove(link)
    with pytest.raises(qr.NoRoute):
        profile.route(9)


def test_the_example_switches_route_at_least_twice():
    network = qr.read(ROOT / "examples" / "wan.csv")
    segments = qr.Router(network).profile("London", "Tokyo").segments
    assert 30 <= len(network.nodes) <= 60
    assert sum(8e6 < segment.min_size < 8e13 for segment in segments) >= 2


@given(networks(max_nodes=5), sizes, st.sampled_from([0.5, 4, 30, 1000]))
def test_window_equals_brute_force(network, size, window):
    router = qr.Router(network, "search")
    for ends, walks in joined_pairs(network):
        best = min(w.delay + max(size / w.capacity, size * 2 * w.delay / window) for w in walks)
        route = router.route(*ends, size, window=window)
        assert route.time == route.delay + size / route.rate == close_to(best)
        assert router.profile(*ends, window=window).route(size).time == close_to(best)


@given(networks(max_nodes=5), sizes)
def test_explanation_has_the_lowest_delay_path_and_the_widest(network, size):
    router, by_id = qr.Router(network, "index"), {link.id: link for link in links_of(network)}
    for ends, walks in joined_pairs(network):
        told = router.explain(*ends, size)
        most = max(walk.capacity for walk in walks)
        assert told.lowest_delay.delay == close_to(min(walk.delay for walk in walks))
        assert told.widest.capacity == most
        assert told.widest.time == close_to(min(w.time(size) for w in walks if w.capacity == most))
        assert told.capacities == [by_id[id].capacity for id in told.route.links]
        assert told.delays == [by_id[id].delay for id in told.route.links]
        assert qr.Explanation.from_json(told.to_json()) == told


@pytest.mark.parametrize("method", ["index", "bands", "search"])
@given(networks(max_nodes=9, max_links=30), sizes, st.data())
def test_matrix_equals_the_oracle(method, network, size, data):
    router = router_with_bands(network, 2) if method == "bands" else qr.Router(network, method)
    some = st.lists(st.sampled_from(list(network.nodes)), max_size=4)
    links, closed = links_of(network), closed_nodes(network)
    for rows, columns in [(network.nodes, network.nodes), (data.draw(some), data.draw(some))]:
        expected = [quickest_time(links, *ends, size, closed) for ends in product(rows, columns)]
        times = router.times(rows, columns, size)
        assert times.shape == (len(rows), len(columns))
        np.testing.assert_allclose(times.ravel(), expected, rtol=1e-9)


def test_matrix_honours_what_is_avoided():
    network = qr.Network.from_arrays([0, 1, 0, 0], [1, 2, 2, 2], [1] * 4, [1, 1, 5, 9])
    times = qr.Router(network, "index").times(None, None, 1, avoid_nodes=[1], avoid_links=["2"])
    assert times.tolist() == [[0, math.inf, 10], [math.inf] * 3, [math.inf, math.inf, 0]]
