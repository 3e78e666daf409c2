"""Questions to ask, clocks, and Markdown tables."""

import math
import time

import numpy as np

import quickroute as qr


def seconds(function, *arguments):
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


def each_timed(function, calls, budget=math.inf):
    """The first figure of each result, and each call's time: 3 calls, then until `budget`."""
    results, times, deadline = [], [], time.perf_counter() + budget
    for arguments in calls:
        started = time.perf_counter()
        result = function(*arguments)
        times.append(time.perf_counter() - started)
        results.append(result and result[0])
        if len(times) >= 3 and started > deadline:
            break
    return results, np.array(times)


def warm_up(function, calls, budget):
    """Make the first call, and more until `budget` seconds are spent."""
    deadline = time.perf_counter() + budget
    for arguments in calls:
        function(*arguments)
        if time.perf_counter() > deadline:
            break


def questions(router, count):
    """Random joined pairs, by position, with sizes in bits.

    Sizes are log-uniform between the 5th and 95th percentile of the sizes at which the routes
    of a sample of pairs switch.
    """
    draw, nodes = np.random.default_rng(3), router.network.nodes
    pairs, switches = [], []
    while len(pairs) < count:
        pair = draw.choice(len(nodes), 2, replace=False).tolist()
        ends = [nodes[end] for end in pair]
        try:
            router.route(*ends, 0)
        except qr.NoRoute:
            continue
        if len(pairs) < 30:
            switches += [segment.min_size for segment in router.profile(*ends).segments[1:]]
        pairs.append(pair)
    sizes = np.exp(draw.uniform(*np.log(np.percentile(switches, [5, 95])), count)).tolist()
    return [(*pair, size) for pair, size in zip(pairs, sizes, strict=True)]


def asker(router):
    """The router as a contender: positions and bits in, the time and the path out."""
    nodes, bits = list(router.network.nodes), 1 if router.network.unitless else 8

    def route(source, target, size):
        found = router.route(nodes[source], nodes[target], size / bits)
        return found.time, found.nodes, found.links

    return route


def duration(value):
    scale, unit = (1e6, "µs") if value < 1e-3 else (1e3, "ms") if value < 1 else (1, "s")
    return f"{float(f'{value * scale:.3g}'):g} {unit}"


def print_table(header, rows, text_columns=1):
    print("\n| " + " | ".join(header) + " |")
    print("|" + "---|" * text_columns + "--:|" * (len(header) - text_columns))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
