"""A paced split beside the same linear program in HiGHS.

The quickest flow is one linear program: with y = flow / total rate and z = 1 / total rate,
minimise size z + delay . y, where y is a unit flow and y <= capacity z. HiGHS is also timed on an
easier program that is told the answer T, and only finds the most that can arrive by then. Its
times leave out building the matrices; ours include the single route and the whole-unit parts.
"""

import argparse
import math
import statistics
import time
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from benchmarks.networks import mesh, tntp
from quickroute import Router

TARGET = 5


class Program(NamedTuple):
    """Capacities are in units of the median capacity, which keeps HiGHS's numbers near 1."""

    balance: sparse.csr_array
    supply: np.ndarray
    capacity: np.ndarray
    delay: np.ndarray
    unit: float


def program_of(network, source, target):
    both = ~network.directed
    tail = np.concatenate([network.source, network.target[both]])
    head = np.concatenate([network.target, network.source[both]])
    capacity, delay = (np.concatenate([by, by[both]]) for by in (network.capacity, network.delay))
    keep = (capacity > 0) & np.isfinite(delay) & (network.transit[tail] | (tail == source))
    tail, head, capacity, delay = tail[keep], head[keep], capacity[keep], delay[keep]
    arcs, shape = np.arange(len(tail)), (len(network.nodes), len(tail))
    leaves, enters = (
        sparse.csr_array((np.ones(len(arcs)), (end, arcs)), shape) for end in (tail, head)
    )
    supply = np.zeros(len(network.nodes))
    supply[[source, target]] = 1, -1
    unit = float(np.median(capacity))
    return Program(leaves - enters, supply, capacity / unit, delay, unit)


def timed(function, *arguments, **options):
    started = time.perf_counter()
    result = function(*arguments, **options)
    return result, time.perf_counter() - started


def quickest_time(program, bits):
    """The quickest flow's time, and the seconds that HiGHS took."""
    result, seconds = timed(
        linprog,
        np.append(program.delay, bits / program.unit),
        A_ub=sparse.hstack([sparse.eye_array(len(program.delay)), -program.capacity[:, None]]),
        b_ub=np.zeros(len(program.delay)),
        A_eq=sparse.hstack([program.balance, np.zeros((len(program.supply), 1))]),
        b_eq=program.supply,
    )
    return result.fun, seconds


def most_by(program, due):
    """The most that can arrive by `due`, and the seconds that HiGHS took."""
    upper = np.append(program.capacity, np.inf)
    result, seconds = timed(
        linprog,
        np.append(program.delay, -due),
        A_eq=sparse.hstack([program.balance, -program.supply[:, None]]),
        b_eq=np.zeros(len(program.supply)),
        bounds=np.column_stack([np.zeros(len(upper)), upper]),
    )
    return -result.fun * program.unit, seconds


def compare(network, router, source, target, stretch):
    """Parts, then the seconds of the split and of each program, for one pair of nodes."""
    ends = network.nodes[source], network.nodes[target]
    shortest = router.route(*ends, 0)
    bits_in_one = 1 if network.unitless else 8
    size = math.ceil(stretch * shortest.delay * shortest.capacity / bits_in_one)
    split, program = router.split(*ends, size), program_of(network, source, target)
    best, whole = quickest_time(program, split.size)
    most, told = most_by(program, split.lower_bound)
    if not np.allclose([best, most], [split.lower_bound, split.size], rtol=1e-6, atol=0):
        raise SystemExit(f"{ends}: {split.size} by {split.lower_bound}; HiGHS has {most}, {best}.")
    ours = min(timed(router.split, *ends, size)[1] for _ in range(3))
    return len(split.parts), ours, whole, told


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check answers, on a small mesh")
    tiny = parser.parse_args().tiny
    name, network = "ChicagoRegional", None if tiny else tntp("ChicagoRegional")
    if network is None:
        nodes = 300 if tiny else 13_000
        name, network = f"mesh of {nodes:,}", mesh(nodes)
    router, draw = Router(network, "search"), np.random.default_rng(1)
    pairs = []
    while len(pairs) < (2 if tiny else 5):
        pair = draw.choice(np.flatnonzero(network.transit), 2, replace=False).tolist()
        if np.isfinite(router.times(*([network.nodes[end]] for end in pair), 0)).all():
            pairs.append(pair)

    print("| network | size | parts | split | LP | ratio | target | LP told the time | ratio |")
    print("|---|---|--:|--:|--:|--:|--:|--:|--:|")
    for stretch in (1, 100):
        runs = [compare(network, router, *pair, stretch) for pair in pairs]
        parts, ours, whole, told = map(statistics.fmean, zip(*runs, strict=True))
        print(
            f"| {name} | {stretch} × delay × capacity | {parts:.1f} | {ours * 1e3:.1f} ms "
            f"| {whole * 1e3:.0f} ms | {whole / ours:.1f} | {TARGET} "
            f"| {told * 1e3:.0f} ms | {told / ours:.1f} |"
        )


if __name__ == "__main__":
    main()
