"""Tables that are no networks."""

import gzip
import io
from datetime import datetime

import pytest

from quickroute.ingest.tables import read_table
from quickroute.model.errors import InputError
from tests.ingest.samples import workbook

COLUMNS = {"source": "from src", "target": "to", "size": "volume", "due": "deadline dueby"}
PLAIN = "From,To,Size (TB),Due (UTC),Owner\nKöln,B,1.5,04:00,x\nB,C,2,,y\n"


def load(data, **options):
    stream = io.BytesIO(data.encode() if isinstance(data, str) else data)
    required = ["source", "target", "size"]
    return read_table(stream, columns=COLUMNS, required=required, what="transfers", **options)


def test_cells_come_by_role_with_their_places():
    table = load(PLAIN, filename="nightly.csv")
    assert table.rows == [
        ("line 2", {"source": "Köln", "target": "B", "size": "1.5", "due": "04:00"}),
        ("line 3", {"source": "B", "target": "C", "size": "2"}),
    ]
    assert (table.name, table.units) == ("nightly.csv", {"size": "TB", "due": "UTC"})
    assert (table.headers["size"], table.unread, table.decimal) == ("Size (TB)", ["Owner"], ".")


@pytest.mark.parametrize(
    "saved",
    [
        gzip.compress(PLAIN.encode("utf-16")),
        PLAIN.encode("cp1252"),
        "Tonight\n\n" + PLAIN.replace(",", " ; ") + "\n;;;\n# the end\n",
        PLAIN + PLAIN.splitlines()[0],
        PLAIN.replace(",", "|").replace("Owner\n", "Owner\n---|---|---|---|---\n"),
        PLAIN.replace("Size (TB),Due (UTC)", "volume_TB,Due by UTC"),
    ],
    ids=lambda _: "",
)
def test_any_way_of_saving_gives_the_same_cells(saved):
    table = load(saved)
    assert [row for _, row in table.rows] == [row for _, row in load(PLAIN).rows]
    assert table.units == {"size": "TB", "due": "UTC"}


@pytest.mark.parametrize(("size", "mark"), [("1,5", ","), ("1.5 TB", "."), ("1.250", None)])
def test_the_decimal_mark_is_shown_by_numbers_and_not_by_dates(size, mark):
    text = f"from;to;size;due\nA;B;{size};06.01.2031\n"
    assert (load(text).decimal, load(text, decimal=",").decimal) == (mark, ",")


def test_a_workbook_keeps_its_own_values():
    due = datetime(2031, 1, 6, 4)
    rows = [["Plan"], ["src", "to", "size", "deadline"], ["A", 7, 2.5, due]]
    expected = [("row 3", {"source": "A", "target": 7, "size": 2.5, "due": due})]
    assert load(workbook(links=[["from", "to", "speed"]], plan=rows)).rows == expected
    assert load(workbook(old=rows[:2], new=rows), sheet="new").rows == expected


def test_map_names_a_column_or_ignores_one():
    table = load(PLAIN.replace("Size", "Load"), map=["size=load (tb)", "due="])
    assert (table.units, table.unread) == ({"size": "TB"}, ["Due (UTC)", "Owner"])


@pytest.mark.parametrize(
    ("data", "options", "says"),
    [
        (PLAIN.replace("Size", "Load"), {}, 'no table of transfers: it has no column like "size"'),
        (PLAIN.replace("Owner", "src"), {}, '"From" and "src" could each be the source'),
        (PLAIN + "A,B,1,5,04:00,x\n", {}, 'line 4: "x" stands beyond'),
        (PLAIN + "From,To,Size (GB)\n", {}, "line 4: a second header"),
        (PLAIN, {"map": {"due": "Dew"}}, 'no column "Dew"'),
        (PLAIN, {"map": {"capacity": "Owner"}}, "The roles are source, target, size, due"),
        (PLAIN, {"directed": True}, 'no option "directed"'),
        (workbook(a=[["from", "to", "size"]], b=[["from", "to", "size"]]), {}, "--sheet"),
        ("", {}, "is empty"),
    ],
    ids=lambda _: "",
)
def test_refusals(data, options, says):
    with pytest.raises(InputError) as caught:
        load(data, **options)
    assert says in str(caught.value)
