"""Bookings in the service beside their floors: a quote, a booking, and the repair of a failed link.

    QUICKROUTE_BENCH_SHARED=../shared python -m benchmarks.bookings [--tiny]

It starts its own Neo4j, Redis, worker, relay and API on loopback.
"""

import argparse
import json
import time
from collections import Counter
from functools import partial
from http.client import HTTPConnection
from statistics import median
from urllib.parse import urlencode, urlsplit

import quickroute as qr
from benchmarks import networks, transfers
from benchmarks.calendar import STEADY, medians, replayed
from benchmarks.service import running_service
from benchmarks.timing import duration, print_table, seconds
from tests.service.checks import eventually

NAME = "booked"
BARE = "MERGE (n:Bare {id: 0}) SET n.value = $value"
BATCH = "UNWIND $rows AS row MERGE (n:Bare {id: row.number}) SET n += row"
RECORDS = "MATCH (b:QuickrouteBooking) WHERE b.id IN $ids RETURN properties(b) AS it"
CAUGHT_UP = "MATCH (n:QuickrouteNetwork {name: $name}) RETURN n.tended[0] AS version"
LOCK = "MATCH (n:QuickrouteNetwork {name: $name}) SET n.name = $name"


def row(what, ours, floor):
    return [what, duration(ours), duration(floor), f"{ours / floor:.2f}"]


def measure_requests(service, local, asked):
    """One kept-alive connection of the plainest client, so that its own cost hides nothing."""
    address, url = urlsplit(service.url), f"/v1/networks/{NAME}"
    connection = HTTPConnection(address.hostname, address.port)

    def send(method, path, body=None):
        connection.request(method, path, body, {"Authorization": f"Bearer {service.token}"})
        return connection.getresponse().read()

    texts = [it | {"earliest": it["earliest"].isoformat()} for it in asked]
    over_http = [partial(send, "GET", f"{url}/quote?{urlencode(it)}") for it in texts]
    in_process = [partial(local.quote, **it) for it in asked]
    for there, here in zip(over_http, in_process, strict=True):
        if json.loads(there())["end"] != here().to_json()["end"]:
            raise SystemExit("The service's quote differs from that of a calendar in this process.")
    empty = [partial(send, "GET", "/healthz")] * len(asked)
    quote, own, nothing = medians([over_http, in_process, empty], 3)

    bookings, bare = [], []
    for number, terms in enumerate(texts):
        bookings.append(seconds(send, "POST", f"{url}/bookings", json.dumps(terms)))
        bare.append(seconds(partial(service.cypher, BARE, value=number)))
        local.book(**terms)
    warm = slice(len(texts) // 2, None)
    return [
        row("a quote, beside one in-process and 3 empty requests", quote, own + 3 * nothing),
        row(
            "a booking, beside that quote and 4 bare writes",
            median(bookings[warm]),
            quote + 4 * median(bare[warm]),
        ),
    ]


def set_capacity(service, link, capacity):
    """It returns once the calendar has followed."""
    version = service.client.update(NAME, link, capacity=capacity)
    while service.cypher(CAUGHT_UP, name=NAME)[0]["version"] != str(version):
        time.sleep(0.01)
    service.cypher(LOCK, name=NAME)  # a reader can see a part of a commit, and a writer waits


def links_with(local, wanted):
    """The links in use, nearest first to having that many bookings."""
    uses = Counter(link for booking in local.bookings for link in booking.links)
    return sorted(uses, key=lambda link: abs(uses[link] - wanted))


def measure_repair(service, router, local, link):
    """From the call that takes a link down until Neo4j has every move."""
    capacity = router.network.capacity[router.network.find_link(link)]
    time.sleep(2)  # the work that the last change set off has ended
    started = time.perf_counter()
    set_capacity(service, link, 0)
    ours = time.perf_counter() - started
    if service.client.bookings(NAME, link=link):
        raise SystemExit("A booking is still on the link that is down.")

    time.sleep(2)
    router.update(link, capacity=0)
    started = time.perf_counter()
    moves = local.repair()
    own = time.perf_counter() - started
    records = service.cypher(RECORDS, ids=[move.id for move in moves])
    bare = seconds(
        partial(
            service.cypher, BATCH, rows=[it["it"] | {"id": it["it"]["number"]} for it in records]
        )
    )
    set_capacity(service, link, capacity)
    router.update(link, capacity=capacity)
    local.repair()  # those that go back are no part of the next round
    return ours, 5 * own + bare, len(moves)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="check the answers on a small network")
    tiny = parser.parse_args().tiny
    folder, count = None if tiny else transfers.shared(), 100 if tiny else 10_000
    network = transfers.backbone(folder, "esnet") if folder else networks.mesh(80)
    rows = transfers.stream(network, count, STEADY, 1, timed=False)
    asked = transfers.stream(network, count // 10, 10 * STEADY, 2, timed=False)
    asked = [{name: it[name] for name in ("source", "target", "size", "earliest")} for it in asked]
    with running_service(tiny) as service:
        service.cypher("CREATE CONSTRAINT IF NOT EXISTS FOR (n:Bare) REQUIRE n.id IS UNIQUE")
        service.client.upload(NAME, network)
        router = qr.Router(service.client.network(NAME).network)
        local = qr.Calendar(router)
        local.book_all(rows)
        service.client.book_all(NAME, rows)
        eventually(lambda: service.cypher(CAUGHT_UP, name=NAME)[0]["version"])
        table = measure_requests(service, local, asked)
        failing = links_with(local, count // 10)[: 1 if tiny else 6]
        repairs = [measure_repair(service, router, local, link) for link in failing]
        replayed(network, service.client.network(NAME))
    ours, floor, moved = map(median, zip(*repairs[-5:], strict=True))
    what = f"{moved:,} bookings moved, beside 5 repairs in-process and a bare write of them"
    print_table(["median", "ours", "at most", "ratio"], [*table, row(what, ours, floor)])


if __name__ == "__main__":
    main()
