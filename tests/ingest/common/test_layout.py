"""Which rows are links: second tables, totals, headings, names, and what a workbook shows."""

import io

import pytest
from openpyxl.styles import Font

import quickroute as qr
from tests.ingest.samples import ROWS, STEP, described, load, refusal, values, warnings, workbook

TABLE = "Site A,Site B,Speed (Gbps),Latency (ms)\nA,B,10,1\nB,C,40,2\n"
GAPS = {"default_capacity": "1G", "default_delay": "1ms"}
LINKS = [1e10, 4e10, 0.001, 0.002]


@pytest.mark.parametrize(
    "second",
    [
        "Site A,Site B,Speed (Mbps),Latency (us)\nC,D,100,3000\n",
        "\nAccess\nLatency (ms),Site B,Site A,Speed (Mbps),Owner\n3,D,C,100,x\n",
        "\nFrom,To,Bandwidth,RTT (ms)\nC,D,100M,6\n",
        ",,Mbps,\nC,D,100,3\n",
    ],
)
def test_a_second_table_has_its_own_units_and_order(second):
    network = load(TABLE + second)
    assert values(network) == [1e10, 4e10, 1e8, 0.001, 0.002, 0.003]
    assert (network.links[2], "header" in warnings(network)) == ("C-D", True)


@pytest.mark.parametrize(
    "other",
    [
        "Replication jobs\nSite A,Site B,Rate,Latency (ms)\nA,C,100G,1\n",
        "Wishes\nFrom,To,Rate,Latency (ms)\nA,C,100G,1\n",
        "Origin,Destination,Volume\nA,C,5\n",
        "Contacts\nName,Phone\nAnn,555\n",
    ],
)
def test_a_table_of_something_else_is_left_out_and_named(other):
    network = load(f"{TABLE}\n{other}")
    assert (values(network), "I left out the table" in warnings(network)) == (LINKS, True)


def test_a_table_above_the_links_is_named_and_titles_are_not():
    assert "header in line 1" in warnings(load("Here,There,Gbps\nX,Y,1\n\n" + TABLE))
    assert not warnings(load("Author,Ann\nVersion,3\n\n" + TABLE))


def test_nodes_may_be_called_like_headers():
    network = load("from,to,speed\nSite A,Site B,STM-1\n\nrouter1,router2,\n\nLon,Par,\n", **GAPS)
    assert len(network.links) == 3


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ("Grand total,,50,", "totals: line 4"),
        ("TOTAL,2 circuits,50,3", "totals: line 4"),
        ("Yhteensä,,50,", "totals: line 4"),
        (",,50,3", "totals: line 4"),
        ("Europe,,,", '"Europe" (line 4)'),
        ("C,TBD,1,1", '1 link to "TBD", which is no node (line 4)'),
        ("C,(not applicable),1,1", "no node (line 4)"),
        ("C,tbc (Q3),1,1", "no node (line 4)"),
        ("Subtotal,EMEA,50,3\n,,,", "totals: line 4"),
        ("-,C,1,1", "no node (line 4)"),
        ("======,=====,,", ""),
        ("```", ""),
    ],
)
def test_rows_that_are_no_links(row, says):
    network = load(TABLE + row)
    assert (values(network), network.nodes) == (LINKS, ["A", "B", "C"])
    assert says in warnings(network)


def test_a_row_that_only_lacks_an_end_is_still_a_gap():
    assert "no source or target (line 4)" in refusal(TABLE + "C,,50,1\n")
    assert load(TABLE + "Total,C,1,1\n").nodes[3] == "Total"


def test_links_under_a_heading_that_says_down_are_down():
    network = load(TABLE + "Planned for 2031\nA,C,100,1\nAsia\nC,D,1,1\n")
    assert network.capacity.tolist() == [1e10, 4e10, 0, 1e9]
    assert '"Planned for 2031"' in warnings(network)
    assert load(f"Retired\n{TABLE}\nLive\n{TABLE}").capacity.tolist() == [0, 0, 1e10, 4e10]
    assert values(load(f"Planned network\n{TABLE}")) == LINKS


@pytest.mark.parametrize(
    "header",
    [
        "A end,,Z end,,Speed,Latency\nSite,Port,Site,Port,Gbps,ms",
        "Site,A port,Site,Z port,Speed,Latency\nA,,Z,,(Gbps),(ms)",
        ",,,,Speed,Latency\nFrom,From port,To,To port,Gbps,ms",
    ],
)
def test_a_header_of_two_rows(header):
    network = load(header + "\nX,e1,Y,e2,10,1\n")
    assert (values(network), warnings(network)) == ([1e10, 0.001], "")
    assert network.link_attributes == {"X-Y": {"source_interface": "e1", "target_interface": "e2"}}


def test_a_unit_under_rtt_does_not_make_it_a_delay():
    assert values(load(",,Speed,RTT\nFrom,To,Gbps,ms\nA,B,1,8\n")) == [1e9, 0.004]


@pytest.mark.parametrize("row", ["C,D,1,000,5", "C,D,2,500,5", "C,D,10,4,5"])
def test_a_number_that_was_split_at_its_comma_is_noticed(row):
    text = TABLE.replace("(ms)", "(ms),Comment") + row
    assert "Cells may have shifted" in warnings(load(text))
    assert not warnings(load(text.replace(row, "C,D,10,4,new")))


def test_ditto_marks_repeat_the_cell_above():
    network = load(TABLE + 'ditto,D,"""",3\n〃,E,1,same\n')
    assert network.links[2:] == ["B-D", "B-E"]
    assert values(network) == [1e10, 4e10, 4e10, 1e9, 0.001, 0.002, 0.003, 0.003]
    assert "holds whole rows" in warnings(load(TABLE + '",D,1,1\n",E,1,1\n'))


def test_na_stays_a_node_and_is_named_where_it_looks_like_a_filler():
    assert not warnings(load(TABLE + "A,NA,1,1\nNA,C,1,1\n"))
    network = load(TABLE + "A,NA,1,1\nC,NA,1,1\n")
    assert (network.nodes[3], 'I read "NA" as a node' in warnings(network)) == ("NA", True)


def test_names_that_differ_in_white_space():
    joined = load(TABLE + "A,Le Mans,1,1\nLe \xa0Mans,C,1,1\n")
    assert (joined.nodes[3:], '"Le Mans"' in warnings(joined)) == (["Le Mans"], True)
    assert '"Le Mans", "LeMans"' in warnings(load(TABLE + "A,Le Mans,1,1\nLeMans,C,1,1\n"))


def test_an_export_keeps_names_that_a_sheet_could_not_have():
    names = ["N/A", "ditto", "a b", "a  b", "Total", "x"]
    edges = ",".join(
        f'{{"source": "{one}", "target": "{other}", "bw": 1, "delay": 1}}'
        for one, other in zip(names[::2], names[1::2], strict=True)
    )
    network = load(f"[{edges}]")
    assert described(qr.read(io.StringIO(qr.to_pandas(network).to_csv(index=False)))) == described(
        network
    )


def test_a_matrix():
    text = "Round-trip time (ms);X;Y;Z\nX;0;8;\nY;8;0;4\nZ;;4;0\n"
    network = load(text, default_capacity="1G")
    assert (network.links, network.delay.tolist()) == (["X-Y", "Y-Z"], [0.004, 0.002])
    assert "matrix" in warnings(network)
    rows = [[None, "X", "Y"], ["X", None, "10G"], ["Y", "1G", None]]
    uneven = load(workbook(wan=rows), default_delay="1ms")
    assert (uneven.links, uneven.capacity.tolist()) == (["X-Y", "Y-X"], [1e10, 1e9])
    lettered = load("Latency (ms),A,B\nA,0,4\nB,4,0\n", default_capacity="1G")
    assert (lettered.links, values(lettered)) == (["A-B"], [1e9, 0.004])
    assert "does not say of what" in refusal(",X,Y\nX,,1\nY,1,\n")


def test_a_merged_cell_holds_for_each_of_its_rows():
    def merge(sheet):
        for cells in ("A2:A3", "B2:B3", "E2:E3"):
            sheet.merge_cells(cells)

    rows = [["id", *ROWS[0]], [7, "A", "B", 10, 1], [None, None, "C", 40, None]]
    network = load(workbook(merge, links=rows))
    assert (network.links, values(network)) == (["7", "A-C"], [1e10, 4e10, 0.001, 0.001])


@pytest.mark.parametrize(
    ("code", "rate"),
    [
        ('0" Mbps"', 1e7),
        ("#,##0.0\\ \\M", 1e7),
        ('General"GE"', 1e10),
        ('0.0,"Gbps"', 1e7),
        ('[>=1000]0,"G";0"M"', 1e7),
        ("0.00", 1e10),
    ],
)
def test_a_number_format_gives_the_unit(code, rate):
    data = workbook(lambda sheet: setattr(sheet["C2"], "number_format", code), links=ROWS)
    assert load(data).capacity.tolist() == [rate, 4e10]


def test_struck_rows_are_down_and_hidden_ones_are_named():
    def mark(sheet):
        sheet["A2"].font = sheet["C4"].font = Font(strike=True)
        sheet.row_dimensions[3].hidden = True

    network = load(workbook(mark, links=[*ROWS, ["C", "D", 1, 1]]))
    assert network.capacity.tolist() == [0, 4e10, 1e9]
    for part in ("to be down: row 2", "hidden, and I read them like the others: row 3", "s: row 4"):
        assert part in warnings(network)


def test_a_sheet_of_sites_places_the_ends_and_a_sheet_of_demands_is_passed_over():
    sites = [
        ["Name", "Code", "Lat", "Long"],
        ["Ay", "A", 0, 0],
        ["Be", "B", 0, STEP],
        ["", "Z", 1, 1],
    ]
    demands = [["Source", "Destination", "Owner"], ["A", "B", "x"]]
    network = load(workbook(sites=sites, wan=[ROWS[0][:3], ROWS[1][:3]], plan=demands))
    assert (network.nodes, values(network)) == (["A", "B"], [1e10, 0.001])
    assert 'the sheet "wan", not "plan"' in warnings(network)
