"""Checks of a router's answers against the oracle."""

import math
from itertools import product

import pytest

import quickroute as qr
from quickroute.algorithms.cch.bands import choose_floors
from quickroute.algorithms.cch.contraction import contract
from quickroute.algorithms.cch.levels import Customizer
from quickroute.algorithms.cch.ordering import dissect
from quickroute.algorithms.core.graph import graph_of
from quickroute.algorithms.router import adopt_index
from tests.oracle import check_route, close_to, simple_paths


def check_pair(router, links, ends, size, expected, closed=(), **options):
    """Assert that the route takes the expected time, and return it; None if there is none."""
    if expected == math.inf:
        with pytest.raises(qr.NoRoute):
            router.route(*ends, size, **options)
        return None
    route = router.route(*ends, size, **options)
    check_route(route, links, *ends, size, closed)
    assert route.time == close_to(expected)
    return route


def check_all_pairs(router, links, nodes, size, closed=(), **options):
    for ends in product(nodes, repeat=2):
        walks = list(simple_paths(links, *ends, closed))
        best = min((walk.time(size) for walk in walks), default=math.inf)
        if route := check_pair(router, links, ends, size, best, closed, **options):
            tied = [walk for walk in walks if walk.time(size) <= best * (1 + 1e-14)]
            assert route.capacity >= max(walk.capacity for walk in tied)


def router_with_bands(network, levels):
    """A router on at most this many levels, each built alone as a worker builds it."""
    graph = graph_of(network)
    hierarchy = contract(graph, dissect(graph))
    customizer, router = Customizer(hierarchy), qr.Router(network, "search")
    built = [customizer.build(graph, floor) for floor in choose_floors(graph, levels)]
    adopt_index(router, hierarchy, built)
    return router
