"""`failures`, `exposure`, `upgrades` and avoided risk groups, against brute force."""

import math
from dataclasses import replace

import pytest
from hypothesis import given, settings, strategies as st

import quickroute as qr
from tests.commands import run
from tests.networks import network_of, networks, ring, sizes
from tests.oracle import ROOT, Link, check_route, close_to, closed_nodes, links_of, simple_paths

GROUPS = st.lists(st.sampled_from("xyz"), unique=True).map(tuple)


def quickest(links, ends, size, closed):
    return min((walk.time(size) for walk in simple_paths(links, *ends, closed)), default=math.inf)


def with_groups(network, data):
    return replace(network, risk_groups={id: data.draw(GROUPS) for id in network.links})


def survivors_of(network, nodes):
    """The links that each failure leaves, by its kind and its id."""
    links = links_of(network)
    return {
        "link": {id: [it for it in links if it.id != id] for id in network.links},
        "node": {node: [it for it in links if node not in it[1:3]] for node in nodes},
        "risk": {
            group: [it for it in links if group not in network.risk_groups[it.id]]
            for group in "xyz"
        },
    }


@settings(max_examples=200)
@given(networks(max_nodes=6, max_links=14), sizes, st.sampled_from(["search", "index"]), st.data())
def test_failures_are_all_those_that_slow_it(network, size, method, data):
    network = with_groups(network, data)
    router, links, closed = qr.Router(network, method), links_of(network), closed_nodes(network)
    ends = 0, len(network.nodes) - 1
    if (best := quickest(links, ends, size, closed)) == math.inf:
        with pytest.raises(qr.NoRoute):
            router.failures(*ends, size)
        return
    for by, left in survivors_of(network, network.nodes[1:-1]).items():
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


def time_with_terms(links, row, closed):
    def time(walk):
        rate = min(walk.capacity, row.get("max_rate", math.inf))
        if "window" in row and walk.delay:
            rate = min(rate, row["window"] / (2 * walk.delay))
        return walk.delay + row["size"] * (1 + row.get("overhead", 0)) / rate

    wide = [it for it in links if it.capacity >= row.get("min_rate", 0)]
    return min(
        map(time, simple_paths(wide, row["source"], row["target"], closed)), default=math.inf
    )


@settings(max_examples=150)
@given(networks(max_nodes=5, max_links=12), st.data())
def test_exposure_counts_what_each_failure_makes_miss(network, data):
    network, closed = with_groups(network, data), closed_nodes(network)
    node, limit = st.sampled_from(network.nodes[:]), st.sampled_from([1.055, 9.055, 60.055])
    terms = {"deadline": limit, "overhead": st.just(0.25), "min_rate": st.just(2)}
    terms |= {"max_rate": st.just(3), "window": st.just(7)}
    row = st.fixed_dictionaries({"source": node, "target": node, "size": sizes}, optional=terms)
    rows = data.draw(st.lists(row.filter(lambda it: it["size"] < 1e4), max_size=4))
    rows = {str(number): it for number, it in enumerate(rows, 1)}
    now = {id: time_with_terms(links_of(network), it, closed) for id, it in rows.items()}
    for by, left in survivors_of(network, network.nodes).items():
        missed, slowed = {}, {}
        for name, links in left.items():
            for id, it in rows.items():
                is_end = by == "node" and name in (it["source"], it["target"])
                time = math.inf if is_end else time_with_terms(links, it, closed)
                if now[id] <= it.get("deadline", 500.055) < time:
                    missed[name, id] = close_to(time)
                elif time > now[id] * (1 + 1e-9):
                    slowed[name, id] = close_to(time)
        found = qr.Router(network, "search").exposure(rows.values(), by, deadline=500.055)
        assert {it.id: it.time for it in found.transfers} == {id: close_to(now[id]) for id in now}
        assert {(f.failed, it.id): it.time for f in found.failures for it in f.missed} == missed
        assert {(f.failed, it.id): it.time for f in found.failures for it in f.slowed} == slowed
        counts = [len(it.missed) for it in found.failures]
        assert counts == sorted(counts, reverse=True)
        assert qr.Exposure.from_json(found.to_json()) == found


def test_exposure_searches_once_for_each_link_on_a_route(monkeypatch):
    router, queries = qr.Router(ring(40), "search"), []
    search = router._engine.quickest
    monkeypatch.setattr(router._engine, "quickest", lambda it: queries.append(it) or search(it))
    router.exposure([{"source": 0, "target": hops, "size": 1} for hops in (3, 5)])
    assert len(queries) == (1 + 3) + (1 + 5)


def test_a_split_is_exposed_on_all_of_its_paths():
    row = {"source": 0, "target": 2, "size": 200, "split": "paced", "deadline": 15}
    found = qr.Router(ring(4)).exposure([row])
    assert found.transfers[0].time == 2 + 200 / 20
    assert {it.failed: it.missed[0].time for it in found.failures} == {
        f"l{link}": 2 + 200 / 10 for link in range(4)
    }


def test_every_bad_row_is_named():
    good = {"source": 0, "target": 1, "size": 1}
    rows = [good | {"target": 9}, good, good | {"dedline": 1}, good | {"due": "2001-01-01T00:00Z"}]
    with pytest.raises(qr.InputError, match=r"(?s)1: No node.*3: There is no term.*4: It is due"):
        qr.Router(ring(4)).exposure(rows)


@pytest.mark.parametrize(
    "ask",
    [
        lambda router, avoid: router.route(0, 2, 9, **avoid),
        lambda router, avoid: router.routes([(0, 2, 9)], **avoid),
        lambda router, avoid: router.explain(0, 2, 9, **avoid),
        lambda router, avoid: router.profile(0, 2, **avoid).route(9),
        lambda router, avoid: router.times(None, None, 9, **avoid).tolist(),
        lambda router, avoid: router.alternatives(0, 2, 9, **avoid),
        lambda router, avoid: router.backup(0, 2, 9, **avoid),
        lambda router, avoid: router.pair(0, 2, 9, **avoid),
        lambda router, avoid: router.split(0, 2, 900, **avoid),
        lambda router, avoid: router.failures(0, 2, 9, **avoid),
        lambda router, avoid: router.exposure([{"source": 0, "target": 2, "size": 9}], **avoid),
        lambda router, avoid: router.exposure([{"source": 0, "target": 2, "size": 9} | avoid]),
        lambda router, avoid: router.upgrades(0, 2, 900, 20, **avoid),
        lambda router, avoid: qr.Calendar(router).quote(0, 2, 9, **avoid).links,
    ],
)
def test_to_avoid_a_risk_group_is_to_avoid_its_links(ask):
    links = [Link(f"d{delay}", 0, 2, 10.0, delay) for delay in (1, 2, 3, 4)]
    groups = {"d1": ("duct",), "d2": ("bridge", "duct"), "d3": ("bridge",)}
    router = qr.Router(replace(network_of(links, unitless=False), risk_groups=groups), "search")
    found = ask(router, {"avoid_risk_groups": "duct"})
    assert found == ask(router, {"avoid_links": ["d1", "d2"]}) != ask(router, {})
    with pytest.raises(qr.InputError, match=r'No risk group "duck".*"duct"'):
        ask(router, {"avoid_risk_groups": ["duck"]})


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


def test_a_table_of_transfers_is_one_command(tmp_path):
    (wan := tmp_path / "wan.csv").write_text(
        "id,source,target,capacity,delay,srlg\n"
        "ab,A,B,8Gbps,1ms,duct\nbc,B,C,8Gbps,1ms,\nac,A,C,1Gbps,1ms,\n"
    )
    (table := tmp_path / "transfers.csv").write_text(
        "id,source,target,size,earliest,due,avoid srlg\n"
        "one,A,B,60GB,2031-01-06T02:00Z,2031-01-06T02:02Z,\ntwo,A,C,60GB,,,\nwary,A,B,1GB,,,duct\n"
    )
    asked = "failures", wan, "--transfers", table, "--deadline", "2m"
    found = run(*asked, "--json").json()
    missed = {it["failed"]: [one["id"] for one in it["missed"]] for it in found["failures"]}
    assert missed == {"ab": ["one", "two"], "bc": ["two", "wary"], "ac": ["wary"]}
    assert "Losing bc makes the most transfers miss: 2 of 3." in run(*asked).out
    assert "Late with nothing failed: one" in run(*asked, "--avoid-risk-group", "duct").out
    for wrong in ([], ["A"], ["--plans"], ["A", "B", "1GB", "--transfers", table]):
        assert run("failures", wan, *wrong).code == 2
