"""Topologies as lists of node pairs, and the independent check of a decomposition."""

import random
from collections import Counter
from itertools import combinations, pairwise

import networkx as nx

from quickroute.algorithms.hammock.decomposition import hammocks
from quickroute.model.network import Network
from tests.networks import network_of
from tests.oracle import Link, links_of


def is_outerplanar(pairs):
    graph = nx.Graph(list(pairs))
    graph.add_edges_from([(("apex",), node) for node in graph])
    return nx.is_planar(graph)


def checked_hammocks(network):
    """The decomposition, once every promise about it has been asserted."""
    pieces = hammocks(network)
    ends = {link.id: (link.source, link.target) for link in links_of(network)}
    assert Counter(link for piece in pieces for link in piece.links) == Counter(network.links)
    holders = Counter(node for piece in pieces for node in piece.nodes)
    for piece in pieces:
        pairs = [ends[link] for link in piece.links]
        assert Counter(piece.nodes) == Counter({node for pair in pairs for node in pair})
        assert piece.attachments == [node for node in piece.nodes if holders[node] > 1]
        assert len(piece.attachments) <= 4
        assert is_outerplanar(pairs)
        assert nx.is_connected(nx.Graph(pairs))
    return pieces


def plain(pairs):
    return Network.from_arrays(*zip(*pairs, strict=True), [1] * len(pairs), [1] * len(pairs))


def weighted(pairs, seed=0):
    """Mostly full-duplex links with seeded values, and a few non-transit nodes."""
    draw = random.Random(seed)
    links = [
        Link(f"l{number}", *pair, draw.choice([1, 2, 5, 10, 10, 10]), draw.randrange(9), one_way)
        for number, pair in enumerate(pairs)
        for one_way in [draw.random() < 0.05]
    ]
    return network_of(links, closed=draw.sample(range(size_of(pairs)), 2))


def count(pairs):
    return len(hammocks(plain(pairs)))


def size_of(pairs):
    return max(map(max, pairs)) + 1


def pairs_of(graph):
    return list(nx.convert_node_labels_to_integers(graph).edges())


def shuffled(pairs, seed):
    """The same topology, with other node numbers and the links in another order."""
    draw = random.Random(seed)
    name = draw.sample(range(size_of(pairs)), size_of(pairs))
    return [(name[one], name[other]) for one, other in draw.sample(pairs, len(pairs))]


def stretched(pairs, extra_nodes):
    """Link i as a chain through `extra_nodes(i)` new nodes."""
    chains, fresh = [], size_of(pairs)
    for number, (one, other) in enumerate(pairs):
        extra = extra_nodes(number)
        chains += pairwise([one, *range(fresh, fresh + extra), other])
        fresh += extra
    return chains


def outerplanar(nodes, seed):
    """Random and connected: each new node is an ear on an outer edge, or a leaf."""
    draw = random.Random(seed)
    pairs, outer = {(0, 1)}, [(0, 1), (0, 1)]
    for node in range(2, nodes):
        if draw.random() < 0.1:
            pairs.add(bridge := (draw.randrange(node), node))
            outer += [bridge, bridge]
            continue
        one, other = side = outer.pop(-1 if draw.random() < 0.6 else draw.randrange(len(outer)))
        if side in outer:
            outer.remove(side)
            outer.insert(0, side)
        elif draw.random() < 0.3:
            pairs.remove(side)
        ear = draw.sample([(one, node), (other, node)], 2)
        pairs.update(ear)
        outer += ear
    return sorted(pairs)


# Which rails each cell of a strip lengthens.
STRIPS = {
    "ladder": lambda cell: (True, True),
    "fan": lambda cell: (True, False),
    "zigzag": lambda cell: (cell % 2 == 0, cell % 2 == 1),
    "fans": lambda cell: (cell // 15 % 2 == 0, cell // 15 % 2 == 1),
    "fans and squares": lambda cell: (cell % 30 <= 15, cell % 30 >= 15 or cell % 30 == 0),
    "mixed": lambda cell: random.Random(cell).choice([(1, 1), (1, 0), (0, 1)]),
}


def strip(kind, cells, first=0):
    """The pairs, from the rung (first, first + 1) on, and the last rung."""
    rung, fresh = [first, first + 1], first + 2
    pairs = [tuple(rung)]
    for cell in range(cells):
        for rail, moves in enumerate(STRIPS[kind](cell)):
            if moves:
                pairs.append((rung[rail], fresh))
                rung[rail], fresh = fresh, fresh + 1
        pairs.append(tuple(rung))
    return pairs, rung


def between_cliques(kind, cells):
    """A strip whose ends are tied to two copies of K5, which are nodes 0 to 9."""
    pairs, (top, bottom) = strip(kind, cells, 10)
    cliques = [*combinations(range(5), 2), *combinations(range(5, 10), 2)]
    return [*cliques, (0, 10), (1, 11), *pairs, (top, 5), (bottom, 6)]


def glued(pieces, nodes, seed):
    """Random outerplanar pieces that each meet the rest at four nodes: `pieces` hammocks do."""
    draw, pairs, fresh = random.Random(seed), [], 2 * pieces + 2
    for _ in range(pieces):
        name = list(range(fresh, fresh + nodes))
        shared = draw.sample(range(2 * pieces + 2), 4)
        for inner, outer in zip(draw.sample(range(nodes), 4), shared, strict=True):
            name[inner] = outer
        pairs += [(name[one], name[other]) for one, other in outerplanar(nodes, draw.random())]
        fresh += nodes
    return pairs
