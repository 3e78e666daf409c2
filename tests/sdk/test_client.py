"""The client beside a Router, and the commands that use it."""

import inspect
import json
import re
import socket
from dataclasses import replace

import numpy as np
import pytest

from quickroute.algorithms.router import Router
from quickroute.client import Client
from quickroute.client_network import StoredNetwork
from quickroute.launcher.processes import LOOPBACK
from quickroute.model.errors import InputError, ServiceUnavailable
from tests.commands import run
from tests.networks import network_of, ring
from tests.oracle import Link
from tests.service.checks import eventually, grid

pytest_plugins = ["tests.service.harness"]

TABLE = "id,source,target,capacity,delay\nab,A,B,10Gbps,1ms\nbc,B,C,10Gbps,1ms\nac,A,C,1Gbps,1ms\n"


@pytest.fixture
def environment(deployment, monkeypatch):
    monkeypatch.setenv("QUICKROUTE_URL", deployment.url)
    monkeypatch.setenv("QUICKROUTE_TOKEN", deployment.token)


def test_the_handle_has_every_verb_of_the_router():
    def shape(verb):
        parameters = inspect.signature(verb).parameters.values()
        shapes = [(each.name, each.kind, each.default) for each in parameters]
        shapes = [it for it in shapes if it[0] not in ("version", "comment")]  # the service's own
        return [it for it in shapes if it[1] != inspect.Parameter.KEYWORD_ONLY], set(shapes)

    verbs = [name for name in dir(Router) if not name.startswith("_") and name != "network"]
    assert "route" in verbs
    for verb in verbs:
        assert shape(getattr(StoredNetwork, verb)) == shape(getattr(Router, verb)), verb


def test_the_handle_answers_as_a_router_does(deployment, shared_grid):
    stored = deployment.client.network(shared_grid, method="search")
    router = Router(network_of(grid().values()), "search")
    question, avoid = (
        ("0.0", "5.5", np.float64(300)),
        {"avoid_nodes": "2.2", "avoid_links": {"e4.4"}},
    )
    for verb, options in (("route", {"window": 90}), ("backup", {}), ("split", {"deadline": 5})):
        local, remote = (
            getattr(it, verb)(*question, **avoid, **options) for it in (router, stored)
        )
        assert remote == replace(local, version=1)
    assert stored.explain(*question).widest == router.explain(*question).widest
    assert stored.alternatives(*question, k=4) == [
        replace(route, version=1) for route in router.alternatives(*question, k=4)
    ]
    for asked in (
        lambda it: it.failures(*question, "node")[0],
        lambda it: it.upgrades(*question, 40),
    ):
        local, remote = asked(router), asked(stored)
        assert remote == replace(local, route=replace(local.route, version=1))
    transfers = [question, ("2.2", "0.0", 1), ("1.1", "1.1", 5)]
    for many in (transfers, transfers * 400):  # the second makes a job
        local, remote = (it.routes(many, **avoid) for it in (router, stored))
        assert remote == [route and replace(route, version=1) for route in local]
    with pytest.raises(InputError, match='Transfer 2: No node "9"'):
        stored.routes([question, ("9", "0.0", 1)])
    local, remote = (it.profile("0.0", "5.5").route(77) for it in (router, stored))
    assert remote == replace(local, version=1)
    assert stored.split(*question, time_limit=60).time == router.split(*question).time
    many = list(router.network.nodes) * 15  # past what the service works out at once
    for ends in ((None, None), ("0.0", ["2.2", "5.5"]), ([], None), (many, many)):
        expected = router.times(*ends, 300, **avoid)
        np.testing.assert_allclose(stored.times(*ends, 300, **avoid), expected, rtol=1e-12)


def test_ten_thousand_links_can_be_avoided_even_with_a_read_only_token(deployment, name):
    spare = [Link(f"a link with a long name {at}", 0, 1, 10.0, 1.0) for at in range(10_001)]
    deployment.client.upload(name, network_of([*spare, Link("slow", 0, 1, 1.0, 9.0)]))
    token = deployment.client.create_token("reader", read_only=True).token
    avoid = {"avoid_links": [link.id for link in spare[1:]]}
    with Client(deployment.url, token) as client:
        stored = client.network(name)
        assert stored.route(0, 1, 5, **avoid).links == [spare[0].id]
        assert stored.explain(0, 1, 5, **avoid).widest.links == [spare[0].id]
        assert len(stored.profile(0, 1, **avoid).segments) == 1
        assert len(stored.alternatives(0, 1, 5, **avoid)) == 2
        assert stored.backup(0, 1, 5, **avoid).links == ["slow"]
        assert len(stored.split(0, 1, 5000, **avoid).parts) == 2
        with pytest.raises(InputError, match="at most 10000"):
            stored.route(0, 1, 5, avoid_links=[link.id for link in spare])


def test_a_backup_is_apart_from_the_route_that_the_client_gave(deployment, environment, name):
    client, questions = deployment.client, [(at, (at + 6) % 12, 10) for at in range(12)]
    client.upload(name, ring(12))
    eventually(lambda: deployment.second.route(name, 0, 1, 1).method == "index")
    indexed = [deployment.second.route(name, *it) for it in questions]
    held = [client.network(name, method="search").route(*it) for it in questions]
    assert [it.links for it in held] != [it.links for it in indexed]

    by_index = client.network(name, method="index")
    for question, route, other in zip(questions, held, indexed, strict=True):
        assert set(by_index.backup(*question).links).isdisjoint(route.links)
        assert set(by_index.backup(*question, primary=other).links).isdisjoint(other.links)
    client.update(name, held[0].links[0], delay=50)  # it is the quickest no more
    assert by_index.backup(*questions[0]).links == held[0].links
    both = run("alternatives", f"@{name}", 1, 7, 10, "--backup", "link", "--json").json()
    assert set(both["primary"]["links"]).isdisjoint(both["backup"]["links"])


def test_a_profile_follows_changes(deployment, name, links):
    profile = deployment.second.profile(name, "0.0", "5.5")
    cut = profile.route(30).links[0]
    deployment.client.remove(name, cut)
    assert cut not in profile.route(30).links


def test_a_service_that_is_not_there_is_exit_code_3(monkeypatch, tmp_path):
    monkeypatch.delenv("QUICKROUTE_URL", raising=False)
    monkeypatch.setenv("QUICKROUTE_DIR", str(tmp_path))
    outcome = run("networks")
    assert outcome.code == 3
    assert "quickroute up" in outcome.err
    with socket.socket() as unheard:  # ours, and not listening
        unheard.bind((LOOPBACK, 0))
        with pytest.raises(ServiceUnavailable, match="Cannot reach"):
            Client(f"http://{LOOPBACK}:{unheard.getsockname()[1]}", "token").networks()
    with pytest.raises(InputError, match="must look like"):
        Client("no scheme")


def test_import_link_and_networks_commands(environment, name, tmp_path):
    file, stored = tmp_path / "wan.csv", f"@{name}"
    file.write_text(TABLE)
    assert run("import", file, "--name", name).out == f"Imported {stored}: 3 nodes, 3 links.\n"
    assert run("route", stored, "A", "C", "1TB", "--json").json()["links"] == ["ab", "bc"]

    assert "version 2" in run("link", "update", name, "ac", "--capacity", "40G").out
    assert run("route", stored, "A", "C", "1TB", "--json").json()["links"] == ["ac"]
    stale = run("link", "remove", stored, "ac", "--expected-version", 1)
    assert (stale.code, "at version 2" in stale.err) == (2, True)
    add = ("link", "add", stored, "cd", "C", "D", "--capacity", "inf", "--delay", "2ms", "--json")
    assert run(*add).json() == {"version": 3}
    batch = tmp_path / "batch.json"
    batch.write_text(json.dumps([{"op": "remove", "link": "cd"}]))
    assert run("link", "apply", name, batch).code == 0
    assert run("route", stored, "A", "D", "1TB").code == 1
    assert run("link", "restore", name, "cd").code == 0

    assert "4 links" in run("inspect", stored).out

    preview = run("import", file, "--name", name, "--dry-run").out
    assert "~ link ac: capacity 40 Gbit/s -> 1 Gbit/s" in preview
    assert "- link cd: C <-> D, unlimited, 2 ms" in preview
    assert run("import", file, "--name", name, "--json").json()["version"] == 6
    assert "unchanged" in run("import", file, "--name", name).out
    assert "by import: 1 link changed, 1 link removed" in run("networks", "history", name).out
    assert "version 6: 3 nodes, 3 links" in run("networks", "show", name).out
    assert name in run("networks").out
    assert run("export", stored).out == run("export", file).out
    assert run("networks", "delete", name).code == 0
    assert run("route", stored, "A", "C", "1TB").code == 2


@pytest.mark.parametrize(
    "command",
    [
        ("profile", "0.0", "5.5"),
        ("alternatives", "0.0", "5.5", 300),
        ("split", "0.0", "5.5", 300),
        ("matrix", 300, "--source", "0.0"),
    ],
)
def test_a_command_prints_the_same_for_a_stored_network(
    environment, shared_grid, tmp_path, command
):
    file = tmp_path / "grid.json"
    assert run("export", f"@{shared_grid}", file).code == 0
    local, remote = (run(command[0], it, *command[1:]) for it in (file, f"@{shared_grid}"))
    assert local.code == remote.code == 0
    assert re.findall(r"\d+\.\d{1,4}", remote.out) == re.findall(r"\d+\.\d{1,4}", local.out) != []


def test_jobs_and_token_commands(environment, shared_grid):
    submit = ("jobs", "submit", "route", shared_grid, "source=0.0", "target=5.5", "size=30")
    job = run(*submit, "--wait", "--json").json()
    assert job["result"]["nodes"][-1] == "5.5"
    assert job["id"] in run("jobs", "--state", "done").out
    assert "done" in run("jobs", "show", job["id"]).out
    assert run("jobs", "cancel", job["id"]).code == 2
    assert run(*submit, 'avoid_links=["e0.0", "s0.0"]', "--wait").code == 1

    secret = run("token", "create", "ci", "--read-only").out.strip()
    assert Client(token=secret).networks()
    assert run("token", "revoke", "ci").code == 0
    (listed,) = (it for it in run("token", "list", "--json").json() if it["name"] == "ci")
    assert (listed["scope"], bool(listed["revoked"])) == ("read", True)
