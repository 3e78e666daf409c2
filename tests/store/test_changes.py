"""Changes through the API."""

import math
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from quickroute.model.api.access import Authorship
from quickroute.model.api.changes import ChangeBatch
from quickroute.model.api.refusals import Conflict
from quickroute.model.errors import InputError, NoRoute
from quickroute.store import edits
from quickroute.store.comparison import reconcile
from quickroute.store.networks import catalogue, history
from tests.oracle import Link, links_of
from tests.service.checks import CAPACITIES, check_answer, check_routes, edit, eventually

pytest_plugins = ["tests.service.harness"]


def test_another_process_reflects_each_acknowledged_change(deployment, name, links):
    rng, removed = random.Random(5), {}
    clients = [deployment.client, deployment.second]
    for client in clients:
        eventually(lambda client=client: check_routes(client, name, links).method == "index")
    for step in range(40):
        rng.shuffle(clients)
        writer, reader = clients
        id, roll = rng.choice(sorted(links)), rng.random()
        if roll < 0.5:
            values = {"capacity": rng.choice([*CAPACITIES, 0, 3.3, math.inf]), "delay": roll * 4}
            version = writer.update(name, id, **values)
            edit(links, id, **values)
        elif roll < 0.7:
            version, removed[id] = writer.remove(name, id), links.pop(id)
        elif roll < 0.85 and removed:
            id, links[id] = removed.popitem()
            version = writer.restore(name, id)
        else:
            far = rng.choice([links[id].target, "5.5", f"new{step}"])
            link = Link(f"added{step}", links[id].source, far, 10.0, 0.5, roll < 0.92)
            version, links[link.id] = writer.add(name, *link), link
        assert version == step + 2
        route = check_routes(reader, name, links, [("0.0", "5.5")])
        assert route is True or route.version == version
    assert sorted(links_of(writer.network(name).network)) == sorted(links.values())
    eventually(lambda: check_routes(reader, name, links).method == "index")
    assert {entry.origin for entry in writer.network(name).history()} == {"api"}


def test_a_batch_is_one_version_or_nothing(deployment, name, links):
    client = deployment.client
    batch = [
        {"op": "add", "link": "x", "source": "0.0", "target": "hub", "capacity": 1, "delay": 1},
        {"op": "update", "link": "x", "capacity": 99},
        {"op": "remove", "link": "e0.0"},
        {"op": "add", "link": "e0.0", "source": "hub", "target": "5.5", "capacity": 50, "delay": 2},
    ]
    with pytest.raises(InputError, match=r'Change 5: No link "s0\.00".*Did you mean "s0\.0"'):
        client.change(name, [*batch, {"op": "remove", "link": "s0.00"}])
    assert check_routes(client, name, links).version == 1
    assert not deployment.cypher("MATCH (n {network: $name, id: 'hub'}) RETURN n", name=name)

    assert client.change(name, batch) == 2
    links |= {"x": Link("x", "0.0", "hub", 99, 1), "e0.0": Link("e0.0", "hub", "5.5", 50, 2)}
    check_routes(client, name, links)
    (entry,) = client.network(name).history()
    assert {key: count for key, count in entry.counts.items() if count} == {
        "links_added": 1,
        "links_changed": 1,
        "nodes_added": 1,
    }
    info = client.network(name).info()
    assert (info.nodes, info.links) == (37, 61)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"op": "update", "link": "e0.0"}, "Give a capacity"),
        ({"op": "update", "link": "e0.0", "delay": -1}, "negative"),
        ({"op": "update", "link": "e0.0", "capacity": "10Gbps"}, "--capacity-unit"),
        ({"op": "update", "link": "e0.0", "capcity": 5}, "capcity"),
        ({"op": "restore", "link": "e0.0"}, "has not been removed"),
        (
            {"op": "add", "link": "e0.0", "source": 1, "target": 2, "capacity": 1, "delay": 1},
            "exists",
        ),
        ({"op": "rename", "link": "e0.0"}, "rename"),
    ],
)
def test_a_bad_change_is_explained(deployment, shared_grid, change, message):
    with pytest.raises(InputError, match=message):
        deployment.client.change(shared_grid, [change])


def test_expected_version_lets_one_of_several_writers_through(deployment, name, links):
    def write(number):
        client = (deployment.client, deployment.second)[number % 2]
        change = {"op": "update", "link": "e0.0", "delay": number}
        try:
            return client.change(name, [change], expected_version=1)
        except Conflict as error:
            return str(error)

    with ThreadPoolExecutor(6) as pool:
        outcomes = list(pool.map(write, range(6)))
    assert outcomes.count(2) == 1
    assert sum("at version 2, not 1" in str(outcome) for outcome in outcomes) == 5
    body = {"changes": [{"op": "remove", "link": "e0.0"}], "expected_version": 1}
    assert deployment.http.post(f"/v1/networks/{name}/changes", json=body).status_code == 409


def test_each_answer_is_exact_for_its_version_among_concurrent_writers(deployment, name, links):
    def work(id):
        client = deployment.client if id < "e3" else deployment.second
        version = client.update(name, id, capacity=40, delay=0.1)
        route = deployment.second.route(name, "0.0", "5.5", 30)
        assert route.version >= version
        return version, id, route

    with ThreadPoolExecutor(6) as pool:
        outcomes = sorted(pool.map(work, sorted(links)[::2]), key=lambda outcome: outcome[0])
    assert [version for version, *_ in outcomes] == list(range(2, 32))
    at = {}
    for version, id, _ in outcomes:
        edit(links, id, capacity=40, delay=0.1)
        at[version] = dict(links)
    for *_, route in outcomes:
        check_answer(route, at[route.version], "0.0", "5.5", 30)


def test_a_repeated_key_changes_nothing_more(deployment, name, links):
    client, cut = deployment.client, [{"op": "remove", "link": id} for id in ("e0.0", "s0.0")]
    assert [client.change(name, cut, idempotency_key="k") for _ in range(2)] == [2, 2]
    with pytest.raises(Conflict, match="Idempotency-Key"):
        client.change(name, cut[:1], idempotency_key="k")
    with pytest.raises(NoRoute):
        client.route(name, "0.0", "5.5", 1)
    question = {"source": "0.0", "target": "5.5", "size": 1}
    problem = deployment.http.get(f"/v1/networks/{name}/route", params=question).json()
    assert (problem["type"], problem["version"]) == ("urn:quickroute:no-route", 2)


def test_history_is_paged_and_survives_a_new_snapshot(deployment, name, links):
    client = deployment.client
    for turn in range(34):  # enough rows for a snapshot to fall due
        client.change(name, [{"op": "update", "link": id, "delay": turn} for id in links])
    eventually(lambda: catalogue.find(deployment.store.database, name).snapshot_version > 1)
    client.update(name, "e0.0", delay=1)
    for id in links:
        edit(links, id, delay=1 if id == "e0.0" else 33)
    assert check_routes(deployment.second, name, links).version == 36
    page = deployment.http.get(f"/v1/networks/{name}/changes", params={"limit": 2}).json()
    assert [entry["version"] for entry in page["items"]] == [36, 35]
    assert page["items"][0]["links"][0]["before"]["delay"] == 33
    older = client.network(name).history(before=int(page["next"]))
    assert [entry.version for entry in older] == list(range(34, 1, -1))


def test_writes_that_wait_together_each_keep_their_own_version_and_outcome(
    deployment, name, links, monkeypatch
):
    store = deployment.store
    head, sizes, together = catalogue.find(store.database, name), [], edits._commit_together

    def held_up(store, name, group):
        sizes.append(len(group))
        if len(sizes) == 1:
            eventually(lambda: len(store.groups._waiting.get(name, ())) == len(writes) - 1)
        return together(store, name, group)

    def attempt(link, delay, key, more):
        batch = ChangeBatch(changes=[{"op": "update", "link": link, "delay": delay}], **more)
        try:
            return edits.commit(store, head, batch, key, Authorship(f"writer {delay}", None))
        except (InputError, Conflict) as error:
            return type(error)

    monkeypatch.setattr(edits, "_commit_together", held_up)
    writes = [("e0.0", delay, None, {}) for delay in (1, 2, 3)] + [("e1.1", 4, "key", {})]
    writes += [("nowhere", 5, None, {}), ("e2.2", 6, None, {"expected_version": 99})]
    with ThreadPoolExecutor(len(writes)) as pool:
        first = pool.submit(attempt, *writes[0])
        eventually(lambda: sizes)
        outcomes = [*pool.map(lambda write: attempt(*write), writes[1:])]
    assert sizes == [1, 5]
    assert [first.result(), *sorted(outcomes[:3]), *outcomes[3:]] == [
        2,
        3,
        4,
        5,
        InputError,
        Conflict,
    ]
    entries = {
        it.version: it
        for it in history.page(store.database, head._replace(version=5), None, 9).items
    }
    for (link, delay, *_), version in zip(writes, [2, *outcomes[:3]], strict=False):
        (change,) = entries[version].model_dump()["links"]
        assert (change["id"], change["after"]["delay"]) == (link, delay)
        assert entries[version].author == f"writer {delay}"
    assert attempt(*writes[3]) == outcomes[2]  # a repeat
    assert not reconcile(store, catalogue.find(store.database, name))
