"""A Neo4j Community server of our own, on loopback."""

import hashlib
import os
import secrets
from collections.abc import Sequence
from pathlib import Path

import neo4j

from quickroute.launcher.neo4j_jars import APOC, find_jars, find_java
from quickroute.launcher.processes import LOOPBACK, Process, is_listening, write_private
from quickroute.model.errors import ServiceUnavailable

USER = "neo4j"
ONLY_TRIGGERS = {
    "dbms.security.procedures.allowlist": "apoc.trigger.*",
    "dbms.security.procedures.unrestricted": "apoc.trigger.*",
}
APOC_SETTINGS = {"apoc.trigger.enabled": "true", "apoc.trigger.refresh": "2000"}
"""A trigger comes into force, or goes, at the next refresh. That is in milliseconds."""
_JAVA_OPTIONS = (
    "-XX:+ExitOnOutOfMemoryError",
    "-XX:-UsePerfData",
    "-Dfile.encoding=UTF-8",
    # The heap starts small, grows only under pressure, and gives back what a large import took.
    *("-Xms64m", "-XX:GCTimeRatio=4", "-XX:G1PeriodicGCInterval=60000"),
    *("-XX:MinHeapFreeRatio=10", "-XX:MaxHeapFreeRatio=30"),
    # So do the compiler's arenas, on a Java that knows how.
    *("-XX:+IgnoreUnrecognizedVMOptions", "-XX:TrimNativeHeapInterval=10000"),
    *(
        f"--add-opens=java.base/{package}=ALL-UNNAMED"
        for package in ("java.nio", "java.io", "sun.nio.ch")
    ),
)


class Neo4jServer(Process):
    """Keeps its data under `home`. Raises ServiceUnavailable if Java or the jars cannot be had.

    The heap may grow to Java's default, a quarter of the memory, unless `java_options` say else.
    """

    def __init__(
        self,
        home: Path,
        log: Path,
        *,
        port: int,
        password: str,
        apoc: bool = True,
        java_options: Sequence[str] = (),
    ) -> None:
        self.home, self.port, self.password = home, port, password
        self.uri = f"bolt://{LOOPBACK}:{port}"
        command = [find_java(), *_JAVA_OPTIONS, *java_options]
        # Neo4j's come first, as APOC brings older copies of some.
        jars = [find_jars(), *([find_jars(APOC)] if apoc else [])]
        command += ["-cp", os.pathsep.join(str(folder / "*") for folder in jars)]
        command += ["org.neo4j.server.CommunityEntryPoint", "--console-mode"]
        command += [f"--home-dir={home}", f"--config-dir={home / 'conf'}"]
        environment = os.environ | {"NEO4J_CONF": str(home / "conf")}  # where APOC looks
        super().__init__(
            "Neo4j", command, log, environment=environment, probe=self._answers, grace=30
        )
        self._configure(jars[1] if apoc else None)

    def _configure(self, plugins: Path | None) -> None:
        settings = {
            "server.bolt.listen_address": f"{LOOPBACK}:{self.port}",
            "server.bolt.advertised_address": f"{LOOPBACK}:{self.port}",
            "server.http.enabled": "false",
            "server.memory.pagecache.size": "1g",
            "dbms.security.auth_enabled": "true",
            "dbms.usage_report.enabled": "false",
            "db.tx_log.preallocate": "false",
            "db.tx_log.rotation.retention_policy": "keep_none",
            # Otherwise every stop idles for ten seconds.
            "internal.dbms.bolt.netty_server_shutdown_quiet_period": "0",
        }
        if plugins:
            settings |= {"server.directories.plugins": plugins.as_posix(), **ONLY_TRIGGERS}
        for folder in ("conf", "data/dbms"):
            (self.home / folder).mkdir(parents=True, exist_ok=True)
        for name, values in (("neo4j", settings), ("apoc", APOC_SETTINGS)):
            lines = "".join(f"{key}={value}\n" for key, value in values.items())
            write_private(self.home / f"conf/{name}.conf", lines)
        write_private(self.home / "data/dbms/auth.ini", _initial_user(self.password))

    def _answers(self) -> bool:
        if not is_listening(self.port):
            return False
        try:
            with neo4j.GraphDatabase.driver(self.uri, auth=(USER, self.password)) as driver:
                driver.verify_connectivity()
        except neo4j.exceptions.AuthError:
            raise ServiceUnavailable(
                f"The Neo4j in {self.home} refuses the password that quickroute has for it. If "
                "you changed it, put the new one in state.json beside that folder."
            ) from None
        except (neo4j.exceptions.GqlError, OSError):
            return False
        return True


def _initial_user(password: str) -> str:
    """What `neo4j-admin dbms set-initial-password` writes, which Neo4j reads on its first start.

    That command would put the password in the process list, and changing the default password
    after the start would let any local user in for a moment.
    """
    salt, rounds = secrets.token_bytes(32), 1024
    digest = salt + password.encode()
    for _ in range(rounds):
        digest = hashlib.sha256(digest).digest()
    return f"{USER}:SHA-256,{digest.hex()},{salt.hex()},{rounds}:\n"
