"""What `quickroute up` says when it cannot start."""

import shutil
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from quickroute.launcher.neo4j_jars import NEO4J, find_jars
from quickroute.launcher.processes import any_port
from quickroute.launcher.redis_server import RedisServer
from tests.commands import run


@pytest.fixture
def up(tmp_path):
    def refused(code, port=0):
        outcome = run("up", "--dir", tmp_path / "up", "--port", port)
        assert (outcome.code, outcome.out) == (code, ""), outcome.err
        return outcome.err

    return refused


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A machine with no tools and no cached jars; install(name, script) adds a tool."""
    (tmp_path / "bin").mkdir()
    for tool in ("mkdir", "sleep"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("JAVA_HOME", raising=False)

    def add(name, script):
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)

    return add


@pytest.fixture
def unheard_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def test_a_taken_port_is_named_and_a_stale_env_file_goes(up, tmp_path):
    stale = tmp_path / "up/env"
    stale.parent.mkdir()
    stale.write_text("QUICKROUTE_URL=http://127.0.0.1:1\n")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        message = up(2, port)
    assert f"Port {port}" in message
    assert "--port" in message
    assert not stale.exists()


def test_each_missing_tool_is_named_with_the_way_to_get_it(up, install):
    assert "Java 17 or later, and none is on PATH. Install it" in up(3)
    install("java", "echo 'java version \"1.8.0_402\"' >&2")
    assert "is Java 8." in up(3)
    install("java", "echo 'openjdk version \"21.0.4\" 2024-07-16' >&2")
    assert "apt install maven" in up(3)
    install("mvn", "echo '[ERROR] Could not transfer artifact'; exit 1")
    assert "Could not transfer artifact" in up(3)
    assert not NEO4J.folder.exists()


def test_a_neo4j_that_dies_is_reported_with_its_log(up, install, tmp_path):
    install("java", "echo 'openjdk version \"17\"' >&2; echo 'Too small maximum heap'; exit 1")
    NEO4J.folder.mkdir(parents=True)
    message = up(3)
    assert "Neo4j stopped with exit code 1" in message
    assert "Too small maximum heap" in message
    assert "running without the trigger" in message  # with no Maven to fetch APOC
    assert not (tmp_path / "up/env").exists()


def test_the_jars_are_fetched_once_however_many_ask(install, tmp_path):
    install(
        "mvn",
        f'echo run >> "{tmp_path}/runs"; for last; do :; done; folder=${{last#*=}}; sleep 0.2\n'
        f'mkdir "$folder" && : > "$folder/neo4j-{NEO4J.version}.jar"',
    )
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(lambda _: find_jars(), range(3))) == {NEO4J.folder}
    assert (tmp_path / "runs").read_text() == "run\n"


@pytest.mark.parametrize("name", ["env", "neo4j/conf/neo4j.conf", "state.json"])
def test_someone_elses_files_are_left_alone(up, tmp_path, name):
    theirs = tmp_path / "up" / name
    theirs.parent.mkdir(parents=True)
    theirs.write_text("{}")
    assert "another --dir" in up(2)
    assert theirs.read_text() == "{}"


def test_a_file_is_no_directory(up, tmp_path):
    (tmp_path / "up").touch()
    assert "Cannot keep the service's data" in up(2)


@pytest.mark.parametrize(
    ("name", "value", "code", "message"),
    [
        ("NEO4J_URI", "bolt://127.0.0.1:PORT", 3, "No Neo4j answers"),
        ("NEO4J_URI", "bolt://me:hush@127.0.0.1:PORT", 2, "must look like bolt://"),
        ("NEO4J_USER", "nobody", 2, 'refuses the user "nobody"'),
        ("REDIS_URL", "redis://:hush@127.0.0.1:PORT", 3, "No Redis answers"),
        ("CACHE_URL", "127.0.0.1:PORT", 2, "QUICKROUTE_CACHE_URL must look like redis://"),
    ],
)
def test_a_named_server_that_cannot_be_used(
    up, servers, monkeypatch, unheard_port, name, value, code, message
):
    named = servers.env | {f"QUICKROUTE_{name}": value.replace("PORT", str(unheard_port))}
    for variable, setting in named.items():
        monkeypatch.setenv(variable, setting)
    said = up(code)
    assert message in said
    assert "hush" not in said
    assert servers.neo4j.password not in said


@pytest.mark.slow
def test_a_broker_that_evicts_or_refuses_its_password_is_refused(
    up, servers, monkeypatch, tmp_path
):
    for variable, setting in servers.env.items():
        monkeypatch.setenv(variable, setting)
    evicting = RedisServer(
        tmp_path / "redis", tmp_path / "log", port=any_port(), password="right", memory_limit=2**24
    )
    try:
        evicting.start()
        monkeypatch.setenv("QUICKROUTE_REDIS_URL", evicting.url())
        assert "noeviction" in up(2)
        monkeypatch.setenv("QUICKROUTE_REDIS_URL", evicting.url().replace("right", "wrong"))
        assert "refuses the password" in up(2)
    finally:
        evicting.kill()
