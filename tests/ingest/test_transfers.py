"""Tables of transfers and of maintenance, as people keep them."""

import io
from datetime import UTC, date, datetime, time
from pathlib import Path

import openpyxl
import pytest

import quickroute as qr

EXAMPLE = Path("examples/transfers.csv").read_text()
DUE = datetime(2031, 7, 16, 4, tzinfo=UTC)


def read(text, reader=qr.read_transfers, **options):
    return reader(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def values(rows):
    return [{key: it for key, it in row.items() if key != "place"} for row in rows]


def test_the_example():
    rows = read(EXAMPLE)
    assert (len(rows), rows.warnings) == (5, [])
    assert rows[3] == {
        "place": "the input line 5",
        "id": "dailies",
        "source": "London",
        "target": "Los Angeles",
        "size": 40e12,
        "earliest": datetime(2031, 1, 6, 2, 30, tzinfo=UTC),
    }


@pytest.mark.parametrize(
    "saved",
    [
        EXAMPLE.encode("utf-16"),
        EXAMPLE.replace("\n", "\r\n").encode("utf-8-sig"),
        EXAMPLE.replace(",", ";"),
        EXAMPLE.replace(",", " , "),
        f"Week 2\n\n{EXAMPLE}\nTotal,,,580TB,,,\n",
        EXAMPLE.replace("TB", "").replace("priority\n", "priority\n,,,TB,,,\n"),
        EXAMPLE.replace("TB", "").replace("source,target,size", "From,To,Volume (TB)"),
    ],
    ids=["utf-16", "windows", "semicolons", "spaces", "title and total", "unit row", "headers"],
)
def test_the_example_saved_another_way(saved):
    assert values(read(saved)) == values(read(EXAMPLE))


@pytest.mark.parametrize(
    ("header", "cells", "warning"),
    [
        ("due", "2031-07-16 04:00", "no zone as UTC"),
        ("due (Asia/Tokyo)", "2031-07-16 13:00", None),
        ("due,tz", "2031-07-16 06:00,Europe/Paris", None),
        ("due,tz", "2031-07-16T04:00Z,-", None),
        ("due (EST)", "2031-07-15 23:00", "standard time all year"),
        ("due (local)", "2031-07-16 04:00", "no time zone from the header"),
        ("due date,due time (UTC)", "2031-07-16,04:00", None),
        ("due date (UTC)", "2031-07-16 04:00", None),
        ("due UTC", "16/07/2031 04:00", "day first"),
        ("due,owner", "2031-07-16T04:00Z,me", 'did not use "owner"'),
    ],
)
def test_due_times(header, cells, warning):
    rows = read(f"source,target,size,{header}\nA,B,1TB,{cells}\n")
    assert values(rows) == [{"source": "A", "target": "B", "size": 1e12, "due": DUE}]
    assert warning in " ".join(rows.warnings) if warning else not rows.warnings


def test_a_zone_in_the_title_is_pointed_out():
    rows = read("All times Tokyo\nfrom,to,size,due\nA,B,1TB,2031-07-16 04:00\n", timezone="UTC")
    assert rows.warnings == ['I took no time zone from the title "All times Tokyo".']


def test_one_date_shows_the_order_of_the_others():
    text = "from,to,size,due\nA,B,1TB,01/02/2031 02:00\nA,B,1TB,01/13/2031 02:00\n"
    assert [row["due"].day for row in read(text)] == [2, 13]
    with pytest.raises(qr.InputError, match="day first and dates with the month first"):
        read(text + "A,B,1TB,13/01/2031 02:00\n")


def test_every_faulty_row_is_named():
    text = "from,to,size,due\nA,,1TB,\nA,B,1TB,01/02/2031\nA,B,1TB,2031-03-30 02:30\n"
    with pytest.raises(qr.InputError, match=r"(?s)line 2: The target.*line 3.*first.*line 4.*skip"):
        read(text, timezone="Europe/Berlin")


def test_a_size_that_reads_two_ways_needs_its_decimal_mark():
    text = 'from,to,size\nA,B,"1,250 TB"\n'
    with pytest.raises(qr.InputError, match="--decimal"):
        read(text)
    assert read(text, decimal=",")[0]["size"] == 1.25e12


def test_a_workbook_with_its_own_dates_times_and_units():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["From", "To", "Size", "Start", "Due date", "Due time"])
    book.active.append([1, "B", 1.5, datetime(2031, 7, 16, 2), date(2031, 7, 16), time(6)])
    book.active["C2"].number_format = '0.0 "TB"'
    book.save(saved)
    earliest = DUE.replace(hour=0)
    assert values(read(saved.getvalue(), timezone="Europe/Paris")) == [
        {"source": "1", "target": "B", "size": 1.5e12, "earliest": earliest, "due": DUE}
    ]


def test_a_formula_that_fails_is_no_empty_cell():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["From", "To", "Size", "Due"])
    book.active.append(["A", "B", "1TB", "#REF!"])
    book.save(saved)
    with pytest.raises(qr.InputError, match='row 2: The due time "#ERROR!"'):
        read(saved.getvalue())


def test_maintenance_with_days_and_times_in_columns_of_their_own():
    text = (
        "Ticket,Start date,Start time,End date,End time,Links,Capacity (Gbps)\n"
        "CHG1,2031-07-15,22:00,2031-07-16,04:00,l1; l2,10\n"
    )
    start = datetime(2031, 7, 15, 22, tzinfo=UTC)
    assert values(read(text, qr.read_maintenance, timezone="UTC")) == [
        {"id": "CHG1", "start": start, "end": DUE, "links": ["l1", "l2"], "capacity": 1e10}
    ]
