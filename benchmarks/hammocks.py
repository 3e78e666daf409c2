"""The hammock count, and the methods `hammock` and `planar` beside `rstar`.

First on the Topology Zoo, then on a family whose count stays fixed as it grows a hundredfold: a
complete network on five nodes, each of whose ten links is a ladder. Capacities are seeded, from
eight speeds. A route's time is the mean over seeded pairs, after the structures are built.
"""

import argparse
import statistics
from importlib.resources import files
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import topohub

import quickroute as qr
from benchmarks.networks import _duplex
from benchmarks.timing import seconds
from quickroute.algorithms.hammock.decomposition import hammocks

METHODS = ("rstar", "hammock", "planar")
SIZE = "500GB"


def network_of(name, pairs):
    source, target = np.array(pairs).T
    return _duplex(name, source, target, np.random.default_rng(1).uniform(1e-4, 1e-2, len(source)))


def zoo():
    """The node pairs of each network, by name."""
    folder = files("topohub") / "data" / "topozoo"
    for name in sorted(file.name.removesuffix(".json") for file in folder.iterdir()):
        edges = topohub.get(f"topozoo/{name}")["edges"]
        graph = nx.Graph((edge["source"], edge["target"]) for edge in edges)
        yield name, list(nx.convert_node_labels_to_integers(graph).edges)


def ladders(rungs):
    pairs = []
    for number, (one, other) in enumerate(combinations(range(5), 2)):
        first = 5 + 2 * rungs * number
        rails = [range(first + side * rungs, first + (side + 1) * rungs) for side in (0, 1)]
        pairs += zip(*rails, strict=True)
        pairs += [pair for rail in rails for pair in pairwise([one, *rail, other])]
    return network_of(f"ladders of {rungs:,} rungs", pairs)


def stretched(pairs):
    """Each link as a chain of three."""
    fresh = max(map(max, pairs)) + 1
    chains = ([u, fresh + 2 * at, fresh + 2 * at + 1, v] for at, (u, v) in enumerate(pairs))
    return [pair for chain in chains for pair in pairwise(chain)]


def is_outerplanar(pairs):
    graph = nx.Graph(pairs)
    graph.add_edges_from([(-1, node) for node in graph])
    return nx.is_planar(graph)


def check(network):
    ends = dict(zip(network.links, zip(network.source, network.target, strict=True), strict=True))
    pieces = hammocks(network)
    if sorted(link for piece in pieces for link in piece.links) != sorted(ends) or not all(
        len(piece.attachments) <= 4 and is_outerplanar([ends[link] for link in piece.links])
        for piece in pieces
    ):
        raise SystemExit(f"{network.name}: not a hammock decomposition.")


def times_of(router, pairs):
    return [router.route(*pair, SIZE).time for pair in pairs]


def measure(network, questions):
    """Links, hammocks, seconds to decompose, and each method's seconds a route."""
    draw = np.random.default_rng(1)
    pairs = [draw.choice(len(network.nodes), 2, replace=False).tolist() for _ in range(questions)]
    routers = [qr.Router(network, method) for method in METHODS]
    expected, *others = (times_of(router, pairs) for router in routers)
    if not np.allclose(others, expected, rtol=1e-9, atol=0):
        raise SystemExit(f"{network.name}: the methods disagree.")
    routes = [seconds(times_of, router, pairs) / questions for router in routers]
    return len(network.links), len(hammocks(network)), seconds(hammocks, network), *routes


def show(name, links, count, decomposing, rstar, *others):
    places = 1 if count % 1 else 0
    routes = " | ".join(f"{other * 1e3:.2f} ms | {rstar / other:.2f}" for other in others)
    print(
        f"| {name} | {links:,.0f} | {count:,.{places}f} | {decomposing * 1e3:,.1f} ms "
        f"| {decomposing / links * 1e6:.0f} µs | {rstar * 1e3:.2f} ms | {routes} |"
    )


def show_stretching(topologies):
    print("\n| Zoo networks | count | same count when every link is stretched |\n|---|--:|--:|")
    for label, wanted in (("outerplanar", True), ("others", False)):
        group = [pairs for pairs in topologies if is_outerplanar(pairs) == wanted]
        same = sum(
            len(hammocks(network_of("", pairs))) == len(hammocks(network_of("", stretched(pairs))))
            for pairs in group
        )
        print(f"| {label} | {len(group)} | {same} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check answers, on small networks")
    tiny = parser.parse_args().tiny
    questions, topologies = 3 if tiny else 20, dict(list(zoo())[: 8 if tiny else None])

    print("| network | links | hammocks | decomposing | a link | rstar | hammock | rstar / hammock "
          "| planar | rstar / planar |\n|---|" + "--:|" * 9)  # fmt: skip
    rows = {}
    for name, pairs in topologies.items():
        check(network := network_of(name, pairs))
        rows[name] = measure(network, questions)
    show(f"Zoo, mean of {len(rows)}", *map(statistics.fmean, zip(*rows.values(), strict=True)))
    for name in sorted(rows, key=rows.get)[-3:]:
        show(name, *rows[name])

    check(ladders(10))
    counts = []
    for rungs in (10, 30) if tiny else (100, 1_000, 10_000):
        row = measure(network := ladders(rungs), questions)
        counts.append(row[1])
        show(network.name, *row)
    growth = counts[-1] / counts[0]
    print(f"\nThe ladders' count grew by a factor of {growth:.2f}; the target is 1.")
    show_stretching(topologies.values())
    if growth != 1:
        raise SystemExit("The count did not stay fixed.")


if __name__ == "__main__":
    main()
