"""The service beside its floors: import, update, and a route over HTTP.

    python -m benchmarks.service [--tiny] [--mesh NODES]

It starts its own Neo4j, Redis, worker, relay and API on loopback.
"""

import argparse
import json
import math
import tempfile
from contextlib import ExitStack, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from statistics import median
from urllib.parse import urlencode, urlsplit

import numpy as np

import quickroute as qr
from benchmarks import networks
from benchmarks.timing import duration, print_table, questions, seconds
from quickroute.store.networks.topology import BATCH
from tests.oracle import links_of
from tests.servers import CHEAP_JAVA, make_servers
from tests.service.checks import eventually
from tests.service.harness import Deployment

NAME = "measured"
NODES = "UNWIND $rows AS id CREATE (:NetworkNode {network: 'bare', id: id})"
LINKS = """
    UNWIND $rows AS row
    MATCH (a:NetworkNode {network: 'bare', id: row[1]})
    MATCH (b:NetworkNode {network: 'bare', id: row[2]})
    CREATE (a)-[:NETWORK_LINK
        {network: 'bare', id: row[0], capacity: row[3], delay: row[4], directed: row[5]}]->(b)
"""
CLEAR = """
    MATCH (n:NetworkNode {network: 'bare'}) WHERE n.id IS NOT NULL
    WITH n LIMIT 10000 DETACH DELETE n RETURN count(*) AS deleted
"""


@contextmanager
def running_service(tiny):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        servers = make_servers(folder, CHEAP_JAVA if tiny else ())
        for server in (servers.redis, servers.neo4j):
            stack.callback(server.kill)
            server.start()
        service = Deployment(servers, folder)
        stack.callback(service.store.close)
        stack.callback(service.stop)
        service.start("api", "worker", "relay")
        yield service


class Caller:
    """One kept-alive connection of the plainest client, so that its own cost hides nothing."""

    def __init__(self, service):
        address = urlsplit(service.url)
        self._connection = HTTPConnection(address.hostname, address.port)
        self._headers = {"Authorization": f"Bearer {service.token}"}

    def _send(self, method, path, body=None, **headers):
        self._connection.request(method, path, body, self._headers | headers)
        response = self._connection.getresponse()
        content = response.read()
        if response.status != 200:
            raise SystemExit(f"{method} {path} gave {response.status}: {content}")
        return content

    def get(self, path):
        return self._send("GET", path)

    def post(self, path, document, key):
        return self._send("POST", path, json.dumps(document).encode(), **{"Idempotency-Key": key})

    def route(self, source, target, size):
        terms = urlencode({"source": source, "target": target, "size": size})
        return self.get(f"/v1/networks/{NAME}/route?{terms}")


def check(answer, route):
    if not math.isclose(answer, route.time, rel_tol=1e-9):
        raise SystemExit(f"The service says {answer}, and a router in this process {route.time}.")


def measure_import(service, network, rounds):
    """From the client's call until the job is done, beside the two statements alone."""
    rows = {NODES: list(network.nodes), LINKS: [list(link) for link in links_of(network)]}

    def bare():
        for statement, values in rows.items():
            for start in range(0, len(values), BATCH):
                service.cypher(statement, rows=values[start : start + BATCH])

    ours, floors = [], []
    for turn in range(rounds + 1):  # the first warms the JVM for both
        if turn:
            service.client.delete(NAME)
            eventually(lambda: not service.cypher("MATCH (n:QuickrouteNetwork) RETURN 1"), 3600)
        floors.append(seconds(bare))
        while service.cypher(CLEAR)[0]["deleted"]:
            pass
        ours.append(seconds(service.client.upload, NAME, network))
        service.client.network(NAME).prepare()
    if links_of(service.client.network(NAME).network) != links_of(network):
        raise SystemExit("The stored network differs from the one imported.")
    ours, floor = median(ours[1:]), median(floors[1:])
    ratio = f"{ours / floor:.2f} times"
    return [
        "import, beside a bare batched UNWIND",
        duration(ours),
        duration(floor),
        ratio,
        "2 times",
    ]


def measure_routes(service, router, asked):
    caller = Caller(service)
    eventually(lambda: service.client.route(NAME, *asked[0]).method == "index", 600)
    for question in asked:
        check(json.loads(caller.route(*question))["time"], router.route(*question))
    turns = [
        (seconds(caller.route, *it), seconds(router.route, *it), seconds(caller.get, "/healthz"))
        for it in asked
    ]
    remote, local, empty = np.median(turns, axis=0)
    beside = f"{duration(local)} in-process, {duration(empty)} empty"
    ratio = f"{(remote - local) / empty:.2f} times"
    return [
        "route over HTTP: its overhead in empty requests",
        duration(remote),
        beside,
        ratio,
        "3 times",
    ]


def measure_updates(service, router, asked, count):
    """All the bytes that Redis receives for one change, patch, manifest and task included."""
    network, draw, written = router.network, np.random.default_rng(4), []
    size = sum(block.size for block in service.manifest(NAME).blocks)

    def received():
        return service.cache.info("stats")["total_net_input_bytes"]

    for link in draw.choice(len(network.links), count, replace=False).tolist():
        id, delay = network.links[link], network.delay[link] * draw.uniform(0.5, 2)
        before = received()
        service.client.update(NAME, id, delay=delay)
        service.manifest(NAME)
        written.append(received() - before)
        router.update(id, delay=delay)
        check(service.client.route(NAME, *asked[0]).time, router.route(*asked[0]))
    typical = median(written)
    sizes = [f"{typical / 1e3:,.1f} kB", f"{size / 1e6:,.1f} MB"]
    return ["median update: bytes written, beside the index", *sizes, f"{typical / size:.3%}", "2%"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="check the answers on a small network")
    parser.add_argument("--mesh", type=int, metavar="NODES", help="a mesh, not ChicagoRegional")
    options = parser.parse_args()
    nodes = 300 if options.tiny else options.mesh
    network = (not nodes and networks.tntp("ChicagoRegional")) or networks.mesh(nodes or 13_000)
    rounds, routes, updates = (1, 200, 3) if options.tiny else (3, 2000, 51)

    router = qr.Router(network, "index")
    bits = 1 if network.unitless else 8
    asked = [
        (network.nodes[source], network.nodes[target], size / bits)
        for source, target, size in questions(router, routes)
    ]
    with running_service(options.tiny) as service:
        rows = [
            measure_import(service, network, rounds),
            measure_routes(service, router, asked),
            measure_updates(service, router, asked, updates),
        ]
    print(f"{network.name}: {len(network.nodes):,} nodes, {len(network.links):,} links")
    print_table(["what", "service", "beside", "result", "at most"], rows)


if __name__ == "__main__":
    main()
