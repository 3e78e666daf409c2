"""A real Prometheus that scrapes gauges which a test sets, and a stored network that they fit."""

import io
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from tests.prometheus import running_prometheus
from tests.service.checks import eventually

NETWORK = """id,source,target,capacity,delay,source_interface,target_interface
ab,A,B,8Gbps,1ms,ab,ab
ac,A,C,4Gbps,1ms,ac,ac
cb,C,B,4Gbps,1ms,cb,cb
"""
PORTS = [("A", "ab"), ("B", "ab"), ("A", "ac"), ("C", "ac"), ("C", "cb"), ("B", "cb")]
CONFIG = """
global: {scrape_interval: 200ms}
scrape_configs: [{job_name: ports, honor_labels: true, static_configs: [{targets: ['%s']}]}]
"""


class Gauges:
    def __init__(self):
        self.url, self.values, self.lines = None, {}, []

    def set(self, **changes):
        """Such as load_A_ab=5e9, or None for no value. It returns once Prometheus has them."""
        self.values |= changes
        mark = time.time_ns() // 1000
        lines = [f"mark {mark}"]
        for key, value in self.values.items():
            what, node, interface = key.split("_")
            shown = "NaN" if value is None else value
            lines.append(f'{what}{{instance="{node}",interface="{interface}"}} {shown}')
        self.lines = lines
        query = f"{self.url}/api/v1/query?query=mark=={mark}"
        eventually(lambda: httpx.get(query, trust_env=False).json()["data"]["result"])


@pytest.fixture(scope="session")
def scraped(tmp_path_factory):
    gauges = Gauges()

    class Exporter(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/plain; version=0.0.4")
            self.end_headers()
            # A series with its own times does not go stale when a scrape is too slow.
            now = time.time_ns() // 10**6
            self.wfile.write("".join(f"{line} {now}\n" for line in gauges.lines).encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Exporter) as exporter:
        threading.Thread(target=exporter.serve_forever, args=[0.01], daemon=True).start()
        folder, config = (
            tmp_path_factory.mktemp("scraped"),
            CONFIG % f"127.0.0.1:{exporter.server_port}",
        )
        with running_prometheus(folder, config=config) as gauges.url:
            yield gauges
        exporter.shutdown()


@pytest.fixture
def gauges(scraped):
    """Every port is up and idle."""
    scraped.values = dict.fromkeys(scraped.values)
    scraped.set(
        **{
            f"{what}_{node}_{port}": value
            for node, port in PORTS
            for what, value in (("load", 0), ("state", 1))
        }
    )
    return scraped


@pytest.fixture
def upload(deployment, name):
    """Imports the network, with one piece of its text replaced."""
    return lambda *change: (
        deployment.client.upload(name, io.StringIO(NETWORK.replace(*change or ("", "")))).result
    )


@pytest.fixture
def wan(deployment, name, upload):
    upload()
    return deployment.client.network(name)


@pytest.fixture
def follow(scraped, deployment, wan):
    """Adds the telemetry, which is then read only on request."""

    def add(url=scraped.url, **options):
        queries = {f"{what}_query": what for what in ("load", "state", "speed", "delay")}
        usual = {"every": "1d", "hold": "0s", "history_days": 0, "window": "1s"}
        return deployment.client.add_telemetry(wan.name, url, **queries | usual | options)

    return add


@pytest.fixture
def measure(gauges, deployment, name):
    """Sets gauges, and has the service read them."""

    def read(**changes):
        gauges.set(**changes)
        found = deployment.client.run_telemetry(name)
        assert found.problem is None
        return found.findings

    return read
