"""Every way out leads back to the same network."""

import csv
import io
import json
import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from quickroute.ingest.export import to_networkx, to_pandas, write
from quickroute.ingest.reading import read
from quickroute.model.errors import InputError
from quickroute.model.names import Names
from quickroute.model.network import Network
from tests.ingest.samples import CSV, described, load, values
from tests.networks import networks, with_attributes

TIDY = ["=1+1", "'=x", "-5", "@a", "+", "'", "#1", "NA", "007", "a,b;c", '"', "<&>", "source", "é"]
UNTIDY = [" a", "\tb", "'c '", "d\r\ne", "e\u0301", "' f"]


@st.composite
def full_networks(draw, texts):
    network = draw(networks(max_nodes=5, max_links=6))
    nodes, links, text = len(network.nodes), len(network.links), st.sampled_from(texts)

    def some(strategy, count, **options):
        return draw(st.lists(strategy, min_size=count, max_size=count, **options))

    ids = some(text, links, unique=True)
    points = st.sampled_from([(math.nan, math.nan), (8.5, -47.25), (500.0, 1 / 3)])
    groups = st.lists(text, min_size=1, max_size=2, unique=True).map(tuple)
    network = replace(
        network,
        unitless=draw(st.booleans()),
        nodes=Names(some(text, nodes, unique=True)),
        links=Names(ids),
        labels=some(text | st.just(""), nodes) if draw(st.booleans()) else None,
        coordinates=np.array(some(points, nodes)) if draw(st.booleans()) else None,
        estimated=np.array(some(st.integers(0, 3), links)),
        risk_groups={id: draw(groups) for id in ids[:2]},
    )
    return draw(with_attributes(network))


def written(network, format):
    stream = io.BytesIO()
    write(network, stream, format)
    return stream.getvalue()


@settings(max_examples=60)
@given(full_networks(TIDY + UNTIDY))
def test_exports_read_back(network):
    for format in ("csv", "graphml", "json"):
        assert described(load(written(network, format))) == described(network), format
    assert described(read(to_networkx(network))) == described(network)
    for row in csv.reader(io.StringIO(written(network, "csv").decode(), newline="")):
        for cell in row:
            assert not cell.startswith(tuple("=+-@\t\r")) or cell == "-47.25"


@settings(max_examples=30)
@given(full_networks(TIDY))
def test_frames_read_back(network):
    assert described(read(to_pandas(network))) == described(network)


def test_a_value_that_looks_like_a_sentinel_reads_back():
    network = Network.from_arrays([1], [2], [2**32 - 1], [0])
    assert described(load(written(network, "csv"))) == described(network)


def test_networkx_reads_our_graphml_and_json():
    network = load(CSV)
    for graph in (
        nx.parse_graphml(written(network, "graphml")),
        nx.node_link_graph(json.loads(written(network, "json")), edges="edges"),
    ):
        assert nx.shortest_path_length(graph, "C", "A", weight="delay") == pytest.approx(0.0035)


def test_a_graph_or_a_frame_of_ones_own():
    graph = nx.DiGraph()
    graph.add_edge(1, (0, 1), bandwidth=np.int64(10), latency=2)
    network = read(graph, capacity_unit="Gbps", delay_unit="ms")
    assert (network.nodes, values(network)) == ([1, "(0, 1)"], [1e10, 0.002])
    assert network.directed.all()
    frame = pd.DataFrame({"u": [1, 2], "v": [2, 3], "Gbps": [10, None], "ms": 1}, index=[5, 9])
    with pytest.raises(InputError, match=r"no capacity \(row 9\)"):
        read(frame)
    assert read(frame, skip_incomplete=True).nodes == [1, 2, 3]


@pytest.mark.parametrize("name", ["a.csv", "a.GraphML", "a.json.gz"])
def test_the_extension_names_the_format(tmp_path, name):
    network = load(CSV.replace("A", "Köln"))
    write(network, tmp_path / name)
    again = read(tmp_path / name)
    assert (described(again), again.report["format"]) == (
        described(network),
        name.lower().split(".")[1],
    )
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_failed_export_leaves_the_old_file(tmp_path):
    (path := tmp_path / "old.graphml").write_text("old")
    with pytest.raises(InputError, match="control character"):
        write(load(CSV.replace("A", "A\x01A")), path)
    assert path.read_text() == "old"
    for bad, says in ((tmp_path / "a.pdf", "--to"), (tmp_path / "no" / "a.csv", "Cannot write")):
        with pytest.raises(InputError, match=says):
            write(load(CSV), bad)
