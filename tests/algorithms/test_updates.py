"""Any sequence of changes leaves what a rebuild would give."""

import threading

import numpy as np
import pytest
from hypothesis import given, strategies as st

import quickroute as qr
from quickroute.algorithms.cch.bands import Bands
from quickroute.algorithms.cch.levels import Customizer
from quickroute.algorithms.core.graph import graph_of
from tests.brute import check_all_pairs, router_with_bands
from tests.networks import capacities, delays, network_of, networks, sizes
from tests.oracle import Link, closed_nodes, links_of


def change(router, links, removed, nodes, data):
    """Make one drawn change to the router, and the same to the plain dicts."""
    kinds = ["add"] + ["update"] * 4 * bool(links) + ["remove"] * bool(links)
    kind = data.draw(st.sampled_from(kinds + ["restore", "again"] * bool(removed)))
    if kind == "update":
        id = data.draw(st.sampled_from(sorted(links)))
        names = data.draw(st.sampled_from([["capacity"], ["delay"], ["capacity", "delay"]]))
        values = {name: data.draw(delays if name == "delay" else capacities) for name in names}
        router.update(id, **values)
        links[id] = links[id]._replace(**values)
    elif kind == "remove":
        id = data.draw(st.sampled_from(sorted(links)))
        router.remove(id)
        removed[id] = links.pop(id)
    elif kind == "restore":
        id = data.draw(st.sampled_from(sorted(removed)))
        router.restore(id)
        links[id] = removed.pop(id)
    else:
        id = f"new{len(links) + len(removed)}"
        ends = [data.draw(st.integers(0, len(nodes))) for _ in range(2)]
        link = Link(id, *ends, data.draw(capacities), data.draw(delays), data.draw(st.booleans()))
        if kind == "again":
            old = removed.pop(data.draw(st.sampled_from(sorted(removed))))
            moved = data.draw(st.booleans())
            link = link._replace(id=old.id) if moved else old._replace(delay=link.delay)
        router.add(*link)
        links[link.id] = link
        nodes |= {link.source, link.target}


@pytest.mark.parametrize("method", ["index", "bands", "auto", "search", "rstar", "levels"])
@given(networks(max_nodes=5, max_links=10), sizes, st.data())
def test_changes_equal_brute_force(method, network, size, data):
    router = router_with_bands(network, 2) if method == "bands" else qr.Router(network, method)
    router.prepare()
    links, removed, nodes = {link.id: link for link in links_of(network)}, {}, set(network.nodes)
    for _ in range(data.draw(st.integers(1, 6))):
        change(router, links, removed, nodes, data)
        if data.draw(st.booleans()):
            check_all_pairs(router, links.values(), nodes, size, closed_nodes(network))
    check_all_pairs(router, links.values(), nodes, size, closed_nodes(network))
    assert sorted(links_of(router.network)) == sorted(links.values())


@given(networks(max_nodes=12, max_links=40), st.data())
def test_repaired_index_equals_a_rebuild_bit_for_bit(network, data):
    router = qr.Router(network, "index")
    links, removed, nodes = {link.id: link for link in links_of(network)}, {}, set(network.nodes)
    for _ in range(data.draw(st.integers(1, 12))):
        change(router, links, removed, nodes, data)
        index, graph = router._index(), graph_of(router.network)
        customizer = Customizer(index.hierarchy)
        for number, floor in enumerate(index.floors):
            assert index.level(number).to_bytes() == customizer.build(graph, floor).to_bytes()
        surveyed = Bands(index.floors, index.bands.table.shape[1], graph)
        np.testing.assert_array_equal(index.bands.table, surveyed.table)


def ring(count=8):
    return network_of([Link(f"l{v}", v, (v + 1) % count, 10 + v, 1) for v in range(count)])


def test_only_a_link_that_does_not_fit_causes_a_rebuild():
    router = qr.Router(ring(), "index")
    router.update("l0", delay=5)
    router.update("l1", capacity=0.123)
    router.remove("l2")
    router.restore("l2")
    router.remove("l3")
    router.add("l3", 3, 4, 7, 1)
    router.add("parallel", 0, 1, 99, 0.5)
    assert router.route(0, 1, 1).links == ["parallel"]
    assert router._engine.builds == 1
    router.add("out", 0, "new", 1, 1)
    router.add("further", "new", "newer", 1, 1)
    assert router.route(1, "newer", 1).nodes == [1, 0, "new", "newer"]
    assert router._engine.builds == 2


def test_a_one_way_link_parts_the_two_directions_without_a_rebuild():
    router = qr.Router(ring(), "index")
    router.add("one way", 0, 1, 99, 0.5, directed=True)
    assert (router.route(0, 1, 1).links, router.route(1, 0, 1).links) == (["one way"], ["l0"])
    assert router._engine.builds == 1


def test_the_given_network_is_left_alone():
    network = ring()
    before = links_of(network)
    router = qr.Router(network)
    router.update("l0", 1, 2)
    router.remove("l1")
    router.add("x", 0, 99, 1, 1)
    assert links_of(network) == before
    assert links_of(router.network) != before


@pytest.mark.parametrize(
    ("verb", "arguments", "says"),
    [
        ("update", ("l0",), "Nothing to change"),
        ("update", ("l00", 1), 'Did you mean "l0"'),
        ("update", ("l0", 5, -1), "negative"),
        ("update", ("l0", float("nan")), "not a number"),
        ("update", ("l0", "10Gbps"), "--capacity-unit"),
        ("update", ("l7", 1), "has been removed"),
        ("remove", ("l7",), "has been removed"),
        ("restore", ("l0",), "has not been removed"),
        ("add", ("l0", 0, 1, 1, 1), "exists already"),
        ("add", ("", 0, 1, 1, 1), "not empty"),
        ("add", ("x", 0, None, 1, 1), "node's id"),
        ("add", ("x", 0, "new", 1, "soon"), "not a number"),
    ],
)
def test_a_refused_change_changes_nothing(verb, arguments, says):
    router = qr.Router(ring(), "index")
    router.remove("l7")
    before = links_of(router.network)
    with pytest.raises(qr.InputError, match=says):
        getattr(router, verb)(*arguments)
    assert (links_of(router.network), len(router.network.nodes)) == (before, 8)


def test_a_stated_value_is_no_longer_estimated(tmp_path):
    (tmp_path / "gap.csv").write_text("id,source,target,capacity,delay\nx,A,B,,1ms\n")
    router = qr.Router(qr.read(tmp_path / "gap.csv", default_capacity="1Gbps"))
    assert router.route("A", "B", "1GB").estimated == ["x"]
    router.update("x", capacity="10G", delay="2ms")
    route = router.route("A", "B", "1GB")
    assert (route.estimated, route.capacity, route.delay) == ([], 1e10, 0.002)


@pytest.mark.parametrize("method", ["index", "search"])
def test_threads_see_a_change_whole_or_not_at_all(method):
    router = qr.Router(ring(400), method)
    times = set()
    for delay in (1000, 1):
        router.update("l5", delay=delay)
        times.add(router.route(0, 150, 10).time)
    seen = []
    threads = [
        threading.Thread(
            target=lambda: seen.extend(router.route(0, 150, 10).time for _ in range(500))
        )
        for _ in range(3)
    ]
    for thread in threads:
        thread.start()
    for delay in (1000, 1) * 200:
        router.update("l5", delay=delay)
    for thread in threads:
        thread.join()
    assert len(seen) == 1500
    assert set(seen) <= times
