"""`failures` and `upgrades` against brute force."""

import math
from dataclasses import replace

import pytest
from hypothesis import given, settings, strategies as st

import quickroute as qr
from tests.commands import run
from tests.networks import networks, sizes
from tests.oracle import ROOT, check_route, close_to, closed_nodes, links_of, simple_paths

GROUPS = st.lists(st.sampled_from("xyz"), unique=True).map(tuple)


def quickest(links, ends, size, closed):
    return min((walk.time(size) for walk in simple_paths(links, *ends, closed)), default=math.inf)


@settings(max_examples=200)
@given(networks(max_nodes=6, max_links=14), sizes, st.sampled_from(["search", "index"]), st.data())
def test_failures_are_all_those_that_slow_it(network, size, method, data):
    network = replace(network, risk_groups={id: data.draw(GROUPS) for id in network.links})
    router, links, closed = qr.Router(network, method), links_of(network), closed_nodes(network)
    ends = 0, len(network.nodes) - 1
    if (best := quickest(links, ends, size, closed)) == math.inf:
        with pytest.raises(qr.NoRoute):
            router.failures(*ends, size)
        return
    survivors = {
        "link": {id: [it for it in links if it.id != id] for id in network.links},
        "node": {node: [it for it in links if node not in it[1:3]] for node in network.nodes[1:-1]},
        "risk": {
            group: [it for it in links if group not in network.risk_groups[it.id]]
            for group in "xyz"
        },
    }
    for by, left in survivors.items():
        times = {name: quickest(its, ends, size, closed) for name, its in left.items()}
        found = router.failures(*ends, size, by=by)
        assert {it.failed: it.time for it in found} == {
            name: close_to(time) for name, time in times.items() if time > best * (1 + 1e-12)
        }
        assert [it.time for it in found] == sorted((it.time for it in found), reverse=True)
        for failure in found:
            assert qr.Failure.from_json(failure.to_json()) == failure
            if failure.route:
                check_route(failure.route, left[failure.failed], *ends, size, closed)


@settings(max_examples=400)
@given(
    networks(max_nodes=6, max_links=14),
    sizes,
    st.sampled_from([0.55, 1.05, 3.05, 9.05, 60.05, 500.05]),
)
def test_an_upgrade_has_the_fewest_links_and_then_the_least_rate(network, size, deadline):
    router, links, closed = qr.Router(network, "search"), links_of(network), closed_nodes(network)
    ends, capacities, ways = (0, len(network.nodes) - 1), {it.id: it.capacity for it in links}, []
    for walk in simple_paths(links, *ends, closed):
        if walk.delay < deadline:
            rate = size / (deadline - walk.delay)
            ways.append((sum(capacities[id] < rate for id in walk.links), rate))
    if not ways:
        with pytest.raises(qr.NoRoute):
            router.upgrades(*ends, size, deadline)
        return
    fix, (count, rate) = router.upgrades(*ends, size, deadline), min(ways)
    assert len(fix.links) == count
    assert not count or fix.capacity == close_to(rate)
    widened = [it._replace(capacity=fix.capacity) if it.id in fix.links else it for it in links]
    check_route(fix.route, widened, *ends, size, closed)
    assert fix.route.time <= deadline


def test_each_is_one_command():
    asked = ROOT / "examples/wan.csv", "London", "Tokyo", "500TB"
    worst = run("failures", *asked, "--json").json()["failures"][0]
    without = run("route", *asked, "--avoid-link", worst["failed"], "--json").json()
    assert worst["time"] == without["time"]
    assert f"{worst['failed']}  " in run("failures", *asked).out
    assert "No single risk group" in run("failures", *asked, "--by", "risk").out
    assert run("failures", *asked, "--by", "duct").code == 2

    assert "No upgrade is needed" in run("upgrades", *asked, "--deadline", "3h").out
    assert "to 555.6 Gbit/s" in run("upgrades", *asked, "--deadline", "2h").out
    hopeless = run("upgrades", *asked, "--deadline", "10ms")
    assert (hopeless.code, "the delay alone is 66.7 ms" in hopeless.err) == (1, True)
