import doctest
import json
import random
import sys
from itertools import combinations

import networkx as nx
import pytest
from hypothesis import given, strategies as st

from quickroute.algorithms.hammock import decomposition as decomposition
from quickroute.algorithms.hammock.decomposition import hammocks
from quickroute.model.errors import InputError
from quickroute.model.hammock import Hammock
from tests.algorithms.hammock.shapes import (
    STRIPS,
    between_cliques,
    checked_hammocks,
    count,
    glued,
    is_outerplanar,
    outerplanar,
    pairs_of,
    plain,
    shuffled,
    size_of,
    stretched,
    strip,
)
from tests.networks import network_of, networks
from tests.oracle import SHARED, Link, needs_shared

seeds = st.integers(0, 10**6)
CORES = {
    "K4": nx.complete_graph(4),
    "K6": nx.complete_graph(6),
    "K2,3": nx.complete_bipartite_graph(2, 3),
    "K3,3": nx.complete_bipartite_graph(3, 3),
    "Petersen": nx.petersen_graph(),
    "dodecahedron": nx.dodecahedral_graph(),
    "wheel": nx.wheel_graph(8),
    "4 by 4": nx.grid_2d_graph(4, 4),
    "7 by 7": nx.grid_2d_graph(7, 7),
    "cubic": nx.random_regular_graph(3, 40, seed=1),
    "sparse": nx.gnm_random_graph(80, 130, seed=1),
}


def test_the_check_knows_the_two_obstructions():
    assert is_outerplanar(strip("ladder", 5)[0])
    assert not is_outerplanar(CORES["K4"].edges)
    assert not is_outerplanar(CORES["K2,3"].edges)


@given(networks(max_nodes=10, max_links=30))
def test_awkward_networks_have_the_three_properties(network):
    assert bool(checked_hammocks(network)) == bool(network.links)


@given(st.sampled_from([*STRIPS, None]), st.integers(0, 6), seeds)
def test_spoilt_outerplanar_networks_have_the_three_properties(kind, extra, seed):
    draw = random.Random(seed)
    pairs = strip(kind, 40)[0] if kind else outerplanar(60, seed)
    pairs = stretched(pairs, lambda _: draw.random() < 0.05)
    for _ in range(extra):
        one, other = draw.choice(pairs) if draw.random() < 0.5 else draw.sample(range(40), 2)
        pairs += [(one, size_of(pairs)), (size_of(pairs), other)]
    pieces = checked_hammocks(plain(shuffled(pairs, seed)))
    assert (len(pieces) == 1) == is_outerplanar(pairs)


def test_a_small_connected_network_is_one_hammock_exactly_if_it_is_outerplanar():
    for graph in nx.graph_atlas_g()[3:209]:
        if nx.is_connected(graph):
            pieces = checked_hammocks(plain(list(graph.edges)))
            assert (len(pieces) == 1) == is_outerplanar(graph.edges)


@given(st.integers(2, 150), seeds)
def test_a_connected_outerplanar_network_is_one_hammock(nodes, seed):
    pairs = outerplanar(nodes, seed)
    assert count(shuffled([*pairs, *pairs[::3], (0, 0)], seed)) == 1


def test_loops_parallels_and_links_that_are_down_are_placed_and_lone_nodes_are_not():
    links = [
        Link("ab", "a", "b", 1, 1),
        Link("cc", "c", "c", 1, 1),
        Link("ba", "b", "a", 0, 1, directed=True),
        Link("bb", "b", "b", 1, float("inf")),
        Link("cc again", "c", "c", 1, 1),
    ]
    assert hammocks(network_of(links, "abcd")) == [
        Hammock(links=["ab", "ba", "bb"], nodes=["a", "b"], attachments=[]),
        Hammock(links=["cc", "cc again"], nodes=["c"], attachments=[]),
    ]
    assert hammocks(network_of([], [])) == []


@pytest.mark.parametrize("name", CORES)
def test_stretching_links_leaves_the_count_alone(name):
    pairs, draw = pairs_of(CORES[name]), random.Random(1)
    lengths = lambda _: 1, lambda _: 30, lambda _: draw.choice([0, 0, 7])
    counts = {count(shuffled(stretched(pairs, extra), 2)) for extra in lengths}
    assert counts == {len(checked_hammocks(plain(pairs)))}


@given(st.integers(4, 30), seeds)
def test_the_length_of_chains_never_matters(nodes, seed):
    pairs, draw = list(nx.gnm_random_graph(nodes, 3 * nodes // 2, seed).edges), random.Random(seed)
    uneven = stretched(pairs, lambda _: draw.randint(1, 6))
    assert count(uneven) == count(stretched(pairs, lambda _: 1))


def test_a_stretched_chord_must_raise_the_count():
    diamond = [(0, 2), (0, 1), (1, 2), (2, 3), (3, 0)]
    chord_stretched = stretched(diamond, lambda link: link == 0)
    assert not is_outerplanar(chord_stretched)
    assert count(chord_stretched) == 2
    assert count(stretched(diamond, lambda link: 9 * (link > 0))) == 1


@pytest.mark.parametrize("kind", STRIPS)
def test_the_count_stays_fixed_as_a_strip_grows(kind):
    short = len(checked_hammocks(plain(between_cliques(kind, 10))))
    for seed, cells in enumerate([11, 37, 100, 101, 1000]):
        assert count(shuffled(between_cliques(kind, cells), seed)) == short


def test_the_count_stays_fixed_as_the_rails_of_a_ladder_are_stretched():
    pairs = between_cliques("ladder", 30)
    rails = [one >= 10 and other == one + 2 for one, other in pairs]
    assert count(stretched(pairs, lambda link: 5 * rails[link])) == count(pairs)


@pytest.mark.parametrize("ring", [nx.wheel_graph, nx.circular_ladder_graph])
def test_the_count_stays_fixed_as_a_closed_strip_grows(ring):
    assert len(checked_hammocks(plain(pairs_of(ring(15))))) == count(pairs_of(ring(1500))) <= 3


def test_the_count_stays_fixed_as_a_tree_between_fixed_ends_grows():
    def tied(nodes):
        tree = [(random.Random(node).randrange(9, node), node) for node in range(10, nodes)]
        return [*combinations(range(5), 2), *combinations(range(5, 10), 2), *tree, (0, nodes - 1)]

    assert count(tied(20)) == count(tied(200)) == count(tied(2000))


@pytest.mark.parametrize("nodes", [30, 2500])
def test_the_count_is_within_a_constant_of_a_known_decomposition(nodes):
    for seed in range(3):
        assert count(glued(5, nodes, seed)) <= 20 * 5


@pytest.mark.parametrize("name", CORES)
def test_names_and_order_do_not_sway_the_count(name):
    pairs = pairs_of(CORES[name])
    assert {count(shuffled(pairs, seed)) for seed in range(3)} == {count(pairs)}


def lines_run(function, *arguments):
    lines = 0

    def tracer(frame, event, argument):
        nonlocal lines
        lines += 1
        return tracer

    before = sys.gettrace()
    sys.settrace(tracer)
    try:
        function(*arguments)
    finally:
        sys.settrace(before)
    return lines


@pytest.mark.parametrize(
    "family",
    [
        lambda size: pairs_of(nx.wheel_graph(size)),
        lambda size: pairs_of(nx.complete_bipartite_graph(2, size)),
        lambda size: pairs_of(nx.complete_bipartite_graph(3, size)),
        lambda size: pairs_of(nx.complete_multipartite_graph(1, 1, 1, size)),
        lambda size: between_cliques("zigzag", size),
    ],
    ids=["wheel", "two hubs", "three hubs", "joined hubs", "zigzag"],
)
def test_the_work_is_linear_even_at_hubs(family):
    small, large = (lines_run(hammocks, plain(shuffled(family(size), 1))) for size in (200, 800))
    assert large < 4.5 * small


@needs_shared
def test_the_zoo_networks():
    files = sorted((SHARED / "data" / "zoo").glob("*.graphml"))
    assert files
    for file in files:
        pairs = pairs_of(nx.read_graphml(file))
        pieces = checked_hammocks(plain(pairs))
        assert len(pieces) <= len(nx.cycle_basis(nx.Graph(pairs))) + 1, file.name


def test_a_hammock_survives_json():
    for piece in hammocks(plain(pairs_of(CORES["K6"]))):
        assert Hammock.from_json(json.loads(json.dumps(piece.to_json())) | {"new": 1}) == piece


def test_anything_but_a_network_is_refused():
    with pytest.raises(InputError, match="needs a Network"):
        hammocks("wan.csv")


def test_the_example_runs():
    assert tuple(doctest.testmod(decomposition)) == (0, 2)
