"""The manual's examples run as they are written. CONTRIBUTING.md gives the convention."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.manual.pages import PAGES, ROOT, blocks
from tests.server.leftovers import deleting_what_is_added
from tests.servers import no_settings

__all__ = ["no_settings"]

pytest_plugins = ["tests.service.harness"]

SHOWN_ONLY = {"output", "text", "json", "csv", "cypher", "mermaid", "math", "yaml", "toml"}
USES_SERVICE = re.compile(
    r"Client\(|QUICKROUTE_URL| @\w"
    r"|quickroute (import|networks|link|bookings|jobs|plans|token|backup)\b"
)


@pytest.fixture
def service(deployment, monkeypatch):
    """The service, as `up` would offer it. What a page stores there is deleted afterwards."""
    for variable, value in (deployment.env | {"QUICKROUTE_URL": deployment.url}).items():
        monkeypatch.setenv(variable, value)
    with deleting_what_is_added(deployment):
        yield


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A current directory with the repository's sample files, and `quickroute` on the path."""
    for samples in ("examples", "tests/data"):
        shutil.copytree(ROOT / samples, tmp_path / samples)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return tmp_path


def run_page(page):
    namespace, printed = {}, None
    for block in blocks(page):
        place = f"{page.name} line {block.line}"
        assert block.language in {"python", "sh", *SHOWN_ONLY}, f"{place}: name a known language"
        if block.language == "python":
            code = compile("\n" * block.line + block.code, page, "exec")
            if not block.excused:
                exec(code, namespace)
        elif block.language == "sh":
            only_parse = ["-n"] if block.excused else []
            command = ["bash", "-euo", "pipefail", *only_parse, "-c", block.code]
            shell = subprocess.run(command, input="", capture_output=True, text=True, timeout=200)
            assert shell.returncode == 0, f"{place}\n{shell.stdout}{shell.stderr}"
            printed = None if block.excused else shell.stdout + shell.stderr
        elif block.language == "output":
            assert printed is not None, f"{place}: no shell block was run before this output"
            for line in block.code.splitlines():
                assert line.strip() in printed, f"{place}: the commands printed\n{printed}"
        elif block.language == "json" and not block.excused:
            json.loads(block.code)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run(page, folder, request):
    run = [it.code for it in blocks(page) if it.language in ("python", "sh") and not it.excused]
    for command in (r"quickroute up\b", "scripts/", "pip install", "docker ", "git clone"):
        assert not any(re.search(command, code) for code in run), f'Mark "{command}" as not run.'
    if any(map(USES_SERVICE.search, run)):
        request.getfixturevalue("service")
    run_page(page)


@pytest.mark.parametrize(
    "text",
    [
        "```python\nassert 1 == 2\n```",
        "```sh\nfalse | cat\ntrue\n```",
        "```sh\necho one\n```\n```output\ntwo\n```",
        "<!-- not run: -->\n```sh\nfalse\n```",
        "<!-- not run: it needs a printer -->\n```sh\nif true\n```",
        "```\nquickroute\n```",
    ],
)
def test_a_broken_example_is_noticed(folder, text):
    (page := folder / "page.md").write_text(text)
    with pytest.raises(AssertionError):
        run_page(page)
