"""That the methods are the paper's, shown by counts of what they keep and do."""

import math
import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from quickroute.algorithms.cch.contraction import height
from quickroute.algorithms.cch.levels import Customizer
from quickroute.algorithms.core.engine import Query
from quickroute.algorithms.core.graph import graph_of, set_link
from quickroute.algorithms.hammock.decomposition import members_of, pieces_of
from quickroute.algorithms.hammock.methods import HammockMethod, PlanarMethod
from tests.algorithms.hammock.shapes import (
    between_cliques,
    glued,
    outerplanar,
    pairs_of,
    shuffled,
    size_of,
)
from tests.networks import network_of
from tests.oracle import Link

both_methods = pytest.mark.parametrize("method", [HammockMethod, PlanarMethod])
LARGE = {
    "ladder": lambda: between_cliques("ladder", 2000),
    "fan": lambda: between_cliques("fan", 4000),
    "ring": lambda: pairs_of(nx.cycle_graph(4000)),
    "tree": lambda: pairs_of(nx.balanced_tree(3, 7)),
    "outerplanar": lambda: outerplanar(3000, 1),
}


def graph_with(pairs, capacity=lambda link: 10.0):
    draw = random.Random(1)
    links = [Link(str(at), *pair, capacity(at), 1 + draw.random()) for at, pair in enumerate(pairs)]
    return graph_of(network_of(links, range(size_of(pairs))))


def pieces_and_members(graph):
    piece = pieces_of(len(graph.transit), graph.source, graph.target)
    return piece, members_of(piece, graph.source, graph.target)


@both_methods
@pytest.mark.parametrize("shape", LARGE)
def test_searches_and_repairs_inside_a_hammock_are_logarithmic(method, shape):
    graph, draw = graph_with(shuffled(LARGE[shape](), 1)), random.Random(2)
    engine, nodes = method(graph), len(graph.transit)
    paths, log = engine.paths, math.log2(nodes)
    assert height(paths.layout.hierarchy) <= 3 * log
    assert np.diff(paths.layout.hierarchy.first).max() <= 10
    for link in draw.sample(range(len(graph.delay)), 40):
        reached, repaired = paths.reached, paths.repaired
        set_link(graph, link, 10.0, 0.0)
        engine.changed([link], [10.0])
        assert engine.quickest(Query(*draw.sample(range(nodes), 2), 1.0)).searches == 1
        assert 0 < paths.repaired - repaired <= 8 * log
        assert 0 < paths.reached - reached <= 8 * log


def test_hammock_keeps_only_the_distances_within_each_hammock():
    graph = graph_with(pairs_of(nx.grid_2d_graph(12, 12)))
    hierarchy = HammockMethod(graph).paths.layout.hierarchy
    _, members = pieces_and_members(graph)
    lower, upper = hierarchy.node[hierarchy.tail], hierarchy.node[hierarchy.head]
    assert (members.piece[lower] == members.piece[upper]).all()
    reduced = members.attachment[lower]
    assert members.attachment[upper[reduced]].all()
    assert max(Counter(members.piece[lower[reduced]].tolist()).values()) == 6


def test_hammock_searches_the_reduced_network_and_planar_only_its_separators():
    graph = graph_with(pairs_of(nx.grid_2d_graph(30, 30)))
    _, members = pieces_and_members(graph)
    attachments = len(set(members.node[members.attachment].tolist()))
    hammock, planar = HammockMethod(graph), PlanarMethod(graph)
    assert hammock.quickest(Query(0, 899, 1.0)).searches == 1
    assert planar.quickest(Query(0, 899, 1.0)).searches == 1
    assert attachments <= hammock.paths.reached <= attachments + 10
    assert planar.paths.reached < attachments / 2


@pytest.fixture
def repairs(monkeypatch):
    """The node pairs given to each repair, and the shortcuts that it changed."""
    calls, repair_block = [], Customizer.repair_block

    def watched(self, graph, floors, weights, ends):
        changed = repair_block(self, graph, floors, weights, ends)
        calls.append((np.array(ends).tolist(), changed.tolist()))
        return changed

    monkeypatch.setattr(Customizer, "repair_block", watched)
    return calls


def test_a_level_change_repairs_only_the_hammocks_that_lose_a_link(repairs):
    pairs = glued(8, 60, 1)
    narrow = random.Random(1).sample(range(len(pairs)), 4)
    graph = graph_with(pairs, lambda link: 1.0 if link in narrow else 10.0)
    engine, (piece, members) = HammockMethod(graph), pieces_and_members(graph)
    engine.quickest(Query(*pairs[0], 1.0, floor=2.0))
    hierarchy = engine.paths.layout.hierarchy
    ((_, changed),) = repairs
    repaired = set(members.piece[hierarchy.node[hierarchy.tail[changed]]].tolist())
    assert repaired
    assert repaired <= set(piece[narrow].tolist())
    assert piece.max() > 10


@both_methods
def test_one_structure_serves_every_level_and_each_link_is_deleted_once(
    method, repairs, monkeypatch
):
    # Five two-link routes from node 0 to node 1, each wider and slower than the one before.
    links = [Link(f"{end}{k}", end, 1 + k, k, k) for k in range(1, 6) for end in (0, 1)]
    graph = graph_of(network_of(links, range(7)))
    engine = method(graph)
    inner = engine.paths.layout.graph
    monkeypatch.delattr(Customizer, "build_block")
    assert engine.quickest(Query(0, 1, 1000.0)).searches == 5
    ends = np.column_stack([inner.source, inner.target]).tolist()
    assert [pairs for pairs, _ in repairs if pairs] == [ends[at : at + 2] for at in (0, 2, 4, 6)]

    set_link(graph, 0, 7.0, 1.0)
    engine.changed([0], [1.0])
    assert engine.quickest(Query(0, 1, 1000.0)).capacity == 5
