"""A link is cut in mid-transfer. The service sees it, moves the booking, and tells its webhook."""

import json
import queue
import sys
import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer

import quickroute as qr
from benchmarks.lab import monitoring
from benchmarks.lab.namespaces import Lab, LabError, wait_for
from benchmarks.lab.scenarios.competing import OVERHEAD
from benchmarks.lab.transfers import Transfer
from benchmarks.lab.wiring import DIAMOND, Wiring
from quickroute.drawing.terminal import say, say_table
from quickroute.launcher.neo4j_jars import APOC, NEO4J, find_jars
from quickroute.model.settings import read_env_file
from quickroute.model.units import format_capacity

PROGRAMS = ("iperf3", "java", *monitoring.PROGRAMS)
PORT = 5201
CUT = "b-d"


def start_service(lab):
    """`quickroute up` on the station, and a client of it."""
    folder = lab.folder / "service"
    settings = [f"QUICKROUTE_{it}_HOSTS=127.0.0.1" for it in ("SOURCE", "WEBHOOK")]
    settings += ["QUICKROUTE_NEO4J_URI=", "QUICKROUTE_REDIS_URL=", "QUICKROUTE_CACHE_URL="]
    command = sys.executable, "-m", "quickroute", "up", "--dir", folder
    up = lab.start(monitoring.STATION, "env", *settings, *command)
    up.grace = 60
    wait_for("the service", lambda: read_env_file(folder) or not up.running, 600)
    if not (found := read_env_file(folder)):
        raise LabError(f"The service did not start. {up.output()}")
    return lab.enter_context(qr.Client(found["QUICKROUTE_URL"], found["QUICKROUTE_TOKEN"]))


class Receiver:
    """Keeps the nodes in step with a booking. A post only prompts it: it asks the service."""

    def __init__(self, lab, wan):
        self.events, self.text = [], qr.Configuration({}, {})
        self._lab, self._wan, self._posts = lab, wan, queue.SimpleQueue()
        posts = self._posts

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                posts.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
                self.send_response(204)
                self.end_headers()

            def log_message(self, *_):
                pass

        server = lab.enter_context(HTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        lab.callback(server.shutdown)
        self.url = f"http://127.0.0.1:{server.server_port}/"

    def note(self, what):
        self.events.append((datetime.now(UTC), what))

    def work(self):
        """Act on the posts that have come. The last text stays until the transfer has ended."""
        while not self._posts.empty():
            post = self._posts.get()
            booking = self._wan.booking(post["data"]["id"])
            if post["type"] in ("booking.started", "booking.moved"):
                text = qr.configure(self._wan.network, booking, "linux")
                self._lab.apply(self.text.remove)
                self._lab.apply(text.apply)
                self.text = text
            path = f"{' > '.join(booking.names)} at {format_capacity(booking.rate)}"
            self.note(f"{post['type']}: {path}. {post['data']['why'] or ''}")

    def until(self, what, look):
        wait_for(what, lambda: self.work() or look(), 300)


def demonstrate(wiring, client, tiny):
    """A tiny one crawls until it has moved, so that no slow machine lets its booking run out."""
    size, share, terms = (10**8, 0.01, {"max_rate": "2Mbps"}) if tiny else (10**9, 0.25, {})
    client.upload("lab", wiring.network)
    added = client.add_telemetry("lab", monitoring.URL, every="2s", **monitoring.OPTIONS)
    if added.problem:
        raise LabError(added.problem)

    wan, before = client.network("lab"), wiring.carried()
    receiver, transfer = Receiver(wiring.lab, wan), Transfer(wiring, "A", "D", PORT, size)
    terms |= wiring.traffic("A", "D", PORT) | {"overhead": OVERHEAD, "webhook": receiver.url}
    first = wan.book("A", "D", size, **terms)
    if CUT not in first.links:
        raise LabError(f"The booking was to start on {CUT}.")
    receiver.until("the booking to start", lambda: receiver.text.apply)
    transfer.start()
    receiver.until("a part to be sent", lambda: wiring.carried()[CUT] - before[CUT] > share * size)
    wiring.cut(CUT)
    receiver.note(f"{CUT} is cut.")
    receiver.until("the booking to move", lambda: "C" in receiver.text.apply)
    if tiny:
        wan.edit(first.id, max_rate=None)
    receiver.until("the transfer to end", lambda: not transfer.sender.running)
    receiver.note("The transfer has ended.")
    took, last = transfer.wait(), wan.booking(first.id)
    wiring.lab.apply(receiver.text.remove)

    versions = [it for it in wan.history() if it.origin == "telemetry"]
    events = receiver.events + [
        (it.time, f"Telemetry made version {it.version}.") for it in versions
    ]
    rows = [[f"{(at - first.start).total_seconds():.1f} s", what] for at, what in sorted(events)]
    say_table(rows, "><")
    promised, moved = ((it.end - first.start).total_seconds() for it in (first, last))
    say(f"\nPromised {promised:.1f} s, and {moved:.1f} s once moved. Measured {took:.1f} s.")
    if not versions or wiring.carried()["c-d"] - before["c-d"] < size / 2:
        raise LabError("The rest of the transfer did not go by C.")


def main(tiny):
    with Lab(PROGRAMS) as lab:
        for artifact in (NEO4J, APOC):
            find_jars(artifact)  # now, as the station has no route out
        wiring = Wiring(lab, DIAMOND)
        monitoring.monitor(wiring)
        demonstrate(wiring, start_service(lab), tiny)
