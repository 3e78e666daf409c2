"""When a plan keeps its route, checked against the oracle and with no server."""

import math

import pytest
from hypothesis import given, settings, strategies as st

from quickroute.algorithms.router import Router
from quickroute.model.api.plans import Terms
from quickroute.model.route import Route
from quickroute.model.split import Split
from quickroute.service.decisions import Outcome, decide, events_between, is_news
from quickroute.store.networks.state import State
from tests.algorithms.flows.replay import check_split
from tests.networks import capacities, delays, network_of, networks, sizes
from tests.oracle import check_route, close_to, closed_nodes, links_of, quickest_time
from tests.service.receivers import DIAMOND


def decided(network, old=None, **terms):
    terms = Terms(**{"network": "n", "source": "A", "target": "D", "size": 100.0} | terms)
    state = State(uid="u", version=1, base=network)
    return decide(Router(network, "search"), state, terms, old and old.current)


def diamond(closed=(), **changes):
    return network_of([link._replace(**changes.get(link.id, {})) for link in DIAMOND], None, closed)


def disturbed(data, network):
    """The network with other values on some links."""
    values = st.fixed_dictionaries({}, optional={"capacity": capacities, "delay": delays})
    links = [link._replace(**data.draw(st.just({}) | values)) for link in links_of(network)]
    return network_of(links, network.nodes, closed_nodes(network))


@settings(max_examples=300)
@given(networks(), sizes, st.sampled_from([0, 0.05, 1, 1000]), st.data())
def test_the_route_is_kept_just_while_it_is_within_the_margin(network, size, margin, data):
    ends = {"source": 0, "target": len(network.nodes) - 1}
    old, _ = decided(network, size=size, **ends)
    network = disturbed(data, network)
    new, _ = decided(network, old, size=size, margin=margin, **ends)

    links, closed = links_of(network), closed_nodes(network)
    best = quickest_time(links, *ends.values(), size, closed)
    assert (new.state == "no_route") == (best == math.inf)
    if new.current is None:
        return
    check_route(Route.from_json(new.current), links, *ends.values(), size, closed)
    assert new.best_time == close_to(best)
    on_old = [link for link in links if old.current and link.id in old.current["links"]]
    if quickest_time(on_old, *ends.values(), size) <= best * (1 + margin) * (1 + 1e-9):
        assert new.current["links"] == old.current["links"]
    else:
        assert new.current["time"] == close_to(best)


@settings(max_examples=60)
@given(networks(max_nodes=4, max_links=8), st.sampled_from(["paced", "full-rate"]), st.data())
def test_a_split_is_kept_only_while_it_is_valid(network, model, data):
    terms = {"source": 0, "target": len(network.nodes) - 1, "size": 12.0, "split": model}
    old, _ = decided(network, **terms)
    assert not is_news(old, decided(network, old, **terms)[0])
    network = disturbed(data, network)
    new, _ = decided(network, old, margin=1000, **terms)
    if new.current:
        check_split(Split.from_json(new.current), network, 0, terms["target"], 12)


@pytest.mark.parametrize(
    ("network", "terms", "reason", "links", "time"),
    [
        (diamond(ab={"delay": 14}), {}, "kept", ["ab", "bd"], 25),
        (diamond(ab={"delay": 15}), {}, "quicker", ["ac", "cd"], 24),
        (diamond(ab={"delay": 14}), {"deadline": 24.5}, "deadline", ["ac", "cd"], 24),
        (diamond(ab={"delay": 13}), {"deadline": 20}, "kept", ["ab", "bd"], 24),
        (diamond(ab={"delay": 14}), {"window": 30, "margin": 9}, "kept", ["ab", "bd"], 115),
        (diamond(ab={"capacity": 0}), {"margin": 99}, "broken", ["ac", "cd"], 24),
        (diamond(closed="B"), {"margin": 99}, "broken", ["ac", "cd"], 24),
        (diamond(ab={"source": "D"}), {"margin": 99}, "broken", ["ac", "cd"], 24),
        (
            diamond(ab={"source": "B", "target": "A", "directed": True}),
            {},
            "broken",
            ["ac", "cd"],
            24,
        ),
        (diamond(), {"avoid_nodes": ["B", "gone"]}, "broken", ["ac", "cd"], 24),
        (diamond(), {"avoid_links": ["bd", "gone"]}, "broken", ["ac", "cd"], 24),
        (diamond(), {"target": "C", "margin": 99}, "broken", ["ac"], 22),
    ],
)
def test_reasons(network, terms, reason, links, time):
    new, given_reason = decided(network, decided(diamond())[0], **terms)
    assert (given_reason, new.current["links"], new.current["time"]) == (reason, links, time)


def test_a_split_is_timed_again_or_replaced():
    old, _ = decided(diamond(), split="paced")
    slower, reason = decided(diamond(ab={"delay": 1.2}), old, split="paced")
    assert (reason, events_between(old, slower)) == ("kept", [])
    assert slower.current["time"] > old.current["time"]
    narrower, reason = decided(diamond(ab={"capacity": 9}), old, split="paced", margin=99)
    assert (reason, events_between(old, narrower)) == ("broken", ["route_changed"])


def test_a_profile_answers_without_a_search():
    network = diamond()
    profile = Router(network, "search").profile("A", "D")
    for size, links in ((0.5, ["ad"]), (100.0, ["ab", "bd"])):
        terms = Terms(network="n", source="A", target="D", size=size)
        state = State(uid="u", version=1, base=network)
        outcome, _ = decide(None, state, terms, None, lambda *_, **__: profile)
        assert outcome.current["links"] == links


def test_a_deadline_has_units_where_the_network_has():
    network = network_of(DIAMOND, unitless=False)  # 100 bytes take 82 s
    assert decided(network, deadline="1m22s")[0].state == "ok"
    assert decided(network, deadline="1min")[0].state == "at_risk"
    assert decided(diamond(), deadline="1min")[0].state == "invalid"


@pytest.mark.parametrize(
    ("old", "new", "events"),
    [
        ("ok a", "ok a", []),
        ("ok a", "ok b", ["route_changed"]),
        ("ok a", "at_risk a", ["deadline_at_risk"]),
        ("ok a", "at_risk b", ["route_changed", "deadline_at_risk"]),
        ("at_risk a", "at_risk a", []),
        ("at_risk a", "ok b", ["route_changed", "recovered"]),
        ("at_risk a", "no_network ", ["no_route"]),
        ("no_network ", "invalid ", []),
        ("no_route ", "ok a", ["recovered"]),
        ("no_route ", "at_risk a", ["route_changed", "deadline_at_risk"]),
    ],
)
def test_events(old, new, events):
    def outcome(text):
        state, link = text.split(" ")
        return Outcome(state, None, {"nodes": [], "links": [link]} if link else None)

    assert events_between(outcome(old), outcome(new)) == events
