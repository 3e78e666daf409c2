"""Independent answers to check the product against. Shares no code with it."""

import heapq
import math
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")


class Link(NamedTuple):
    id: str
    source: object
    target: object
    capacity: float
    delay: float
    directed: bool = False


class Walk(NamedTuple):
    nodes: list
    links: list
    delay: float
    capacity: float

    def time(self, size):
        return self.delay + size / self.capacity


def links_of(network):
    columns = (network.source, network.target, network.capacity, network.delay, network.directed)
    rows = zip(network.links, *(column.tolist() for column in columns), strict=True)
    return [Link(id, network.nodes[u], network.nodes[v], *rest) for id, u, v, *rest in rows]


def closed_nodes(network):
    """The nodes that a route may not pass through."""
    return {node for node, open in zip(network.nodes, network.transit, strict=True) if not open}


def _steps(links):
    steps = defaultdict(list)
    for link in links:
        if link.capacity > 0 and link.delay < math.inf:
            steps[link.source].append((link.target, link))
            if not link.directed:
                steps[link.target].append((link.source, link))
    return steps


def simple_paths(links, source, target, closed=()):
    """Every loopless path, by exhaustive search."""
    steps = _steps(links)
    pending = [Walk([source], [], 0.0, math.inf)]
    while pending:
        walk = pending.pop()
        here = walk.nodes[-1]
        if here == target:
            yield walk
        elif here == source or here not in closed:
            pending += [
                Walk(
                    [*walk.nodes, there],
                    [*walk.links, link.id],
                    walk.delay + link.delay,
                    min(walk.capacity, link.capacity),
                )
                for there, link in steps[here]
                if there not in walk.nodes
            ]


def quickest_time(links, source, target, size, closed=()):
    """The best time by Pareto label setting, for networks too large to enumerate; inf if none.

    `size` is in the capacities' own unit: bits, on a network with units.
    """
    steps, widest, best = _steps(links), defaultdict(float), math.inf
    labels, made = [(0.0, -math.inf, 0, source)], 0
    while labels:
        delay, narrowness, _, here = heapq.heappop(labels)
        if delay >= best:
            break
        if -narrowness <= widest[here]:
            continue
        capacity = widest[here] = -narrowness
        if here == target:
            best = min(best, delay + size / capacity)
        elif here == source or here not in closed:
            for there, link in steps[here]:
                made += 1
                label = (delay + link.delay, -min(capacity, link.capacity), made, there)
                heapq.heappush(labels, label)
    return best


def check_route(route, links, source, target, size, closed=()):
    """Assert that the route is a real loopless path, and that its figures are that path's."""
    by_id = {link.id: link for link in links}
    used = [by_id[id] for id in route.links]
    assert (route.nodes[0], route.nodes[-1]) == (source, target)
    assert len(set(route.nodes)) == len(route.nodes) == len(used) + 1
    assert not set(route.nodes[1:-1]) & set(closed)
    for here, there, link in zip(route.nodes, route.nodes[1:], used, strict=False):
        ends = (link.source, link.target)
        assert ends == (here, there) or (ends == (there, here) and not link.directed)
    assert route.capacity == min((link.capacity for link in used), default=math.inf) > 0
    assert route.delay == close_to(math.fsum(link.delay for link in used))
    assert route.time == close_to(route.delay + size / route.capacity)


def close_to(value):
    return pytest.approx(value, rel=1e-9, abs=0)
