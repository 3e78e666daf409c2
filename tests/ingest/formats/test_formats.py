"""Each format, told from its content."""

import gzip
import json

import pytest

from quickroute.model.errors import InputError
from tests.ingest import samples
from tests.ingest.samples import FILES, ietf, ietf_link, load, refusal, values, warnings


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_each_format_gives_the_same_links(name, pack):
    network = load(pack(FILES[name]), capacity_unit="Gbps", delay_unit="ms")
    assert network.report["format"] == name.partition(".")[0]
    assert values(network) == [1e10, 4e10, 0.001, 0.0025]
    assert (network.source.tolist(), network.target.tolist()) == ([0, 1], [1, 2])
    assert set(network.directed) == {name in ("tntp", "repetita", "ietf", "frr")}


@pytest.mark.parametrize("name", sorted(FILES.keys() - {"xlsx"}))
def test_each_text_format_may_be_saved_by_windows(name):
    saved = ("\n" + FILES[name].decode()).replace("\n", "\r\n").encode("utf-16")
    assert samples.described(load(saved)) == samples.described(load(FILES[name]))


@pytest.mark.parametrize(
    ("name", "label"), [("graphml", "Zürich"), ("gml", "Zürich"), ("frr", "A")]
)
def test_a_node_is_found_by_its_label(name, label):
    assert load(FILES[name]).find_node(label) == 0


def test_tntp_zones_are_not_transit():
    network = load(samples.TNTP)
    assert (network.nodes, network.transit.tolist()) == (["1", "2", "3"], [False, True, True])
    assert "declares 2 links and has 1" in warnings(load(samples.TNTP.rsplit("\n", 2)[0]))


def test_repetita_positions_must_exist():
    assert "line 10" in refusal(samples.REPETITA.replace("bc 1 2", "bc 1 3"))
    assert "declares 3 nodes and has 2" in refusal(samples.REPETITA.replace("A 0 0\n", ""))


def zoo(*edges):
    nodes = 'node [ id 0 label "None" ] node [ id 1 label "None" ]'
    edges = " ".join(f"edge [ source 0 target 1 delay_ms 1 {edge} ]" for edge in edges)
    return f"graph [ {nodes} {edges} ]"


def test_zoo_speeds_labels_and_parallel_links():
    network = load(
        zoo(
            'LinkLabel "10GEx4" LinkSpeedRaw 10000000000.0 LinkSpeed "10" LinkSpeedUnits "G"',
            'LinkLabel "2x10GE" LinkSpeedRaw 20000000000.0',
            'LinkLabel "34/45 Mbit/s" LinkSpeedRaw 45000000.0',
            'LinkLabel "STM-4x2"',
        )
    )
    assert network.capacity.tolist() == [4e10, 2e10, 45e6, 1244.16e6]
    assert (network.report["bundles"], network.report["repeated_labels"]) == (1, {"None": 2})
    with pytest.raises(InputError, match="Use an id: 0, 1"):
        network.find_node("None")
    assert "--default-capacity" in refusal(zoo('LinkLabel "Lit Fibre"'))


def test_a_graph_whose_link_ids_repeat_gets_made_up_ones():
    assert load(zoo('id 0 bw "1G"', 'id 0 bw "2G"')).links == ["0-1:2", "0-1"]


def test_node_link_dialects():
    link = {"source": 0, "target": 1, "bw": "1G", "delay": "1ms"}
    by_position = {"nodes": [{"name": "A"}, {"name": "B"}], "edges": [link]}
    assert load(json.dumps(by_position)).labels == ["A", "B"]
    assert load(json.dumps([link])).nodes == ["0", "1"]
    assert "data[0]" in warnings(load(json.dumps({"data": [by_position]})))
    assert "several graphs" in refusal(json.dumps([by_position] * 2))
    assert "no routable network" in refusal('{"count": 0, "results": []}')


def test_a_node_needs_an_id_of_its_own():
    assert "no id" in refusal(samples.GRAPHML.replace('<node id="C"', "<node"))
    assert "declared twice" in refusal(samples.GRAPHML.replace('<node id="C"', '<node id="B"'))


def test_only_topohub_is_known_to_give_kilometres():
    nodes = [{"id": 0, "pos": [1, 2]}, {"id": 1, "pos": [3, 4]}]
    graph = {"nodes": nodes, "edges": [{"source": 0, "target": 1, "dist": 200}]}
    assert "--length-unit" in refusal(json.dumps(graph), default_capacity="1G")
    network = load(json.dumps(graph | {"graph": {"stats": {}}}), default_capacity="1G")
    assert (values(network), network.coordinates.tolist()) == ([1e9, 0.001], [[1, 2], [3, 4]])


def test_sndlib_counts_only_installed_capacity_and_no_pixels():
    assert "--default-capacity" in refusal(samples.SNDLIB_NATIVE.replace("10000.00", "0.00"))
    assert "--default-delay" in refusal(samples.SNDLIB_XML.replace("geographical", "pixel"))


def test_ietf_networks_states_channels_and_risk_groups():
    channels = {"ietf-otn-topology:odulist": [{"odu-type": "types:ODU4", "number": 2}]}
    text = ietf(
        optical=[ietf_link("A", "B", channels, 0, **{"te-srlgs": {"value": [7, 8]}})],
        packet=[ietf_link("A", "B", {"generic": "0x1p10"}, 5, **{"admin-status": "down"})],
    )
    assert '"optical", "packet". Choose one with --sheet' in refusal(text)
    optical = load(text, sheet="optical")
    assert (values(optical), optical.risk_groups) == ([2e11, 0], {"AB": ("7", "8")})
    assert values(load(text, sheet="packet")) == [0, 5e-6]


def test_containerlab_names_stay_text_and_outside_links_are_reported():
    network = load(samples.CONTAINERLAB.replace("B", "no").replace("C", "007"))
    assert network.nodes == ["A", "no", "007"]
    assert "left out 1 link" in warnings(network)


@pytest.mark.parametrize("name", ["graphml", "gml", "json", "sndlib.xml", "xlsx"])
def test_a_file_cut_short_is_refused(name):
    assert "the input" in refusal(FILES[name][:-30])
