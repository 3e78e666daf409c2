"""One running service for all tests here.

A test module gets the fixtures with `pytest_plugins = ["tests.service.harness"]`.
"""

import json
import secrets
from contextlib import ExitStack, contextmanager

import httpx
import pytest
import redis

from quickroute.client import Client
from quickroute.model.service_settings import ServiceSettings
from quickroute.store.connections.redis_address import RedisAddress
from quickroute.store.networks import catalogue
from quickroute.store.store import Store
from tests.networks import network_of
from tests.servers import make_servers, role_process
from tests.service.checks import eventually, grid


class Deployment:
    """Every role as a process of its own, with two of the API."""

    def __init__(self, servers, folder, **settings):
        self.servers, self.token = servers, secrets.token_urlsafe()
        self.env = servers.env | {"QUICKROUTE_TOKEN": self.token}
        self.env |= {f"QUICKROUTE_{name.upper()}": str(value) for name, value in settings.items()}
        roles = {"api": "serve", "second": "serve", "worker": "worker", "relay": "relay"}
        self.roles = {
            name: role_process(role, self.env, folder / f"{name}.log")
            for name, role in (roles | {"beat": "beat"}).items()
        }
        self.roles["relay"].command.append("--install-trigger")
        self.url = self.roles["api"].url
        self.client = Client(self.url, self.token)
        self.second = Client(self.roles["second"].url, self.token)
        headers = {"Authorization": f"Bearer {self.token}"}
        self.http = httpx.Client(base_url=self.url, headers=headers, timeout=60, trust_env=False)
        named = {key.removeprefix("QUICKROUTE_").lower(): value for key, value in self.env.items()}
        self.store = Store(ServiceSettings(**named))
        self.cache = RedisAddress.of(self.store.settings, "cache_url").client()

    def start(self, *names):
        """Start these roles, or all, and wait until each says that it is ready."""
        waiting = {name: len(self.events(name, "ready")) for name in names or self.roles}
        for name in waiting:
            self.roles[name].launch()
        for name, before in waiting.items():

            def ready(name=name, before=before):
                self.roles[name].check()
                return len(self.events(name, "ready")) > before

            eventually(ready, 280)

    def stop(self, *names):
        for name in names or self.roles:
            self.roles[name].ask_to_stop()
        for name in names or self.roles:
            self.roles[name].stop()

    def events(self, role, message, **facts):
        """The entries of a role's log that have this message and these facts."""
        log = self.roles[role].log
        lines = log.read_text().split("\n")[:-1] if log.exists() else []
        entries = [json.loads(line) for line in lines if line.startswith("{")]
        wanted = (facts | {"message": message}).items()
        return [entry for entry in entries if wanted <= entry.items()]

    def cypher(self, query, **parameters):
        return self.store.database.run(query, **parameters)

    def manifest(self, name):
        """The network's cached index, once it has caught up."""

        def current():
            head = catalogue.find(self.store.database, name)
            manifest = self.store.indexes.manifest(head.uid)
            return manifest and manifest.version == head.version and manifest

        return eventually(current)


@contextmanager
def own_deployment(folder, neo4j_settings="", **settings):
    """A deployment on running servers of its own, without APOC. None of its roles is started."""
    with ExitStack() as stack:
        own = make_servers(folder, apoc=False)
        with (own.neo4j.home / "conf/neo4j.conf").open("a") as configuration:
            configuration.write(neo4j_settings)
        for server in (own.redis, own.neo4j):
            stack.callback(server.kill)
            server.start()
        made = Deployment(own, folder, worker_processes=1, task_lease_seconds=4, **settings)
        stack.callback(made.store.close)
        for role in made.roles.values():
            stack.callback(role.kill)
        yield made


@pytest.fixture(scope="session")
def deployment(servers, tmp_path_factory):
    made = Deployment(
        servers,
        tmp_path_factory.mktemp("service"),
        worker_processes=2,
        task_lease_seconds=4,
        tidy_seconds=2,
        webhook_hosts="127.0.0.1",
        source_hosts="127.0.0.1",
        max_upload_bytes=3_000_000,
        encryption_key=secrets.token_hex(32),
    )
    try:
        made.start("api")  # alone, so that on a cold machine only one process compiles
        made.start("second", "worker", "relay", "beat")
        yield made
    finally:
        made.stop()
        made.store.close()


@pytest.fixture
def apart(deployment, tmp_path):
    """Makes roles, not yet started, with a broker of their own, so that no task is shared."""
    url = deployment.servers.redis.url(5)
    defaults = {"redis_url": url, "token": deployment.token, "worker_processes": 1}
    with redis.Redis.from_url(url) as broker, ExitStack() as stack:

        def make(**settings):
            made = Deployment(deployment.servers, tmp_path, **defaults | settings)
            stack.callback(made.store.close)
            for role in made.roles.values():
                stack.callback(role.kill)
            return made

        stack.callback(broker.flushdb)
        yield make


@pytest.fixture
def name(deployment):
    """A name for this test's network, which is deleted afterwards."""
    chosen = f"net-{secrets.token_hex(4)}"
    yield chosen
    deployment.http.delete(f"/v1/networks/{chosen}")


@pytest.fixture
def links(deployment, name):
    """The links, by id, of a grid that is stored as `name`. A test keeps them up to date."""
    made = grid()
    deployment.client.upload(name, network_of(made.values()))
    return made


@pytest.fixture(scope="session")
def shared_grid(deployment):
    """The name of a stored `grid()` that no test changes."""
    deployment.client.upload("grid", network_of(grid().values()))
    return "grid"
