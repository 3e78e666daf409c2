"""The hammock decomposition. docs/hammocks.md has the construction and its bounds.

Hammocks: Frederickson, "Planar Graph Decomposition and All Pairs Shortest Paths", JACM 38, 1991.
"""

from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from quickroute.algorithms.hammock.packing import pack
from quickroute.algorithms.hammock.reduction import Reduction
from quickroute.algorithms.hammock.strips import merge_strips
from quickroute.model.arrays import Bools, Ints
from quickroute.model.errors import InputError
from quickroute.model.hammock import Hammock
from quickroute.model.network import Network

Item = TypeVar("Item")

MIN_CHORDS = 7
"""A part with fewer chords is cut into pieces with none, which stay whole when stretched."""


class Members(NamedTuple):
    """Each (piece, node) pair, in that order: a node has one such copy for each of its pieces."""

    piece: Ints
    node: Ints
    attachment: Bools
    source: Ints
    """For each link, the copy of its source in its own piece."""
    target: Ints


def hammocks(network: Network) -> list[Hammock]:
    """Split the links into outerplanar pieces, each joined to the rest at four nodes or fewer.

    Only the topology counts: directions are ignored, and links that are down are included. A
    connected outerplanar network is one piece. A node with no link is in none.

    >>> ring = Network.from_arrays([1, 2, 3], [2, 3, 1], [10, 10, 10], [1, 1, 1])
    >>> hammocks(ring)
    [Hammock(links=['0', '1', '2'], nodes=[1, 2, 3], attachments=[])]
    """
    if not isinstance(network, Network):
        raise InputError(
            f"hammocks needs a Network, and got {type(network).__name__}. Make one with read()."
        )
    piece = pieces_of(len(network.nodes), network.source, network.target)
    count = int(piece.max(initial=-1)) + 1
    members = members_of(piece, network.source, network.target)
    shared = members.attachment
    by_piece = np.argsort(piece, kind="stable")
    columns = (
        _grouped(network.links.take(by_piece), piece[by_piece], count),
        _grouped(network.nodes.take(members.node), members.piece, count),
        _grouped(network.nodes.take(members.node[shared]), members.piece[shared], count),
    )
    return [
        Hammock(links=links, nodes=nodes, attachments=attachments)
        for links, nodes, attachments in zip(*columns, strict=True)
    ]


def pieces_of(nodes: int, source: Ints, target: Ints) -> Ints:
    """For each link, its hammock. They are numbered from 0, in the order of their first links."""
    low = np.minimum(source, target).astype(np.int64)
    high = np.maximum(source, target).astype(np.int64)
    # Parallel links are one edge, and a node's self-loops are an edge to a leaf made for them.
    looped, leaf = np.unique(low[low == high], return_inverse=True)
    high[low == high] = nodes + leaf
    nodes += len(looped)
    pairs, edge_of_link = np.unique(low * nodes + high, return_inverse=True)
    low, high = np.divmod(pairs, max(nodes, 1))

    part, chorded = _chorded_parts(nodes, low, high)
    part, treelike = _cactus_parts(nodes, low, high, part, chorded)
    parts, part = np.unique(part, return_inverse=True)
    members = members_of(part, low, high)
    shared = members.attachment
    piece = _roots(pack(members.piece[shared], members.node[shared], treelike[parts]))[part]
    _, first_link, piece = np.unique(piece[edge_of_link], return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first_link))[piece]


def members_of(piece: Ints, source: Ints, target: Ints) -> Members:
    """The nodes of each piece, given the piece and the ends of each link."""
    ends = np.concatenate([source, target]).astype(np.int64)
    span = int(ends.max(initial=0)) + 1
    pairs, copy = np.unique(np.tile(piece, 2).astype(np.int64) * span + ends, return_inverse=True)
    owner, node = np.divmod(pairs, span)
    return Members(owner, node, np.bincount(node)[node] > 1, copy[: len(piece)], copy[len(piece) :])


def _chorded_parts(nodes: int, low: Ints, high: Ints) -> tuple[Ints, Bools]:
    """Each edge's part, and whether that is kept: it is a whole component, or rich in chords."""
    reduction = Reduction(nodes, len(low), cactus=False)
    reduction.run(zip(range(len(low)), low.tolist(), high.tolist(), strict=True))
    merge_strips(reduction, MIN_CHORDS)
    kept = np.array(reduction.chords, np.int64) >= MIN_CHORDS
    for node, hanging in reduction.hanging.items():
        if not reduction.around[node] and not reduction.pinned[node]:
            kept[hanging] = True
    part = _roots(reduction.merged_into)
    return part, kept[part]


def _cactus_parts(nodes: int, low: Ints, high: Ints, part: Ints, kept: Bools) -> tuple[Ints, Bools]:
    """Merge afresh the edges that are not kept. Gives each edge's part, and which are treelike."""
    reduction = Reduction(nodes, len(low), cactus=True)
    reduction.pinned = (np.bincount(np.r_[low[kept], high[kept]], minlength=nodes) > 0).tolist()
    rest = np.flatnonzero(~kept)
    reduction.run(zip(rest.tolist(), low[rest].tolist(), high[rest].tolist(), strict=True))
    treelike = ~kept & (np.array(reduction.rings, np.int64) == 0)
    return np.where(kept, part, _roots(reduction.merged_into)), treelike


def _roots(merged_into: list[int]) -> Ints:
    root = np.array(merged_into, np.int64)
    while not np.array_equal(above := root[root], root):
        root = above
    return root


def _grouped(ids: list[Item], group: Ints, count: int) -> list[list[Item]]:
    """The ids, cut into lists wherever the sorted `group` changes."""
    return [ids[a:b] for a, b in pairwise(group.searchsorted(np.arange(count + 1)).tolist())]
