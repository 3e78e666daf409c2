"""The service on a large mesh: import, preprocessing, a cold start, and changes.

It starts its own Neo4j, Redis, worker, relay and API on loopback.
"""

import argparse
import time

import numpy as np

import quickroute as qr
from benchmarks import networks
from benchmarks.service import NAME, check, measure_edits, running_service
from benchmarks.timing import duration, print_table, seconds
from quickroute.store.networks import catalogue
from tests.service.checks import eventually

PATIENCE = 3600


def published(service):
    """The cached index, once it is that of the newest version."""

    def current():
        head = catalogue.find(service.store.database, NAME)
        manifest = service.store.indexes.manifest(head.uid)
        return manifest and manifest.version == head.version and manifest

    return eventually(current, PATIENCE)


def preprocess(service, processes):
    """From the loss of the cached index until the next is published, by a fresh worker."""
    service.stop("worker")
    service.roles["worker"].environment["QUICKROUTE_WORKER_PROCESSES"] = str(processes)
    service.start("worker")
    old, ordered = published(service), len(service.events("worker", "ordered"))
    started = time.perf_counter()
    service.store.indexes.discard(old)
    eventually(lambda: len(service.events("worker", "ordered")) > ordered, PATIENCE)
    ordering = time.perf_counter() - started
    levels = seconds(published, service)
    what = f"preprocessing, {processes} worker process{'es' * (processes > 1)}: order + levels"
    return [what, f"{duration(ordering)} + {duration(levels)}"]


def add_link(service, router, question):
    """From a link across the mesh, which no shortcut covers, until a new index is published."""
    old, link = published(service), ("across", *question[:2], 1e9, 1.0)
    taken = seconds(service.client.add, NAME, *link) + seconds(published, service)
    if published(service).build == old.build:
        raise SystemExit("The new link needed no new index.")
    router.add(*link)
    check(service.client.route(NAME, *question).time, router.route(*question))
    return ["a new link, until the new index is cached", duration(taken)]


def cold_start(service, question):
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
        "cold start: first answer, and first by index",
        f"{duration(first)}, {duration(indexed)}",
    ]


def throughput(service, router, question, batch, requests):
    """One client. The clock stops when answers and the cached index have both caught up."""
    network, draw = router.network, np.random.default_rng(batch)
    links = draw.choice(len(network.links), (requests, batch), replace=False).tolist()
    sent = [
        [
            {"op": "update", "link": network.links[at], "delay": network.delay.item(at) * 1.5}
            for at in some
        ]
        for some in links
    ]
    started = time.perf_counter()
    for changes in sent:
        service.client.change(NAME, changes)
    answer = service.client.route(NAME, *question)
    published(service)
    rate = batch * requests / (time.perf_counter() - started)
    for changes in sent:
        for change in changes:
            router.update(change["link"], delay=change["delay"])
    check(answer.time, router.route(*question))
    return [f"updates a second, {batch:,} a request", f"{rate:,.0f}"]


def measure(nodes):
    network, tiny = networks.mesh(nodes), nodes < 1000
    qr.Router(networks.mesh(100), "index")  # loads the kernels
    started = time.perf_counter()
    router = qr.Router(network, "index")
    rows = [["rebuild in one process, to compare", duration(time.perf_counter() - started)]]
    question = 0, 1, 1e6
    with running_service(tiny) as service:
        rows.append(["import", duration(seconds(service.client.upload, NAME, network))])
        size = sum(block.size for block in published(service).blocks)
        rows.append(["index in the cache", f"{size / 1e6:,.0f} MB"])
        service.stop("relay")  # so that no comparison is still under way
        service.start("relay")
        rows += [preprocess(service, processes) for processes in (1, 2)]
        rows.append(cold_start(service, question))
        rows.append(throughput(service, router, question, 1, 5 if tiny else 500))
        rows.append(throughput(service, router, question, 10 if tiny else 500, 10))
        rows.append(add_link(service, router, question))
        waits = measure_edits(service, router, [question] * 3)
        rows.append(["Cypher edit seen in answers, median of 3", waits[1]])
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
