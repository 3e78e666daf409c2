"""Live sources that the service reads on a schedule."""

import pytest

from quickroute.model.errors import InputError
from quickroute.service import syncing
from quickroute.store.records import syncs
from tests.commands import run
from tests.ingest.sources.netbox_server import TOKEN, serving
from tests.service.checks import eventually

pytest_plugins = ["tests.service.harness"]


def everything_shown(deployment, name):
    jobs = [f"/v1/jobs/{job.id}" for job in deployment.client.jobs(network=name)]
    paths = ["/v1/syncs", f"/v1/syncs/{name}", f"/v1/networks/{name}", *jobs]
    logs = [role.log.read_text() for role in deployment.roles.values()]
    return "".join([deployment.http.get(path).text for path in paths] + logs)


def test_netbox_is_followed_on_schedule_and_its_token_stays_hidden(deployment, name):
    client = deployment.client
    with serving() as netbox:
        site = netbox.site("London")
        ends = [netbox.device(device, site) for device in ("a", "b")]
        netbox.cable(*map(netbox.interface, ends), length=10)
        source = {"kind": "netbox", "url": netbox.url, "token": TOKEN}
        sync = client.create_sync(name, source, every="1h")
        assert client.wait(sync.job.id).result["links"] == 1

        netbox.cable(*map(netbox.interface, ends), length=5)
        deployment.cypher("MATCH (s:QuickrouteSync) SET s.due = s.due - 9 * 3600000")
        eventually(lambda: len(client.jobs(network=name, state="done")) == 2)
        assert len(client.network(name).network.links) == 2
        (now,) = client.syncs()
        assert (now.next_run, len(client.jobs(network=name))) == (sync.next_run, 2)

        netbox.authorization = "another token"
        cursor = syncs.cursor(deployment.store.database, name)
        (id,) = {syncing.start(deployment.store, cursor).id for _ in range(2)}  # two schedulers
        with pytest.raises(InputError, match="refuses the token"):
            client.wait(id)
    assert client.syncs()[0].job.state == "failed"
    assert TOKEN not in everything_shown(deployment, name)
    client.delete(name)
    assert client.syncs() == []


def test_a_neo4j_mapping_by_command(deployment, name, monkeypatch):
    neo4j = deployment.servers.neo4j
    monkeypatch.setenv("QUICKROUTE_URL", deployment.url)
    monkeypatch.setenv("QUICKROUTE_TOKEN", deployment.token)
    monkeypatch.setenv("QUICKROUTE_SOURCE_NEO4J_PASSWORD", neo4j.password)
    deployment.cypher("CREATE (:Pop {id: 'a'})-[:WAVE {capacity: 5, delay: 1}]->(:Pop {id: 'b'})")
    try:
        flags = ["--node-label", "Pop", "--relationship", "WAVE", "--cron", "0 2 1 1 *", "--json"]
        assert run("plans", "sync", name, neo4j.uri, *flags).json()["outcome"] == "created"
    finally:
        deployment.cypher("MATCH (n:Pop) DETACH DELETE n")
    assert deployment.client.route(name, "a", "b", 10).time == 3
    assert "0 2 1 1 * (UTC)" in run("plans", "syncs").out
    assert neo4j.password not in everything_shown(deployment, name)
    assert run("plans", "unsync", name).code == 0
    assert run("plans", "sync", name).code == 2


def test_an_unlisted_source_is_refused(deployment, receiver):
    source = {"kind": "netbox", "url": f"http://localhost:{receiver.port}", "token": TOKEN}
    with pytest.raises(InputError, match="QUICKROUTE_SOURCE_HOSTS"):
        deployment.client.create_sync("refused", source, every="1h")
    assert deployment.client.syncs() == []
