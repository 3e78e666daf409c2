"""No Docker engine is needed: the files are checked against what `quickroute up` runs."""

import os
import re
import subprocess
import sys
import threading
import tomllib
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
import redis
import yaml

from quickroute.launcher.deployment import Deployment, role_arguments
from quickroute.launcher.neo4j_jars import NEO4J
from quickroute.launcher.neo4j_server import APOC_SETTINGS, ONLY_TRIGGERS
from quickroute.launcher.processes import Process, any_port, is_listening
from quickroute.launcher.redis_server import connect, find_redis
from quickroute.launcher.service_directory import ServiceDirectory, State
from quickroute.model.service_settings import ServiceSettings
from tests.oracle import ROOT

TEXT = (ROOT / "docker-compose.yml").read_text()
SERVICES = yaml.safe_load(TEXT)["services"]
ROLES = {name: service for name, service in SERVICES.items() if "build" in service}
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_the_containers_run_the_commands_of_up():
    assert 'ENTRYPOINT ["quickroute"]' in DOCKERFILE
    commands = {name: role["command"] for name, role in ROLES.items()}
    assert commands == role_arguments("0.0.0.0", 8000)


@pytest.mark.usefixtures("servers")
def test_the_containers_get_the_settings_of_up(tmp_path):
    of_up = set(Deployment(ServiceDirectory(tmp_path), State(), ServiceSettings(), 0).variables)
    # Only clients read the URL, and only the API registers the token.
    for name, role in ROLES.items():
        unused = {"QUICKROUTE_URL"} | ({"QUICKROUTE_TOKEN"} if name != "serve" else set())
        assert set(role["environment"]) == of_up - unused


def test_each_address_names_a_healthy_server_with_a_volume():
    for role in ROLES.values():
        hosts = re.findall(r"[/@](\w+):\d+", " ".join(role["environment"].values()))
        assert hosts == ["neo4j", "redis", "cache"]
        for host in hosts:
            assert role["depends_on"][host] == {"condition": "service_healthy"}
            assert SERVICES[host]["healthcheck"]["test"]
            assert SERVICES[host]["volumes"] == [f"{host}:/data"]
    assert SERVICES["neo4j"]["image"] == f"neo4j:{NEO4J.version.rpartition('.')[0]}-community"


def test_neo4j_allows_of_apoc_what_that_of_up_does():
    wanted = ONLY_TRIGGERS | APOC_SETTINGS
    variables = {f"NEO4J_{name.replace('.', '_')}": value for name, value in wanted.items()}
    assert variables.items() <= SERVICES["neo4j"]["environment"].items()


def test_no_secret_has_a_default_and_only_loopback_is_published():
    secrets = re.findall(r"\$\{(\w*(?:PASSWORD|TOKEN))(..)", TEXT)
    assert len({name for name, _ in secrets}) == 3
    assert {operator for _, operator in secrets} == {":?"}
    published = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert [port.partition(":")[0] for port in published] == ["127.0.0.1"] * 2


def test_workers_can_be_scaled_and_no_role_is_root():
    assert not {"ports", "container_name", "hostname"} & set(ROLES["worker"])
    assert int(re.findall(r"^USER (\d+)$", DOCKERFILE, re.M)[-1]) > 0
    assert not any("user" in role for role in ROLES.values())


def test_the_build_context_holds_all_that_the_package_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = {*project["tool"]["setuptools"]["package-dir"].values(), project["project"]["readme"]}
    allowed = set(re.findall(r"^!(.+)$", (ROOT / ".dockerignore").read_text(), re.M))
    assert allowed == needed | {"LICENSE", "constraints.txt", "pyproject.toml"}


@pytest.mark.parametrize(("name", "policy"), [("redis", "noeviction"), ("cache", "allkeys-lru")])
def test_the_redis_commands_start_a_server_with_a_password(tmp_path, name, policy):
    (tmp_path / "redis-server").symlink_to(find_redis())
    port, service = any_port(), SERVICES[name]
    words = [
        re.sub(r"\$\{\w+:-(\w+)\}", r"\1", word).replace("$$", "$").replace("/tmp", '"$HOME"')
        for word in service["entrypoint"] + service["command"]
    ]
    words += ["--bind", "127.0.0.1", "--port", str(port), "--dir", str(tmp_path)]
    variables = {"PATH": f"{tmp_path}:/usr/bin:/bin", "HOME": tmp_path, "REDISCLI_AUTH": "hush"}
    server = Process(
        name, words, tmp_path / "log", environment=variables, probe=lambda: is_listening(port)
    )
    try:
        server.start()
        memory = connect(f"redis://:hush@127.0.0.1:{port}").info("memory")
        assert memory["maxmemory_policy"] == policy
        with pytest.raises(redis.AuthenticationError):
            connect(f"redis://127.0.0.1:{port}").ping()
    finally:
        server.kill()


def test_the_health_checks_take_no_proxy(tmp_path):
    assert "--no-proxy" in SERVICES["neo4j"]["healthcheck"]["test"]
    proxy = dict.fromkeys(("http_proxy", "HTTP_PROXY"), f"http://127.0.0.1:{any_port()}")
    environment = os.environ | proxy | {"no_proxy": "", "NO_PROXY": ""}
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        code = SERVICES["serve"]["healthcheck"]["test"][-1].replace("8000", str(server.server_port))

        def is_healthy():
            threading.Thread(target=server.handle_request, daemon=True).start()
            check = subprocess.run([sys.executable, "-c", code], env=environment)
            return check.returncode == 0

        assert not is_healthy()
        (tmp_path / "readyz").touch()
        assert is_healthy()


def test_nothing_that_is_installed_is_a_symbolic_link():
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    files = [path for it in folders["package-dir"].values() for path in (ROOT / it).rglob("*")]
    assert ROOT / "server/example.csv" in files
    assert not [path for path in files if path.is_symlink()]
