"""A question or an export that names a version is answered for exactly that one."""

import io
import random

import pytest

from quickroute.model.api.refusals import NotFound
from quickroute.model.errors import InputError
from quickroute.service.answers import answer
from quickroute.service.questions import RouteQuestion
from quickroute.service.routers.replicas import Replica, Replicas
from quickroute.store.networks import catalogue, history, past
from quickroute.store.networks.rows import difference

pytest_plugins = ["tests.service.harness"]

TABLE = "id,source,target,capacity,delay\nab,A,B,8Gbps,1ms\n"


@pytest.fixture
def wan(deployment, name):
    deployment.client.upload(name, io.StringIO(TABLE))
    deployment.client.update(name, "ab", capacity="4Gbps")
    deployment.client.update(name, "ab", capacity="2Gbps")
    return deployment.client.network(name)


def test_every_version_comes_back_from_either_side_of_the_snapshot(deployment, name, monkeypatch):
    client, store, chance = deployment.client, deployment.store, random.Random(4)
    seen = {}
    for step in range(7):
        unit, rows = "Gbps" if step % 3 else "", ["id,source,target,capacity,delay"]
        for link in chance.sample(range(6), 4):
            ends, delay = chance.sample("ABCDEFG", 2), "1ms" if unit else "1"
            rows.append(f"l{link},{','.join(ends)},{chance.randint(1, 3)}{unit},{delay}")
        version = client.upload(name, io.StringIO("\n".join(rows)), force=True).result["version"]
        seen[version] = client.network(name).network
        if version == 5:
            head = catalogue.find(store.database, name)._replace(backlog=10**6)
            history.renew_snapshot(store.database, head, store.states.at(store.database, head))
    head = catalogue.find(store.database, name)
    assert (head.snapshot_version, len({it.unitless for it in seen.values()})) == (5, 2)
    monkeypatch.setattr(past, "_PAGE", 3)
    for version, network in seen.items():
        assert not difference(network, client.network(name, version=version).network)
        assert not difference(network, past.load(store.database, head, version, None).network)

    query = "MATCH (c:QuickrouteChange {uid: $uid}) WHERE c.version <= 3 DELETE c"
    deployment.cypher(query, uid=head.uid)
    assert not difference(seen[3], client.network(name, version=3).network)
    with pytest.raises(NotFound, match=r"no longer kept\. The oldest is 3"):
        client.hammocks(name, version=2)


def test_questions_jobs_and_exports_take_a_version(deployment, wan):
    client, url = deployment.client, f"/v1/networks/{wan.name}"
    for version, capacity in ((1, 8e9), (2, 4e9), (3, 2e9)):
        route = wan.route("A", "B", "1GB", version=version)
        assert (route.version, route.capacity) == (version, capacity)
    transfer = {"source": "A", "target": "B", "size": "1GB"}
    job = client.wait(client.submit("route", wan.name, **transfer, version=2).id)
    assert (job.result["version"], job.result["capacity"]) == (2, 4e9)
    assert client.network(wan.name, version=1).times(["A"], ["B"], "1GB") == pytest.approx(1.001)
    assert deployment.http.post(f"{url}/route?version=1", json=transfer).json()["capacity"] == 8e9
    assert deployment.http.get(f"{url}/export?version=1").headers["Network-Version"] == "1"

    with pytest.raises(NotFound, match="no version 4 yet"):
        wan.route("A", "B", "1GB", version=4)
    for ask in (
        lambda: wan.quote("A", "B", "1GB", version=1),
        lambda: client.network(wan.name, version=1).quote("A", "B", "1GB"),
        lambda: client.network(wan.name, free=True).route("A", "B", "1GB", version=1),
    ):
        with pytest.raises(InputError, match="only as it is now"):
            ask()


def test_the_replica_is_left_as_it_was(deployment, wan, monkeypatch):
    monkeypatch.setattr(Replica, "_look_for_index", lambda *_: None)  # that replaces a view too
    store = deployment.store
    replicas, head = Replicas(store), catalogue.find(store.database, wan.name)
    with replicas.of(head).reading(head, "auto", False) as before:
        question = RouteQuestion(source="A", target="B", size="1GB", version=1)
        assert answer(replicas, head, question)["capacity"] == 8e9
        stale = head._replace(version=2)  # the replica has run ahead of this request
        assert answer(replicas, stale, question.model_copy(update={"version": 2}))["version"] == 2
    with replicas.of(head).reading(head, "auto", False) as after:
        assert (after, after.state.version, store.states.get(head).version) == (before, 3, 3)


def test_the_reply_and_the_log_name_what_was_ignored(deployment, wan):
    def ignored(method, path, **body):
        reply = deployment.http.request(method, f"/v1/networks/{wan.name}{path}", **body)
        return reply.raise_for_status().headers.get("Ignored-Parameters")

    assert ignored("GET", "/export?format=csv&verison=secret&a%0Ab") == "a%0Ab, verison"
    assert ignored("GET", "/hammocks?version=1&size=1") == "size"
    assert ignored("GET", "/changes?limit=1&version=1") == "version"
    assert ignored("GET", "/route?source=A&target=B&size=1&version=1") is None
    assert ignored("PUT", "?dry_run=true&comment=c", content=TABLE) is None
    assert ignored("PATCH", "/calendar?comment=c&dry_run=1", json={"headroom": "1%"}) == "dry_run"
    (entry,) = deployment.events("api", "request", path=f"/v1/networks/{wan.name}/export")
    assert (entry["level"], entry["ignored_parameters"]) == ("warning", ["a%0Ab", "verison"])
