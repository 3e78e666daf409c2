"""Where pymetis has no wheel, it is not installed, and the index is ordered without it."""

import sys
import tomllib

import networkx as nx
import numpy as np
import pytest
from packaging.requirements import Requirement

from quickroute import Router
from quickroute.algorithms.cch import ordering
from quickroute.algorithms.cch.contraction import contract
from quickroute.algorithms.core.graph import graph_of
from tests.networks import network_of
from tests.oracle import ROOT, Link, check_route, close_to, quickest_time


@pytest.fixture(autouse=True)
def no_metis(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)


def links_of(shape):
    rng, edges = np.random.default_rng(1), nx.convert_node_labels_to_integers(shape).edges
    return [
        Link(f"l{number}", *ends, float(rng.choice([1, 2, 5])), rng.uniform(1, 9))
        for number, ends in enumerate(edges)
    ]


@pytest.mark.parametrize(
    ("shape", "most_among_hubs"),
    [
        (nx.grid_2d_graph(12, 12), 10_000),
        (nx.disjoint_union(nx.complete_graph(6), nx.grid_2d_graph(9, 9)), 10),
        (nx.barabasi_albert_graph(80, 3, seed=1), 10),
    ],
)
def test_the_index_is_exact(monkeypatch, shape, most_among_hubs):
    monkeypatch.setattr(ordering, "_MOST_AMONG_HUBS", most_among_hubs)
    links = links_of(shape)
    router = Router(network_of(links), "index")
    for source, target, size in ((6, 79, 0), (70, 11, 40), (33, 52, 1e4)):
        route = router.route(source, target, size)
        check_route(route, links, source, target, size)
        assert route.time == close_to(quickest_time(links, source, target, size))


def test_the_order_gives_far_fewer_shortcuts_than_row_by_row():
    graph = graph_of(network_of(links_of(nx.grid_2d_graph(50, 50)), list(range(2500))))
    by_rows = contract(graph, np.arange(2500, dtype=np.uint32))
    assert len(ordering.plan_hierarchy(graph).head) < len(by_rows.head) / 2


@pytest.mark.parametrize(
    ("system", "machine", "wanted"),
    [
        ("linux", "x86_64", True),
        ("darwin", "arm64", True),
        ("linux", "aarch64", False),
        ("win32", "AMD64", False),
    ],
)
def test_it_is_required_only_where_it_has_a_wheel(system, machine, wanted):
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (metis,) = (need for need in map(Requirement, needs) if need.name == "pymetis")
    assert metis.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == wanted
