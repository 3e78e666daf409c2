"""Positions for a network that has no coordinates, so that distance on the page shows hops.

Pivot MDS: Brandes and Pich, GD 2006. Stress majorization: Gansner, Koren and North, GD 2004.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from quickroute.model.arrays import Floats, Ints

_SMALL = 400  # nodes; up to here every pair's distance is used
_PIVOTS = 30
_ROUNDS = 150


def lay_out(count: int, source: Ints, target: Ints) -> Floats:
    """x and y for each node, with links about 1 long. The same input gives the same output."""
    if count < 3:
        return np.column_stack([np.arange(count), np.zeros(count)])
    graph = _joined(count, source, target)
    if count > _SMALL:
        return _classical_scaling(_hops_from_pivots(graph, count))
    hops = dijkstra(graph, directed=False, unweighted=True)
    start = _classical_scaling(hops) + np.random.default_rng(0).normal(0, 0.05, (count, 2))
    return _relieve_stress(start, hops)


def _joined(count: int, source: Ints, target: Ints) -> object:
    """The graph, with its separate parts tied together so that all distances are finite."""

    def matrix(tails: Ints, heads: Ints) -> object:
        return coo_array((np.ones(len(tails)), (tails, heads)), shape=(count, count)).tocsr()

    _, part = connected_components(matrix(source, target), directed=False)
    firsts = np.unique(part, return_index=True)[1].astype(np.int32)
    anchors = firsts[np.arange(len(firsts) - 1) // 4]  # a bushy tree, which stays compact
    return matrix(np.concatenate([source, anchors]), np.concatenate([target, firsts[1:]]))


def _hops_from_pivots(graph: object, count: int) -> Floats:
    """A column for each pivot, which is the node farthest from the pivots before it."""
    hops, nearest = np.empty((count, _PIVOTS)), np.full(count, np.inf)
    for pivot in range(_PIVOTS):
        hops[:, pivot] = dijkstra(graph, False, int(nearest.argmax()), unweighted=True)
        nearest = np.minimum(nearest, hops[:, pivot])
    return hops


def _classical_scaling(hops: Floats) -> Floats:
    """Pivot MDS: the two main axes of the doubly centred squared distances."""
    centred = hops**2
    centred -= centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(centred.T @ centred)
    points: Floats = centred @ vectors[:, :-3:-1] / np.maximum(values[:-3:-1], 1e-9) ** 0.25
    points *= hops.max() / np.ptp(points[:, 0])
    return points


def _relieve_stress(points: Floats, hops: Floats) -> Floats:
    """Stress majorization, in which near pairs count for most."""
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, 1e-10, hermitian=True)
    for _ in range(_ROUNDS):
        x, y = points.T
        pull = weight * hops / np.maximum(np.hypot(x[:, None] - x, y[:, None] - y), 1e-9)
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return points
