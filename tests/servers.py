"""Real servers and role processes for tests.

However many tests use the fixture, a test process starts one Neo4j and one Redis.
"""

import os
import secrets
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from quickroute.launcher.neo4j_server import USER, Neo4jServer
from quickroute.launcher.processes import LOOPBACK, Process, any_port, is_listening
from quickroute.launcher.redis_server import RedisServer
from quickroute.model.errors import ServiceUnavailable

# Tests are over before an optimising compiler or a concurrent collector could pay for itself.
CHEAP_JAVA = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xms256m", "-Xmx2g")
_OUTCOME = pytest.StashKey()


@dataclass(frozen=True)
class Servers:
    """`neo4j` and `redis` have start(), stop() and kill(), and keep their ports and data.

    A test that stops one must start it again.
    """

    neo4j: Neo4jServer
    redis: RedisServer

    @property
    def env(self):
        return {
            "QUICKROUTE_NEO4J_URI": self.neo4j.uri,
            "QUICKROUTE_NEO4J_USER": USER,
            "QUICKROUTE_NEO4J_PASSWORD": self.neo4j.password,
            "QUICKROUTE_REDIS_URL": self.redis.url(0),
            "QUICKROUTE_CACHE_URL": self.redis.url(1),
        }


def make_servers(folder, java_options=CHEAP_JAVA, apoc=True):
    """Servers that keep their data in `folder`, not yet started."""
    password = secrets.token_hex(16)
    return Servers(
        Neo4jServer(
            folder / "neo4j",
            folder / "neo4j.log",
            port=any_port(),
            password=password,
            apoc=apoc,
            java_options=java_options,
        ),
        RedisServer(folder / "redis", folder / "redis.log", port=any_port(), password=password),
    )


def pytest_terminal_summary(terminalreporter):
    """One loud line for each thing that is missing, whichever process skipped the tests."""
    skips = terminalreporter.stats.get("skipped", ())
    for reason in sorted({skip.longrepr[2].removeprefix("Skipped: ") for skip in skips}):
        terminalreporter.write_line(f"!!! TESTS WERE SKIPPED: {reason}", red=True, bold=True)


def _start(config, folder):
    """The running servers, or the reason why they cannot be had."""
    try:
        made = make_servers(folder)
    except ServiceUnavailable as error:
        return str(error)
    # Servers that are here and do not start are a failure everywhere.
    for server in (made.redis, made.neo4j):
        config.add_cleanup(server.kill)
        server.start()
    return made


def skip_unless_required(why):
    if os.environ.get("QUICKROUTE_TEST_REQUIRE_SERVERS") == "1":
        pytest.fail(why, pytrace=False)
    pytest.skip(" ".join(why.split()))


@pytest.fixture(scope="session")
def servers(pytestconfig, tmp_path_factory):
    # Each module that imports this gets a fixture of its own, so the run's stash is what shares.
    if _OUTCOME not in pytestconfig.stash:
        pytestconfig.stash[_OUTCOME] = _start(pytestconfig, tmp_path_factory.mktemp("servers"))
    outcome = pytestconfig.stash[_OUTCOME]
    if isinstance(outcome, Servers):
        return outcome
    return skip_unless_required(outcome)


@pytest.fixture(autouse=True)
def no_settings(monkeypatch, tmp_path):
    """Keeps a test away from the developer's own settings and running service."""
    for name in list(os.environ):
        if name.startswith("QUICKROUTE_") and not name.startswith("QUICKROUTE_TEST_"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data-home"))


def environment_with(variables):
    """Our environment, with `variables` in place of the developer's own QUICKROUTE_* ones."""
    kept = {key: value for key, value in os.environ.items() if not key.startswith("QUICKROUTE_")}
    return kept | {key: str(value) for key, value in variables.items()}


def role_process(role, variables, log, *arguments, port=None):
    """`quickroute ROLE`, not yet started: it has launch(), start(), stop(), kill() and .pid.

    `serve` gets a free port unless one is given, and has a `.url`; start() waits until it listens.
    """
    command = [sys.executable, "-m", "quickroute", role, *map(str, arguments)]
    process = Process(role, command, Path(log), environment=environment_with(variables))
    if role == "serve":
        port = port or any_port()
        process.command += ["--host", LOOPBACK, "--port", str(port)]
        process.probe = lambda: is_listening(port)
        process.url = f"http://{LOOPBACK}:{port}"
    return process


@contextmanager
def running_role(role, variables, log, *arguments, port=None):
    process = role_process(role, variables, log, *arguments, port=port)
    try:
        process.start()
        yield process
    finally:
        process.stop()
