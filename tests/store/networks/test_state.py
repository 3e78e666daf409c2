"""Versions in memory: the difference of two networks, applied, and networks as documents."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from quickroute.model.api.network_document import decode_network, encode_network
from quickroute.model.errors import InputError
from quickroute.model.network import Network
from quickroute.store.networks.rows import Delta, difference
from quickroute.store.networks.state import State
from tests.networks import networks, with_attributes
from tests.oracle import links_of


@st.composite
def annotated_networks(draw):
    network = draw(networks(max_nodes=5, max_links=6))
    nodes, links = len(network.nodes), len(network.links)

    def column(values, count):
        return draw(st.none() | st.lists(values, min_size=count, max_size=count))

    network = replace(
        network,
        unitless=draw(st.booleans()),
        labels=column(st.sampled_from(["", "Oslo", "Łódź"]), nodes),
        coordinates=column(st.sampled_from([(np.nan, np.nan), (0.1, -3.0)]), nodes),
        estimated=column(st.integers(0, 3), links),
        risk_groups={id: ("duct", id) for id in network.links if draw(st.booleans())},
    )
    return draw(with_attributes(network))


def facts(network):
    """All that a network says, whatever the order of its rows."""
    count = len(network.nodes)
    places = np.full((count, 2), np.nan) if network.coordinates is None else network.coordinates
    estimated = [0] * len(network.links) if network.estimated is None else network.estimated
    by_node = (network.labels or [""] * count, network.transit, map(str, places))
    return (
        network.unitless,
        sorted(zip(network.nodes, *by_node, strict=True)),
        sorted(zip(links_of(network), estimated, strict=True)),
        dict(network.risk_groups),
        dict(network.link_attributes),
        dict(network.node_attributes),
    )


@given(st.lists(annotated_networks(), min_size=2, max_size=4))
def test_differences_lead_from_each_network_to_the_next(series):
    lazy = eager = State(uid="", version=1, base=series[0])
    for network in series[1:]:
        delta = Delta.decode(difference(eager.network, network).encode())
        lazy = lazy.after(delta)
        eager = State(uid="", version=1, base=eager.after(delta).network)
        assert facts(lazy.network) == facts(eager.network) == facts(network)
        assert lazy.network.nodes == eager.network.nodes
        assert not difference(lazy.network, network)


@given(annotated_networks())
def test_a_document_reads_back_the_same(network):
    text = encode_network(replace(network, report={"warnings": ["é"]}))
    json.loads(text, parse_constant=pytest.fail)
    copy = decode_network(text, "copy")
    assert facts(copy) == facts(network)
    assert copy.report == {"warnings": ["é"]}


@pytest.mark.parametrize(
    "fault",
    [
        {"nodes": [1, 1]},
        {"source": [2]},
        {"target": [2**40]},
        {"capacity": [-1]},
        {"delay": []},
        {"delay": ["1"]},
        {"labels": ["one"]},
        {"estimated": [999]},
        {"coordinates": [[0, 0]]},
    ],
)
def test_an_inconsistent_document_is_refused(fault):
    sound = json.loads(encode_network(Network.from_arrays([1], [2], [3], [4])))
    with pytest.raises(InputError):
        decode_network(json.dumps(sound | fault).encode(), "faulty")
