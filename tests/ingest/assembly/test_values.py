"""What all sources share: units, speeds, estimates, gaps, ids and the report."""

import json
import math
import re

import networkx as nx
import pytest
from hypothesis import given, strategies as st

from quickroute.ingest.assembly.assembler import assemble
from quickroute.ingest.assembly.report import component_sizes
from quickroute.ingest.common.draft import Draft
from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.common.speeds import speed
from quickroute.ingest.reading import read
from quickroute.model.errors import InputError
from tests.ingest.samples import CSV, STEP, described, load, refusal, values, warnings
from tests.networks import networks

BARE = "source,target,capacity,delay\nA,B,10,2\n"


@pytest.mark.parametrize(
    ("expected", "spellings"),
    [
        (1e10, ["10G", "10GE", "10 GbE", "10GigE", "10gbase-x-sfpp", "10GBASE-LX4", "1.25GB/s"]),
        (1e11, ["100GBASE-LR4", "100 Gbit/s", "10x10G"]),
        (2e10, ["2x10GE", "10GEx2", "2 × 10 Gbps", "10GBASE-LRx2", "10Gex2"]),
        (2.4e11, ["10GEx24"]),
        (1e9, ["GE", "1000BASE-T", "1000base-lx10"]),
        (9.95328e9, ["STM-64", "OC-192", "oc192c", "STM-16x4"]),
        (2.048e6, ["E1"]),
        (3.088e6, ["2xT1"]),
        (None, ["10GB", "fast", "34/45 Mbit/s", "2x10", "STM"]),
    ],
)
def test_speeds(expected, spellings):
    assert [speed(text) for text in spellings] == [expected] * len(spellings)
    if expected:
        rows = "".join(f"A,B,{text},1ms\n" for text in spellings)
        assert set(load("from,to,Mbps,delay\n" + rows).capacity) == {expected}


def test_a_source_with_no_units_is_unitless_until_both_are_given():
    assert (load(BARE).unitless, values(load(BARE))) == (True, [10, 2])
    network = load(BARE, capacity_unit="Gbps", delay_unit="ms")
    assert (network.unitless, values(network)) == (False, [1e10, 0.002])
    for message in (refusal(BARE, capacity_unit="Gbps"), refusal(BARE.replace(",2", ",2ms"))):
        assert "--capacity-unit" in message
        assert "--delay-unit" in message


def test_a_unit_in_the_cell_beats_a_column_of_units_and_that_beats_the_header():
    text = "from,to,speed_mbps,unit,delay_ms\nA,B,1G,kbps,1s\nA,B,1,kbps,1\nA,B,1,,1\n"
    network = load(text, capacity_unit="Gbps")
    assert values(network) == [1e9, 1e3, 1e6, 1, 0.001, 0.001]
    assert "--capacity-unit Gbps is not used" in warnings(network)


def test_a_bare_number_among_units_is_not_guessed():
    assert '"40" (line 3)' in refusal(CSV.replace("40Gbps", "40"))
    assert 'header\'s "GB"' in refusal("from,to,speed (GB),ms\nA,B,1,1\n")


def test_zero_and_infinity_are_values():
    network = load("from,to,bw,delay,km\nA,B,0,0,9\nA,B,inf,inf,9\nA,B,1G,1ms,9\n")
    assert values(network) == [0, math.inf, 1e9, 0, math.inf, 0.001]
    assert (network.estimated, network.report["links_down"]) == (None, 2)


def test_delays_in_order_of_trust():
    draft = Draft(name="test", format="test")
    draft.add_node("A", longitude=0, latitude=0)
    draft.add_node("B", longitude=4 * STEP, latitude=0)
    known = {"delay": "1ms", "rtt": "4ms", "length": "600km"}
    for first in range(4):
        draft.add_link("A", "B", where=first, capacity="1G", **dict(list(known.items())[first:]))
    draft.add_link("X", "Y", where=4)
    network = assemble(draft, ReadOptions(default_delay="5ms", default_capacity="1G"))
    assert network.delay.tolist() == pytest.approx([0.001, 0.002, 0.003, 0.004, 0.005])
    assert network.estimated.tolist() == [0, 2, 2, 2, 3]
    assert list(network.report["estimated"].values()) == [1] * 5


def test_each_length_has_its_own_unit():
    network = load("from,to,Gbps,length,length_unit\nA,B,1,2,mi\nB,C,1,0,m\nC,D,1,1000,ft\n")
    assert network.delay.tolist() == pytest.approx([3.218688 * 5e-6, 0, 0.3048 * 5e-6])
    bare = "from,to,Gbps,length\nA,B,1,200\n"
    assert "--length-unit" in refusal(bare)
    assert values(load(bare, length_unit="km")) == [1e9, 0.001]


def test_a_node_with_no_coordinates_is_placed_between_its_neighbours_across_the_date_line():
    rows = [f"A,m,1,{180 - STEP},0,,", "m,n,1,,,,", f"n,B,1,,,{2 * STEP - 180},0"]
    header = "from,to,Gbps,from_lon,from_lat,to_lon,to_lat"
    network = load("\n".join([header, *rows]))
    assert network.delay.tolist() == pytest.approx([0.001] * 3, rel=1e-3)
    assert "placed 2 nodes" in warnings(network)
    assert described(load("\n".join([header, *rows[::-1]]))) == described(network)


def test_a_gap_names_its_count_its_lines_and_the_ways_out():
    text = CSV + "C,D,,1ms\nD,E,n/a,1ms\nE,F,4294967295,1ms\nF,G,1G,\nG,,1G,1ms\n"
    message = refusal(text)
    assert "3 links with no capacity (line 4, line 5, line 6)" in message
    assert "1 link with no source or target (line 8)" in message
    for flag in ("--default-capacity", "--default-delay", "--skip-incomplete"):
        assert flag in message
    network = load(text, skip_incomplete=True, default_delay="3ms")
    assert (network.links, network.report["skipped_links"]) == (["A-B", "B-C", "F-G"], 4)


def test_a_default_takes_the_unit_of_the_flag_and_is_not_guessed():
    text = CSV + "C,D,,1ms\n"
    assert load(text, default_capacity="5", capacity_unit="Gbps").capacity[2] == 5e9
    assert load(text, default_capacity=5e9).capacity[2] == 5e9
    assert "--default-capacity needs a unit" in refusal(text, default_capacity="5")
    assert load(BARE + "B,C,,1\n", default_capacity="5").unitless


def test_all_errors_come_at_once():
    message = refusal(CSV + "C,D,10 Gbs/,-1ms\nD,E,NaN,1ms\nE,F,,1ms\n", skip_incomplete=True)
    assert message.splitlines() == [
        'the input line 4: capacity "10 Gbs/" has no unit I know. Write it like 10Gbps.',
        'the input line 5: capacity "NaN" is not a number. Write it like 10Gbps.',
        'the input line 4: delay "-1ms" is negative. It must be 0 or more, or empty if it is not '
        "known.",
    ]


ends = st.sampled_from(["a", "b", "a b", "a_b", "a-b", "-x", "$(y)", "é"])
links = st.tuples(ends, ends, *[st.sampled_from("12")] * 2, st.sampled_from(["yes", "no"]))


@given(st.lists(links.map(",".join), max_size=12), st.randoms())
def test_made_up_ids_are_unique_easy_to_type_and_blind_to_order(rows, random):
    header, rows = "from,to,bw,delay,directed,id", [*rows, "a,b,1,1,no,a-b:2"]
    network = load("\n".join([header, *rows]))
    random.shuffle(rows)
    assert described(load("\n".join([header, *rows]))) == described(network)
    assert len(set(network.links)) == len(rows)
    assert all(re.fullmatch(r"\w[\w.:-]*", id) for id in network.links)


def test_a_repeated_id_is_refused_in_a_table():
    text = "id,from,to,bw,delay\nx,A,B,1,1\nx,B,A,1,1\n"
    assert 'line 3: id "x" is used more than once' in refusal(text)
    assert load(text, map=["id="]).links == ["A-B", "A-B:2"]


def test_the_report():
    network = load(CSV.replace("delay", "delay,owner") + "B,A,10G,1ms\nX,X,1G,0\n")
    report = json.loads(json.dumps(network.report, allow_nan=False))
    expected = {
        "nodes": 4,
        "links": 4,
        "capacities": 3,
        "parallel_links": 1,
        "self_loops": 1,
        "component_sizes": [3, 1],
        "unused_columns": ["owner"],
        "both_directions": {"count": 1, "pairs": [["A", "B"]]},
    }
    assert {key: report[key] for key in expected} == expected
    assert "--directed" in warnings(network)


@given(networks(max_nodes=14, max_links=12))
def test_components_equal_those_of_networkx(network):
    graph = nx.empty_graph(len(network.nodes))
    graph.add_edges_from(zip(network.source.tolist(), network.target.tolist(), strict=True))
    assert component_sizes(network) == sorted(map(len, nx.connected_components(graph)))[::-1]


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"capacity_units": "G"}, 'Did you mean "capacity_unit"?'),
        ({"capacity_unit": "GB"}, "--capacity-unit"),
        ({"delay_unit": 5}, "must be text"),
        ({"directed": "no"}, "true or false"),
        ({"default_delay": -1}, "0 or more"),
        ({"format": "pdf"}, "graphml"),
        ({"map": ["colour=red"]}, "ROLE=COLUMN"),
        ({"encoding": "zip"}, "not an encoding"),
        ({"separator": ";;"}, "one character"),
    ],
)
def test_bad_options(options, says):
    assert says in refusal(CSV, **options)


def test_bad_sources(tmp_path):
    (tmp_path / "wan.csv").write_text("")
    for source, says in [
        (tmp_path / "wan.csv", "wan.csv is empty"),
        (tmp_path / "wam.csv", 'Did you mean "wan.csv"'),
        (tmp_path, "Cannot read"),
        (5, "type int"),
    ]:
        with pytest.raises(InputError, match=says):
            read(source)
    assert "up.csv holds no links" in refusal(CSV.splitlines()[0], filename="up.csv")
