"""The trigger: it never fails a transaction, and the relay reads only what it noted."""

import threading

import pytest

from quickroute.model.errors import InputError
from quickroute.store import comparison
from quickroute.store.networks import catalogue, history, topology, touches
from tests.commands import run
from tests.oracle import links_of
from tests.service.checks import edit, eventually

pytest_plugins = ["tests.service.harness"]

LINK = "MATCH (a)-[l:NETWORK_LINK {network: $name, id: 'e1.1'}]->(b)"
NODE = "MATCH (n:NetworkNode {network: $name, id: '1.1'})"
BOTH = """
    MATCH ()-[l:NETWORK_LINK {network: $name}]->() WHERE l.id IN ['e0.0', 'e4.4']
    WITH l ORDER BY l.id SET l.delay = $delay
"""


@pytest.fixture
def unwatched(deployment):
    """With the relay stopped, the test alone reads the touches."""
    deployment.stop("relay")
    yield
    deployment.start("relay")


def head_of(deployment, name):
    return catalogue.find(deployment.store.database, name)


EDITS = [
    f"{LINK} SET l.capacity = 'fast', l.risk_groups = [1, 2], l.mine = point({{x: 1, y: 2}})",
    f"{LINK} SET l.capacity = 7 REMOVE l.risk_groups",
    f"{LINK} SET l.id = 'other'",
    "MATCH ()-[l {network: $name, id: 'other'}]->() SET l.id = 'e1.1', l.network = [1.5]",
    "MATCH (a {network: $name})-[l {id: 'e1.1'}]->() SET l.network = $name",
    f"{LINK} CREATE (a)-[:NETWORK_LINK]->(b), (a)-[:NETWORK_LINK {{network: $name, id: 5}}]->(a)",
    f"{LINK} SET l.x = 9 DELETE l CREATE (b)-[:NETWORK_LINK {{network: $name, id: 'e1.1'}}]->(a)",
    f"{NODE} SET n.id = 11",
    "MATCH (n:NetworkNode {network: $name, id: 11}) SET n.id = date('2031-01-06')",
    "MATCH (n:NetworkNode {network: $name, id: date('2031-01-06')}) SET n.id = '1.1', n.x = 3",
    f"{NODE} REMOVE n:NetworkNode SET n:Spare, n.id = 'spare'",
    "MATCH (n:Spare {network: $name}) SET n:NetworkNode, n.id = '1.1'",
    f"{NODE} SET n = {{network: $name, id: '1.1', transit: false}}",
    f"{NODE} REMOVE n.transit",
    f"{NODE} SET n.network = 'elsewhere', n.id = $name",
    "MATCH (n:NetworkNode {network: 'elsewhere', id: $name}) SET n.network = $name, n.id = '1.1'",
    f"{NODE} MATCH (m:NetworkNode {{network: $name, id: '4.4'}}) "
    "SET n.id = 'aside' SET m.id = '1.1' SET n.id = '4.4'",
    f"{NODE} SET n.label = 'gone' DETACH DELETE n",
    "CREATE (n:NetworkNode {network: $name, id: 'brief'})-[l:NETWORK_LINK]->(n) DETACH DELETE n "
    "CREATE (:NetworkNode {network: $name, id: 'alone'})",
    "MATCH (n:NetworkNode {network: $name}) DETACH DELETE n",
]
UNRELATED = [
    "CREATE (:Other {network: $name, id: 1})-[:OTHER {network: $name, id: 'e0.0'}]->(:Other)",
    "MATCH (n:Other {network: $name})-[l]->() SET n.id = [2], l.id = 3, n:More REMOVE l.network",
    "MATCH (n:Other {network: $name})-->(m) DETACH DELETE n, m",
]


@pytest.mark.usefixtures("links", "unwatched")
def test_what_was_noted_is_all_that_a_full_comparison_finds(deployment, name, monkeypatch):
    store = deployment.store
    deployment.client.update(name, "e0.0", delay=3)
    for statement in UNRELATED:
        deployment.cypher(statement, name=name)
    assert not touches.waiting(store.database, name)  # nor for the import or the API's change
    versions = 0
    for statement in EDITS:
        deployment.cypher(statement, name=name)
        with monkeypatch.context() as patch:
            patch.delattr(topology, "read_pages")
            versions += comparison.follow(store, head_of(deployment, name)).changed
        assert not touches.waiting(store.database, name)
        assert not comparison.reconcile(store, head_of(deployment, name)), statement
    assert versions == len(EDITS) - 1  # links without an id in text are only reported

    deployment.cypher("CREATE (:NetworkNode {network: $name, id: 1.5})", name=name)
    assert comparison.follow(store, head_of(deployment, name)) == (False, True)
    deployment.cypher("MATCH (n:NetworkNode {network: $name}) DELETE n", name=name)


def test_no_version_has_half_of_a_transaction(deployment, name, links):
    stop = threading.Event()

    def change_by_api():
        while not stop.is_set():
            deployment.client.update(name, "e0.0", capacity=50)

    writer = threading.Thread(target=change_by_api)
    deployment.cypher(BOTH, name=name, delay=0)
    writer.start()
    try:
        for delay in range(1, 60):
            deployment.cypher(BOTH, name=name, delay=delay)
            stop.wait(0.02)
    finally:
        stop.set()
        writer.join()
    edit(links, "e4.4", delay=59)
    eventually(lambda: links["e4.4"] in links_of(deployment.client.network(name).network))
    head, delays = head_of(deployment, name), {}
    deltas = history.between(deployment.store.database, head.uid, 1, head.version)
    for delta in deltas:
        delays |= {
            id: new.delay for id, (old, new) in delta.links.items() if old.delay != new.delay
        }
        assert delays.get("e0.0") == delays.get("e4.4")
    assert sum("e4.4" in delta.links for delta in deltas) > 2


def test_without_it_edits_are_found_by_comparison(deployment, name, links, monkeypatch):
    for variable, value in deployment.env.items():
        monkeypatch.setenv(variable, value)
    stored = deployment.client.network(name)
    assert stored.info().cypher_edits == "trigger"
    try:
        assert "removed" in run("trigger", "remove").out
        assert stored.info().cypher_edits == "comparison"
        eventually(lambda: deployment.events("relay", "watching for Cypher edits", by="comparison"))
        for version in (2, 3):
            deployment.cypher(BOTH, name=name, delay=version)
            assert not touches.waiting(deployment.store.database, name)
            eventually(lambda version=version: stored.info().version == version, 20)
    finally:
        assert "in force" in run("trigger", "install").out
    assert stored.info().cypher_edits == "trigger"


def test_one_that_could_fail_other_transactions_is_not_installed(deployment, monkeypatch):
    database = deployment.store.database
    with monkeypatch.context() as patch:
        patch.setattr(touches, "_STATEMENT", "SYNTAX OF A LATER RELEASE")
        with pytest.raises(InputError, match="would not install the trigger"):
            touches.install(database)
    assert (
        database.administer("CALL apoc.trigger.show($database)")[0]["query"] == touches._STATEMENT
    )
    monkeypatch.setattr(database, "run", lambda _: [{"edition": "enterprise"}])
    with pytest.raises(InputError, match="GRANT CREATE"):
        touches.install(database)
