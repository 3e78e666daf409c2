"""`quickroute status` and /metrics, on the running service."""

import io
import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families

from quickroute.client import Client
from quickroute.service.dispatch import BUILDS, Dispatcher, job_task
from tests.commands import run
from tests.oracle import ROOT
from tests.service.checks import eventually
from tests.service.receivers import receiving

pytest_plugins = ["tests.service.harness"]

NETWORK = "id,source,target,capacity,delay\nab,A,B,8Gbps,1ms\nbc,B,C,8Gbps,1ms\ncd,C,D,1Gbps,1ms\n"


def scrape(deployment, token=None, url=""):
    """By name, without our prefix, and then the values of its labels."""
    headers = {"Authorization": f"Bearer {token or deployment.token}"}
    text = deployment.http.get(f"{url}/metrics", headers=headers).raise_for_status().text
    return {
        (it.name.removeprefix("quickroute_"), *it.labels.values()): it.value
        for family in text_string_to_metric_families(text)
        for it in family.samples
    }


@pytest.fixture
def status(deployment, monkeypatch):
    def command(token, *flags):
        monkeypatch.setenv("QUICKROUTE_URL", deployment.url)
        monkeypatch.setenv("QUICKROUTE_TOKEN", token)
        return run("status", *flags)

    return command


@pytest.fixture
def token(deployment, name):
    """Limited to a network of the test's own, so that other tests leave it nothing to report."""
    deployment.client.upload(name, io.StringIO(NETWORK))
    return deployment.client.create_token(name, read_only=True, networks=[name]).token


def test_a_limited_token_sees_its_own_network_and_that_all_is_well(
    deployment, shared_grid, name, token, status
):
    eventually(lambda: status(token).code == 0)
    assert "Nothing is wrong." in status(token).out
    assert [it["name"] for it in status(token, "--json").json()["neo4j"]["networks"]] == [name]
    own, whole = scrape(deployment, token), scrape(deployment)
    assert (own["network_links", name], own["jobs", "done"], own[("neo4j_up",)]) == (3, 1, 1)
    assert own[("workers",)] >= 1
    assert own[("relay_lag_seconds",)] < 60
    assert whole["network_links", shared_grid] == 60
    assert not [key for key in own if shared_grid in key or re.match("request|queue|proc", key[0])]


def test_what_goes_wrong_is_counted_and_named(deployment, name, token, status, request):
    client, wan = deployment.client, deployment.client.network(name)

    def plan(suffix, source, target, **terms):
        body = {"name": name + suffix, "network": name, "source": source, "target": target}
        deployment.http.post("/v1/plans", json=body | {"size": "1GB"} | terms).raise_for_status()
        request.addfinalizer(lambda: client.delete_plan(body["name"]))

    with receiving() as gone, receiving() as broken:
        gone.replies += [(410, {})]
        broken.replies += [(500, {"Retry-After": "3600"})]
        plan("-cut", "A", "B", webhook=gone.url)
        plan("-slow", "C", "D", deadline="1s")
        plan("-paused", "C", "D", deadline="1s", paused=True)
        wan.book("A", "B", "1GB", earliest="+1h", webhook=broken.url)
        wan.book("B", "C", "900GB", earliest="+1h", due="+2h")
        wan.cancel(wan.book("C", "D", "1GB", earliest="+1h").id)
        wan.update("ab", capacity=0)
        wan.update("bc", capacity="1Gbps")
        deployment.cypher(
            "MATCH (a:NetworkNode {network: $name, id: 'A'}) "
            "CREATE (a)-[:NETWORK_LINK {network: $name, id: 'odd', delay: 1}]->(a)",
            name=name,
        )
        counted = {
            ("plans", name, "no_route"): 1,
            ("plans", name, "at_risk"): 1,
            ("plans", name, "paused"): 1,
            ("bookings", name, "stranded"): 1,
            ("bookings", name, "booked"): 1,
            ("bookings_late", name): 1,
            ("webhook_posts", name, "failed"): 1,
            ("webhook_posts", name, "retrying"): 1,
            ("network_problems", name): 1,
        }

        def are_counted():
            found = scrape(deployment, token)
            kinds = {kind for kind, *_ in counted}
            assert {key: it for key, it in found.items() if it and key[0] in kinds} == counted
            return True

        eventually(are_counted, 60)
    with Client(deployment.url, token) as limited:
        alerts = limited.status().alerts
    named = "PlansAtRisk PlansWithoutRoute BookingsStranded BookingsLate WebhooksRetrying"
    named += " WebhooksFailed NetworkProblems"
    assert [(it.name, it.network) for it in alerts] == [
        (f"Quickroute{it}", name) for it in named.split()
    ]
    code, out, _ = status(token)
    assert code == 1
    assert (
        f"warning @{name}: Bookings with no path: 1.\n  `quickroute bookings list @{name}`" in out
    )

    stranger = client.create_token(f"{name}-other", networks=[f"{name}-other"]).token
    assert name not in status(stranger, "--json").out
    assert not [key for key in scrape(deployment, stranger) if name in key]


def test_a_broker_that_no_role_serves(deployment, apart):
    alone = apart()
    alone.start("api")
    for id in "abc":
        Dispatcher(alone.store).send(job_task(id, BUILDS))
    found = scrape(deployment, url=alone.url)
    assert (found[("workers",)], found["queue_depth", "builds"]) == (0, 3)
    assert found[("relay_lag_seconds",)] == float("inf")

    def critical():
        with Client(alone.url, deployment.token) as client:
            return [it.summary for it in client.status().alerts if it.severity == "critical"]

    assert critical() == ["No worker is running.", "No relay is running."]
    alone.store.heartbeats.beat("relay", behind=3600)
    assert critical()[1].startswith("The relay is 1 h 0 min behind")


def test_while_neo4j_is_down_a_known_token_is_told_so_and_shown_nothing_stored(
    deployment, token, status
):
    def code_of(path, token):
        return deployment.http.get(path, headers={"Authorization": f"Bearer {token}"}).status_code

    assert code_of("/metrics", token) == 200
    os.kill(deployment.servers.neo4j.pid, signal.SIGSTOP)
    try:
        deployment.store.announce()  # or the API would trust its copy for another second
        with ThreadPoolExecutor() as pool:
            scraped = pool.submit(scrape, deployment)
            refused = pool.map(code_of, ["/metrics", "/v1/networks"], ["unknown", token])
            code, out, _ = status(token)
    finally:
        os.kill(deployment.servers.neo4j.pid, signal.SIGCONT)
    assert (code, [*refused]) == (3, [503, 503])
    assert "critical: Neo4j is not answering" in out
    found = scraped.result()
    assert (found[("neo4j_up",)], found[("redis_up",)]) == (0, 1)
    assert not [key for key in found if key[0] in ("jobs", "network_links")]
    eventually(lambda: scrape(deployment)[("neo4j_up",)])


def test_the_rules_and_the_manual_name_only_metrics_that_exist(deployment):
    scrape(deployment)  # so that a request has been counted
    families = text_string_to_metric_families(deployment.http.get("/metrics").text)
    names = {it for family in families for it in (family.name, *(s.name for s in family.samples))}
    ruled = set(re.findall(r"quickroute_\w+", (ROOT / "examples/alerts.yml").read_text()))
    table = (ROOT / "docs/monitoring.md").read_text().partition("| `quickroute_` |")[2]
    first_cells = "".join(re.findall(r"(?m)^\| [^|]+", table))
    listed = {f"quickroute_{it}" for it in re.findall(r"`(\w+)`", first_cells)}
    assert min(len(ruled), len(listed)) > 10
    assert ruled | listed <= names


def test_processes_that_share_a_folder_add_up_their_requests(tmp_path):
    program = f"""
from pathlib import Path
from quickroute.model.api.status import Status
from quickroute.server.metrics import Metrics
metrics = Metrics(Path({str(tmp_path)!r}))
metrics.count("GET", "/readyz", 200, 0.1)
nothing = Status(status="ok", alerts=[], neo4j=None, redis=None)
print(metrics.render(nothing, with_requests=True).decode())
"""
    for count in ("1.0", "2.0"):
        text = subprocess.check_output([sys.executable, "-c", program], text=True)
        assert re.findall(r"quickroute_request_seconds_count.* (.*)", text) == [count]
