"""`quote` and `schedule` on files."""

import csv
import io
import json
from xml.etree import ElementTree

import pytest

from tests.commands import run
from tests.oracle import ROOT

WAN, TRANSFERS = ROOT / "examples/wan.csv", ROOT / "examples/transfers.csv"
TWO = "id,source,target,size\na,London,Tokyo,300TB\nb,Paris,Tokyo,300TB\n"
NIGHT = ("--earliest", "2031-01-06T02:00Z", "--due", "2031-01-06T04:00Z")


@pytest.fixture
def file(tmp_path):
    def write(text, name="transfers.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_a_quote_on_a_file_takes_as_long_as_the_route():
    offer = run("quote", WAN, "London", "Tokyo", "40TB", "--json").json()
    route = run("route", WAN, "London", "Tokyo", "40TB", "--json").json()
    assert (offer["links"], offer["rate"]) == (route["links"], route["rate"])
    assert offer["delay"] == pytest.approx(route["delay"])


def test_an_unstated_zone_is_said_and_a_stated_one_is_used_both_ways():
    asked = ("quote", WAN, "London", "Tokyo", "40TB", "--earliest", "2031-01-06 02:00")
    assumed, stated = run(*asked), run(*asked, "--timezone", "Asia/Tokyo")
    assert "as UTC" in assumed.err
    assert "start  2031-01-06 02:00:00 UTC" in assumed.out
    assert ("start  2031-01-06 02:00:00 JST" in stated.out, "Warning" in stated.err) == (
        True,
        False,
    )


def test_maintenance_and_headroom_bear_on_a_quote(file):
    work = file("start,end,node\n2031-01-06T00:00Z,2031-01-06T03:00Z,Tokyo\n")
    asked = ("quote", WAN, "London", "Tokyo", "40TB", *NIGHT[:2], "--maintenance", work, "--json")
    offer = run(*asked, "--headroom", "25%").json()
    assert (offer["start"], offer["rate"]) == ("2031-01-06T03:00:00Z", 3e11)
    refused = run(*asked, "--due", "2031-01-06T02:30Z")
    assert (refused.code, 'held by the maintenance "m1"' in refused.err) == (1, True)
    assert json.loads(refused.out)["soonest"]["start"] == "2031-01-06T03:00:00Z"


def test_a_refusal_makes_the_exit_code_1_in_each_form(file):
    asked = ("schedule", WAN, file(TWO), *NIGHT)
    text, as_json, as_csv = run(*asked), run(*asked, "--json"), run(*asked, "--csv")
    assert (text.code, as_json.code, as_csv.code) == (1, 1, 1)
    assert "Booked 1 of 2, 300 TB. No placing admits more than " in text.out
    document, rows = json.loads(as_json.out), list(csv.DictReader(io.StringIO(as_csv.out)))
    assert ([it["id"] for it in document["bookings"]], document["refused"][0]["id"]) == (["a"], "b")
    assert [(it["id"], it["state"]) for it in rows] == [("a", "booked"), ("b", "refused")]
    assert (rows[0]["end"], rows[1]["why"]) == (
        document["bookings"][0]["end"],
        document["refused"][0]["why"],
    )


def test_a_flag_is_the_default_for_its_column(file):
    table = file("source,target,size,max rate\nLondon,Tokyo,1TB,\nLondon,Tokyo,1TB,2Gbps\n")
    result = run("schedule", WAN, table, "--max-rate", "1Gbps", "--json").json()
    assert [it["rate"] for it in result["bookings"]] == [1e9, 2e9]


def test_every_bad_row_is_named(file):
    outcome = run(
        "schedule", WAN, file(TWO + "a,Paris,Tokyo,1TB\nc,Paris,Tokio,1TB\nd,Paris,Tokyo,0\n")
    )
    assert (outcome.code, outcome.out) == (2, "")
    for line, says in [(4, 'The id "a" is also'), (5, 'No node "Tokio"'), (6, "The size")]:
        assert f"transfers.csv line {line}: {says}" in outcome.err


@pytest.mark.parametrize("rows", [0, 5, 120])
def test_the_plot_has_a_bar_for_each_booking(file, tmp_path, rows):
    table = file(
        TWO[: TWO.index("a,L")]
        + "".join(f"<t{it}>,London,Tokyo,{it + 1}TB\n" for it in range(rows))
    )
    assert run("schedule", WAN, table, *NIGHT[:2], "--plot", tmp_path / "plan.svg").code == 0
    root = ElementTree.parse(tmp_path / "plan.svg").getroot()
    bars = {
        it.findtext("{*}title").partition(":")[0]: it for it in root.findall("{*}rect") if len(it)
    }
    assert bars.keys() == {f"<t{it}>" for it in range(rows)}
    assert all(0 < float(it.get("x")) + float(it.get("width")) < 1100 for it in bars.values())


def test_the_example_is_booked_whole():
    assert len(run("schedule", WAN, TRANSFERS, "--json").json()["bookings"]) == 5
