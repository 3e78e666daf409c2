"""A replica in this process, following a network in the running service."""

import os
import signal
from pathlib import Path

from quickroute.client import Client
from quickroute.service.routers import replicas
from quickroute.service.routers.replicas import Replica, Replicas
from quickroute.service.routers.shared_index import SharedIndexes
from quickroute.store.networks import catalogue
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.recent import Recent
from tests.oracle import Link
from tests.service.checks import SIZES, check_answer, check_routes, edit, eventually

pytest_plugins = ["tests.service.harness"]


def check(view, links):
    for size in SIZES:
        route = view.router("auto").route("0.0", "5.5", size)
        check_answer(route, links, "0.0", "5.5", size)
    return route


def test_changes_that_cannot_be_made_in_place_keep_the_index(deployment, name, links, monkeypatch):
    store = deployment.store
    replica = Replicas(store).of(catalogue.find(store.database, name))

    def reading(slow=False):
        return replica.reading(catalogue.find(store.database, name), "auto", slow)

    def is_indexed():
        with reading() as view:
            return view.build

    eventually(is_indexed)
    monkeypatch.setattr(Replica, "_adopt", lambda *_: None)  # the cache cannot make up for a loss
    with reading(slow=True) as held:
        before, cut = dict(links), check(held, links).links[0]
        deployment.client.update(name, cut, capacity=0)
        edit(links, cut, capacity=0.0)
        with reading() as view:
            assert (view.state.version, check(view, links).method) == (2, "index")
        assert (held.state.version, check(held, before).links[0]) == (1, cut)

    monkeypatch.setattr(replicas, "_MAX_CHANGED", 5)  # past which it builds the weights afresh
    many = [{"op": "update", "link": id, "delay": at % 7} for at, id in enumerate(links)]
    deployment.client.change(name, many)
    for change in many:
        edit(links, change["link"], delay=change["delay"])
    with reading() as view:
        assert (view.state.version, check(view, links).method) == (3, "index")


def test_replicas_map_one_index_and_each_repairs_its_own_view(
    deployment, name, links, tmp_path, monkeypatch
):
    store = deployment.store
    deployment.client.add(name, "one-way", "0.0", "0.1", 5, 1, directed=True)
    links["one-way"] = Link("one-way", "0.0", "0.1", 5, 1, True)
    deployment.manifest(name)
    first, second = (
        Replicas(store, SharedIndexes(tmp_path)).of(catalogue.find(store.database, name))
        for _ in range(2)
    )

    def route_by(replica):
        with replica.reading(catalogue.find(store.database, name), "auto", False) as view:
            return check(view, links)

    eventually(lambda: route_by(first).method == "index")
    files = {path: path.read_bytes() for path in tmp_path.rglob("*.npy")}
    assert len(files) == 7
    if (maps := Path("/proc/self/maps")).exists():
        assert all(str(path) in maps.read_text() for path in files)
    monkeypatch.delattr(replicas, "read_index")  # the second has only the files to go by
    for _ in range(3):
        cut = route_by(first).links[2]
        deployment.client.update(name, cut, delay=100)
        edit(links, cut, delay=100)
        eventually(lambda: route_by(second).method == "index")
    assert route_by(first).method == "index"
    assert files == {path: path.read_bytes() for path in files}


def test_several_processes_serve_and_one_that_dies_is_replaced(deployment, apart, name, links):
    service = apart()
    service.roles["api"].command += ["--processes", "2"]
    service.start("api")

    def ready(count):
        eventually(lambda: len(service.events("api", "ready")) == count)
        return [event["pid"] for event in service.events("api", "ready")]

    os.kill(ready(2)[0], signal.SIGKILL)
    living = ready(3)[1:]
    for frozen in living:  # so that the other must answer
        os.kill(frozen, signal.SIGSTOP)
        client = Client(service.url, deployment.token)
        eventually(lambda client=client: check_routes(client, name, links).method == "index")
        os.kill(frozen, signal.SIGCONT)
    service.stop("api")
    assert service.roles["api"].exit_code == 0


def test_the_networks_used_last_are_kept():
    first, second, third = (Head(name, f"uid {name}", *[None] * 6) for name in "abc")
    recent = Recent(2)
    recent.put(first, 1)
    recent.put(second, 2)
    recent.get(first)
    recent.keep_only({first.uid, second.uid})
    recent.put(third, 3)
    assert [*map(recent.get, (first, second, third))] == [1, None, 3]

    again = third._replace(uid="imported again")
    recent.put(again, 4)
    assert [*map(recent.get, (first, third, again))] == [1, None, 4]
    recent.keep_only({again.uid})
    assert recent.get(first) is None
