"""What could change an answer is read or named, and what is harmless gets no warning."""

import io
import json

import pytest

import quickroute as qr

HEADER = "From,To,Speed,Latency"


def read(text, **options):
    return qr.read(io.StringIO(text), **options)


def said(text, **options):
    return " ".join(read(text, **options).report["warnings"])


def with_column(header, first, second):
    return f"{HEADER},{header}\nA,B,10G,10ms,{first}\nB,C,100G,10ms,{second}\n"


@pytest.mark.parametrize(
    "column",
    [
        ("RFS", "yes", "no"),
        ("Go-live", "2020-01-01", "2935-06-01"),
        ("Commissioned", "2022-05-01", ""),
        ("Adjacency", "Full", "Init"),
        ("Billing code", "x", "y", "harmless"),
        ("Where it stands", "Live", "With legal"),
        ("Usable %", "50%", "80%"),
        ("Remark", "", "Under construction"),
        ("Tag", "core", "future"),
        ("Circuit", "X1", "X2 (ceased)"),
        ("Protected", "yes", "no", "harmless"),
        ("Installed", "2020-01-01", "2021-01-01", "harmless"),
        ("Contract end", "2935-01-01", "", "harmless"),
    ],
    ids=lambda column: column[0],
)
def test_an_unread_column_is_named_unless_it_is_harmless(column):
    warnings = said(with_column(*column[:3]))
    assert not warnings if column[3:] else f'"{column[0]}" is not read' in warnings


def test_a_status_in_a_list_of_tags_is_named():
    link = {"source": "A", "target": "B", "speed": "1G", "delay": "1ms", "tags": ["a", "retired"]}
    assert '"tags" is not read' in said(json.dumps([link]))


def test_a_title_that_gives_another_unit_is_named():
    text = "All speeds in Mbit/s\nFrom,To,Speed,Latency (ms)\nA,B,100,10\n"
    assert "--capacity-unit Mbit/s" in said(text, capacity_unit="Gbps")
    assert not said(text, capacity_unit="Mbps")
    assert not said(text.replace("100", "1G"))


def test_a_title_that_says_round_trip_is_named():
    text = f"Round-trip figures for May\n{HEADER}\nA,B,10G,20ms\n"
    assert '--map rtt="Latency"' in said(text)
    assert read(text, map={"rtt": "Latency"}).delay.tolist() == [0.01]


def test_a_row_that_lacks_a_cell_is_named():
    text = "From;To;Carrier;Gbps;Latency (ms);Cost\nA;C;Colt;10;5;90\nC;B;10;5;90\n"
    assert "shifted left, as a row lacks one (line 3)" in said(text)


def test_names():
    assert '"SPARE" as a node' in said(f"{HEADER}\nA,SPARE,1G,1ms\nSPARE,B,1G,1ms\n")
    joined = read(f"{HEADER}\nA,lon-1,1G,1ms\nlon\u20131,B,1G,1ms\nsee above,C,1G,1ms\n")
    assert sorted(joined.nodes) == ["A", "B", "C", "lon-1"]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("From,To,Speed,Latency (us),Distance (km)\nA,B,10G,10,1900\n", "less than light needs"),
        ("From,To,Speed (Gbps),Latency\nA,B,10000000,1ms\n", "like no real link's"),
        ("From,To,Speed (bps),Latency\nA,B,10,1ms\n", "like no real link's"),
    ],
)
def test_values_that_cannot_be_right(text, warning):
    assert warning in said(text)


def test_a_committed_rate_limits_a_speed_and_is_only_named_beside_a_capacity():
    text = with_column("CIR", "2G", "2G")
    assert read(text).capacity.tolist() == [2e9, 2e9]
    text = text.replace("Speed", "Capacity")
    assert read(text).capacity.tolist() == [1e10, 1e11]
    assert '--map rate_limit="CIR"' in said(text)
    assert read(text, map={"rate_limit": "CIR"}).capacity.tolist() == [2e9, 2e9]


def test_a_circuit_id_is_the_links_id_or_else_its_circuit():
    text = with_column("Circuit ID", "X1", "X2")
    assert list(read(text).links) == ["X1", "X2"]
    expected = {"A-B": {"circuit": "X1"}, "B-C": {"circuit": "X2"}}
    assert read(text, map={"id": ""}).link_attributes == expected
    assert read(text.replace("Circuit ID", "CID")).link_attributes == expected
