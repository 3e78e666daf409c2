"""Tables as people save them."""

import gzip
import io
import subprocess
import sys
import unicodedata
from unittest.mock import patch

import pytest
from hypothesis import given, strategies as st

from quickroute.ingest.common import table
from quickroute.ingest.common.headers import meaning
from quickroute.ingest.formats import delimited, grid
from quickroute.ingest.reading import read
from quickroute.model.errors import InputError
from tests.ingest.samples import CSV, ROWS, described, load, refusal, values, warnings, workbook

PLAIN = "from,to,speed (Gbps),delay (ms)\nZürich,Köln,10,4.5\nKöln,São Paulo,2.5,90\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "saved",
    [
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(PLAIN.replace("\n", ending) for ending in ("\r\n", "\r", "\r\r\n", "\n\n,,,\n")),
        *(PLAIN.replace(",", separator) for separator in ("\t", "|", ";", " , ", "\xa0,")),
        EUROPEAN,
        "sep=;\nOur WAN;;;\n\n" + EUROPEAN,
        PLAIN.replace("4.5", '"4,5"').replace("2.5", '"2,5"'),
        PLAIN.replace("from,to,speed (Gbps),delay (ms)", "FROM,TO,SPEED (GBPS),DELAY (MS)"),
        PLAIN.replace("\n", ",,\n"),
        PLAIN + PLAIN.splitlines()[0],
        PLAIN + '# Oslo,"Köln,1,1\n',
        PLAIN + "\x1a",
        PLAIN.replace("delay (ms)", "delay\n,,-,ms"),
        PLAIN.replace("speed (Gbps),delay (ms)", "speed,delay\n,,Gbps,[ms]"),
        unicodedata.normalize("NFD", PLAIN),
        gzip.compress(PLAIN.encode()),
    ],
    ids=lambda _: "",
)
def test_any_way_of_saving_gives_the_same_network(saved):
    network = load(saved)
    assert network.nodes == ["Zürich", "Köln", "São Paulo"]
    assert values(network) == [1e10, 2.5e9, 0.0045, 0.09]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Łódź", "cp1250"), ("Москва", "cp1251"), ("Zürich", "cp850"), ("Zürich", "mac_roman")],
)
def test_another_code_page_must_be_named(name, encoding):
    data = CSV.replace("A", name).encode(encoding)
    assert "line 2" in refusal(data)
    assert "--encoding" in refusal(data)
    assert load(data, encoding=encoding).nodes[0] == name


@pytest.mark.parametrize(
    ("role", "unit", "headers"),
    [
        ("source", None, ["src", "Site A", "a_end", "A-End", "From Node", "node1", "sourceId"]),
        ("target", None, ["dst", "Site Z", "z_end", "To", "Device B", "node2", "Destination"]),
        ("capacity", "kbps", ["port_speed_kbps", "bw [kbps]", "Speed in kbps", "speedkbps"]),
        ("rate_limit", "kbps", ["commit_rate_kbps", "CIR (kbps)", "cirkbps", "Upload kbps"]),
        ("capacity", "Gbit/s", ["Link capacity (Gbit/s)", "bw_Gbit_s", "bandwidthGbit/s"]),
        ("delay", "ms", ["Latency (ms)", "One-way delay, ms", "lat_ms", "Delay (avg ms)"]),
        ("rtt", "ms", ["rtt_ms", "Round-trip time (ms)", "Latency (RTT, ms)", "ping ms"]),
        ("length", "km", ["Length in km", "distance_km", "km"]),
        ("length_unit", None, ["length_unit", "Distance units"]),
        ("source_latitude", None, ["A latitude", "source_lat", "lat_a"]),
        ("srlg", None, ["SRLG", "Shared risk", "shared-risk link group"]),
    ],
)
def test_usual_headers(role, unit, headers):
    assert {(meaning(header).role, meaning(header).unit) for header in headers} == {(role, unit)}


@pytest.mark.parametrize("header", ["notes", "cost", "min delay", "max_delay", "delays", "", "2"])
def test_other_headers_mean_nothing(header):
    assert meaning(header) is None


def test_map_names_columns_and_settles_a_tie():
    text = "Here,There,bandwidth,speed,Lag (ms)\nA,B,1G,10G,2\n"
    ends = {"source": "here", "target": "There", "delay": "Lag (ms)"}
    assert "--map source=" in refusal(text)
    assert '"bandwidth" and "speed" could each be the capacity' in refusal(text, map=ends)
    assert values(load(text, map=ends | {"capacity": "speed"})) == [1e10, 0.002]
    assert 'Did you mean "speed"?' in refusal(text, map=ends | {"capacity": "sped"})


def test_names_stay_text():
    network = load("source,target,capacity,delay\nNA,007,1,1\n7,1e3,1,1\nnull,TRUE,1,1\n")
    assert network.nodes == ["NA", "007", "7", "1e3", "null", "TRUE"]


@pytest.mark.parametrize("slip", ["b", "B.", "\uff22"])
def test_names_that_nearly_match_are_reported(slip):
    assert f'"B", "{slip}"' in warnings(load(CSV.replace("\nB", "\n" + slip)))


def test_a_table_with_no_header_does_not_lose_its_first_link():
    assert "no header row" in refusal("A,B,10G,1ms\nB,C,10G,1ms\n")


def test_faulty_coordinates_are_reported_and_do_not_stop_the_read():
    rows = ["from,to,bw,delay,from_lat,from_lon", "A,B,1,1,#REF!,1", "B,C,1,1,5,7", "B,A,1,1,5,6"]
    network = load("\n".join(rows))
    assert network.coordinates[network.find_node("B")].tolist() == [6, 5]
    assert 'not used: line 2. Rows disagree on where "B" is' in warnings(network)


def test_ids_may_all_start_with_a_hash():
    assert load("id,from,to,bw,delay\n#1,A,B,1,1\n#2,B,C,1,1\n").links == ["#1", "#2"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (("1.000", "4,5"), [1e9, 0.0045]),
        (("1,000", "4.5"), [1e9, 0.0045]),
        (("1 000", "0,125"), [1e9, 0.000125]),
        (("1.000.000", "1,500"), [1e12, 0.0015]),
        (("1'000.5", "1E-1"), [1.0005e9, 0.0001]),
    ],
)
def test_other_numbers_show_the_decimal_mark(cells, expected):
    assert values(load("from;to;Mbps;ms\nA;B;{};{}\n".format(*cells))) == expected


@pytest.mark.parametrize(("number", "thousands"), [("1.250", ","), ("1,250", ".")])
def test_a_number_with_two_readings_stops_the_read(number, thousands):
    text = f"from;to;Mbps;ms\nA;B;{number};4\n"
    assert f'line 2: capacity "{number}" can be read two ways' in refusal(text)
    assert load(text, decimal=thousands).capacity[0] == 1.25e9


def test_an_unquoted_decimal_comma_is_not_misread():
    assert 'line 2: "5" stands beyond' in refusal("from,to,Gbps,ms\nA,B,10,4,5\n")


def test_an_open_quote_does_not_swallow_rows():
    text = 'from,to,Gbps,ms,note\nA,B,1,1,"19 inch\nB,C,1,1,\n'
    assert "line 2: a quote opens and never closes" in refusal(text)


def test_lines_are_counted_past_cells_of_several_lines():
    assert "line 6" in refusal('Title\n\nfrom,to,Gbps,ms,note\nA,B,1,1,"a\n#b"\nB,C,x,1,\n')


def test_direction():
    assert load(CSV).directed.tolist() == [False, False]
    assert load(CSV, directed=True).directed.tolist() == [True, True]
    text = "from,to,bw,delay,directed\nA,B,1,1,Yes\nB,C,1,1,false\nC,D,1,1,\n"
    assert load(text).directed.tolist() == [True, False, False]
    assert load(text, directed=True).directed.tolist() == [True, False, True]
    assert 'line 2: directed "maybe"' in refusal(text.replace("Yes", "maybe"))


def test_status_and_risk_groups():
    network = load('from,to,bw,delay,status,srlg\nA,B,1,1,up,"duct 1; 7"\nB,C,,,Planned,\n')
    assert network.capacity.tolist() == [1, 0]
    assert network.risk_groups == {"A-B": ("duct 1", "7")}
    assert "no route uses 1 link (line 3)" in warnings(network)


def test_a_workbook_is_read_from_the_sheet_with_links():
    rows = [["WAN"], [], ROWS[0], [7, "007", "10", 1], [], ["007", "C", None, 2.5]]
    data = workbook(notes=[["Read me"]], links=rows)
    assert "(row 6)" in refusal(data)
    network = load(data, default_capacity="40G")
    assert (network.nodes, network.report["sheet"]) == (["7", "007", "C"], "links")
    assert values(network) == [1e10, 4e10, 0.001, 0.0025]


def test_two_sheets_of_links_need_a_choice():
    data = workbook(old=ROWS[:2], new=ROWS)
    assert "--sheet" in refusal(data)
    assert len(load(data, sheet="NEW").links) == 2
    assert '"old", "new"' in refusal(data, sheet="next")


def outcome(text, large):
    with patch.object(delimited, "LARGE", large):
        try:
            network = load(text)
        except InputError as error:
            return "".join(str(error).split())
    return described(network), list(network.nodes), list(network.links), network.report


OTHER_ROWS = ["", ",,,", "a,b", "Planned,,,", "Total,,9,", "to,from,ms,Gbps", "---,---,---,---"]
names = st.sampled_from(["a", "b", " b ", "7", "Köln", '"x,y"', '"b"', "a long name"])
odd_names = st.sampled_from(["", '""', "'=a", "a long name too", 'a"b', '"a""b"', '"a\nb"', "from"])
numbers = st.sampled_from(["1", "2.5", "0", "1e3", '"4"', "1234567.891"])
odd_numbers = st.sampled_from(["", "inf", "-1", "n/a", '"4,5"', "3ms", "10G", " 2", "1,2"])
rows = st.tuples(names, names, numbers, numbers).map(",".join)
odd_rows = st.tuples(names | odd_names, names, numbers | odd_numbers, numbers).map(",".join)


@given(
    st.lists(rows, min_size=1, max_size=8),
    st.lists(odd_rows | st.sampled_from(OTHER_ROWS), max_size=2),
    st.sampled_from(["\n", "\r\n"]),
)
def test_the_large_path_equals_the_small_one(usual, odd, ending):
    text = ending.join(["from,to,bw,delay", usual[0], *odd, *usual[1:]])
    assert outcome(text, large=0) == outcome(text, large=10**9)


def test_a_large_table_is_split_with_arrays():
    lines = [f'node {at},"node {at * 7 % 999}",{at % 9 + 1}G,{at / 64}ms' for at in range(35_000)]
    text = "from,to,bw,delay\n" + "\n".join(lines)
    with patch.object(table, "read_blocks", side_effect=AssertionError):
        large = outcome(text, delimited.LARGE)
    assert large == outcome(text, large=10**9)


def test_cells_that_share_a_hash_are_not_merged():
    text = "from,to,bw,delay\naaaaaaaaz,bbbbbbbbz,1,1\n"
    with patch.object(grid, "_MIXER", 0):
        assert outcome(text, large=0)[1] == ["aaaaaaaaz", "bbbbbbbbz"]


def test_a_text_stream_is_read():
    assert len(read(io.StringIO("\ufeff" + CSV)).links) == 2


def test_a_small_table_on_standard_input_imports_nothing_heavy():
    program = (
        "import sys; from quickroute.ingest.reading import read; print(len(read('-').links), *"
        "{'pandas', 'scipy', 'numba', 'yaml', 'pydantic', 'charset_normalizer'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], input=CSV, text=True)
    assert printed == "2\n"
