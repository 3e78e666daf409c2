"""The order in which to contract the inside of each hammock, by its two-node separators.

Miller and Reif, "Parallel Tree Contraction and Its Application", FOCS 1985.
"""

from collections import Counter

import numpy as np

from quickroute.algorithms.hammock.decomposition import Members
from quickroute.model.arrays import Ints


def inside_out(members: Members) -> Ints:
    """The copies of nodes in the order to contract them, with all attachments last.

    A hammock is a tree of triangles that meet in separators of one or two nodes. That tree is
    contracted in a logarithmic number of rounds, and a node goes with the last of its separators.
    So each node gets few ancestors in the hierarchy, and a bounded number of shortcuts.
    """
    peeled, separator = _separators(len(members.node), members.source, members.target)
    gone_in = _contraction_rounds(peeled, separator[:, 0])
    last_round = np.zeros(len(members.node), np.int64)
    for nodes in separator.T:
        np.maximum.at(last_round, nodes[nodes >= 0], gone_in[nodes >= 0])
    return np.lexsort((last_round, members.attachment))


def _separators(count: int, source: Ints, target: Ints) -> tuple[Ints, Ints]:
    """Peel an outerplanar graph. Gives the order, and each node's neighbours when it goes.

    Those are padded to two with -1. The one that goes sooner is first, and is the node's parent.
    """
    around: list[set[int]] = [set() for _ in range(count)]
    for one, other in zip(source.tolist(), target.tolist(), strict=True):
        if one != other:
            around[one].add(other)
            around[other].add(one)
    turn, peeled, pending = [count] * count, 0, list(range(count))
    while pending:
        node = pending.pop()
        if turn[node] == count and len(around[node]) <= 2:
            turn[node], peeled = peeled, peeled + 1
            for neighbour in around[node]:
                around[neighbour] |= around[node]
                around[neighbour] -= {node, neighbour}
                pending.append(neighbour)
    rows = [[*sorted(nodes, key=turn.__getitem__), -1, -1][:2] for nodes in around]
    return np.argsort(turn), np.array(rows, np.int64).reshape(count, 2)


def _contraction_rounds(children_first: Ints, parents: Ints) -> Ints:
    """Rake and compress a forest: the round in which each node is merged into its parent."""
    parent: list[int] = parents.tolist()
    left = [node for node in children_first.tolist() if parent[node] >= 0]
    gone_in, rounds = [0] * len(parent), 0
    while left:
        rounds += 1
        children, staying = Counter(parent[node] for node in left), set()
        for node in left:
            # Every leaf goes, and every other node of a chain.
            in_chain = children[node] == children[parent[node]] == 1 and node not in staying
            if in_chain or not children[node]:
                gone_in[node] = rounds
                staying.add(parent[node])
        left = [node for node in left if not gone_in[node]]
        for node in left:
            if gone_in[parent[node]]:
                parent[node] = parent[parent[node]]
    return np.array(gone_in, np.int64)
