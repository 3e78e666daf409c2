"""Java, and the jars of Neo4j and APOC. Neo4j is under the GPL, so it is never bundled."""

import fcntl
import os
import re
import shutil
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

from quickroute.drawing.terminal import working
from quickroute.launcher.processes import Process
from quickroute.model.errors import ServiceUnavailable


class Artifact(NamedTuple):
    name: str
    group: str
    ids: tuple[str, ...]
    version: str

    @property
    def folder(self) -> Path:
        """Where its jars and those that they need are kept."""
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        return cache / "quickroute" / f"{self.name.lower()}-{self.version}" / "lib"


NEO4J = Artifact("Neo4j", "org.neo4j", ("neo4j",), "5.26.30")
APOC = Artifact("APOC", "org.neo4j.procedure", ("apoc-core", "apoc-common"), "5.26.0")

_OLDEST_JAVA = 17
_COPY_DEPENDENCIES = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
_POM = """\
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>quickroute</groupId>
  <artifactId>jars</artifactId>
  <version>1</version>
  <dependencies>{}</dependencies>
</project>
"""
_DEPENDENCY = (
    "<dependency><groupId>{0.group}</groupId><artifactId>{1}</artifactId>"
    "<version>{0.version}</version></dependency>"
)
_OR_YOUR_OWN = (
    "Or use a Neo4j that is already running: set QUICKROUTE_NEO4J_URI and "
    "QUICKROUTE_NEO4J_PASSWORD."
)


def find_java() -> str:
    """The first Java that is new enough: JAVA_HOME's, then the one on PATH."""
    home = os.environ.get("JAVA_HOME")
    found = "none is on PATH"
    for java in (home and shutil.which("java", path=Path(home, "bin")), shutil.which("java")):
        if not java:
            continue
        answer = subprocess.run([java, "-version"], capture_output=True, text=True, check=False)
        version = re.search(r'version "(?:1\.)?(\d+)', answer.stderr)
        if version and int(version[1]) >= _OLDEST_JAVA:
            return java
        found = f"{java} is Java {version[1]}" if version else f"{java} does not run"
    raise ServiceUnavailable(
        f"Neo4j needs Java {_OLDEST_JAVA} or later, and {found}. Install it "
        f"(apt install default-jre-headless, or brew install openjdk@21). {_OR_YOUR_OWN}"
    )


def find_jars(artifact: Artifact = NEO4J) -> Path:
    """The folder of its jars, which appears whole or not at all."""
    jars = artifact.folder
    if jars.is_dir():
        return jars
    maven = shutil.which("mvn")
    if maven is None:
        raise ServiceUnavailable(
            f"Maven is needed once, to fetch {artifact.name}, and mvn is not on PATH. Install it "
            f"(apt install maven, or brew install maven). {_OR_YOUR_OWN}"
        )
    jars.parent.mkdir(parents=True, exist_ok=True)
    with (
        working(f"Fetching {artifact.name} {artifact.version} with Maven (once)"),
        (jars.parent / "lock").open("w") as lock,
    ):
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not jars.is_dir():
            _fetch(maven, artifact)
    return jars


def _fetch(maven: str, artifact: Artifact) -> None:
    jars = artifact.folder
    pom, partial = jars.with_name("pom.xml"), jars.with_name("partial")
    pom.write_text(_POM.format("".join(_DEPENDENCY.format(artifact, id) for id in artifact.ids)))
    shutil.rmtree(partial, ignore_errors=True)
    command = [maven, "--batch-mode", "--quiet", "--strict-checksums", "--file", str(pom)]
    command += [_COPY_DEPENDENCIES, "-DincludeScope=runtime", f"-DoutputDirectory={partial}"]
    fetch = Process("Maven", command, jars.with_name("maven.log"))
    try:
        fetch.launch()
        while fetch.running:
            time.sleep(0.2)
    finally:
        fetch.kill()
    if (
        fetch.exit_code != 0
        or not (partial / f"{artifact.ids[0]}-{artifact.version}.jar").is_file()
    ):
        raise ServiceUnavailable(
            f"{fetch.failure(f'could not fetch {artifact.name}')}\nCheck the connection, and any "
            f"proxy or mirror in Maven's settings.xml. {_OR_YOUR_OWN}"
        )
    partial.rename(jars)
