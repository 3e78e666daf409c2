"""What the service hands out for the page, and what an installed copy holds."""

import shutil
import subprocess
import sys
import zipfile

import httpx
import pytest

from quickroute.launcher.deployment import sign_in_line
from tests.oracle import ROOT
from tests.server.page.samples import EXAMPLE

pytest_plugins = ["tests.service.harness"]


def test_files_need_no_token_and_data_does(deployment, shared_grid):
    with httpx.Client(base_url=deployment.url, trust_env=False) as stranger:
        page = stranger.get("/")
        assert "default-src 'self'" in page.headers["content-security-policy"]
        assert "unsafe" not in page.headers["content-security-policy"]
        script = stranger.get("/static/main.js")
        assert script.headers["content-type"].startswith("text/javascript")
        again = stranger.get("/static/main.js", headers={"If-None-Match": script.headers["etag"]})
        assert again.status_code == 304
        for path in ("/static/nothing.js", "/static/%2e%2e/page.py", "/static/"):
            assert stranger.get(path).status_code == 404
        assert stranger.get("/page/caller").status_code == 401
        for data in ("drawings", "revisions"):
            assert stranger.get(f"/page/{data}/{shared_grid}").status_code == 401
            assert deployment.http.get(f"/page/{data}/nothing").status_code == 404


def test_the_sign_in_link_is_printed_only_on_a_terminal(monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert sign_in_line("http://127.0.0.1:1", "a+b&c").endswith(":1/#token=a%2Bb%26c")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: False)
    line = sign_in_line("http://127.0.0.1:1", "secret")
    assert "secret" not in line
    assert "QUICKROUTE_TOKEN" in line


@pytest.mark.slow
def test_a_wheel_holds_the_page_and_the_example(tmp_path):
    source = tmp_path / "source"
    left_out = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "tests")
    shutil.copytree(ROOT, source, symlinks=True, ignore=left_out)
    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert wheel.read("quickroute/server/example.csv") == EXAMPLE.read_bytes()
        files = [path for path in (source / "server" / "static").rglob("*") if path.is_file()]
        assert len(files) > 20
        assert {f"quickroute/{path.relative_to(source)}" for path in files} <= {*wheel.namelist()}
