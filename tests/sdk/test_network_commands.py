"""The commands that show and change a stored network."""

import re

import pytest

from tests.commands import run, run_on_terminal
from tests.oracle import ROOT
from tests.server.leftovers import deleting_what_is_added

pytest_plugins = ["tests.service.harness"]


@pytest.fixture
def wan(deployment, name, monkeypatch):
    monkeypatch.setenv("QUICKROUTE_URL", deployment.url)
    monkeypatch.setenv("QUICKROUTE_TOKEN", deployment.token)
    assert run("import", ROOT / "examples/wan.csv", "--name", name).code == 0
    with deleting_what_is_added(deployment):
        yield name


def test_links_are_listed_and_shown(wan):
    links = run("link", "list", wan, "--json").json()
    local = [it["id"] for it in links if "Dublin" in (it["source"], it["target"])]
    rows = run("link", "list", wan, "--node", "Dublin").out.splitlines()
    assert [row.split()[0] for row in rows] == ["id", *local]
    first = run("link", "show", wan, "l1", "--json").json()
    assert (first, first["capacity"], first["delay"]) == (links[0], 1e11, 0.003)
    assert "capacity  100 Gbit/s" in run("link", "show", wan, "l1").out
    assert run("link", "show", wan, "nowhere").code == 2
    assert run("link", "list", wan, "--risk-group", "duct").err == "No links.\n"


def test_an_update_shows_before_and_after_and_warns_of_a_jump(wan):
    usual = run("link", "update", wan, "l1", "--capacity", "400Gbps")
    assert usual.out == f"@{wan} is now at version 2.\n"
    assert usual.err == "  ~ link l1: capacity 100 Gbit/s -> 400 Gbit/s\n"
    slip = run("link", "update", wan, "l1", "--capacity", "100", "--json")
    assert slip.json() == {"version": 3}
    assert "4,000,000,000 times lower. A bare number is bit/s." in slip.err
    assert "Warning" not in run("link", "update", wan, "l1", "--capacity", "0").err


def test_deleting_says_what_is_lost_and_asks_only_on_a_terminal(deployment, wan):
    client = deployment.client
    client.create_plan(wan, wan, "London", "Tokyo", "1TB")
    client.book(wan, "London", "Tokyo", "1TB", id="copy", earliest="+1h")
    declined = run_on_terminal("networks", "delete", wan, typed="n\n")
    assert (declined.code, "[y/N]" in declined.out, client.network(wan).info().version) == (
        2,
        True,
        1,
    )
    scripted = run("networks", "delete", wan)
    assert (scripted.code, scripted.out) == (0, f"Deleted @{wan}.\n")
    assert f"strands 1 plan: {wan}." in scripted.err
    assert "deletes 1 booking: copy." in scripted.err
    client.upload(wan, ROOT / "examples/wan.csv")
    assert f"Deleted @{wan}." in run_on_terminal("networks", "delete", wan, typed="y\n").out


def test_a_writes_comment_shows_in_the_history(wan):
    def commented(*command):
        assert run(*command, "--comment", f"about {command[1]}").code == 0, command

    commented("link", "remove", wan, "l1")
    assert re.search(r"\n  by \S+: about remove\n", run("networks", "history", wan).out)
    commented("bookings", "add", wan, "London", "Tokyo", "1TB", "--id", "x", "--earliest", "+1h")
    commented("bookings", "edit", wan, "x", "--size", "2TB")
    commented("bookings", "cancel", wan, "x")
    shown = run("bookings", "history", wan, "x").out
    assert re.findall(r"about (\w+)", shown) == ["cancel", "edit", "add"]
    commented("plans", "create", wan, wan, "London", "Tokyo", "1TB")
    commented("plans", "edit", wan, "--size", "2TB")
    assert re.findall(r"about (\w+)", run("plans", "history", wan).out) == ["edit", "create"]
    job = run("jobs", "submit", "hammocks", wan, "--comment", "why not", "--json").json()
    assert job["comment"] == "why not"


def test_questions_and_export_answer_for_an_earlier_version(wan):
    transfer = f"@{wan}", "London", "Tokyo", "500TB"
    asked = [
        *([command, *transfer] for command in ("route", "alternatives", "split", "failures")),
        ["upgrades", *transfer, "--deadline", "2h"],
        ["profile", *transfer[:3]],
        ["matrix", f"@{wan}", "500TB", "--source", "London"],
        ["export", f"@{wan}"],
        ["link", "list", wan],
    ]
    before = [run(*command).out for command in asked]
    for link in ("l64", "l66"):
        run("link", "remove", wan, link)
    for command, shown in zip(asked, before, strict=True):
        assert run(*command, "--version", 1).out == shown != run(*command).out, command
    assert "77 links" in run("inspect", f"@{wan}", "--no-hammocks", "--version", 1).out
    assert run("route", *transfer, "--version", 9).code == 2
    assert run("route", *transfer, "--version", 1, "--free").code == 2
    assert run("export", ROOT / "examples/wan.csv", "--version", 1).code == 2
