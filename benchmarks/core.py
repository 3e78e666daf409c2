"""Routes, builds, updates and matrices, beside the fastest that a user could assemble."""

import argparse
import gc
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import quickroute as qr
from benchmarks import contenders, networks
from benchmarks.timing import asker, duration, each_timed, print_table, questions, seconds, warm_up
from quickroute.algorithms.cch.index import Index
from quickroute.algorithms.cch.ordering import dissect

TURNS = 5


def times_as_long(one, other):
    both = ~np.isnan(one + other)
    return np.median(one[both]) / np.median(other[both])


class Results:
    """Times of each contender on each network, and the ratios that have targets."""

    def __init__(self, tiny):
        self.count, self.budget = (20, 0) if tiny else (1000, 2.0)
        self.times, self.ratios, self.upkeep = {}, [], []

    def race(self, network, asked, entrants, elsewhere=None):
        """Time each entrant. No time is kept unless all its answers equal the first entrant's.

        They take turns, so that a slow spell of the machine falls on all. A turn starts with other
        questions, untimed, as the last entrant has emptied the processor's cache. A slow entrant
        answers only the first questions of each turn; its other times are NaN. The entrant named
        `elsewhere` answers on another network, and has been compared there.
        """
        print(f"{network.name}...", file=sys.stderr)
        routes = {name: make() for name, make in entrants.items()}
        found, times = ({name: np.full(len(asked), np.nan) for name in routes} for _ in range(2))
        gc.collect()
        gc.freeze()  # or one entrant's objects would slow the collections of all
        step = len(asked) // TURNS
        for start in range(0, len(asked), step):
            for name, route in routes.items():
                warm_up(route, asked[start + step :] + asked[:start], self.budget / 20)
                answers, taken = each_timed(route, asked[start : start + step], self.budget)
                done = slice(start, start + len(answers))
                found[name][done], times[name][done] = answers, taken
        gc.unfreeze()
        expected = next(iter(found.values()))
        for name, answers in found.items():
            both = ~np.isnan(answers + expected)
            if name != elsewhere and not np.allclose(
                answers[both], expected[both], rtol=1e-9, atol=0
            ):
                raise SystemExit(f"{name} disagrees on {network.name}.")
        self.times[network.name] = times
        return times

    def faster(self, what, ours, others, target):
        """Medians over the questions that both answered; against the fastest of `others`."""
        self.ratio(what, min(times_as_long(theirs, ours) for theirs in others), target)

    def ratio(self, what, measured, target, at_most=False):
        met = measured <= target if at_most else measured >= target
        bound = f"{'at most ' if at_most else ''}{target:,}"
        shown = f"{measured:,.0f}" if measured >= 100 else f"{measured:.2f}"
        self.ratios.append([what, shown, bound, "yes" if met else "**no**"])

    def print(self):
        names = list(dict.fromkeys(name for times in self.times.values() for name in times))

        def cell(times):
            times = times[~np.isnan(times)]
            middle, tail = np.percentile(times, [50, 99])
            return f"{duration(middle)} / {duration(tail)}" + f" ({len(times)})" * (
                len(times) < self.count
            )

        rows = [
            [network, *(cell(times[name]) if name in times else "" for name in names)]
            for network, times in self.times.items()
        ]
        if rows:
            print_table(["median / p99", *names], rows)
        if self.upkeep:
            header = ["network", "rebuild", "of which weights", "update, median / p99"]
            print_table(header, self.upkeep)
        print_table(["ratio", "measured", "target", "met"], self.ratios)


def rivals(network, slow=True):
    kinds = [contenders.SciPy, contenders.IGraph] + [contenders.NetworkX] * slow
    return {kind.__name__: lambda kind=kind: kind(network).route for kind in kinds}


def ours(network, router):
    return {"index": lambda: asker(router), "search": lambda: asker(qr.Router(network, "search"))}


def fastest_routingkit(network, asked, order):
    """Of both node orders and both ways of use, the one that is fastest on a sample."""
    kits = [contenders.RoutingKit(network, order.tolist())]
    if len(network.nodes) <= 100_000:
        kits.append(contenders.RoutingKit(network))
    ways = [way for kit in kits for way in (kit.route, kit.route_by_distances)]
    return kits, min(ways, key=lambda way: np.median(each_timed(way, asked[-200:], 1)[1]))


def measure_upkeep(results, network, router, asked):
    """The median update, the rebuild, and its part that is left once the hierarchy is given."""
    index, draw = router._index(), np.random.default_rng(4)
    repeats = range(1 if len(network.nodes) > 100_000 else 5)
    weights = min(seconds(Index, index.graph, index.hierarchy) for _ in repeats)
    rebuild = min(seconds(qr.Router, network, "index") for _ in repeats)
    changes = []
    for link in draw.integers(0, len(network.links), results.count).tolist():
        capacity, delay = draw.choice(network.capacity), network.delay[link] * draw.uniform(0.5, 2)
        values = (capacity, None) if draw.random() < 0.5 else (None, delay)
        changes.append((network.links[link], *values))
    router.update(*changes[0])
    times = each_timed(router.update, changes)[1]
    repaired, fresh = asker(router), asker(qr.Router(router.network, "search"))
    if not all(np.isclose(repaired(*each)[0], fresh(*each)[0], 1e-9, 0) for each in asked[:10]):
        raise SystemExit(f"The repaired index of {network.name} is wrong.")
    spread = " / ".join(map(duration, np.percentile(times, [50, 99])))
    results.upkeep.append([network.name, duration(rebuild), duration(weights), spread])
    return np.median(times), rebuild


def on_roads(results, name):
    network = networks.tntp(name)
    if network is None:
        return
    router = qr.Router(network, "index")
    asked = questions(router, results.count)
    times = results.race(network, asked, ours(network, router) | rivals(network))
    update, rebuild = measure_upkeep(results, network, router, asked)
    if name == "ChicagoRegional":
        results.faster(f"index, {name}: NetworkX", times["index"], [times["NetworkX"]], 400)
        libraries = times["SciPy"], times["IGraph"]
        results.faster(f"search, {name}: SciPy or igraph", times["search"], libraries, 5)
        results.ratio(f"update, {name}: rebuild", rebuild / update, 50)


def on_eight_levels(results, network, headline=False):
    name, router = network.name, qr.Router(network, "index")
    asked, index = questions(router, results.count), router._index()
    kits, kit_route = fastest_routingkit(network, asked, dissect(index.graph))
    entrants = ours(network, router) | {"routingkit-cch": lambda: kit_route}
    times = results.race(network, asked, entrants | rivals(network, len(network.nodes) <= 100_000))
    if name.startswith("mesh"):
        libraries = times["SciPy"], times["IGraph"]
        results.faster(f"search, {name}: SciPy or igraph", times["search"], libraries, 5)
    if headline:
        for rival, target in (("routingkit-cch", 4), ("NetworkX", 3000)):
            results.faster(f"index, {name}: {rival}", times["index"], [times[rival]], target)
        theirs = min(seconds(kit.customise) for kit in kits for _ in range(3))
        build = min(seconds(Index, index.graph, index.hierarchy) for _ in range(3))
        results.ratio(f"build of 8 levels, {name}: routingkit-cch", theirs / build, 1.5)
        results.ratio(f"batch on 2 threads, {name}: 1 thread", thread_gain(router, asked), 1.8)
    update, rebuild = measure_upkeep(results, network, router, asked)
    if headline:
        results.ratio(f"update, {name}: rebuild", rebuild / update, 300)
    return asked


def thread_gain(router, asked):
    batch = [(source, target, size / 8) for source, target, size in asked] * 3

    if router.routes(batch[:100]) != [router.route(*transfer) for transfer in batch[:100]]:
        raise SystemExit("A batch differs from its single routes.")
    parts = [batch[start : start + 100] for start in range(0, len(batch), 100)]

    def work(part):
        return [route.time for route in router.routes(part)]

    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(2) as two:
        taken = [
            [seconds(lambda pool=pool: list(pool.map(work, parts))) for pool in (one, two)]
            for _ in range(9)
        ]
    return np.median([alone / together for alone, together in taken])


def on_meshes(results, nodes, headline):
    asked = on_eight_levels(results, networks.mesh(nodes), headline)
    network = networks.mesh(nodes, distinct=True)
    router = qr.Router(network, "index")
    entrants = ours(network, router)
    if nodes <= 100_000:
        entrants["SciPy"] = rivals(network)["SciPy"]
    if headline:
        entrants["index, 8 capacities"] = lambda: asker(qr.Router(networks.mesh(nodes), "index"))
    times = results.race(network, asked, entrants, elsewhere="index, 8 capacities")
    if headline:
        slower = times_as_long(times["index"], times["index, 8 capacities"])
        results.ratio(f"index, {network.name}: times as slow as with 8", slower, 3, at_most=True)
        del times["index, 8 capacities"]
    measure_upkeep(results, network, router, asked)


def on_hubs(results, network):
    router = qr.Router(network)
    router.prepare()
    entrants = {"auto": lambda: asker(router)} | rivals(network)
    times = results.race(network, questions(router, results.count), entrants)
    results.faster(f"auto, {network.name}: NetworkX", times["auto"], [times["NetworkX"]], 20)


def on_matrix(results, network):
    """Every pair, index build included, beside SciPy from every node on every level."""
    scipy, size = contenders.SciPy(network), 8e8
    found = {}

    def theirs():
        found["theirs"] = np.inf
        for floor, graph in zip(scipy.levels, scipy.graphs, strict=True):
            times = scipy.sparse.csgraph.dijkstra(graph) + size / floor
            found["theirs"] = np.minimum(found["theirs"], times)
        np.fill_diagonal(found["theirs"], 0)

    def mine():
        found["ours"] = qr.Router(network).times(None, None, size / 8)

    ratio = seconds(theirs) / min(seconds(mine) for _ in range(2))
    if not np.allclose(found["ours"], found["theirs"], rtol=1e-9, atol=0):
        raise SystemExit(f"The matrices of {network.name} differ.")
    results.ratio(f"matrix, {network.name}: SciPy", ratio, 5)


def peak_memory(nodes, distinct):
    """Gigabytes that a fresh process takes to make the mesh, index it and answer 100 routes."""
    script = (
        "import quickroute as qr; from benchmarks.networks import mesh\n"
        f"router = qr.Router(mesh({nodes}, {distinct}), 'index')\n"
        "for node in range(100): router.route(node, node + 100, '10MB')\n"
        "router.update('0', delay=1)\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", script])) * 1024 / 1e9


def main():
    parts = ["roads", "world", "meshes", "million", "hubs", "memory"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check answers, on small networks")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    results, only = Results(options.tiny), [] if options.tiny else options.only
    if options.tiny:
        on_meshes(results, 300, headline=True)
        on_hubs(results, networks.hubs(300))
        on_hubs(results, networks.fat_tree(4))
        on_matrix(results, networks.mesh(300))
    if "roads" in only:
        on_roads(results, "ChicagoRegional")
        on_roads(results, "Philadelphia")
    if "world" in only:
        on_eight_levels(results, networks.world())
        on_matrix(results, networks.world())
    if "meshes" in only:
        on_meshes(results, 10_000, headline=False)
        on_meshes(results, 100_000, headline=True)
    if "million" in only:
        on_meshes(results, 1_000_000, headline=False)
    if "hubs" in only:
        on_hubs(results, networks.hubs(100_000))
        on_hubs(results, networks.fat_tree(32))
    if "memory" in only and sys.platform == "linux":
        for nodes, distinct, most in ((100_000, True, 1), (1_000_000, False, 2.5)):
            what = f"peak GB, mesh {nodes:,}" + ", all distinct" * distinct
            results.ratio(what, peak_memory(nodes, distinct), most, at_most=True)
    results.print()


if __name__ == "__main__":
    main()
