"""The graph as a Cypher user sees it, and edits made straight in it."""

import math
from itertools import pairwise

import pytest

from quickroute.model.errors import InputError
from quickroute.store.comparison import reconcile
from quickroute.store.networks import catalogue, topology
from tests.networks import network_of
from tests.oracle import Link, links_of
from tests.service.checks import check_routes, edit, eventually

pytest_plugins = ["tests.service.harness"]

LINK = "MATCH ()-[l:NETWORK_LINK {network: $name, id: $id}]->()"
NODE = "MATCH (n:NetworkNode {network: $name, id: $id})"


def test_the_graph_has_exactly_the_documented_shape(deployment, name, links):
    deployment.client.update(name, "e0.0", delay=2)
    deployment.client.wait(deployment.client.submit("hammocks", name).id)
    nodes = deployment.cypher(
        "MATCH (n {network: $name}) RETURN labels(n) AS labels, keys(n) AS keys", name=name
    )
    assert len(nodes) == 36
    assert all(node["labels"] == ["NetworkNode"] for node in nodes)
    assert all(sorted(node["keys"]) == ["id", "network"] for node in nodes)
    found = deployment.cypher(
        "MATCH (a {network: $name})-[l]->(b) RETURN a.id, b.id, type(l), properties(l)", name=name
    )
    edit(links, "e0.0", delay=2)
    assert {row["properties(l)"]["id"]: list(row.values()) for row in found} == {
        id: [
            source,
            target,
            "NETWORK_LINK",
            {"network": name, "id": id, "capacity": capacity, "delay": delay, "directed": False},
        ]
        for id, source, target, capacity, delay, _ in links.values()
    }


def test_set_create_delete_and_detach_delete_are_noticed(deployment, name, links):
    def noticed(query, id, version, **more):
        deployment.cypher(query, name=name, id=id)
        eventually(lambda: deployment.second.route(name, "0.0", "0.0", 1).version == version)
        check_routes(deployment.second, name, links, **more)
        assert sorted(links_of(deployment.second.network(name).network)) == sorted(links.values())

    edit(links, "s0.0", capacity=1000, delay=0, directed=True)
    noticed(f"{LINK} SET l.capacity = 1000, l.delay = 0, l.directed = true", "s0.0", 2)

    links |= {"in": Link("in", "1.0", 7, 800, 0.5), "out": Link("out", 7, "5.5", 800, 0.5)}
    create = f"""{NODE} MATCH (far:NetworkNode {{network: $name, id: '5.5'}})
        CREATE (n)-[:NETWORK_LINK {{network: $name, id: 'in', capacity: 800, delay: 0.5}}]->
            (:NetworkNode {{network: $name, id: 7}})
            -[:NETWORK_LINK {{network: $name, id: 'out', capacity: 800, delay: 0.5}}]->(far)"""
    noticed(create, "1.0", 3)
    assert deployment.client.route(name, "0.0", "5.5", 1).links == ["s0.0", "in", "out"]

    del links["s0.0"]
    noticed(f"{LINK} DELETE l", "s0.0", 4)

    for id in [id for id, link in links.items() if "1.0" in (link.source, link.target)]:
        del links[id]
    noticed(f"{NODE} DETACH DELETE n", "1.0", 5)
    with pytest.raises(InputError, match=r'No node "1\.0"'):
        deployment.second.route(name, "1.0", "5.5", 1)

    noticed(f"{NODE} SET n.transit = false", "1.1", 6, closed={"1.1"})
    eventually(
        lambda: check_routes(deployment.client, name, links, closed={"1.1"}).method == "index"
    )


def test_a_nonsensical_value_takes_its_link_out_of_use(deployment, name, links):
    stored = deployment.client.network(name)
    nonsense = {
        "e0.0": {"capacity": -5},
        "e1.1": {"capacity": "fast"},
        "e2.2": {"delay": None},
        "e3.3": {"delay": math.nan},
        "e4.4": {"directed": "yes"},
        "s1.1": {"capacity": [1, 2]},
        "s2.2": {"capacity": True},
        "s3.3": {"id": None},
        "s4.4": {"network": "another"},
    }
    deployment.cypher(
        """
        UNWIND $edits AS edit
        MATCH ()-[l:NETWORK_LINK {network: $name, id: edit[0]}]->() SET l += edit[1]
        """,
        name=name,
        edits=[list(pair) for pair in nonsense.items()],
    )
    usable = {id: link for id, link in links.items() if id not in nonsense}
    eventually(lambda: stored.route("0.0", "0.0", 1).version == 2)
    check_routes(deployment.client, name, usable)
    problems = eventually(lambda: stored.info().problems)
    assert len(problems) == len(nonsense)
    assert (
        'Link "e1.1" is out of use: capacity is "fast". Set it to a number, 0 or more.' in problems
    )
    assert 'Link "e2.2" is out of use: delay is missing. Set it to a number, 0 or more.' in problems
    deployment.manifest(name)  # the workers coped

    stored.update("e0.0", capacity=links["e0.0"].capacity)
    deployment.cypher(f"{LINK} SET l.delay = $to", name=name, id="e2.2", to=links["e2.2"].delay)
    usable |= {id: links[id] for id in ("e0.0", "e2.2")}
    eventually(lambda: len(stored.info().problems) == len(nonsense) - 2)
    eventually(lambda: stored.route("0.0", "0.0", 1).version == 4)
    check_routes(deployment.client, name, usable)


def test_a_network_that_is_emptied_can_be_filled_again(deployment, name, links):
    stored = deployment.client.network(name)
    check_routes(deployment.client, name, links)
    deployment.cypher("MATCH (n:NetworkNode {network: $name}) DETACH DELETE n", name=name)
    eventually(lambda: not len(stored.network.nodes))
    with pytest.raises(InputError, match="No node"):
        stored.route("0.0", "5.5", 1)
    assert deployment.manifest(name).hierarchy is None
    deployment.client.upload(name, network_of(links.values()))
    eventually(lambda: check_routes(deployment.client, name, links).method == "index")


def test_an_api_change_keeps_an_edit_that_came_just_before(deployment, name, links):
    deployment.cypher(f"{LINK} SET l.capacity = 123, l.owner = 'us'", name=name, id="e0.0")
    deployment.client.update(name, "e0.0", delay=0.25)
    edit(links, "e0.0", capacity=123, delay=0.25)
    assert links["e0.0"] in links_of(deployment.client.network(name).network)
    assert deployment.cypher(f"{LINK} RETURN l.owner", name=name, id="e0.0") == [{"l.owner": "us"}]


def test_an_untouched_graph_equals_its_record_over_many_pages(deployment, name, monkeypatch):
    ids = [*range(-3, 8), *"abcdefghi"]
    chain = [Link(f"l{a}", a, b, 1 / 3, 1e-300) for a, b in pairwise(ids)]
    deployment.client.upload(name, network_of(chain))
    monkeypatch.setattr(topology, "BATCH", 3)
    assert not reconcile(deployment.store, catalogue.find(deployment.store.database, name))
    pages = topology.read_pages(deployment.store.database, name)
    assert {id for page in pages for id in page.nodes} == set(ids)
