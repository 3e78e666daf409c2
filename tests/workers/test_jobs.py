"""Jobs, on real workers."""

import json
import os
import signal
import threading
from contextlib import contextmanager

import pytest

from quickroute.algorithms.hammock.decomposition import hammocks
from quickroute.model.api.refusals import Busy, Conflict, NotFound
from quickroute.model.errors import InputError, NoRoute
from quickroute.model.route import Route
from quickroute.service.dispatch import SHORT_JOBS
from quickroute.store.networks import catalogue
from quickroute.store.records import jobs
from tests.networks import network_of
from tests.oracle import close_to, quickest_time
from tests.service.checks import check_answer, check_routes, eventually, grid

pytest_plugins = ["tests.service.harness"]

PAIR = {"source": "0.0", "target": "5.5"}


@contextmanager
def blocked(deployment, name):
    """Hold the network's lock, which keeps any sync of it running for as long as we like."""
    held, release = threading.Event(), threading.Event()

    def hold(transaction):
        catalogue.lock(transaction, name)
        held.set()
        release.wait(120)

    thread = threading.Thread(target=deployment.store.database.transact, args=(hold, 150))
    thread.start()
    try:
        assert held.wait(60)
        yield
    finally:
        release.set()
        thread.join()


def test_each_kind_of_question_is_a_job(deployment, shared_grid):
    client, links = deployment.client, grid()

    def result(kind, **parameters):
        job = client.wait(client.submit(kind, shared_grid, **parameters).id)
        assert (job.state, job.progress, job.attempts, job.result["version"]) == ("done", 1, 1, 1)
        return job.result

    def asked(kind, **parameters):
        return deployment.http.get(f"/v1/networks/{shared_grid}/{kind}", params=parameters).json()

    best = close_to(quickest_time(links.values(), "0.0", "5.5", 300))
    assert result("route", **PAIR, size=300, method="rstar")["time"] == best
    assert result("matrix", sources=["0.0"], targets=["5.5", "0.0"], size=300)["times"] == [
        [best, 0]
    ]
    first, second = result("alternatives", **PAIR, size=300, k=2)["routes"]
    assert first["time"] == best
    assert second["links"] != first["links"]
    assert not set(result("backup", **PAIR, size=300)["links"]) & set(first["links"])
    assert result("split", **PAIR, size=300) == asked("split", **PAIR, size=300)
    assert result("profile", **PAIR, method="search") == asked("profile", **PAIR, method="search")
    pieces = hammocks(network_of(links.values()))
    assert result("hammocks")["hammocks"] == [piece.to_json() for piece in pieces]

    transfers = [PAIR | {"size": 30}, {"source": "0.0", "target": "nowhere", "size": 1}]
    found, mistyped = result("routes", transfers=transfers)["routes"]
    check_answer(Route.from_json(found), links, "0.0", "5.5", 30)
    assert "nowhere" in mistyped["error"]["detail"]

    old = deployment.manifest(shared_grid)
    assert result("preprocess")["index"]["levels"] == 4
    assert deployment.manifest(shared_grid).build != old.build


def test_a_failed_job_says_why(deployment, shared_grid):
    client = deployment.client
    job = client.submit("route", shared_grid, source="0.00", target="5.5", size=1)
    with pytest.raises(InputError, match=r'Did you mean "0\.0"'):
        client.wait(job.id)
    assert (client.job(job.id).state, client.job(job.id).result) == ("failed", None)
    job = client.submit("route", shared_grid, **PAIR, size=1, avoid_links=["e0.0", "s0.0"])
    with pytest.raises(NoRoute):
        client.wait(job.id)
    with pytest.raises(NotFound, match='Did you mean "grid"'):
        client.submit("route", "gird", **PAIR, size=1)
    with pytest.raises(InputError, match="size"):
        client.submit("route", shared_grid, **PAIR)


def test_keys_paging_and_retention(deployment, name, links):
    client = deployment.client
    ids = [client.submit("route", name, **PAIR, size=size).id for size in (1, 2)]
    keyed = [client.submit("profile", name, **PAIR, idempotency_key=name).id for _ in range(2)]
    assert keyed[0] == keyed[1]
    with pytest.raises(Conflict, match="Idempotency-Key"):
        client.submit("hammocks", name, idempotency_key=name)

    page = deployment.http.get("/v1/jobs", params={"network": name, "limit": 2}).json()
    assert [job["id"] for job in page["items"]] == [keyed[0], ids[1]]
    rest = client.jobs(network=name, before=page["next"])
    assert [job.kind for job in rest] == ["route", "import"]
    assert client.jobs(network=name, state="failed") == []

    for id in ids:
        client.wait(id)
    with pytest.raises(Conflict, match="finished"):
        client.cancel(ids[0])
    deployment.cypher("MATCH (j:QuickrouteJob {id: $id}) SET j.finished = 0", id=ids[0])
    eventually(lambda: {job.id for job in client.jobs(network=name)} & set(ids) == {ids[1]})


def test_long_jobs_hold_up_nothing_short_and_can_be_cancelled(deployment, name, links):
    client, other = deployment.client, f"{name}-other"
    client.upload(other, network_of(links.values()))
    built = deployment.manifest(other)
    with blocked(deployment, name):
        changed = network_of(grid(seed=2).values())
        syncs = [client.upload(name, changed, wait=False).id for _ in range(3)]
        eventually(lambda: [client.job(id).stage for id in syncs].count("storing") == 2)
        client.wait(client.submit("route", other, **PAIR, size=1).id)
        client.update(other, "e0.0", delay=0)
        assert deployment.manifest(other).version == built.version + 1
        assert sorted(client.job(id).state for id in syncs) == ["queued", "running", "running"]
        assert [client.cancel(id).state for id in syncs] == ["cancelled"] * 3
    client.delete(other)
    eventually(
        lambda: sum(len(deployment.events("worker", "job ended", job=id)) for id in syncs) == 2
    )
    assert check_routes(client, name, links).version == 1


def test_a_job_whose_process_is_killed_is_run_again(deployment, name, links):
    client, changed = deployment.client, grid(seed=2)
    with blocked(deployment, name):
        job = client.upload(name, network_of(changed.values()), wait=False)
        (begun,) = eventually(lambda: deployment.events("worker", "job begun", job=job.id))
        os.kill(begun["pid"], signal.SIGKILL)  # a pool process of the worker that we started
    assert client.wait(job.id).attempts == 2
    assert check_routes(client, name, changed).version == 2


def test_a_job_that_always_kills_its_worker_ends_as_failed(deployment, shared_grid):
    job = deployment.client.submit("route", shared_grid, **PAIR, size=1)
    deployment.client.wait(job.id)
    deployment.cypher(
        """
        MATCH (j:QuickrouteJob {id: $id})
        SET j.state = 'running', j.attempts = 5, j.heartbeat = 0, j.result = null
        """,
        id=job.id,
    )
    assert "died 5 times" in eventually(lambda: deployment.client.job(job.id).error).detail


def test_a_job_whose_message_was_never_sent_is_run(deployment, shared_grid):
    request = json.dumps({"kind": "route", "network": shared_grid, "size": 1} | PAIR)
    submission = jobs.Submission("route", shared_grid, request, SHORT_JOBS)
    with pytest.raises(Busy, match="waiting already"):
        jobs.submit(deployment.store.database, submission, None, limit=0)
    job = jobs.submit(deployment.store.database, submission, None, limit=100)
    assert deployment.client.wait(job.id).result["nodes"][-1] == "5.5"
