"""Interfaces, addresses, labels and metrics, in tables and in graph formats."""

import io
import json
from datetime import date

import networkx as nx
import pandas as pd
import pytest

import quickroute as qr
from tests.ingest.samples import load
from tests.oracle import ROOT

FILE = ROOT / "tests/data/equipment.csv"
LINKS = {
    "ab": {"source_interface": "xe-0/0/1", "target_interface": "Gi0/2", "metric": 10}
    | {"source_address": "10.0.0.0/31", "target_address": "10.0.0.1/31"}
    | {"source_sid": 24001, "target_sid": 24002},
    "cb": {"source_interface": "eth1", "source_address": "2001:db8::1", "metric": 1500},
}
NODES = {
    "A": {"address": "192.0.2.1", "sid": 1, "srgb_start": 16000, "srgb_size": 8000, "msd": 10},
    "B": {"address": "192.0.2.2"},
}


def graph():
    made = nx.DiGraph(capacity_unit="Gbps", delay_unit="ms")
    made.add_nodes_from(NODES.items())
    for id, values in LINKS.items():
        made.add_edge(*id.upper(), id=id, capacity=10, delay=1, **values)
    return made


def workbook():
    pd.read_csv(FILE).to_excel(file := io.BytesIO(), index=False)
    return load(file.getvalue())


SOURCES = {
    "csv": lambda: qr.read(FILE),
    "xlsx": workbook,
    "frame": lambda: qr.read(pd.read_csv(FILE)),
    "networkx": lambda: qr.read(graph()),
    "graphml": lambda: load("\n".join(nx.generate_graphml(graph()))),
    "json": lambda: load(json.dumps(nx.node_link_data(graph(), edges="edges"))),
    "gml": lambda: load("\n".join(nx.generate_gml(graph()))),
}


@pytest.mark.parametrize("source", SOURCES)
def test_each_source_gives_the_same_values(source):
    network = SOURCES[source]()
    nodes = {name: network.node_attributes[network.nodes[network.find_node(name)]] for name in "AB"}
    assert json.dumps([network.link_attributes, nodes], sort_keys=True) == json.dumps(
        [LINKS, NODES], sort_keys=True
    )
    assert network.report["warnings"] == []


def one_link(header, cell, **options):
    return load(f'id,A end,Z end,capacity,delay,{header}\nl,A,B,1,1,"{cell}"\n', **options)


@pytest.mark.parametrize(
    ("header", "cell", "values"),
    [
        ("A Port", "Gi0/1", {"source_interface": "Gi0/1"}),
        ("Interface Z", " 7 ", {"target_interface": "7"}),
        ("remoteIP", "10.0.0.1", {"target_address": "10.0.0.1"}),
        ("local_adj_sid", "24,001", {"source_sid": 24001}),
        ("IGP metric", "10.0", {"metric": 10}),
        ("metric", "0", {"metric": 0}),
        ("metric", "n/a", None),
        ("ZIP", "90210", None),
        ("bsid", "1111", None),
        ("address", "1 High Street", None),
    ],
)
def test_headers_and_cells_as_people_write_them(header, cell, values):
    network = one_link(header, cell)
    assert (network.link_attributes.get("l"), network.report["warnings"]) == (values, [])


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("metric", "high"),
        ("metric", "1.5"),
        ("metric", "-1"),
        ("source_sid", "1048576"),
        ("source_address", "10.0.0.256"),
        ("source_address", "10.0.0.1/33"),
        ("source_interface", "eth0\nreload"),
    ],
)
def test_an_unusable_value_is_named_and_the_link_is_still_read(header, cell):
    network = one_link(header, cell)
    (warning,) = network.report["warnings"]
    assert f"The {header} of 1 link (line 2) is not used" in warning
    assert (network.links, network.link_attributes) == (["l"], {})
    assert one_link(header, cell, map={header: ""}).report["warnings"] == []


def test_a_port_that_a_spreadsheet_turned_into_a_date_is_noticed():
    row = {"source": "A", "target": "B", "capacity": 1, "delay": 1, "A port": date(2001, 1, 1)}
    pd.DataFrame([row]).to_excel(file := io.BytesIO(), index=False)
    network = load(file.getvalue())
    assert network.link_attributes == {}
    assert "The source_interface of 1 link (row 2) is not used" in network.report["warnings"][0]


def test_street_addresses_get_one_warning():
    made = graph()
    nx.set_node_attributes(made, "1 High Street", "address")
    (warning,) = qr.read(made).report["warnings"]
    assert 'The address of 3 nodes ("A", "B", "C") is not used: "1 High Street"' in warning


def test_two_columns_for_one_attribute_refuse_nothing_and_map_chooses():
    table = "id,source,target,capacity,delay,A port,A interface\nl,A,B,1,1,7,eth0\n"
    assert load(table).link_attributes == {}
    assert "could each be the source_interface" in load(table).report["warnings"][0]
    chosen = load(table, map={"source_interface": "A interface"})
    assert chosen.link_attributes == {"l": {"source_interface": "eth0"}}


def test_a_value_stays_with_its_end_when_map_turns_the_links_round():
    network = one_link("A port", "eth0", map={"source": "Z end", "target": "A end"})
    assert network.nodes[network.target[0]] == "A"
    assert network.link_attributes == {"l": {"target_interface": "eth0"}}


def test_an_undirected_graph_of_ones_own_may_have_lost_its_ends():
    assert "may be swapped" in qr.read(graph().to_undirected()).report["warnings"][0]


def test_ids_of_parallel_links_do_not_depend_on_the_order_of_rows():
    header, *rows = "source,target,capacity,delay,A port", "A,B,1,1,eth0", "A,B,1,1,eth1"
    one, other = (load("\n".join([header, *it])).link_attributes for it in (rows, rows[::-1]))
    assert (
        one == other == {"A-B": {"source_interface": "eth0"}, "A-B:2": {"source_interface": "eth1"}}
    )
