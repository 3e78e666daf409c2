"""What a router promises across calls: ties, its lock, and ids that are used again."""

import threading
import time
from dataclasses import replace
from itertools import permutations

import pytest

import quickroute as qr
from quickroute.algorithms.cch import auto
from quickroute.algorithms.router import METHODS
from tests.networks import network_of, ring
from tests.oracle import Link

OPPOSITE = [(node, (node + 6) % 12, 10) for node in range(12)]


def test_search_and_the_index_do_break_these_ties_differently():
    by_search, by_index = (qr.Router(ring(12), it).routes(OPPOSITE) for it in ("search", "index"))
    assert [it.links for it in by_search] != [it.links for it in by_index]


@pytest.mark.parametrize("first", ["route", "routes", "backup"])
def test_a_route_and_its_backup_stay_apart_across_the_building_of_the_index(first):
    router = qr.Router(ring(12))

    def ask(verb):
        if verb == "routes":
            return router.routes(OPPOSITE)
        return [getattr(router, verb)(*question) for question in OPPOSITE]

    before = ask(first)
    router.prepare()
    for then in ("route", "routes") if first == "backup" else ("backup",):
        for one, other in zip(before, ask(then), strict=True):
            assert (one.method, other.method) == ("search", "index")
            assert set(one.links).isdisjoint(other.links)


@pytest.mark.parametrize("change", [("update", "l0", None, 9), ("add", "l12", 0, 1, 10, 0.5)])
def test_no_remembered_route_outlives_a_change(change):
    router, questions = qr.Router(ring(12)), [(*ends, 10) for ends in permutations(range(12), 2)]
    router.routes(questions)
    router.prepare()
    getattr(router, change[0])(*change[1:])
    fresh = qr.Router(router.network, "rstar").routes(questions)
    assert [it.time for it in router.routes(questions)] == [it.time for it in fresh]


def test_what_is_remembered_is_bounded(monkeypatch):
    monkeypatch.setattr(auto, "_MOST_REMEMBERED", 5)
    router = qr.Router(ring(12))
    assert [router.route(0, 1, size).method for size in range(7)] == ["search"] * 5 + ["index"] * 2
    assert not router._engine._searched


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("disjoint", ["link", "node", "risk"])
def test_a_backup_is_for_the_route_that_the_caller_holds(method, disjoint):
    router = qr.Router(ring(6), method)
    one, other = router.alternatives(0, 3, 10, k=2)
    assert router.backup(0, 3, 10, disjoint=disjoint, primary=one).links == other.links
    assert router.backup(0, 3, 10, disjoint=disjoint, primary=iter(other.links)).links == one.links


@pytest.mark.parametrize(
    ("primary", "words"),
    [(["l0", "l1"], "must lead"), (["l2", "l1", "l0"], "must lead"), ("l9", 'No link "l9"')],
)
def test_a_primary_that_is_no_route_of_the_question_is_refused(primary, words):
    with pytest.raises(qr.InputError, match=words):
        qr.Router(ring(6)).backup(0, 3, 10, primary=primary)


@pytest.mark.parametrize(
    "ask",
    [
        lambda router, lazy: router.routes(lazy([(0, 3, 1)])),
        lambda router, lazy: router.routes([(0, 3, 1)], avoid_links=lazy(["l0"])),
        lambda router, lazy: router.route(0, 3, 1, avoid_nodes=lazy([1])),
        lambda router, lazy: router.explain(0, 3, 1, avoid_nodes=lazy([1])),
        lambda router, lazy: router.profile(0, 3, avoid_nodes=lazy([1])),
        lambda router, lazy: router.times(lazy([0]), [3], 1),
        lambda router, lazy: router.alternatives(0, 3, 1, avoid_links=lazy(["l0"])),
        lambda router, lazy: router.backup(0, 3, 1, primary=lazy(["l0", "l1", "l2"])),
        lambda router, lazy: router.split(0, 3, 1, avoid_links=lazy(["l0"])),
    ],
)
def test_an_iterable_may_use_the_router_while_another_thread_changes_it(ask):
    router, seen = qr.Router(ring(6), "search"), []

    def lazy(items):
        writer = threading.Thread(target=router.update, args=("l4", 7), daemon=True)
        writer.start()
        while writer.is_alive() and not router._lock._door.locked():
            time.sleep(0.001)
        seen.append(router.network)
        yield from items

    asker = threading.Thread(target=ask, args=(router, lazy), daemon=True)
    asker.start()
    asker.join(60)
    assert [network.capacity[4] for network in seen] == [7]


@pytest.mark.parametrize("ends", [(0, 1), (0, 2)], ids=["in its old place", "elsewhere"])
def test_a_link_added_under_an_old_id_is_new(ends):
    groups, metrics = {"l0": ("duct",), "l2": ("duct",)}, {"l0": {"metric": 5}, "l2": {"metric": 7}}
    router = qr.Router(replace(ring(4), risk_groups=groups, link_attributes=metrics))
    router.remove("l0")
    assert router.network.link_attributes.keys() == {"l2"}
    router.restore("l0")
    assert (router.network.risk_groups, router.network.link_attributes) == (groups, metrics)
    router.remove("l0")
    router.add("l0", *ends, 10, 1)
    assert router.network.risk_groups.keys() == router.network.link_attributes.keys() == {"l2"}
    assert "l2" in router.backup(*ends, 10, disjoint="risk").links


def test_a_batch_takes_a_window():
    router = qr.Router(ring(12), "index")
    assert router.routes(OPPOSITE, window=3) == [router.route(*it, window=3) for it in OPPOSITE]
    assert router.routes(OPPOSITE, window=3)[0].rate == 3 / 12


def test_avoiding_a_provider_network_avoids_its_edges():
    hub = "provider-network#1"
    ends = [
        ("A", f"{hub}@a"),
        (f"{hub}@a", "B"),
        (f"{hub}@a", hub),
        ("A", f"{hub}0"),
        (f"{hub}0", "B"),
    ]
    links = [Link(f"l{at}", *pair, 8e9, at) for at, pair in enumerate(ends)]
    router = qr.Router(network_of(links, unitless=False))
    for ask in (router.route, qr.Calendar(router).quote):
        assert ask("A", "B", 1).links == ["l0", "l1"]
        assert ask("A", "B", 1, avoid_nodes=[hub]).links == ["l3", "l4"]
