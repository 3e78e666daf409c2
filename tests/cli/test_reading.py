"""`inspect`, `export` and the reading flags, and the cases with known answers."""

import json
from dataclasses import fields

import pytest

from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.reading import read
from tests.commands import run
from tests.ingest.samples import CSV, described
from tests.oracle import SHARED, needs_shared

UNTIDY = SHARED / "cases" / "untidy"


def cases(path):
    return list(map(json.loads, path.read_text("utf-8").splitlines())) if path.exists() else [{}]


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "wan.csv").write_text("from,to,CIR?,lag,owner\nA,B,10,2,x\nB,C,,3,y\n")
    flags = ["--map", "delay=lag", "--capacity-unit", "Gbps", "--delay-unit", "ms"]
    return [path, *flags, "--default-capacity", "1G"]


def test_inspect(table):
    report = run("inspect", *table, "--json").json()
    assert (report["links"], report["hammocks"], report["columns"]["delay"]) == (2, 1, "lag")
    assert report["estimated"] == {"default_capacity": 1}
    shown = " ".join(run("inspect", *table).out.split())
    assert shown.startswith("wan.csv: 3 nodes, 2 links capacity 1 Gbit/s to 10 Gbit/s")
    for part in ('"lag", in ms', 'not read "owner"', "hammocks 1", "is the default, 1 Gbit/s"):
        assert part in shown


def test_export(tmp_path):
    (source := tmp_path / "wan.csv").write_text(CSV)
    assert run("export", source, tmp_path / "out.graphml").code == 0
    assert described(read(tmp_path / "out.graphml")) == described(read(source))
    assert len(run("export", source, "--to", "json").json()["edges"]) == 2
    assert run("export", source, "--to", "pdf").code == 2


def test_a_route_on_a_default_says_so(table):
    outcome = run("route", table[0], "A", "C", "1GB", *table[1:], "--json")
    assert outcome.json()["estimated"] == ["B-C"]
    assert "default" in outcome.err


def test_strict_and_up(tmp_path):
    (path := tmp_path / "wan.csv").write_text("from,to,bw,delay,status\nA,B,1G,1ms,Gold\n")
    refused = run("route", path, "A", "B", "1GB", "--strict")
    assert (refused.code, '"Gold"' in refused.err) == (2, True)
    accepted = run("route", path, "A", "B", "1GB", "--strict", "--up", "Silver,Gold")
    assert (accepted.code, accepted.err) == (0, "")


def test_every_option_has_a_flag(monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    shown = run("inspect", "--help").out
    flags = ["--" + option.name.replace("_", "-") for option in fields(ReadOptions)]
    assert [flag for flag in flags if flag not in shown] == ["--filename"]


@needs_shared
@pytest.mark.parametrize(
    "case", cases(SHARED / "cases/routes.jsonl"), ids=lambda case: case.get("file")
)
def test_known_answers(case):
    outcome = run("route", SHARED / case["file"], *case["args"], "--json")
    assert outcome.code == case.get("exit", 0), outcome.err
    assert case.get("says", "") in outcome.err
    if "time" in case:
        assert outcome.json()["time"] == pytest.approx(case["time"], rel=1e-9, abs=0)
    if "nodes" in case:
        assert outcome.json()["nodes"] == case["nodes"]


@needs_shared
@pytest.mark.parametrize("case", cases(UNTIDY / "expected.jsonl"), ids=lambda it: it.get("file"))
def test_untidy_files(case):
    """The right time, where the file can be read rightly, and else a message that names why."""
    outcome = run("route", UNTIDY / case["file"], *case["args"], "--json")
    if "time" in case:
        assert outcome.code == 0, outcome.err
        assert outcome.json()["time"] == pytest.approx(case["time"], rel=1e-7, abs=0)
    else:
        assert case["names"] in " ".join(outcome.err.split())
