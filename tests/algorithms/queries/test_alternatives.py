import dataclasses
import math
import random

import pytest
from hypothesis import given, strategies as st

from quickroute import InputError, NoRoute, Router
from quickroute.algorithms.search.bidirectional import Search
from tests.algorithms.flows.samples import grid, rows_network, tangle
from tests.networks import networks, sizes
from tests.oracle import check_route, close_to, closed_nodes, links_of, simple_paths


def check_against_enumeration(network, size, k, method="search", avoid_nodes=(), avoid_links=()):
    target, closed = len(network.nodes) - 1, closed_nodes(network) | set(avoid_nodes)
    links = [link for link in links_of(network) if link.id not in avoid_links]
    times = sorted(walk.time(size) for walk in simple_paths(links, 0, target, closed))
    router, avoid = (
        Router(network, method),
        {"avoid_nodes": avoid_nodes, "avoid_links": avoid_links},
    )
    if not times:
        with pytest.raises(NoRoute):
            router.alternatives(0, target, size, k, **avoid)
        return
    routes = router.alternatives(0, target, size, k, **avoid)
    assert [route.time for route in routes] == close_to(times[:k])
    assert len({tuple(route.links) for route in routes}) == len(routes)
    for route in routes:
        check_route(route, links, 0, target, size, closed)


@given(networks(max_nodes=6, max_links=14), sizes, st.sampled_from([1, 2, 5, 40]))
def test_it_equals_enumeration_on_awkward_networks(network, size, k):
    check_against_enumeration(network, size, k)


@pytest.mark.parametrize("method", ["search", "index"])
def test_it_equals_enumeration_with_many_capacities_and_things_to_avoid(method):
    for seed in range(60):
        network = tangle(seed, 8, 14, range(1, 60), (0, 0.5, 1, 2, 3.3, 7))
        avoid = {"avoid_nodes": [3], "avoid_links": ["l9"]} if seed % 3 == 0 else {}
        check_against_enumeration(network, (10, 60, 400, 1e5)[seed % 4], 25, method, **avoid)


def test_the_wider_of_two_tied_routes_comes_first():
    for seed in range(40):
        network = tangle(seed, 5, 7, (1, 2, 4, 8), (0, 1, 2, 4))
        walks = simple_paths(links_of(network), 0, 4)
        expected = sorted((walk.time(8), -walk.capacity) for walk in walks)[:15]
        routes = Router(network, "search").alternatives(0, 4, 8, k=15)
        assert [(route.time, -route.capacity) for route in routes] == expected


def test_a_narrow_start_makes_width_further_on_worthless():
    onward = [(100, 1), (1000, 9), (8, 2), (2, 0)]
    network = rows_network(("s", "m", 10, 0), *(("m", "t", *values) for values in onward))
    router = Router(network, "search")
    assert [route.time for route in router.alternatives("s", "t", 200, k=9)] == [21, 27, 29, 100]


def test_most_branches_are_never_searched(monkeypatch):
    queries, quickest = [], Search.quickest
    monkeypatch.setattr(Search, "quickest", lambda *both: queries.append(both) or quickest(*both))
    routes = Router(grid(30), "search").alternatives(0, 899, "500GB", k=4)
    assert len(routes) == 4
    assert 4 <= len(queries) < len(routes[0].links)


@pytest.mark.parametrize("k", [0, -1, 1001, 2.5, "3", True, None])
def test_a_bad_k_is_refused(k):
    with pytest.raises(InputError, match="1 to 1000"):
        Router(grid(2), "search").alternatives(0, 3, "1GB", k)


@pytest.mark.parametrize("disjoint", ["link", "node", "risk"])
def test_a_backup_is_the_quickest_route_that_shares_nothing(disjoint):
    found = set()
    for seed in range(60):
        network, draw = tangle(seed, 6, 6, (1, 2, 5, 9), (0, 1, 2.5, 7)), random.Random(seed)
        groups = {id: tuple(draw.sample("abcdefgh", draw.randrange(3))) for id in network.links}
        router = Router(dataclasses.replace(network, risk_groups=groups), "search")

        def things(path, groups=groups):
            risks = [group for id in path.links for group in groups[id]]
            return {*path.links, *{"link": [], "node": path.nodes[1:-1], "risk": risks}[disjoint]}

        taken, walks = things(router.route(0, 5, 20)), simple_paths(links_of(network), 0, 5)
        best = min((walk.time(20) for walk in walks if not things(walk) & taken), default=math.inf)
        found.add(best < math.inf)
        if best == math.inf:
            with pytest.raises(NoRoute):
                router.backup(0, 5, 20, disjoint=disjoint)
            continue
        route = router.backup(0, 5, 20, disjoint=disjoint)
        check_route(route, links_of(network), 0, 5, 20)
        assert route.time == close_to(best)
        assert not things(route) & taken
    assert found == {True, False}


def test_a_backup_keeps_to_what_must_be_avoided():
    rows = [("s", "t", 1, 1), ("s", "t", 1, 2), ("s", "m", 1, 1), ("m", "t", 1, 2)]
    router = Router(rows_network(*rows, ("s", "t", 1, 9)), "search")
    assert router.backup("s", "t", 1, avoid_nodes=["m"], avoid_links=["l1"]).links == ["l4"]
    with pytest.raises(InputError, match="link, node or risk"):
        router.backup("s", "t", 1, disjoint="duct")
