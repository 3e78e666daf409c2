"""Re-planning 1,000 plans after one change, beside the same routes in-process.

    python -m benchmarks.plans [--tiny]

It starts its own Neo4j, Redis, worker, relay, beat and API on loopback. The clock runs from the
call that changes a link until Neo4j shows the last plan at the new version.
"""

import argparse
import math
import time
from collections import Counter
from statistics import median

import quickroute as qr
from benchmarks import networks
from benchmarks.service import running_service
from benchmarks.timing import duration, print_table, questions

NAME = "planned"
# The plans are stored in one transaction, so the newest is a cheap thing to watch.
BASIS = "MATCH (p:QuickroutePlan {name: $name}) RETURN p.basis AS basis"


def measure_change(service, router, asked, link, capacity):
    """The service's delay, the time in-process, and how many plans got another route."""
    before = service.client.plans()
    time.sleep(2)  # the work that the last change set off has ended
    started = time.perf_counter()
    version = service.client.update(NAME, link, capacity=capacity)
    while not service.cypher(BASIS, name=before[-1].name)[0]["basis"].endswith(f":{version}"):
        if time.perf_counter() > started + 300:
            raise SystemExit("The plans were not re-planned in five minutes.")
        time.sleep(0.02)
    delay = time.perf_counter() - started

    after = service.client.plans()
    time.sleep(2)
    router.update(link, capacity=capacity)
    started, times = time.perf_counter(), []
    for question in asked:
        try:
            times.append(router.route(*question).time)
        except qr.NoRoute:
            times.append(math.inf)
    floor = time.perf_counter() - started

    for plan, expected in zip(after, times, strict=True):
        found = plan.current["time"] if plan.current else math.inf
        if plan.version != version or not math.isclose(found, expected, rel_tol=2e-9):
            raise SystemExit(
                f"{plan.name} takes {found} at version {plan.version}, not {expected}."
            )
    moved = sum(links_of(old) != links_of(new) for old, new in zip(before, after, strict=True))
    return delay, floor, moved


def links_of(plan):
    return plan.current and plan.current["links"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="check the answers on a small network")
    tiny = parser.parse_args().tiny
    network = (not tiny and networks.tntp("ChicagoRegional")) or networks.mesh(
        300 if tiny else 13_000
    )
    count, warming, rounds = (30, 0, 1) if tiny else (1000, 3, 5)

    router = qr.Router(network, "index")
    bits = 1 if network.unitless else 8
    asked = [
        (network.nodes[source], network.nodes[target], size / bits)
        for source, target, size in questions(router, count)
    ]
    uses = Counter(link for question in asked for link in router.route(*question).links)
    with running_service(tiny) as service:
        service.start("beat")
        service.client.upload(NAME, network)
        service.manifest(NAME)
        for number, question in enumerate(asked):
            service.client.create_plan(f"p{number:04}", NAME, *question, every="1h", margin=0)
        # Each of the busiest links goes down, and then comes back.
        results = [
            measure_change(service, router, asked, link, capacity)
            for link, _ in uses.most_common(warming + rounds)
            for capacity in (0, network.capacity[network.find_link(link)])
        ]

    measured = results[2 * warming :]
    cases = {
        "a busy link goes down, median": map(median, zip(*measured[::2], strict=True)),
        "it comes back, median": map(median, zip(*measured[1::2], strict=True)),
        f"the worst of these {len(measured)} changes": max(measured),
    }
    rows = [
        [what, moved, duration(delay), duration(floor), f"{delay / floor:.1f} times", "10 times"]
        for what, (delay, floor, moved) in cases.items()
    ]
    print(f"{network.name}: {len(network.nodes):,} nodes, {count:,} plans")
    print_table(["change", "routes moved", "last plan", "in-process", "ratio", "at most"], rows)
    print(f"\nThe first change, for which a worker loads the network: {duration(results[0][0])}")


if __name__ == "__main__":
    main()
