"""What-ifs about a stored network, and the plans and bookings that avoid a risk group."""

import io

import pytest

import quickroute as qr
from quickroute.service.what_if_questions import MAX_EXPOSED_AT_ONCE
from tests.commands import run
from tests.server.leftovers import deleting_what_is_added
from tests.service.calendar.conftest import NETWORK
from tests.service.checks import eventually

pytest_plugins = ["tests.service.harness"]


@pytest.fixture
def client(deployment, monkeypatch):
    monkeypatch.setenv("QUICKROUTE_URL", deployment.url)
    monkeypatch.setenv("QUICKROUTE_TOKEN", deployment.token)
    with deleting_what_is_added(deployment):
        yield deployment.client


def missed_by(found):
    return {it.failed: [one.id.partition("-")[0] for one in it.missed] for it in found.failures}


def test_the_failure_that_makes_the_most_plans_miss(client, wan):
    for plan, terms in {
        "tight": {"deadline": "15s"},
        "loose": {"deadline": "25s", "paused": True},
        "both": {"deadline": "8s", "split": "paced"},
        "wary": {"avoid_risk_groups": ["duct"], "window": "1GB"},
    }.items():
        client.create_plan(f"{plan}-{wan.name}", wan.name, "A", "B", "10GB", **terms)
    wan.add("cd", "C", "D", "1Gbps", "1ms")
    client.create_plan(f"gone-{wan.name}", wan.name, "A", "D", "1GB")
    client.upload(wan.name, io.StringIO(NETWORK))

    found = wan.plan_exposure()
    assert [it.id for it in found.transfers if it.late] == [f"gone-{wan.name}"]
    assert missed_by(found) == {
        "ac": ["both", "wary"],
        "cb": ["both", "wary"],
        "ab": ["both", "tight"],
    }
    assert missed_by(client.plan_exposure(wan.name, "risk")) == {"duct": ["both", "tight"]}
    job = client.wait(client.submit("plan-exposure", wan.name).id)
    assert qr.Exposure.from_json(job.result) == found
    assert "the most plans miss: 2 of 5." in run("failures", f"@{wan.name}", "--plans").out


def test_a_stored_network_answers_as_a_router_does(client, wan, at):
    router = qr.Router(wan.network)
    row = {"source": "A", "target": "B", "size": "10GB", "earliest": at(0), "due": at(15)}
    for count in (1, MAX_EXPOSED_AT_ONCE + 1):  # the second becomes a job
        assert wan.exposure([row] * count) == router.exposure([row] * count)
    with pytest.raises(qr.InputError, match='Transfer 22: No node "Z"'):
        wan.exposure([row] * 21 + [row | {"target": "Z"}])
    pair = wan.pair("A", "B", "1GB", disjoint="risk")
    assert (pair.primary.links, pair.backup.links, pair.backup.version) == (["ab"], ["ac", "cb"], 1)
    for handle in (wan, client.network(wan.name, free=True)):
        assert handle.route("A", "B", "1GB", avoid_risk_groups="duct").links == ["ac", "cb"]


def test_a_link_that_joins_a_group_later_is_avoided_too(client, wan, at):
    avoid = {"avoid_risk_groups": ["duct"]}
    client.upload(wan.name, io.StringIO(NETWORK + "slow,A,B,1Gbps,1ms,\n"))
    with pytest.raises(qr.InputError, match='No risk group "duck"'):
        client.create_plan(wan.name, wan.name, "A", "B", "1GB", avoid_risk_groups=["duck"])
    terms = avoid | {"book": True, "book_ahead": 1, "cron": "0 2 1 1 *", "deadline": "2h"}
    plan = client.create_plan(wan.name, wan.name, "A", "B", "1GB", **terms)
    booking = wan.book("A", "B", "1GB", id="own", earliest=at(0), **avoid)
    assert plan.current["links"] == booking.links == ["ac", "cb"]
    assert (plan.avoid_risk_groups, booking.avoid_risk_groups) == (["duct"], ("duct",))

    client.upload(wan.name, io.StringIO(NETWORK.rstrip() + "duct\nslow,A,B,1Gbps,1ms,\n"))
    eventually(lambda: client.plan(wan.name).current["links"] == ["slow"])
    eventually(lambda: [it.links for it in wan.find_bookings(state="booked")] == [["slow"]] * 2)
    assert 'cb has joined the risk group "duct"' in wan.booking_history("own")[0].why
    assert wan.edit("own", avoid_risk_groups=None).links == ["ab"]
