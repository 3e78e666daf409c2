"""Java, and Neo4j's jars. Neo4j is under the GPL, so it is fetched once and never bundled."""

import fcntl
import os
import re
import shutil
import subprocess
import time
from pathlib import Path

from quickroute.drawing.terminal import working
from quickroute.launcher.processes import Process
from quickroute.model.errors import ServiceUnavailable

NEO4J_VERSION = "5.26.30"
_OLDEST_JAVA = 17
_COPY_DEPENDENCIES = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
_POM = f"""\
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>quickroute</groupId>
  <artifactId>neo4j-jars</artifactId>
  <version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.neo4j</groupId>
      <artifactId>neo4j</artifactId>
      <version>{NEO4J_VERSION}</version>
    </dependency>
  </dependencies>
</project>
"""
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


def jar_folder() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "quickroute" / f"neo4j-{NEO4J_VERSION}" / "lib"


def find_jars() -> Path:
    """The folder of Neo4j's jars, which appears whole or not at all."""
    jars = jar_folder()
    if jars.is_dir():
        return jars
    maven = shutil.which("mvn")
    if maven is None:
        raise ServiceUnavailable(
            "Maven is needed once, to fetch Neo4j, and mvn is not on PATH. Install it "
            f"(apt install maven, or brew install maven). {_OR_YOUR_OWN}"
        )
    jars.parent.mkdir(parents=True, exist_ok=True)
    with (
        working(f"Fetching Neo4j {NEO4J_VERSION} with Maven (once)"),
        (jars.parent / "lock").open("w") as lock,
    ):
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not jars.is_dir():
            _fetch(maven, jars)
    return jars


def _fetch(maven: str, jars: Path) -> None:
    pom, partial = jars.with_name("pom.xml"), jars.with_name("partial")
    pom.write_text(_POM)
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
    if fetch.exit_code != 0 or not (partial / f"neo4j-{NEO4J_VERSION}.jar").is_file():
        raise ServiceUnavailable(
            f"{fetch.failure('could not fetch Neo4j')}\nCheck the connection, and any proxy or "
            f"mirror in Maven's settings.xml. {_OR_YOUR_OWN}"
        )
    partial.rename(jars)
