"""While a server is down, callers get a right answer or a 503, and all recovers unaided."""

import os
import signal
from contextlib import contextmanager

import pytest
import redis

from quickroute.client import Client
from quickroute.model.api.refusals import Unauthorized
from quickroute.store.networks import directory
from quickroute.store.records import tokens
from tests.service.checks import check_routes, edit, eventually

pytest_plugins = ["tests.service.harness"]


@contextmanager
def frozen(server):
    os.kill(server.pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(server.pid, signal.SIGCONT)


def change_and_check(deployment, name, links):
    on_route = check_routes(deployment.second, name, links).links[2]
    version = deployment.client.update(name, on_route, capacity=0.5)
    edit(links, on_route, capacity=0.5)
    assert check_routes(deployment.second, name, links).version == version


def test_without_redis_writes_are_seen_tokens_checked_and_jobs_kept(deployment, name, links):
    client, server = deployment.client, deployment.servers.redis
    token = client.create_token("leaving")
    server.kill()
    try:
        change_and_check(deployment, name, links)
        with Client(deployment.roles["second"].url, token.token) as leaving:
            leaving.networks()
            client.revoke_token(token.id)
            with pytest.raises(Unauthorized):
                leaving.networks()
        job = client.submit("route", name, source="0.0", target="5.5", size=1)
        assert deployment.http.get("/readyz").json()["redis"] == "down"
    finally:
        server.start()
    assert client.wait(job.id, timeout=90).result["version"] == 2
    assert deployment.manifest(name).version == 2


def test_a_flush_hides_no_write(deployment, name, links):
    for _ in range(3):
        deployment.cache.flushall()
        before = deployment.second.route(name, "0.0", "5.5", 1).version
        deployment.client.update(name, "e0.0", delay=before)
        deployment.cache.flushall()
        assert deployment.second.route(name, "0.0", "5.5", 1).version == before + 1
    assert deployment.manifest(name).version == 4


def test_a_writer_that_alone_cannot_reach_redis_waits_out_the_lease(deployment, name, links):
    refused = redis.Redis.from_url(deployment.env["QUICKROUTE_CACHE_URL"])
    refused.connection_pool.connection_kwargs["password"] = "mistyped"
    token = deployment.client.create_token("unannounced")
    with Client(deployment.url, token.token) as client:
        client.networks()
        tokens.revoke(deployment.store.database, token.id)
        directory.announce(refused)
        with pytest.raises(Unauthorized):
            client.networks()


def test_a_frozen_redis_stops_no_answer(deployment, name, links):
    with frozen(deployment.servers.redis):
        change_and_check(deployment, name, links)
    assert deployment.manifest(name).version == 2


def test_a_frozen_neo4j_gives_503_and_no_hang(deployment, name, links):
    path = f"/v1/networks/{name}/route?source=0.0&target=5.5&size=1"

    def refused():
        response = deployment.http.get(path, timeout=12)
        return response.status_code != 200 and response

    with frozen(deployment.servers.neo4j):
        response = eventually(refused)
        assert (response.status_code, response.headers["Retry-After"]) == (503, "1")
        assert deployment.http.get("/healthz").status_code == 200
    eventually(lambda: deployment.http.get("/readyz").status_code == 200)
    change_and_check(deployment, name, links)
