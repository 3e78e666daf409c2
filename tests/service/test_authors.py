"""Every write records who made it, and why if they said."""

import io

import pytest

from quickroute.client import Client
from quickroute.model.errors import InputError
from tests.service.checks import eventually

pytest_plugins = ["tests.service.harness"]

TABLE = "id,source,target,capacity,delay\nab,A,B,1Gbps,1ms\nslow,A,B,1Mbps,1ms\n"


def said(records):
    return [(it.author, it.comment) for it in records]


@pytest.fixture
def noc(deployment, name):
    with Client(deployment.url, deployment.client.create_token("noc").token) as client:
        client.upload(name, io.StringIO(TABLE), comment="first")
        yield client


def test_a_networks_history_and_the_log(deployment, noc, name):
    wan, changes = noc.network(name), f"/v1/networks/{name}/changes"
    wan.update("ab", capacity="2Gbps", comment="CHG-1 größer\n& more")
    batch = {"changes": [{"op": "remove", "link": "slow"}]}
    for comment in ("in the body", "a repeat"):
        keyed = {"Idempotency-Key": "k"}
        deployment.http.post(changes, json=batch | {"comment": comment}, headers=keyed)
    job = noc.upload(name, io.StringIO(TABLE), comment="again")
    query = "MATCH ()-[l:NETWORK_LINK {network: $name, id: 'ab'}]->() SET l.delay = 0.5"
    deployment.cypher(query, name=name)
    eventually(lambda: wan.info().version == 5)

    assert said([wan.info(), job]) == [("noc", "first"), ("noc", "again")]
    assert [(it.origin, it.author, it.comment) for it in wan.history()] == [
        ("cypher", None, None),
        ("import", "noc", "again"),
        ("api", "QUICKROUTE_TOKEN", "in the body"),
        ("api", "noc", "CHG-1 größer\n& more"),
    ]
    logged = [
        (it["author"], it["comment"]) for it in deployment.events("api", "request", path=changes)
    ]
    assert logged[:2] == said(wan.history())[:1:-1]
    with pytest.raises(InputError, match=r"comment: .* 500 characters"):
        wan.remove("ab", comment="x" * 501)
    assert wan.info().version == 5


def test_a_bookings_history_has_those_who_moved_it_too(deployment, noc, name):
    wan = noc.network(name)
    wan.book_all(
        [{"id": "b", "source": "A", "target": "B", "size": "1GB"}], earliest="+1h", comment="table"
    )
    wan.edit("b", size="2GB", comment="grew")
    deployment.client.add_maintenance(name, "now", "+3h", links=["ab"], comment="splice")
    wan.cancel("b", comment="not needed")
    assert said(wan.booking_history("b"))[::-1] == [
        ("noc", "table"),
        ("noc", "grew"),
        ("QUICKROUTE_TOKEN", "splice"),
        ("noc", "not needed"),
    ]
    (work,) = deployment.http.get(f"/v1/networks/{name}/maintenance").json()["items"]
    assert (work["author"], work["comment"]) == ("QUICKROUTE_TOKEN", "splice")


def test_a_plans_history(deployment, noc, name):
    noc.create_plan(name, name, "A", "B", "1GB", comment="nightly")
    deployment.client.edit_plan(name, margin=0.1, comment="the route stays")
    noc.remove(name, "ab")
    eventually(lambda: len(noc.plan_history(name)) == 3)
    assert said(noc.plan_history(name))[::-1] == [
        ("noc", "nightly"),
        ("QUICKROUTE_TOKEN", "the route stays"),
        (None, None),
    ]
    assert said([noc.pause_plan(name, comment="freeze")]) == [("noc", "freeze")]
    noc.delete_plan(name)
