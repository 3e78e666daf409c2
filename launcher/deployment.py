"""The whole service on one machine: which parts it has, and when they count as ready."""

import json
import os
import shlex
import sys
from contextlib import closing
from http.client import HTTPConnection, HTTPException
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote

from quickroute.drawing.terminal import say, working
from quickroute.launcher.existing_servers import check_neo4j, check_redis
from quickroute.launcher.neo4j_jars import APOC, NEO4J, find_jars, find_java
from quickroute.launcher.neo4j_server import USER, Neo4jServer
from quickroute.launcher.processes import LOOPBACK, Process, any_port, free_port, wait_for_all
from quickroute.launcher.redis_server import RedisServer
from quickroute.launcher.service_directory import ServiceDirectory, State
from quickroute.launcher.supervisor import keep_running, stop_in_order, tell, until_told_to_stop
from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.model.machine import usable_memory
from quickroute.model.service_settings import ServiceSettings, split_keys
from quickroute.model.settings import PREFIX, default_directory
from quickroute.store.connections.redis_address import RedisSetting

_READY = '"message": "ready"'


def role_arguments(host: str, port: int, trigger: bool = True) -> dict[str, list[str]]:
    """Each role's arguments to `quickroute`. docker-compose.yml runs the same."""
    return {
        "worker": ["worker"],
        "relay": ["relay", *(["--install-trigger"] if trigger else [])],
        "beat": ["beat"],
        "serve": ["serve", "--host", host, "--port", str(port)],
    }


class Deployment:
    """The parts of one service, not yet started, and the variables that join them."""

    def __init__(
        self,
        directory: ServiceDirectory,
        state: State,
        settings: ServiceSettings,
        port: int,
        trigger: bool = True,
    ) -> None:
        self._directory, self._state, self._settings = directory, state, settings
        self._trigger = trigger
        if settings.tls_cert_file or settings.tls_key_file:
            raise InputError(
                f"`quickroute up` speaks plain HTTP, on loopback only. Unset {PREFIX}TLS_CERT_FILE "
                f"and {PREFIX}TLS_KEY_FILE, or run the roles yourself, with `quickroute serve`."
            )
        self.port = _api_port(port)
        self.url = f"http://{LOOPBACK}:{self.port}"
        self.servers: list[Process] = []
        self.token = settings.reveal("token") or state.token
        values = {
            "url": self.url,
            "token": self.token,
            "encryption_key": self._keys(),
            **self._neo4j(),
            **self._redis(),
        }
        self.variables = {PREFIX + name.upper(): value for name, value in values.items()}
        self.roles = [
            self._role(name, arguments)
            for name, arguments in role_arguments(LOOPBACK, self.port, self._trigger).items()
        ]

    def start(self) -> None:
        """Returns once every part answers. Raises ServiceUnavailable if one does not."""
        for part in (*self.servers, *self.roles):
            part.launch()  # a role loads its libraries, then waits for the servers
        for server in self.servers:
            server.wait_ready()
        wait_for_all(self.roles)

    def _keys(self) -> str:
        """Our own stay behind those of the environment, as secrets may be stored under them."""
        own = split_keys(self._state.encryption_key)
        given = split_keys(self._settings.reveal("encryption_key"))
        is_ours = given and given[0] in own  # a shell has loaded our env file, perhaps an old one
        return ",".join(dict.fromkeys(own + given if is_ours else given + own))

    def _own_port(self, part: str) -> int:
        ports = self._state.ports
        last = ports.get(part, 0)
        ports[part] = any_port(0 if last == self.port else last)
        return ports[part]

    def _neo4j(self) -> dict[str, str]:
        settings, own_password = self._settings, self._state.neo4j_password
        uri, user, password = settings.neo4j_uri, settings.neo4j_user, own_password
        # A shell that has loaded our env file names our own server, which is not running yet.
        if uri and settings.reveal("neo4j_password") != own_password:
            check_neo4j(settings)
            self._trigger = False  # on their own server, that is for the user to choose
            password, database = settings.reveal("neo4j_password") or "", settings.neo4j_database
        else:
            self._trigger = self._trigger and _has_apoc()
            server = Neo4jServer(
                self._directory.path / "neo4j",
                self._directory.log("neo4j"),
                port=self._own_port("neo4j"),
                password=password,
                apoc=self._trigger,
            )
            self.servers.append(server)
            uri, user, database = server.uri, USER, "neo4j"
        return {
            "neo4j_uri": uri,
            "neo4j_user": user,
            "neo4j_password": password,
            "neo4j_database": database,
        }

    def _redis(self) -> dict[str, str]:
        broker, cache = self._existing_redis("redis_url"), self._existing_redis("cache_url")
        # Eviction is a whole server's policy, so our cache is a server apart from the broker.
        memory = usable_memory()
        return {
            "redis_url": broker or self._own_redis("redis", "Redis (broker)", 0),
            "cache_url": cache or broker or self._own_redis("cache", "Redis (cache)", memory // 4),
        }

    def _existing_redis(self, setting: RedisSetting) -> str | None:
        url = self._settings.reveal(setting)
        if url is None or self._state.redis_password in url:
            return None
        check_redis(self._settings, setting)
        return url

    def _own_redis(self, part: str, name: str, memory_limit: int) -> str:
        server = RedisServer(
            self._directory.path / part,
            self._directory.log(part),
            port=self._own_port(part),
            password=self._state.redis_password,
            memory_limit=memory_limit,
            name=name,
        )
        self.servers.append(server)
        return server.url()

    def _role(self, name: str, arguments: list[str]) -> Process:
        role = Process(
            f"quickroute {name}",
            # -P: a redis.py in the user's working directory must not shadow the library.
            [sys.executable, "-P", "-m", "quickroute", *arguments],
            self._directory.log(name),
            environment={**os.environ, **self.variables, "PYTHONUNBUFFERED": "1"},
        )
        if name == "serve":
            role.probe = self._api_is_ready
        elif self._settings.log_level in ("DEBUG", "INFO"):
            # The others have no port to ask, so their logs must tell.
            role.probe = lambda: _READY in role.output()
        return role

    def _api_is_ready(self) -> bool:
        """Its status is ok only once a task has made the round trip."""
        body = self._get("/readyz")
        return body is not None and json.loads(body)["status"] == "ok"

    def is_empty(self) -> bool:
        """Whether the store is known to hold no network."""
        body = self._get("/v1/networks")
        return body is not None and not json.loads(body)["items"]

    def _get(self, path: str) -> bytes | None:
        headers = {"Authorization": f"Bearer {self.token}".encode()}
        try:
            with closing(HTTPConnection(LOOPBACK, self.port, timeout=10)) as connection:
                connection.request("GET", path, headers=headers)
                response = connection.getresponse()
                return response.read() if response.status == 200 else None
        except (OSError, HTTPException):
            return None


def _has_apoc() -> bool:
    """A machine that has Neo4j and cannot fetch APOC, as when it is offline, runs without."""
    find_java()
    find_jars(NEO4J)
    try:
        find_jars(APOC)
    except ServiceUnavailable as error:
        tell(f"Warning: running without the trigger, so Cypher edits show later. {error}")
        return False
    return True


def _api_port(wanted: int) -> int:
    port = free_port(wanted)
    if port is None:
        raise InputError(
            f"Port {wanted} on {LOOPBACK} is taken, or not open to this user. Stop what listens "
            "there, or pass another --port (0 picks a free one)."
        )
    return port


def launch(path: Path | None, port: int, *, trigger: bool) -> None:
    """Run the service until a signal says to stop."""
    directory = ServiceDirectory(path or default_directory())
    with until_told_to_stop(), directory.claimed() as state:
        service = Deployment(directory, state, ServiceSettings.load(), port, trigger)
        directory.save(state)
        try:
            with working("Starting quickroute"):
                service.start()
                empty = service.is_empty()
            with directory.published(service.variables):
                _announce(service, directory, empty)
                keep_running([*service.servers, *service.roles])
        except KeyboardInterrupt:
            tell("Stopping...")
        finally:
            stop_in_order(service.roles, service.servers)


def sign_in_line(url: str, token: str) -> str:
    """A browser never sends a URL's fragment. Output that is not a terminal may be a log."""
    if sys.stdout.isatty():
        return f"Open the page, signed in: {url}/#token={quote(token, safe='')}"
    return f"To sign in to the page, open {url}/ and paste the value of {PREFIX}TOKEN."


def _announce(service: Deployment, directory: ServiceDirectory, empty: bool) -> None:
    say(f"quickroute is ready at {service.url} (API reference: {service.url}/docs)")
    say(sign_in_line(service.url, service.token))
    say(f"The token and the other settings are in {directory.env_file}")
    if directory.path != default_directory().resolve():
        say(f"To use it from another shell: export {PREFIX}DIR={shlex.quote(str(directory.path))}")
    if empty:
        example = shlex.quote(str(files("quickroute.server") / "example.csv"))
        say("There is no network yet. The page offers an example, or load it from a shell:")
        say(f"  quickroute import {example} --name example")
    say(f"Logs are in {directory.log('serve').parent}. Ctrl-C stops everything.")
