"""Every method against brute force over all simple paths."""

import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

import quickroute as qr
from quickroute.algorithms.search.bidirectional import _NODES_IN_CACHE
from tests.brute import check_all_pairs, check_pair, router_with_bands
from tests.networks import network_of, networks, sizes
from tests.oracle import ROOT, Link, close_to, closed_nodes, links_of, quickest_time

METHODS = ["auto", "index", "search", "rstar", "levels"]
DATA = ROOT / "tests" / "data"


@pytest.mark.parametrize("method", METHODS)
@given(networks(), sizes)
def test_equals_brute_force(method, network, size):
    router = qr.Router(network, method)
    check_all_pairs(router, links_of(network), network.nodes, size, closed_nodes(network))


@given(networks(), sizes, st.integers(1, 3))
def test_index_is_exact_with_fewer_levels_than_capacities(network, size, levels):
    router = router_with_bands(network, levels)
    check_all_pairs(router, links_of(network), network.nodes, size, closed_nodes(network))


@pytest.mark.parametrize("method", ["index", "search", "rstar", "levels"])
@given(networks(), sizes, st.data())
def test_avoiding_equals_brute_force_on_what_is_left(method, network, size, data):
    nodes = data.draw(st.sets(st.sampled_from(list(network.nodes)), max_size=2))
    ids = {id for id in network.links if data.draw(st.integers(0, 4)) == 4}
    left = [
        link
        for link in links_of(network)
        if link.id not in ids and not {link.source, link.target} & nodes
    ]
    router, closed = qr.Router(network, method), closed_nodes(network)
    ends = [node for node in network.nodes if node not in nodes]
    check_all_pairs(router, left, ends, size, closed, avoid_nodes=nodes, avoid_links=ids)
    check_all_pairs(router, links_of(network), network.nodes, size, closed)


def lattice(seed, side=14):
    """A grid with gaps, one-way links, zero delays, non-transit nodes and distinct capacities."""
    rng = np.random.default_rng(seed)
    pairs = [(v, v + 1) for v in range(side * side) if (v + 1) % side]
    pairs += [(v, v + side) for v in range(side * (side - 1))]
    links = [
        Link(
            f"l{n}", *rng.permutation(pair).tolist(), rng.uniform(1, 100), delay, rng.random() < 0.1
        )
        for n, pair in enumerate(pairs)
        if (delay := int(rng.integers(-1, 12)) / 10) >= 0
    ]
    return network_of(links, range(side * side), set(rng.integers(0, side * side, 12).tolist()))


@pytest.mark.parametrize("method", ["index", "search", "rstar"])
@pytest.mark.parametrize("seed", range(3))
def test_larger_networks_equal_label_setting(method, seed):
    network, rng = lattice(seed), np.random.default_rng(seed)
    router, links, closed = qr.Router(network, method), links_of(network), closed_nodes(network)
    searches = 0
    for source, target in rng.integers(0, len(network.nodes), (120, 2)).tolist():
        size = 10 ** rng.uniform(0, 4)
        expected = quickest_time(links, source, target, size, closed)
        route = check_pair(router, links, (source, target), size, expected, closed)
        searches += route.searches if route else 0
    assert searches > 10  # so the index's mixed bands were really searched


def test_a_band_search_that_runs_out_of_room_starts_again_with_more():
    network = lattice(0)
    router, links, closed = qr.Router(network, "index"), links_of(network), closed_nodes(network)
    router._index()._room = 1
    for target in range(100, 196, 5):
        expected = quickest_time(links, 0, target, 300, closed)
        check_pair(router, links, (0, target), 300, expected, closed)
    assert router._index()._room > 16


def test_a_path_with_more_links_than_can_be_unpacked_at_once():
    count = 30_000
    line = qr.Network.from_arrays(range(count), range(1, count + 1), [1] * count, [1] * count)
    route = qr.Router(line, "index").route(0, count, 0)
    assert (route.nodes, route.links) == (list(line.nodes), list(line.links))


@pytest.mark.parametrize("method", METHODS)
def test_top_level_is_searched(method):
    route = qr.Router(qr.read(DATA / "top-level.csv"), method).route("s", "t", 100)
    assert (route.time, route.nodes) == (12, ["s", "m", "t"])


@pytest.mark.parametrize(("method", "searches"), [("levels", 13), ("rstar", 3), ("index", 0)])
def test_searches_on_the_papers_second_figure(method, searches):
    route = qr.Router(qr.read(DATA / "figure2.csv"), method).route("a", "h", 100)
    assert (route.time, route.nodes, route.searches) == (13, ["a", "f", "h"], searches)
    assert route.method == method


def test_rstar_takes_the_widest_of_the_shortest_paths_at_once():
    network = qr.Network.from_arrays([0] * 5, [1] * 5, [1, 2, 3, 4, 5], [1] * 5)
    assert qr.Router(network, "rstar").route(0, 1, 10).searches == 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [0, 1e-20])
def test_a_tie_that_rounding_hides_goes_to_the_larger_capacity(method, size):
    network = qr.Network.from_arrays([0, 0, 1], [2, 1, 2], [1, 9, 9], [0.3, 0.1, 0.2])
    assert qr.Router(network, method).route(0, 2, size).capacity == 9


@pytest.mark.parametrize("method", METHODS)
def test_unlimited_capacity_leaves_only_delay(method):
    network = qr.Network.from_arrays([0, 0], [1, 1], [5, math.inf], [1, 2])
    route = qr.Router(network, method).route(0, 1, 1e9)
    assert (route.time, route.capacity, route.links) == (2, math.inf, ["1"])
    assert qr.Route.from_json(route.to_json()) == route


def test_an_avoided_end_has_no_route():
    router = qr.Router(qr.read(DATA / "figure2.csv"))
    with pytest.raises(qr.NoRoute, match='"h" is to be avoided'):
        router.route("a", "h", 1, avoid_nodes=["h"])
    assert router.route("a", "h", 100, avoid_nodes="f").time == close_to(15)


def test_search_on_a_network_large_enough_to_look_ahead():
    draw, count = np.random.default_rng(5), 60_000
    ends = draw.integers(0, count, (2, 4 * count))
    values = draw.integers(1, 5, 4 * count), draw.uniform(0, 9, 4 * count)
    network = qr.Network.from_arrays(*ends, *values)
    search, levels = qr.Router(network, "search"), qr.Router(network, "levels")
    assert len(network.nodes) > _NODES_IN_CACHE
    for source, target in draw.choice(np.intersect1d(*ends), (5, 2)).tolist():
        assert search.route(source, target, 30).time == close_to(
            levels.route(source, target, 30).time
        )
