"""A real node_exporter on each node, and a real Prometheus that scrapes them."""

import ctypes
import json
import os
from contextlib import suppress

import httpx

from benchmarks.lab.namespaces import LabError, wait_for

PROGRAMS = ("prometheus", "prometheus-node-exporter")
URL = "http://127.0.0.1:9090"
OPTIONS = {"preset": "node", "window": "5s", "history_days": 0}
"""The lab has no past, and no minutes to wait."""
STATION = "station"

_COLLECTORS = "--collector.disable-defaults", "--collector.netdev", "--collector.netclass"


def monitor(wiring):
    """Start them, and return once every node has been scraped for a whole window.

    Prometheus runs on a station with a wire of its own to each node. This thread moves there until
    the lab closes, so that the loopback of all that it starts is the station's.
    """
    lab, targets = wiring.lab, []
    lab.add_node(STATION)
    for number, node in enumerate(wiring.nodes):
        wire = f"watch{number}"
        peer = "peer", "name", wire, "netns", lab.namespace(node)
        lab.run(STATION, "ip", "link", "add", "name", wire, "type", "veth", *peer)
        for end, host in ((STATION, 1), (node, 2)):
            lab.run(end, "ip", "address", "add", f"198.19.{number}.{host}/24", "dev", wire)
            lab.run(end, "ip", "link", "set", "dev", wire, "up")
        address = f"198.19.{number}.2:9100"
        lab.start(node, "prometheus-node-exporter", f"--web.listen-address={address}", *_COLLECTORS)
        targets.append({"targets": [address], "labels": {"instance": node}})
    job = {"job_name": "nodes", "scrape_interval": "500ms", "static_configs": targets}
    (config := lab.folder / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    flags = f"--config.file={config}", f"--storage.tsdb.path={lab.folder / 'series'}"
    lab.start(STATION, "prometheus", *flags, f"--web.listen-address={URL.removeprefix('http://')}")
    _move_to(lab, STATION)
    scraped = f"up == 1 and up offset {OPTIONS['window']} == 1"
    wait_for("Prometheus to scrape", lambda: len(ask(scraped)) == len(wiring.nodes), 120)


def ask(query):
    """The series that Prometheus has for a query; none while it is starting."""
    with suppress(httpx.HTTPError):
        answer = httpx.get(f"{URL}/api/v1/query", params={"query": query}, trust_env=False)
        return answer.raise_for_status().json()["data"]["result"]
    return []


def _move_to(lab, node):
    def enter(namespace):
        if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), 0):
            raise LabError(f"Cannot enter a namespace: {os.strerror(ctypes.get_errno())}.")

    home = lab.enter_context(open("/proc/thread-self/ns/net"))  # noqa: SIM115
    with open(f"/run/netns/{lab.namespace(node)}") as there:
        enter(there)
    lab.callback(enter, home)
