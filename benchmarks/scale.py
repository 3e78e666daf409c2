"""The service on a large mesh: import, preprocessing, a cold start, and changes.

It starts its own Neo4j, Redis, worker, relay and API on loopback.
"""

import argparse
import random
import time

import numpy as np

import quickroute as qr
from benchmarks import networks
from benchmarks.service import NAME, Caller, check, running_service
from benchmarks.timing import duration, print_table, seconds
from quickroute.algorithms.cch.index import Index
from quickroute.model.api.changes import MAX_CHANGES
from quickroute.store.networks import catalogue
from tests.service.checks import eventually

PATIENCE = 3600
SET = "MATCH ()-[l:NETWORK_LINK {network: $name, id: $id}]->() SET l.delay = $delay"
SET_MANY = """
    UNWIND $rows AS row MATCH ()-[l:NETWORK_LINK {network: $name, id: row[0]}]->()
    SET l.delay = row[1]
"""


def published(service):
    """The cached index, once it is that of the newest version."""

    def current():
        head = catalogue.find(service.store.database, NAME)
        manifest = service.store.indexes.manifest(head.uid)
        return manifest and manifest.version == head.version and manifest

    return eventually(current, PATIENCE)


def preprocess(service):
    """From the loss of the cached index until the next is published."""
    old, ordered = published(service), len(service.events("worker", "ordered"))
    started = time.perf_counter()
    service.store.indexes.discard(old)
    eventually(lambda: len(service.events("worker", "ordered")) > ordered, PATIENCE)
    ordering = time.perf_counter() - started
    levels = seconds(published, service)
    return ["preprocessing: order + levels", f"{duration(ordering)} + {duration(levels)}"]


def add_link(service, router, question):
    """From a link across the mesh, which no shortcut covers, until a new index is published."""
    old, link = published(service), ("across", *question[:2], 1e9, 1.0)
    taken = seconds(service.client.add, NAME, *link) + seconds(published, service)
    if published(service).build == old.build:
        raise SystemExit("The new link needed no new index.")
    router.add(*link)
    check(service.client.route(NAME, *question).time, router.route(*question))
    return ["a new link, until the new index is cached", duration(taken)]


def cold_start(service, question, rebuild):
    """A fresh API process: until its first answer, and until its first from the cached index."""

    def answers(*methods):
        try:
            return service.client.route(NAME, *question).method in methods
        except qr.ServiceUnavailable:
            return False

    service.stop("api")
    service.start("api")
    first = seconds(eventually, lambda: answers("search", "index"), PATIENCE)
    indexed = first + seconds(eventually, lambda: answers("index"), PATIENCE)
    return [
        ["cold start to the first answer", duration(first)],
        ["cold start to an answer by index, beside a rebuild", beside(indexed, rebuild)],
    ]


def edit_seen(service, name, router, question):
    """Seconds from a Cypher edit's commit until an answer reflects it."""
    time.sleep(random.uniform(0, 0.2))  # so that it falls anywhere in the relay's round
    old = service.client.route(name, *question)
    id, delay = old.links[0], old.time * 2
    service.cypher(SET, name=name, id=id, delay=delay)
    started = time.perf_counter()
    while (new := service.client.route(name, *question)).version == old.version:
        time.sleep(0.01)
    taken = time.perf_counter() - started
    router.update(id, delay=delay)
    check(new.time, router.route(*question))
    return taken


def edits(service, router, question, count):
    small = qr.Router(networks.mesh(50))
    service.client.upload("tiny", small.network)
    both = ((NAME, router), ("tiny", small))
    turns = [[edit_seen(service, *it, question) for it in both] for _ in range(count)]
    ours, floor = np.median(turns, axis=0)
    return ["a Cypher edit seen in answers, beside on 50 nodes", beside(ours, floor)]


def batch(service, router, question, rounds):
    """Until the index in answers and that in the cache have it. The bare write is undone."""
    index, draw, turns = router._index(), np.random.default_rng(5), []
    for _ in range(rounds):
        network = router.network
        links = draw.choice(len(network.links), min(len(network.links) // 10, MAX_CHANGES), False)
        rows = [[network.links[at], network.delay.item(at) * 1.5] for at in links.tolist()]
        old = [[network.links[at], network.delay.item(at)] for at in links.tolist()]
        changes = [{"op": "update", "link": id, "delay": delay} for id, delay in rows]

        def bare(rows):
            service.store.database.transact(
                lambda it: it.run(SET_MANY, name=NAME, rows=rows), recorded=True
            )

        floor = seconds(bare, rows) + seconds(Index, index.graph, index.hierarchy)
        bare(old)
        started = time.perf_counter()
        Caller(service).post(f"/v1/networks/{NAME}/changes", {"changes": changes}, str(started))
        stored = time.perf_counter() - started
        answer = eventually(lambda: by_index(service, question), PATIENCE)
        answered = time.perf_counter() - started
        published(service)
        turns.append((time.perf_counter() - started, floor, stored, answered))
        for id, delay in rows:
            router.update(id, delay=delay)
        check(answer.time, router.route(*question))
    what = "a tenth of the links changed, beside a bare UNWIND and a build of the weights"
    whole, floor, *stages = np.median(turns, axis=0)
    return [
        [what, beside(whole, floor)],
        ["of that, until it is stored, and in answers", ", ".join(map(duration, stages))],
    ]


def by_index(service, question):
    answer = service.client.route(NAME, *question)
    return answer if answer.method == "index" else None


def beside(ours, floor):
    return f"{duration(ours)} / {duration(floor)} = {ours / floor:.2f}"


def measure(nodes):
    network, tiny = networks.mesh(nodes), nodes < 1000
    qr.Router(networks.mesh(100), "index")  # loads the kernels
    started = time.perf_counter()
    router = qr.Router(network, "index")
    rebuild, question = time.perf_counter() - started, (0, 1, 1e6)
    with running_service(tiny) as service:
        rows = [["import", duration(seconds(service.client.upload, NAME, network))]]
        size = sum(block.size for block in published(service).blocks)
        rows.append(["index in the cache", f"{size / 1e6:,.0f} MB"])
        # The relay compares a network in full when it first sees it.
        eventually(lambda: service.events("relay", "compared", network=NAME), PATIENCE)
        rows.append(preprocess(service))
        rows += cold_start(service, question, rebuild)
        rows.append(edits(service, router, question, 1 if tiny else 21))
        rows += batch(service, router, question, 3) if nodes <= 100_000 else [["", ""]] * 2
        rows.append(add_link(service, router, question))
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="check the answers on a small network")
    parser.add_argument("--nodes", type=int, nargs="+", default=[100_000, 1_000_000])
    options = parser.parse_args()
    sizes = [300] if options.tiny else options.nodes
    columns = [measure(nodes) for nodes in sizes]
    rows = [[cells[0][0], *(cell[1] for cell in cells)] for cells in zip(*columns, strict=True)]
    print_table(["service", *(f"mesh {nodes:,}" for nodes in sizes)], rows)


if __name__ == "__main__":
    main()
