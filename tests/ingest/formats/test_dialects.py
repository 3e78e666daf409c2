"""Graph files as other tools write them."""

import json

import pytest

from tests.ingest import samples
from tests.ingest.samples import ietf, ietf_link, load, refusal, values, warnings

VALUES = {"speed": "10G", "delay": "1ms"}
NODES = [{"id": "A", "ports": [{"id": "p1"}]}, {"id": "B", "interfaces": ["p2"]}]
ENDS = {"source": "A", "target": "B"}


@pytest.mark.parametrize(
    "document",
    [
        {"nodes": NODES, "links": [{"source": 0, "target": 1, **VALUES}]},
        {"nodes": NODES, "links": [{"source": "p1", "target": "p2", **VALUES}]},
        {"nodes": NODES, "links": [{"src_port": "p1", "dst_port": "p2", **VALUES}]},
        {"nodes": NODES, "links": [{"endpoints": ["A:e1", "B:e1"], **VALUES}]},
        {"nodes": NODES, "links": [{"a": {"device": "A"}, "z": {"device": "B"}, **VALUES}]},
        {"nodes": [{"key": "A"}, {"key": "B"}], "edges": [{**ENDS, "attributes": VALUES}]},
        {"elements": [{"data": it} for it in (*NODES, ENDS | VALUES)]},
        [{**ENDS, "speed": {"value": 10, "unit": "Gbps"}, "measured": {"latency_ms": 1}}],
        [{**ENDS, "label": "10GE / 1 ms"}],
    ],
    ids=lambda _: "",
)
def test_json_in_many_shapes(document):
    network = load(json.dumps(document))
    assert (network.nodes, values(network)) == (["A", "B"], [1e10, 0.001])


def test_a_port_that_is_down_takes_its_link_down():
    nodes = [{"id": "A", "ports": [{"id": "p1", "status": "down"}]}, NODES[1]]
    document = {"nodes": nodes, "links": [{"ports": ["p1", "p2"], **VALUES}]}
    assert load(json.dumps(document)).capacity.tolist() == [0]


def one_way(network):
    ends = zip(network.source, network.target, network.directed, strict=True)
    return [network.nodes[a] + network.nodes[b] for a, b, directed in ends if directed]


def test_arrowheads_give_the_direction():
    heads = {"AB": ("none", "delta"), "BC": ("standard", "none"), "CD": ("none", "none")}
    drawn = "".join(
        f'<edge source="{a}" target="{b}"><data key="g"><Edge><EdgeLabel>10G 1ms</EdgeLabel>'
        f'<Arrows source="{back}" target="{forth}"/></Edge></data></edge>'
        for (a, b), (back, forth) in heads.items()
    )
    graphml = f'<graphml><graph edgedefault="directed">{drawn}</graph></graphml>'
    gml = 'Creator "yFiles"\ngraph [ directed 1 ' + "".join(
        f'edge [ source "{a}" target "{b}" label "10G, 1ms" '
        f'graphics [ sourceArrow "{back}" targetArrow "{forth}" ] ] '
        for (a, b), (back, forth) in heads.items()
    )
    dot = 'digraph { edge [label="10G\\n1ms"]; A -> B; B -> C [dir=back]; C -> D [dir=none] }'
    for text in (graphml, gml + "]", dot):
        network = load(text)
        assert (one_way(network), values(network)) == (["AB", "CB"], [1e10] * 3 + [0.001] * 3)


def test_dot_chains_subgraphs_ports_and_defaults():
    network = load(
        """strict graph { rankdir=LR; edge [bw="1G" delay="1ms" len=2]
        subgraph cluster_core { edge [bw="100G"]; "New York":"et-0/0/1" -- b -- c }
        c -- {d e}; d -- c [bw="10G"]; e [status=retired] }"""
    )
    assert network.links == ["New_York-b", "b-c", "c-d", "c-e"]
    assert network.capacity.tolist() == [1e11, 1e11, 1e10, 0]
    assert network.link_attributes == {"New_York-b": {"source_interface": "et-0/0/1"}}
    assert "line 2: expected a name in Graphviz" in refusal("graph {\n a -- ; }")


def test_a_small_dot_file_cannot_stand_for_millions_of_links():
    group = "{" + " ".join(map(str, range(1001))) + "}"
    assert "1,000,000 links" in refusal(f"graph {{ {group} -- {group} }}")


def test_an_empty_cell_of_tntp_is_a_gap():
    assert "no delay (line 7)" in refusal(samples.TNTP.replace("77\t1\t", "77\t\t"))
    assert values(load(samples.TNTP.replace("77\t1\t", "77\t\t1\t"))) == [10, 40, 1, 2.5]


def test_containerlab_keeps_interfaces_addresses_and_the_slower_end():
    network = load(
        """topology:
  links:
    - endpoints: ["A:e1", "B:e2"]
      ipv4: [10.0.0.0/31, 10.0.0.1/31]
      vars: {speed: 1G, delay: 1ms}
    - endpoints:
        - {node: B, interface: e3, ipv6: "2001:db8::1/64", vars: {speed: 100G, delay: 2ms}}
        - {node: C, interface: e4, vars: {speed: 10G}}
"""
    )
    assert values(network) == [1e9, 1e10, 0.001, 0.002]
    assert {id: sorted(it.values()) for id, it in network.link_attributes.items()} == {
        "A-B": ["10.0.0.0/31", "10.0.0.1/31", "e1", "e2"],
        "B-C": ["2001:db8::1/64", "e3", "e4"],
    }


def test_ietf_states_and_measured_delays():
    measured = {"performance-metrics-two-way": {"two-way-delay": 8000}}
    links = [
        ietf_link("A", "B", 1, None, **measured),
        ietf_link("B", "C", 1, 5, **{"admin-status": "preparing-maintenance"}),
        ietf_link("C", "D", 1, 5, **{"admin-status": "unknown"}),
    ]
    network = load(ietf(core=links))
    assert values(network) == [8, 0, 8, 0.004, 5e-6, 5e-6]
    assert all(it in warnings(network) for it in ("preparing-maintenance", "up: link 3"))


def frr(*edges, origin="OSPFv2", **more):
    routing = {"srgb-lower": 16000, "srgb-size": 8000, "msd": 8}
    vertices = [
        {"vertex-id": at, "router-id": f"1.1.1.{at}", "segment-routing": routing}
        for at in (1, 2, 3)
    ]
    usual = {"max-link-bandwidth": 1.25e9, "delay": 1000}
    listed = [
        {"edge-id": at, "origin": origin, "local-vertex-id": near, "metric": 10, **own}
        | ({"remote-vertex-id": far} if far else {})
        | {"edge-attributes": usual | attributes}
        for at, (near, far, attributes, own) in enumerate(edges, 1)
    ]
    return json.dumps({"ted": {"vertices": vertices, "edges": listed, **more}})


@pytest.mark.parametrize(("origin", "backup"), [("OSPFv2", "0xe0"), ("ISIS_L2", "0x70")])
def test_frr_keeps_addresses_labels_and_metrics(origin, backup):
    def edge(near, far):
        addresses = {"local-address": f"10.0.0.{near}", "remote-address": f"10.0.0.{far}"}
        sids = [{"adj-sid": 99, "flags": backup}, {"adj-sid": 15000 + near, "flags": "0x30"}]
        return near, far, addresses, {"segment-routing": sids}

    sid = {"pref-sid": 7, "algo": 0}
    subnets = [{"subnet-id": "1.1.1.1/32", "vertex-id": 1, "segment-routing": sid}]
    network = load(frr(edge(1, 2), edge(2, 1), origin=origin, subnets=subnets))
    assert network.link_attributes["1"] == {
        "source_address": "10.0.0.1",
        "target_address": "10.0.0.2",
        "metric": 10,
        "source_sid": 15001,
        "target_sid": 15002,
    }
    assert network.node_attributes["1.1.1.1"] == {
        "address": "1.1.1.1",
        "sid": 7,
        "srgb_start": 16000,
        "srgb_size": 8000,
        "msd": 8,
    }


def test_frr_faults():
    faulty = {"delay": 2**31 + 250, "max-link-bandwidth": 40e9 % 2**32 / 8, "min-delay": 100}
    network = load(frr((1, 2, faulty, {})))
    assert network.delay.tolist() == pytest.approx([250e-6])
    assert all(it in warnings(network) for it in ("anomalous", "40 Gbit/s wraps"))
    assert load(frr((1, 2, faulty, {})), map=["delay=min-delay"]).delay[0] == pytest.approx(1e-4)
    assert 'no column "lag"' in refusal(frr((1, 2, {}, {})), map=["delay=lag"])


def test_frr_joins_two_routers_on_a_broadcast_network_and_no_more():
    edges = [(at, None, {"local-address": f"10.0.9.{at}"}, {}) for at in (1, 2, 3)]
    network = load(frr(*edges[:2]))
    assert one_way(network) == ["1.1.1.11.1.1.2", "1.1.1.21.1.1.1"]
    assert "10.0.9.0/24" in warnings(network)
    assert "broadcast" in refusal(frr(*edges, (1, 2, {}, {})))
