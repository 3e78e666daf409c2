"""Independent checks of multi-path plans. Shares no code with the product."""

import math
from collections import defaultdict
from itertools import combinations_with_replacement

import numpy as np
from scipy.optimize import linprog

from tests.oracle import close_to, closed_nodes, links_of, simple_paths


def overloads(links, sendings):
    """The (link, node entered from) pairs that are ever over capacity.

    A sending is (nodes, link ids, size, rate), and starts at time 0.
    """
    by_id, events = {link.id: link for link in links}, defaultdict(list)
    for nodes, ids, size, rate in sendings:
        start = 0.0
        for node, id in zip(nodes, ids, strict=False):
            # One may enter as another leaves, so ends come a rounding error early.
            events[id, node].append((start, (start + size / rate) * (1 - 1e-12), rate))
            start += by_id[id].delay
    return {
        (id, node)
        for (id, node), spans in events.items()
        for moment, _, _ in spans
        if sum(rate for start, end, rate in spans if start <= moment < end)
        > by_id[id].capacity * (1 + 1e-12)
    }


def check_split(split, network, source, target, size, unit=1):
    """Assert that the plan is valid in its model, and that its figures are its own."""
    links = links_of(network)
    by_id = {link.id: link for link in links}
    for part in split.parts:
        used = [by_id[id] for id in part.links]
        assert (part.nodes[0], part.nodes[-1]) == (source, target)
        assert len(set(part.nodes)) == len(part.nodes) == len(used) + 1
        assert not set(part.nodes[1:-1]) & closed_nodes(network)
        for here, there, link in zip(part.nodes, part.nodes[1:], used, strict=False):
            ends = (link.source, link.target)
            assert ends == (here, there) or (ends == (there, here) and not link.directed)
        assert part.size > 0 or size == 0
        assert part.delay == close_to(math.fsum(link.delay for link in used))
        assert part.time == close_to(part.delay + part.size / part.rate)
        if split.model == "full-rate":
            assert part.rate == min((link.capacity for link in used), default=math.inf)
    assert math.fsum(part.size for part in split.parts) == split.size == size
    assert sum(part.size % unit != 0 for part in split.parts) == (size % unit != 0)
    assert split.lower_bound <= split.time == max(part.time for part in split.parts)
    assert not overloads(links, [(p.nodes, p.links, p.size, p.rate) for p in split.parts])


def exhaustive_full_rate(network, source, target, size):
    """The best time over every way of handing `size` units to the loopless paths."""
    links, best = links_of(network), math.inf
    walks = list(simple_paths(links, source, target, closed_nodes(network)))
    for choice in combinations_with_replacement(range(len(walks)), size):
        plan = [(walks[place], choice.count(place)) for place in set(choice)]
        time = max(walk.time(units) for walk, units in plan)
        sendings = [(walk.nodes, walk.links, units, walk.capacity) for walk, units in plan]
        if time < best and not overloads(links, sendings):
            best = time
    return best


def linear_program_time(network, source, target, size):
    """The least T at which some rates on the loopless paths deliver `size`.

    With y = rate / (total rate) and z = 1 / (total rate), T = size z + sum of delay y is linear.
    """
    links = links_of(network)
    walks = list(simple_paths(links, source, target, closed_nodes(network)))
    crossings = [set(zip(walk.links, walk.nodes, strict=False)) for walk in walks]
    capacity = {link.id: link.capacity for link in links}
    rows = [
        [*(channel in crossed for crossed in crossings), -capacity[channel[0]]]
        for channel in sorted(set().union(*crossings))
        if capacity[channel[0]] < math.inf
    ]
    result = linprog(
        [*(walk.delay for walk in walks), size],
        A_ub=np.array(rows, float).reshape(len(rows), len(walks) + 1),
        b_ub=np.zeros(len(rows)),
        A_eq=[[1] * len(walks) + [0]],
        b_eq=[1],
    )
    assert result.success
    return result.fun
