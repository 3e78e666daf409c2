import ctypes
import sys

import pytest

from quickroute import Router
from tests.commands import run
from tests.oracle import ROOT

FIGURE_1 = (ROOT / "tests" / "data" / "figure1.csv", "a", "e", 100)
FIGURE_2 = (ROOT / "tests" / "data" / "figure2.csv", "a", "h", 100)


def test_split_prints_json():
    plan = run("split", *FIGURE_1, "--model", "full-rate", "--deadline", 7.5, "--json").json()
    assert (plan["time"], plan["optimal"], plan["meets_deadline"]) == (8, True, False)
    assert [part["size"] for part in plan["parts"]] == [50, 50]
    assert run("split", *FIGURE_1, "--avoid-node", "b", "--json").json()["time"] == 13


def test_split_prints_a_plan_with_units():
    units = "--capacity-unit", "Gbps", "--delay-unit", "s"
    code, out, _ = run("split", *FIGURE_1[:3], "12.5GB", *units, "--deadline", "1min")
    assert code == 0
    assert "12.5 GB from a to e takes 8 s over 2 paths" in out
    assert "The deadline of 60 s is met." in out
    assert "6.25 GB  10 Gbit/s    3 s  a > b > d > e" in out


def test_split_says_how_far_an_unproved_plan_may_be_from_the_best():
    assert "at most 0.05 quicker" in run("split", *FIGURE_1[:3], 101).out


@pytest.mark.skipif(sys.platform == "win32", reason="needs the C library by this name")
def test_what_the_solver_prints_stays_off_standard_output(monkeypatch, capfd):
    split, libc = Router.split, ctypes.CDLL(None)

    def noisy(*arguments, **options):
        libc.printf(b"from C")
        return split(*arguments, **options)

    monkeypatch.setattr(Router, "split", noisy)
    assert run("split", *FIGURE_1, "--json").json()["time"] == 8
    libc.fflush(None)
    assert capfd.readouterr() == ("", "from C")


def test_alternatives_lists_routes():
    routes = run("alternatives", *FIGURE_2, "-k", 2, "--json").json()["routes"]
    assert [(route["nodes"], route["time"]) for route in routes] == [
        (list("afh"), 13),
        (list("aeh"), 15),
    ]
    assert "a > e > f > h" in run("alternatives", *FIGURE_2).out.splitlines()[-1]


def test_alternatives_gives_a_backup_or_says_that_there_is_none():
    pair = run("alternatives", *FIGURE_2, "--backup", "node", "--json").json()
    assert (pair["primary"]["nodes"], pair["backup"]["nodes"]) == (list("afh"), list("aeh"))
    code, out, err = run("alternatives", *FIGURE_1, "--backup", "link")
    assert (code, out) == (1, "")
    assert "backup" in err


@pytest.mark.parametrize(
    ("command", "flags", "message"),
    [
        ("split", ["--model", "fast"], "paced or full-rate"),
        ("split", ["--time-limit", "2h"], "at most 3600"),
        ("split", ["--deadline", "soon"], "deadline"),
        ("alternatives", ["-k", "0"], "1 to 1000"),
        ("alternatives", ["--backup", "duct"], "link, node or risk"),
        ("alternatives", ["--backup", "link", "-k", "2"], "only one"),
    ],
)
def test_bad_flags_exit_with_2(command, flags, message):
    code, out, err = run(command, *FIGURE_1, *flags)
    assert (code, out) == (2, "")
    assert message in err
