"""Optional attributes in the service: stored, synced, edited in Cypher, and in the history."""

from dataclasses import replace

import pytest

import quickroute as qr
from quickroute.model.api.reports import LinkChange, NodeChange
from tests.commands import run
from tests.ingest.assembly.test_attributes import FILE, LINKS, NODES
from tests.ingest.samples import described, load
from tests.service.checks import eventually

pytest_plugins = ["tests.service.harness"]

LINK = "MATCH ()-[l:NETWORK_LINK {network: $name, id: $id}]->()"
NODE = "MATCH (l:NetworkNode {network: $name, id: $id})"


@pytest.fixture
def stored(deployment, name):
    deployment.client.upload(name, FILE)
    return deployment.client.network(name)


def properties(deployment, name, pattern, id):
    return deployment.cypher(f"{pattern} RETURN properties(l) AS it", name=name, id=id)[0]["it"]


def test_they_are_in_the_graph_and_in_every_export(deployment, name, stored):
    assert LINKS["ab"].items() <= properties(deployment, name, LINK, "ab").items()
    assert properties(deployment, name, NODE, "A") == {"network": name, "id": "A"} | NODES["A"]
    assert (stored.network.link_attributes, stored.network.node_attributes) == (LINKS, NODES)
    for format in ("csv", "graphml", "json"):
        file = deployment.http.get(f"/v1/networks/{name}/export", params={"format": format})
        assert described(load(file.content)) == described(qr.read(FILE))
    assert deployment.client.upload(name, FILE).result["outcome"] == "unchanged"


def test_a_sync_changes_and_clears_them_and_the_history_shows_it(
    deployment, name, stored, monkeypatch
):
    stored.route("A", "B", 1)
    text = FILE.read_text().replace("24002,10", "24002,20").replace("Gi0/2", "")
    deployment.client.upload(name, load(text))
    assert stored.route("A", "B", 1).version == 2
    deployment.client.upload(name, load(text.replace("192.0.2.2", "192.0.2.9")))

    by_node, by_link = stored.history()
    assert by_link.links[0]["before"].keys() == by_link.links[0]["after"].keys()
    link = LinkChange.model_validate(by_link.links[0], extra="forbid")
    assert (link.before.target_interface, link.after.target_interface) == ("Gi0/2", None)
    assert NodeChange.model_validate(by_node.nodes[0], extra="forbid").after.address == "192.0.2.9"
    graph = properties(deployment, name, LINK, "ab")
    assert (graph["metric"], "target_interface" in graph) == (20, False)

    monkeypatch.setenv("QUICKROUTE_URL", deployment.url)
    monkeypatch.setenv("QUICKROUTE_TOKEN", deployment.token)
    shown = run("networks", "history", name).out
    assert "~ link ab: target_interface Gi0/2 -> none, metric 10 -> 20" in shown


def test_updates_and_restoring_keep_them_and_a_new_link_has_none(stored):
    stored.update("ab", capacity="1Gbps")
    stored.remove("ab")
    assert stored.network.link_attributes.keys() == {"cb"}
    stored.restore("ab")
    assert stored.network.link_attributes == LINKS
    stored.remove("ab")
    stored.add("ab", "A", "B", "1Gbps", "1ms")
    assert stored.network.link_attributes.keys() == {"cb"}


def test_cypher_edits_them_and_a_bad_value_takes_no_link_out_of_use(deployment, name, stored):
    deployment.cypher(f"{LINK} SET l.metric = 30, l.source_sid = [1]", name=name, id="ab")
    deployment.cypher(f"{NODE} SET l.sid = 3", name=name, id="C")
    eventually(lambda: stored.network.node_attributes.get("C") == {"sid": 3})
    eventually(lambda: stored.network.link_attributes["ab"]["metric"] == 30)
    assert "source_sid" not in stored.network.link_attributes["ab"]
    assert {entry.origin for entry in stored.history()} == {"cypher"}
    assert "source_sid [1], which is not used" in eventually(lambda: stored.info().problems)[0]
    assert stored.route("A", "B", "1GB").links == ["ab"]

    deployment.client.upload(name, FILE)
    assert (stored.network.link_attributes, stored.network.node_attributes) == (LINKS, NODES)


def test_a_sync_spares_what_its_source_never_gave(deployment, name):
    client, table = deployment.client, "id,source,target,capacity,delay\nab,A,B,{},1\n"
    client.upload(name, load(table.format(1)))
    deployment.cypher(f"{LINK} SET l.metric = 5, l.source_address = 'Bay 2'", name=name, id="ab")
    deployment.cypher(f"{NODE} SET l.msd = 4", name=name, id="A")
    for capacity in (1, 2):
        client.upload(name, load(table.format(capacity)))
    graph = properties(deployment, name, LINK, "ab")
    assert (graph["capacity"], graph["metric"], graph["source_address"]) == (2, 5, "Bay 2")
    assert client.network(name).network.node_attributes == {"A": {"msd": 4}}

    client.upload(name, replace(load(table.format(2)), link_attributes={"ab": {"metric": 5}}))
    client.upload(name, load(table.format(2)))  # the source gave it, and gives it no more
    assert "metric" not in properties(deployment, name, LINK, "ab")


@pytest.mark.parametrize(
    ("attributes", "words"),
    [
        ({"ab": {"capacity": 5}}, 'cannot have a "capacity"'),
        ({"ab": {"metric": "5"}}, "must be a whole number"),
        ({"zz": {"metric": 5}}, "not in the network"),
    ],
)
def test_an_upload_with_unsound_ones_is_refused(deployment, name, attributes, words):
    with pytest.raises(qr.InputError, match=words):
        deployment.client.upload(name, replace(qr.read(FILE), link_attributes=attributes))
