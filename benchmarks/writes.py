"""The service under writes: one client's, many clients', beside readers, and other people's.

It starts its own Neo4j, Redis, worker, relay and API on loopback. Processor time needs Linux.
"""

import argparse
import secrets
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import numpy as np

import quickroute as qr
from benchmarks import networks
from benchmarks.processes import family, processor_seconds
from benchmarks.service import NAME, Caller, check, running_service
from benchmarks.timing import duration, print_table, questions, seconds
from tests.service.checks import eventually

CLIENTS = 8


class Writer:
    """Sets the delays of links that are its own, and remembers them."""

    def __init__(self, service, network, number):
        self._caller, self._network = Caller(service), network
        self._draw, self._number, self.delays = np.random.default_rng(number), number, {}

    def update(self):
        at = self._draw.integers(len(self._network.links) // CLIENTS) * CLIENTS + self._number
        id = self._network.links[at]
        self.delays[id] = self._network.delay.item(at) * self._draw.uniform(0.5, 2)
        body = {"changes": [{"op": "update", "link": id, "delay": self.delays[id]}]}
        self._caller.post(f"/v1/networks/{NAME}/changes", body, secrets.token_hex(16))

    def updates(self, count):
        for _ in range(count):
            self.update()


def measure_updates(service, writers, rounds, count):
    """The bare write is to a node of no network, so that nothing follows from it."""
    service.cypher("CREATE (:Bare {value: 0})")

    def bare():
        return seconds(lambda: service.cypher("MATCH (n:Bare) SET n.value = n.value + 1"))

    turns = []
    with ThreadPoolExecutor(CLIENTS) as pool:
        for _ in range(rounds):
            service.manifest(NAME)
            floor = median(bare() for _ in range(count))
            alone = median(seconds(writers[0].update) for _ in range(count))
            together = seconds(list, pool.map(lambda it: it.updates(count // 2), writers))
            turns.append((floor, alone, together / (count // 2 * CLIENTS)))
    floor, alone, together = np.median(turns[rounds // 2 :], axis=0)  # the JVM is warm by then
    return [
        row("an update by one client, beside a bare write transaction", alone, floor, 4),
        row(f"time per update with {CLIENTS} clients, beside the same", together, floor, 1.5),
    ]


def measure_readers(service, writer, asked, rounds, span):
    def read(number):
        caller, times, deadline = Caller(service), [], time.perf_counter() + span
        while time.perf_counter() < deadline:
            times.append(
                seconds(caller.route, *asked[(len(times) * CLIENTS + number) % len(asked)])
            )
        return times

    def write(stop):
        started, made = time.perf_counter(), 0
        while not stop.wait(started + made / 20 - time.perf_counter()):
            writer.update()
            made += 1
        return made / (time.perf_counter() - started)

    turns = []
    with ThreadPoolExecutor(CLIENTS + 1) as pool:
        for _ in range(rounds):
            service.manifest(NAME)
            calm, stop = (
                np.median(np.concatenate([*pool.map(read, range(CLIENTS))])),
                threading.Event(),
            )
            writing = pool.submit(write, stop)
            busy = np.median(np.concatenate([*pool.map(read, range(CLIENTS))]))
            stop.set()
            turns.append((calm, busy, writing.result()))
    calm, busy, rate = np.median(turns, axis=0)
    what = f"a route with {CLIENTS} readers and {rate:.0f} updates a second, beside no writer"
    return row(what, busy, calm, 1.3)


def measure_bystanding(service, span):
    """Processor time a second, under a write a second to a node of no network."""
    parts = [service.servers.neo4j, service.servers.redis, *service.roles.values()]

    def use(writing):
        pids = [pid for part in parts if part.running for pid in family(part.pid)]
        before, started = processor_seconds(pids), time.perf_counter()
        for _ in range(span):
            if writing:
                service.cypher("MATCH (n:Bare) SET n.value = n.value + 1")
            time.sleep(1)
        return (processor_seconds(pids) - before) / (time.perf_counter() - started)

    def both():
        """The median leaves out the turn with the full comparison, which comes once a minute."""
        return np.median([(use(False), use(True)) for _ in range(3)], axis=0)

    idle, busy = both()
    service.stop()
    own = max(np.diff(both()).item(), 0)
    what = "processor time a second under unrelated writes, less Neo4j's own for them, beside idle"
    return row(what, busy - own, idle, 1.5)


def row(what, ours, beside, target):
    return [what, duration(ours), duration(beside), f"{ours / beside:.2f}", target]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="check the answers on a small network")
    tiny = parser.parse_args().tiny
    network = networks.mesh(300 if tiny else 13_000)
    router = qr.Router(network, "index")
    asked = [(source, target, size / 8) for source, target, size in questions(router, 1000)]
    with running_service(tiny) as service:
        service.start("beat")
        service.client.upload(NAME, network)
        eventually(lambda: service.client.route(NAME, *asked[0]).method == "index", 600)
        writers = [Writer(service, network, number) for number in range(CLIENTS)]
        rows = measure_updates(service, writers, *((1, 4) if tiny else (8, 150)))
        rows.append(measure_readers(service, writers[0], asked, *((1, 0.2) if tiny else (5, 2))))
        for id, delay in (pair for writer in writers for pair in writer.delays.items()):
            router.update(id, delay=delay)
        for question in asked[:20]:
            check(service.client.route(NAME, *question).time, router.route(*question))
        if sys.platform == "linux":
            rows.append(measure_bystanding(service, 1 if tiny else 4))
    print_table([network.name, "ours", "beside", "ratio", "at most"], rows)


if __name__ == "__main__":
    main()
