"""The commands for stored bookings and maintenance."""

import json

import pytest

from tests.commands import run
from tests.oracle import ROOT

pytest_plugins = ["tests.service.harness"]

NIGHT = ("--earliest", "2131-01-06T02:00Z", "--due", "2131-01-06T04:00Z")


@pytest.fixture
def wan(deployment, name, monkeypatch):
    monkeypatch.setenv("QUICKROUTE_URL", deployment.url)
    monkeypatch.setenv("QUICKROUTE_TOKEN", deployment.token)
    deployment.client.upload(name, ROOT / "examples/wan.csv")
    return f"@{name}"


def test_a_booking_from_its_hold_to_its_cancelling(wan):
    asked = (wan, "London", "Tokyo", "300TB", *NIGHT)
    offer = run("quote", *asked, "--json").json()
    assert "held until" in run("bookings", "add", *asked, "--id", "x", "--hold", "1h").out
    assert run("bookings", "commit", wan, "x", "--json").json()["end"] == offer["end"]
    refused = run("bookings", "add", *asked, "--json")
    assert (refused.code, json.loads(refused.out)["blocking"][0]["bookings"]) == (1, ["x"])
    edited = run("bookings", "edit", wan, "x", "--size", "40TB", "--clear", "due", "--json").json()
    assert (edited["due"], edited["rate"]) == (None, 4e11)
    assert (
        "x (booked): London to Tokyo, 40 TB: 13 min 20 s" in run("bookings", "show", wan, "x").out
    )
    assert "It moved 1 booking:" in run("bookings", "headroom", wan, "10%").out
    assert [it["id"] for it in run("bookings", "list", wan, "--link", "l66", "--json").json()] == [
        "x"
    ]
    assert run("bookings", "cancel", wan, "x").code == 0
    assert (
        run("bookings", "list", wan).out,
        "cancelled" in run("bookings", "list", wan, "--all").out,
    ) == ("", True)
    history = run("bookings", "history", wan, "x", "--json").json()
    assert [it["what"] for it in history] == ["cancelled", "moved", "edited", "committed", "held"]
    assert run("bookings", "show", wan, "y").code == 2


def test_one_of_two_segments_is_shown_whole_also_once_it_is_cancelled(deployment, wan, tmp_path):
    (table := tmp_path / "line.csv").write_text("id,source,target,capacity,delay\nab,A,B,8G,0ms\n")
    deployment.client.upload(wan[1:], table, force=True)
    run("bookings", "add", wan, "A", "B", "36TB", "--id", "x")
    run("maintenance", "add", wan, "+9h", "+9h10m", "--link", "ab")
    shown = run("bookings", "show", wan, "x").out
    assert ("A to B, 36 TB: 10 h 10 min" in shown, shown.count("  segment  ")) == (True, 2)
    assert "It goes on as it was until" in run("bookings", "history", wan, "x").out
    assert "x (cancelled): A to B, 36 TB" in run("bookings", "cancel", wan, "x").out
    assert "cancelled  36 TB" in run("bookings", "list", wan, "--all").out


def test_a_schedule_and_a_maintenance_that_moves_it(wan, tmp_path):
    (table := tmp_path / "transfers.csv").write_text("id,source,target,size\nx,London,Tokyo,40TB\n")
    assert "Would book 1 of 1" in run("schedule", wan, table, *NIGHT, "--dry-run").out
    assert run("bookings", "list", wan, "--json").json() == []
    assert run("schedule", wan, table, *NIGHT[:2], "--plot", tmp_path / "plan.svg").code == 0
    assert "40 TB at 400 Gbit/s" in (tmp_path / "plan.svg").read_text()

    work = ("maintenance", "add", wan, "2131-01-06T00:00Z", "2131-01-07T00:00Z", "--link", "l66")
    assert "It would move 1 booking:" in run(*work, "--dry-run").out
    assert run("maintenance", "list", wan, "--json").json() == []
    assert "l66" not in run(*work, "--id", "sat", "--json").json()["moves"][0]["new"]["links"]
    assert "sat  2131-01-06 00:00:00 UTC" in run("maintenance", "list", wan).out
    assert run("maintenance", "remove", wan, "sat").out.startswith("Removed sat. It moved 1 b")

    table.write_text("start,end,link\n2131-01-06T00:00Z,2131-01-07T00:00Z,l1\n+1h,+2h,nothing\n")
    outcome = run("maintenance", "add", wan, "--file", table)
    assert (outcome.code, 'line 3: No link "nothing"' in outcome.err) == (2, True)
    assert run("maintenance", "list", wan, "--json").json() == []


def test_a_carriers_notice_is_added_once_and_its_cancellation_removes_it(wan, tmp_path):
    text = (ROOT / "examples/maintenance.ics").read_text().replace("2031", "2131")

    def changes(notice):
        (file := tmp_path / "notice.ics").write_text(notice)
        done = run("maintenance", "add", wan, "--file", file, "--json").json()
        return [(it["change"], it["links"], it["start"]) for it in done]

    window = ["l3"], "2131-01-06T01:00:00Z"
    assert (changes(text), changes(text)) == ([("added", *window)], [("unchanged", *window)])
    called_off = text.replace("SEQUENCE:1", "SEQUENCE:2").replace("CONFIRMED", "CANCELLED")
    assert changes(called_off) == [("removed", *window)]
    assert run("maintenance", "list", wan, "--json").json() == []
