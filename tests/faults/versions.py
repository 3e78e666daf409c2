"""A network's versions in turn, with an oracle that is quick enough for 10,000 nodes."""

import math
from types import SimpleNamespace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tests.oracle import check_route


class Versions:
    """Iterating gives each version's number, and brings `links` and the oracle to it.

    `changes` has, by version, each changed link by its id, or None if it was removed.
    """

    def __init__(self, changes):
        self.links, self._changes, self._nodes, self._known = {}, changes, {}, {}
        ever = {it[:3] for change in changes.values() for it in change.values() if it}
        arcs = sorted(
            (self._number(tail), self._number(head), id)
            for id, *ends in ever
            for tail, head in {(*ends,), (*ends[::-1],)}
        )
        self._arcs = {arc: place for place, arc in enumerate(arcs)}
        self._tails, self._heads = (np.array([it[end] for it in arcs], np.int32) for end in (0, 1))
        self._first_out = np.searchsorted(self._tails, range(len(self._nodes) + 1)).astype(np.int32)
        self._capacity, self._delay = np.zeros(len(arcs)), np.zeros(len(arcs))

    def _number(self, node):
        return self._nodes.setdefault(node, len(self._nodes))

    def __iter__(self):
        for version, change in sorted(self._changes.items()):
            for id, link in change.items():
                if old := self.links.pop(id, None):
                    self._set(old._replace(capacity=0))
                if link:
                    self.links[id] = link
                    self._set(link)
            self._known.clear()
            yield version

    def _set(self, link):
        ends = self._nodes[link.source], self._nodes[link.target]
        for way in (ends,) if link.directed else (ends, ends[::-1]):
            arc = self._arcs[*way, link.id]
            self._capacity[arc], self._delay[arc] = link.capacity, link.delay

    def quickest_time(self, question):
        """inf if there is no route."""
        key = source, target, size = _terms(question)
        if key not in self._known:
            self._known[key] = self._search(self._nodes[source], self._nodes[target], size)
        return self._known[key]

    def _search(self, source, target, size):
        """Take the shortest path, drop the links that are no wider than it, and go on."""
        best, floor, tails, heads = math.inf, 0.0, self._tails, self._heads
        while True:
            weights = np.where(self._capacity > floor, self._delay, np.inf)
            graph = csr_array((weights, heads, self._first_out), shape=[len(self._nodes)] * 2)
            far, before = dijkstra(graph, indices=source, return_predecessors=True, limit=best)
            if far[target] >= best:
                return best
            on_path, node = np.zeros(len(far), bool), target
            while node != source:
                on_path[node], node = True, before[node]
            arcs = np.flatnonzero(on_path[heads])
            here, there = tails[arcs], heads[arcs]
            taken = arcs[(before[there] == here) & (far[here] + weights[arcs] == far[there])]
            width, delay = float(self._capacity[taken].min()), float(far[target])
            best = min(best, delay + size / width)
            if best <= delay:
                return best
            floor = max(width, size / (best - delay))  # a longer path must be wider to win

    def is_real(self, route, question):
        """Whether the JSON is of a path for this transfer, and has that path's figures."""
        try:
            used = [self.links[id] for id in route["links"]]
            check_route(SimpleNamespace(**route), used, *_terms(question))
        except (AssertionError, KeyError):
            return False
        return True

    def time_along(self, ids, size):
        used = [self.links.get(id) for id in ids]
        if not all(link and link.capacity for link in used):
            return math.inf
        return math.fsum(it.delay for it in used) + size / min(it.capacity for it in used)


def _terms(question):
    return question["source"], question["target"], question["size"]
