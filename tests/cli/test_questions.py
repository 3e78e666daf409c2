"""route, profile and matrix, as a user runs them."""

import csv
import io
import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import quickroute as qr
from quickroute.cli.commands import matrix
from tests.commands import run
from tests.oracle import ROOT, close_to, links_of, quickest_time

WAN = ROOT / "examples" / "wan.csv"
FIGURE = ROOT / "tests" / "data" / "figure2.csv"


def test_json_is_alone_on_standard_output():
    answer = run("route", WAN, "London", "Tokyo", "500GB", "--json").json()
    assert answer["time"] == close_to(
        quickest_time(links_of(qr.read(WAN)), "London", "Tokyo", 4e12)
    )
    assert (answer["size"], answer["size_text"], answer["capacity"]) == (4e12, "500 GB", 4e11)
    assert len(answer["nodes"]) == len(answer["links"]) + 1


def test_plain_output_explains_the_choice():
    out = run("route", WAN, "London", "Tokyo", "10MB").out
    assert "London to Tokyo, 10 MB (10,000,000 bytes): 88.2 ms" in out
    assert "80.2 ms delay + 8 ms transmission" in out
    assert "Bottleneck: 10 Gbit/s" in out
    assert [line.split()[0] for line in out.splitlines() if line.endswith("bottleneck")] == [
        "London",
        "Warsaw",
        "Almaty",
    ]
    assert "Lowest-delay path: 146.7 ms, 58.5 ms slower" in out
    assert "Widest path: 128.9 ms, 40.7 ms slower" in out


def test_avoid_and_window_flags():
    question = "route", WAN, "London", "Tokyo", "500GB", "--json"
    avoiding = run(*question, "--avoid-node", "Dallas", "--avoid-link", "l64").json()
    assert "Dallas" not in avoiding["nodes"]
    assert "l64" not in avoiding["links"]
    held = run(*question, "--window", "16MB").json()
    assert held["rate"] == close_to(128e6 / (2 * held["delay"]))
    assert "window allows" in run(*question[:-1], "--window", "16MB").out


def test_source_equal_to_target_takes_no_time():
    answer = run("route", WAN, "Paris", "Paris", "1TB", "--json").json()
    assert (answer["time"], answer["nodes"], answer["capacity"]) == (0, ["Paris"], None)
    assert run("route", WAN, "Paris", "Paris", "1TB").out.endswith(": 0 s\n")


@pytest.mark.parametrize(
    ("arguments", "code", "says"),
    [
        ((WAN, "Frankfrt", "Tokyo", "1GB"), 2, 'Did you mean "Frankfurt"?'),
        ((WAN, "london", "Tokyo", "1GB"), 2, 'Did you mean "London"?'),
        ((WAN, "London", "Tokyo", "lots"), 2, "500GB"),
        ((WAN, "London", "Tokyo", "-5GB"), 2, "negative"),
        ((WAN, "London", "Tokyo", "1GB", "--method", "best"), 2, "auto, index"),
        ((WAN, "London", "Tokyo", "1GB", "--avoid-link", "zz"), 2, 'No link "zz"'),
        ((WAN, "London", "Tokyo", "1GB", "--window", "0"), 2, "window"),
        ((WAN, "\x1b[2J", "Tokyo", "1GB"), 2, "\\x1b[2J"),
        ((ROOT / "missing.csv", "a", "b", "1"), 2, "missing.csv"),
        ((FIGURE, "a", "h", "1GB"), 2, "--capacity-unit"),
        ((FIGURE, "h", "a", "100"), 1, 'No route from "h" to "a"'),
    ],
)
def test_a_failure_is_one_message(arguments, code, says):
    outcome = run("route", *arguments)
    assert (outcome.code, outcome.out) == (code, "")
    assert says in outcome.err.splitlines()[-1]


def test_profile_lists_the_switches():
    lines = run("profile", WAN, "London", "Tokyo").out.splitlines()
    segments = run("profile", WAN, "London", "Tokyo", "--json").json()["segments"]
    assert len(lines) == len(segments) + 1 == 5
    assert lines[1].startswith("under 1.875 MB")
    assert lines[-1].startswith("from 450 MB")
    assert (segments[-1]["min_size"], segments[-1]["max_size"]) == (close_to(3.6e9), None)


def test_matrix_streams_the_same_times_to_csv_and_npy(tmp_path, monkeypatch):
    monkeypatch.setattr(matrix, "CELLS_AT_ONCE", 20)
    network = qr.read(FIGURE)
    links, nodes = links_of(network), list(network.nodes)
    expected = [[quickest_time(links, u, v, 100) for v in nodes] for u in nodes]
    assert run("matrix", FIGURE, 100, "-o", tmp_path / "m.npy").code == 0
    np.testing.assert_allclose(np.load(tmp_path / "m.npy"), expected)
    header, *rows = csv.reader(io.StringIO(run("matrix", FIGURE, 100).out))
    assert header[1:] == [row[0] for row in rows] == nodes
    np.testing.assert_allclose([[float(cell) for cell in row[1:]] for row in rows], expected)
    assert run("matrix", FIGURE, 100, "--source", "a", "--target", "h").out == "source,h\na,13.0\n"


def test_a_failed_matrix_leaves_the_old_file(tmp_path):
    (tmp_path / "m.csv").write_text("old")
    assert run("matrix", FIGURE, 100, "--avoid-node", "zz", "-o", tmp_path / "m.csv").code == 2
    assert run("matrix", FIGURE, 100, "-o", tmp_path / "nowhere" / "m.csv").code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_matrix_escapes_names_on_a_terminal():
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    matrix._write_csv(shown := Terminal(), ["\x1b[2J"], ["=1"], [np.zeros((1, 1))])
    assert shown.getvalue() == "source,'=1\n\\x1b[2J,0.0\n"


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "quickroute", *map(str, arguments)]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


@pytest.mark.slow
def test_help_and_route_import_only_what_they_need():
    heavy = {"pandas", "scipy.linalg", "celery", "neo4j", "fastapi", "httpx", "pymetis"}
    assert not imported_by("--help") & (heavy | {"numba"})
    assert not imported_by("route", WAN, "London", "Tokyo", "1GB") & (heavy | {"numba"})
    assert imported_by("profile", WAN, "London", "Tokyo") & (heavy | {"numba"}) == {"numba"}


@pytest.mark.slow
def test_a_built_wheel_runs_and_compiles_once_outside_its_install(tmp_path):
    source, site, cache = (tmp_path / name for name in ("source", "site", "cache"))
    skipped = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "tests")
    shutil.copytree(ROOT, source, ignore=skipped)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    installed = set(site.rglob("*"))
    (tmp_path / "ingest.py").write_text("raise SystemExit('a module of the user')")

    # -S leaves out the editable install, so only the wheel can give the package.
    libraries = os.pathsep.join([str(site), os.path.dirname(os.path.dirname(np.__file__))])
    env = os.environ | {
        "PYTHONPATH": libraries,
        "XDG_CACHE_HOME": str(cache),
        "NUMBA_CACHE_DIR": "",
    }
    command = [sys.executable, "-SBm", "quickroute", "profile", WAN, "London", "Tokyo"]
    first, second = (
        subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert "from 450 MB" in first.stdout
    assert second.stdout == first.stdout
    assert "Compiling" in first.stderr
    assert "Compiling" not in second.stderr
    assert set(site.rglob("*")) == installed
    compiled = {path.name.split(".")[0] for path in cache.rglob("*.nbi")}
    assert "bidirectional" in compiled
    assert not compiled & {"customization", "elimination_tree", "query", "baselines"}
