"""`quickroute up` for real: its own Neo4j, Redis, worker, relay, scheduler and API."""

import os
import signal
import subprocess
import sys

import httpx
import pytest

from quickroute.launcher.redis_server import connect
from quickroute.model.settings import read_env_file
from tests.commands import run
from tests.launcher.waiting import descendants, eventually, process_list
from tests.oracle import Link, close_to, quickest_time
from tests.servers import CHEAP_JAVA, environment_with

LINKS = [
    Link("slow", "A", "C", 1e9, 0.001),
    Link("first", "A", "B", 1e11, 0.02),
    Link("second", "B", "C", 4e10, 0.03),
]


class Up:
    def __init__(self, directory):
        self.directory = directory
        self.output = directory.with_suffix(".out")
        self.process = None

    def start(self, port=0, **variables):
        command = [sys.executable, "-m", "quickroute", "up", "--dir", self.directory]
        with self.output.open("w") as output:
            self.process = subprocess.Popen(
                [*command, "--port", str(port)],
                stdout=output,
                stderr=output,
                env=environment_with({"JDK_JAVA_OPTIONS": " ".join(CHEAP_JAVA), **variables}),
            )
        eventually(lambda: self.env or self.process.poll() is not None, patience=250)
        assert self.process.poll() is None, self.output.read_text()

    @property
    def env(self):
        return read_env_file(self.directory)

    def end(self, signal_number):
        """Its exit code, once all that it had started is gone too."""
        family = {child.pid for child in descendants(self.process.pid)}
        assert family
        self.process.send_signal(signal_number)
        code = self.process.wait(90)
        eventually(lambda: not family & process_list().keys(), patience=10)
        assert not (self.directory / "env").exists()
        return code

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def part(self, words):
        children = descendants(self.process.pid)
        found = [c.pid for c in children if c.parent == self.process.pid and words in c.command]
        return found[0] if found else None

    def run(self, *arguments):
        with pytest.MonkeyPatch.context() as patch:
            for name in ("QUICKROUTE_URL", "QUICKROUTE_TOKEN"):
                patch.delenv(name, raising=False)
            patch.setenv("QUICKROUTE_DIR", str(self.directory))
            return run(*arguments)

    def load(self, name):
        table = self.directory.with_suffix(".csv")
        rows = [",".join(map(str, link[:5])) for link in LINKS]
        table.write_text("\n".join(["id,source,target,capacity_bps,delay_s", *rows]))
        outcome = self.run("import", table, "--name", name)
        assert outcome.code == 0, outcome.err

    def check_route(self, name):
        route = self.run("route", f"@{name}", "A", "C", "500GB", "--json").json()
        assert route["links"] == ["first", "second"]
        assert route["time"] == close_to(quickest_time(LINKS, "A", "C", 4e12))


@pytest.fixture(scope="module")
def up(servers, tmp_path_factory):
    """A running service with a network "wan". `servers` only says whether Neo4j can be had."""
    service = Up(tmp_path_factory.mktemp("up") / "my data")
    try:
        service.start()
        service.load("wan")
        yield service
    finally:
        service.kill()


def test_it_is_ready_and_answers_a_route(up):
    names = "URL TOKEN NEO4J_URI NEO4J_USER NEO4J_PASSWORD REDIS_URL CACHE_URL"
    plain = dict(line.split("=", 1) for line in (up.directory / "env").read_text().splitlines())
    assert plain == up.env
    assert {f"QUICKROUTE_{name}" for name in names.split()} <= plain.keys()
    assert plain["QUICKROUTE_URL"] in up.output.read_text()
    up.check_route("wan")


def test_secrets_are_in_no_process_list_or_log_or_file_that_others_can_read(up):
    redis_password = httpx.URL(up.env["QUICKROUTE_REDIS_URL"]).password
    secrets = [up.env["QUICKROUTE_TOKEN"], up.env["QUICKROUTE_NEO4J_PASSWORD"], redis_password]
    logs = [up.output, *up.directory.rglob("*.log")]
    assert len(logs) > 7
    seen = str(descendants(up.process.pid)) + "".join(log.read_text() for log in logs)
    assert [secret for secret in secrets if secret in seen] == []
    for name in ("env", "state.json", "redis/redis.conf"):
        assert (up.directory / name).stat().st_mode & 0o777 == 0o600


def test_a_full_cache_evicts_none_of_the_brokers_keys(up):
    broker, cache = (connect(up.env[f"QUICKROUTE_{name}_URL"]) for name in ("REDIS", "CACHE"))
    limit = cache.config_get("maxmemory")["maxmemory"]
    broker.set("queued", "task")
    try:
        cache.config_set("maxmemory", cache.info("memory")["used_memory"] + 2**21)
        for block in range(200):
            cache.set(f"filler:{block}", bytes(50_000))
        assert cache.info("stats")["evicted_keys"] > 0
    finally:
        cache.config_set("maxmemory", limit)
    assert broker.getdel("queued") == b"task"
    assert broker.info("memory")["maxmemory_policy"] == "noeviction"


def test_a_second_up_on_the_directory_is_told_of_the_first(up):
    before = up.env
    outcome = run("up", "--dir", up.directory, "--port", 0)
    assert outcome.code == 2
    assert f"process {up.process.pid}, at {before['QUICKROUTE_URL']}" in outcome.err
    assert up.env == before


def test_existing_servers_are_used_and_a_killed_up_leaves_nothing_behind(up, tmp_path):
    theirs = {name: value for name, value in up.env.items() if "TOKEN" not in name}
    guest = Up(tmp_path / "guest")
    try:
        guest.start(**theirs, PATH=tmp_path, JAVA_HOME="")
        differing = {name for name in theirs if guest.env[name] != theirs[name]}
        key = "QUICKROUTE_ENCRYPTION_KEY"
        assert differing == {"QUICKROUTE_URL", key}
        assert guest.env[key].startswith(f"{theirs[key]},")  # theirs encrypts
        guest.check_route("wan")
        assert guest.end(signal.SIGKILL) == -signal.SIGKILL
    finally:
        guest.kill()
    up.check_route("wan")


def test_killed_parts_come_back(up):
    worker = up.part("quickroute worker")
    pool = {child.pid for child in descendants(worker)}
    broker = connect(up.env["QUICKROUTE_REDIS_URL"]).info("server")["process_id"]
    for pid in (worker, broker):
        os.kill(pid, signal.SIGKILL)
    eventually(lambda: up.part("quickroute worker") not in (None, worker))
    assert pool
    assert not pool & process_list().keys()
    up.load("later")
    up.check_route("later")
    assert "quickroute worker stopped with exit code -9" in up.output.read_text()


def test_sigterm_stops_everything_and_a_restart_has_the_data_and_the_same_settings(up):
    before = up.env
    assert up.end(signal.SIGTERM) == 0
    assert "Stopped." in (up.directory / "logs/neo4j.log").read_text()
    assert up.run("route", "@wan", "A", "C", "1GB").code == 3
    # From a shell that has loaded the env file, which names servers that are now stopped.
    up.start(httpx.URL(before["QUICKROUTE_URL"]).port, **before)
    assert up.env == before
    up.check_route("wan")
