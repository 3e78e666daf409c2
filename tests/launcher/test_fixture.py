"""The `servers` fixture on a machine that has no Java."""

import subprocess
import sys

import pytest

from tests.oracle import ROOT
from tests.servers import environment_with

TESTS = """
from tests.servers import servers
def test_one(servers): ...
def test_two(servers): ...
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("required", "ending", "notices"), [("", "2 skipped", 1), ("1", "2 errors", 0)]
)
def test_missing_servers_skip_loudly_or_fail_when_required(tmp_path, required, ending, notices):
    (tmp_path / "test_it.py").write_text(TESTS)
    variables = {"PATH": tmp_path, "JAVA_HOME": "", "PYTHONPATH": ROOT}
    variables |= {"QUICKROUTE_TEST_REQUIRE_SERVERS": required, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": 1}
    output = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "tests.servers", "--basetemp", "temp"],
        cwd=tmp_path,
        env=environment_with(variables),
        capture_output=True,
        text=True,
    ).stdout
    assert ending in output.splitlines()[-1]
    assert "Neo4j needs Java" in output
    assert output.count("WERE SKIPPED: Neo4j needs Java") == notices
