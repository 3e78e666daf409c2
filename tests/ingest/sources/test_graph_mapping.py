"""Someone's own graph, read from a real Neo4j."""

import socket

import neo4j
import pytest

from quickroute.cli.flags.live_options import read_source
from quickroute.ingest.sources.live_source import describe
from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.store.live_sources import read_neo4j
from tests.oracle import Link, close_to, links_of

ODD = "x`) DETACH DELETE n // \\u0060 {é} $p"
GRAPH = """
    CREATE (lon:Guest:Router {name: "London", code: "007", serial: 1,
                              place: point({longitude: 0.0, latitude: 51.0})}),
           (par:Guest:Router {name: "Paris", code: "NA", serial: 2,
                              place: point({longitude: 0.0, latitude: 49.0})}),
           (ams:Guest:Switch {name: "Amsterdam", code: "NA", transit: false}),
           (rack:Guest {name: "Rack"}),
           (lon)-[:FIBRE {id: "f1", bandwidth_gbps: 100, latency_ms: 4.5}]->(par),
           (lon)-[:FIBRE {id: "f2", bandwidth_gbps: "2x10GE", directed: true}]->(par),
           (par)-[:FIBRE {id: "f3", bandwidth_gbps: 40, latency_ms: 0, status: "down"}]->(ams),
           (lon)-[:FIBRE {id: "f4"}]->(rack),
           (lon)-[:LEASE {c: 10, d: 2, wait: duration({milliseconds: 1500})}]->(par),
           (par)-[:LEASE {c: 20, d: 3, wait: duration({microseconds: 250})}]->(lon),
           (lon)-[:BROKEN {capacity: -1, delay: 1}]->(par),
           (lon)-[:BROKEN {capacity: [1, 2], delay: date("2020-01-01")}]->(par),
           (one:Guest:$($odd) {id: 1}), (two:Guest:$($odd) {id: 2}),
           (one)-[odd:$($odd) {delay: 1}]->(two)
    SET odd[$odd] = 5
"""


@pytest.fixture(scope="module")
def driver(servers):
    with neo4j.GraphDatabase.driver(servers.neo4j.uri, auth=("neo4j", servers.neo4j.password)) as d:
        d.execute_query(GRAPH, odd=ODD)
        yield d
        d.execute_query("MATCH (n:Guest) DETACH DELETE n")


@pytest.fixture
def read(servers, driver):
    def reader(relationship, node_label="Router", **options):
        options = {"password": servers.neo4j.password} | options
        return read_neo4j(
            servers.neo4j.uri, node_label=node_label, relationship=relationship, **options
        )

    return reader


def test_properties_with_usual_names_need_no_mapping(read):
    network = read("FIBRE", ["Router", "Switch"])
    assert sorted(links_of(network)) == [
        Link("f1", "London", "Paris", 1e11, close_to(0.0045)),
        Link("f2", "London", "Paris", 2e10, pytest.approx(222.39 * 5e-6, rel=1e-4), True),
        Link("f3", "Paris", "Amsterdam", 0, 0),
    ]
    assert network.nodes == ["Amsterdam", "London", "Paris"]
    assert network.transit.tolist() == [False, True, True]
    assert network.report["columns"]["capacity"] == "bandwidth_gbps"
    assert sorted(read("FIBRE").links) == ["f1", "f2"]


def test_a_mapping_names_the_other_properties(read):
    mapping = {"node": "code", "capacity": "c", "delay": "d"}
    network = read("LEASE", map=mapping, directed=True)
    assert network.unitless
    assert {link[1:] for link in links_of(network)} == {
        ("007", "NA", 10, 2, True),
        ("NA", "007", 20, 3, True),
    }
    assert network.nodes[network.find_node("Paris")] == "NA"

    network = read("LEASE", map=mapping | {"node": "serial", "delay": "wait"}, capacity_unit="Gbps")
    assert sorted(link[1:5] for link in links_of(network)) == [
        (1, 2, 1e10, close_to(1.5)),
        (2, 1, 2e10, close_to(250e-6)),
    ]
    assert network.report["both_directions"]["count"] == 1


def test_names_stay_text_whatever_they_hold(read, driver):
    network = read(ODD, ODD, map={"capacity": ODD})
    assert [link[1:5] for link in links_of(network)] == [(1, 2, 5, 1)]
    assert driver.execute_query("MATCH (n:Guest) RETURN count(n)").records[0][0] == 6


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["FIBRE", "Ruoter"], {}, 'no node label "Ruoter". Did you mean "Router"'),
        (["FIBER"], {}, 'no relationship type "FIBER". Did you mean "FIBRE"'),
        (["FIBRE", []], {}, "--node-label. It has"),
        (["LEASE", "Switch"], {}, "no LEASE relationship between nodes labelled Switch"),
        (["LEASE"], {}, "2 links with no capacity.*--default-capacity"),
        (["FIBRE"], {"map": {"capacity": "bw"}}, 'no column "bw"'),
        (["FIBRE", ["Router", "Switch"]], {"map": {"node": "serial"}}, "1 node with no property"),
        (["FIBRE", ["Router", "Switch"]], {"map": {"node": "code"}}, 'same "code": "NA"'),
        (["BROKEN"], {}, r'(?s)(?=.*"-1")(?=.*"\[1, 2\]")(?=.*"2020-01-01")'),
        (["FIBRE"], {"database": "absent"}, "cannot be read.*absent"),
        (["FIBRE"], {"user": "nobody"}, 'refuses the user "nobody"'),
        (["FIBRE"], {"password": None}, "QUICKROUTE_SOURCE_NEO4J_PASSWORD"),
    ],
)
def test_what_does_not_fit_gets_one_clear_error(read, arguments, options, message):
    with pytest.raises(InputError, match=message):
        read(*arguments, **options)


def test_a_server_that_is_not_there_is_an_outage():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        uri = f"bolt://127.0.0.1:{unheard.getsockname()[1]}"
        with pytest.raises(ServiceUnavailable, match="No Neo4j answers"):
            read_neo4j(uri, node_label="Router", relationship="FIBRE")


@pytest.mark.usefixtures("driver")
def test_the_services_password_goes_only_to_the_services_own_address(servers, monkeypatch):
    flags = {"node_label": ["Router"], "relationship": ["FIBRE"]}
    for name, value in servers.env.items():
        monkeypatch.setenv(name, value)
    assert len(read_source(servers.neo4j.uri, flags).links) == 2
    another_address = servers.neo4j.uri.replace("bolt:", "neo4j:")
    with pytest.raises(InputError, match="refuses the user"):
        read_source(another_address, flags)
    monkeypatch.setenv("QUICKROUTE_SOURCE_NEO4J_PASSWORD", servers.neo4j.password)
    assert len(read_source(another_address, flags).links) == 2


def test_a_description_survives_json_and_keeps_its_password_out():
    given = {"kind": "neo4j", "uri": "neo4j+s://graph.example", "map": ["capacity=bw"]}
    source = describe(given | {"password": "hush", "node_label": "Router"})
    assert "hush" not in f"{source} {source!r} {source.model_dump_json()}"
    assert describe(source.model_dump(mode="json") | {"password": "hush"}) == source
