"""Networks that have several ways from node 0 to the last node, and so something to divide."""

import random
from itertools import pairwise

from tests.networks import network_of
from tests.oracle import Link


def rows_network(*rows, **options):
    """Each row is (source, target, capacity, delay), and may go on to say that it is directed."""
    return network_of([Link(f"l{number}", *row) for number, row in enumerate(rows)], **options)


def tangle(seed, nodes, extra, capacities, delays):
    """A chain through all the nodes, and `extra` links at random."""
    draw = random.Random(seed)
    ends = [*pairwise(range(nodes)), *(sorted(draw.sample(range(nodes), 2)) for _ in range(extra))]
    rows = [
        (*pair, draw.choice(capacities), draw.choice(delays), draw.random() < 0.4) for pair in ends
    ]
    return rows_network(*rows, nodes=range(nodes))


def grid(side, seed=0):
    """A square of full-duplex links with real units, and far too many paths to list."""
    draw = random.Random(seed)
    ends = [(node, node + 1) for node in range(side * side) if (node + 1) % side]
    ends += [(node, node + side) for node in range(side * (side - 1))]
    rows = [(*pair, draw.choice([1e10, 4e10, 1e11]), draw.uniform(1e-3, 2e-2)) for pair in ends]
    return rows_network(*rows, nodes=range(side * side), unitless=False)
