"""One level on its own, the choice of levels, and the choice between index and search."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, strategies as st

import quickroute as qr
from quickroute.algorithms.cch import index, ordering
from quickroute.algorithms.cch.bands import MOST_LEVELS, choose_floors
from quickroute.algorithms.cch.contraction import contract, covers, hierarchy_of
from quickroute.algorithms.cch.levels import MOST_REPAIRED, Customizer, Level, Patch, touches
from quickroute.algorithms.core.graph import graph_of, set_link
from quickroute.algorithms.warmup import compile_kernels
from tests.networks import capacities, delays, network_of, networks
from tests.oracle import Link, links_of


def from_networkx(graph, capacity=lambda number: 1 + number % 5):
    edges = enumerate(nx.convert_node_labels_to_integers(graph).edges)
    return network_of([Link(str(n), u, v, capacity(n), 1 + n % 7) for n, (u, v) in edges])


def customizer_for(graph):
    return Customizer(contract(graph, ordering.dissect(graph)))


@pytest.mark.parametrize("repeats", [1, MOST_REPAIRED + 1], ids=["few changes", "a burst"])
@given(networks(max_nodes=12, max_links=40), st.data())
def test_a_stored_level_and_its_patches_equal_a_fresh_build(repeats, network, data):
    graph = graph_of(network)
    customizer, floor = (
        customizer_for(graph),
        data.draw(st.sampled_from(choose_floors(graph).tolist())),
    )
    level = customizer.build(graph, floor)
    stored = Level.from_bytes(bytearray(level.to_bytes()), duplex=not network.directed.any())
    for _ in range(4 * bool(network.links)):
        ends, touched = [], False
        for link in data.draw(st.lists(st.integers(0, len(network.links) - 1), max_size=4)):
            old = graph.capacity[link], graph.delay[link]
            new = data.draw(capacities), data.draw(delays)
            set_link(graph, link, *new)
            ends.append((graph.source[link], graph.target[link]))
            touched |= touches(floor, old, new)
        patch = customizer.repair(graph, level, ends * repeats)
        assert touched or not len(patch.shortcuts)
        stored.apply(Patch.from_bytes(patch.to_bytes()))
        assert stored.to_bytes() == level.to_bytes() == customizer.build(graph, floor).to_bytes()


@given(networks())
def test_a_level_does_not_depend_on_the_order_of_links(network):
    graph = graph_of(network)
    closed = np.flatnonzero(~network.transit)
    other = graph_of(network_of(links_of(network)[::-1], network.nodes, closed))
    customizer = customizer_for(graph)
    assert customizer.build(graph, 2.0).to_bytes() == customizer.build(other, 2.0).to_bytes()


@given(networks(max_nodes=10), st.data())
def test_shortcuts_are_those_of_the_elimination_game(network, data):
    order = data.draw(st.permutations(list(network.nodes)))
    game = nx.Graph((u, v) for _, u, v, *_ in links_of(network) if u != v)
    game.add_nodes_from(order)
    expected = set()
    for node in order:
        expected |= {(node, other) for other in game[node]}
        game.add_edges_from(nx.complete_graph(list(game[node])).edges)
        game.remove_node(node)
    hierarchy = contract(graph_of(network), np.array(order))
    found = zip(hierarchy.node[hierarchy.tail], hierarchy.node[hierarchy.head], strict=True)
    assert set(found) == expected
    for u in order:
        for v in order:
            assert covers(hierarchy, u, v) == (u == v or bool({(u, v), (v, u)} & expected))


def test_a_lower_capacity_leaves_the_levels_above_the_new_one():
    """The paper has C_j <= w < C_i here."""
    assert [touches(floor, (4, 1), (2, 1)) for floor in (1, 2, 3, 4, 5)] == [0, 0, 1, 1, 0]


def test_one_repair_changes_a_small_part_of_a_level():
    graph = graph_of(from_networkx(nx.grid_2d_graph(40, 40)))
    customizer = customizer_for(graph)
    level, counts = customizer.build(graph, 1.0), []
    for link in range(0, len(graph.source), 50):
        set_link(graph, link, graph.capacity[link], 20.0)
        patch = customizer.repair(graph, level, [(graph.source[link], graph.target[link])])
        counts.append(len(patch.shortcuts))
    assert 0 < np.median(counts) < len(level.weights.up) / 100


def test_parts_that_do_not_belong_together_are_refused():
    path, ring = (graph_of(from_networkx(make(6))) for make in (nx.path_graph, nx.cycle_graph))
    hierarchy = contract(path, np.arange(6))
    with pytest.raises(ValueError, match="no shortcut"):
        Customizer(hierarchy).build(ring, 1.0)
    with pytest.raises(ValueError, match="whole number"):
        Level.from_bytes(Customizer(hierarchy).build(path, 1.0).to_bytes()[:-1])
    with pytest.raises(ValueError, match="upward"):
        hierarchy_of(hierarchy.node, hierarchy.first, hierarchy.head[::-1])
    with pytest.raises(ValueError, match="each node once"):
        contract(path, np.zeros(6, int))


@pytest.mark.parametrize("distinct", [1, 8, 16, 17, 100, 3000])
def test_levels_are_capped(distinct):
    network = from_networkx(nx.grid_2d_graph(40, 40), lambda n: 1 + n * 7919 % distinct)
    floors = choose_floors(graph_of(network))
    assert len(floors) == min(distinct, MOST_LEVELS)
    assert (np.diff(floors) > 0).all()


def test_auto_searches_at_first_and_indexes_once_that_pays():
    router = qr.Router(from_networkx(nx.grid_2d_graph(40, 40)))
    routes = [router.route(0, 1599, 100) for _ in range(300)]
    assert (routes[0].method, routes[-1].method) == ("search", "index")
    assert routes[0].time == routes[-1].time


def test_auto_makes_no_index_of_a_network_with_hubs(monkeypatch):
    router = qr.Router(from_networkx(nx.barabasi_albert_graph(3000, 3, seed=1)))
    monkeypatch.setattr(index, "Index", None)
    router.prepare()
    assert router.route(5, 2500, 10).method == "search"


def test_an_index_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(ordering, "_BYTES_A_SHORTCUT", 2**50)
    with pytest.raises(qr.InputError, match="auto or search"):
        qr.Router(from_networkx(nx.grid_2d_graph(5, 5)), "index")


def test_warming_up_covers_the_query_kernels():
    compile_kernels()
    assert len(index.look_up.signatures) == len(index.refine.signatures) == 1
