import math
import random
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest
from hypothesis import given, settings, strategies as st

from quickroute.algorithms.core.engine import Query
from quickroute.algorithms.core.graph import graph_of
from quickroute.algorithms.hammock import deletion
from quickroute.algorithms.hammock.methods import HammockMethod, PlanarMethod
from quickroute.algorithms.router import Router
from quickroute.model.errors import InputError, NoRoute
from tests.algorithms.hammock.shapes import between_cliques, glued, outerplanar, pairs_of, weighted
from tests.networks import capacities, delays, network_of, networks, sizes
from tests.oracle import (
    Link,
    check_route,
    close_to,
    closed_nodes,
    links_of,
    quickest_time,
    simple_paths,
)

ENGINES = {"hammock": HammockMethod, "planar": PlanarMethod}
SHAPES = {
    "ladder": between_cliques("ladder", 40),
    "fans": between_cliques("fans and squares", 70),
    "outerplanar": outerplanar(150, 1),
    "glued": glued(6, 40, 1),
    "grid": pairs_of(nx.grid_2d_graph(9, 9)),
    "hubs": pairs_of(nx.barabasi_albert_graph(80, 2, seed=1)),
}
pytestmark = pytest.mark.parametrize("method", ENGINES)


def check_by_enumeration(router, links, ends, size, closed, **avoided):
    walks = list(simple_paths(links, *ends, closed))
    if not walks:
        with pytest.raises(NoRoute):
            router.route(*ends, size, **avoided)
        return
    route, best = router.route(*ends, size, **avoided), min(walk.time(size) for walk in walks)
    check_route(route, links, *ends, size, closed)
    assert route.time == close_to(best)
    assert route.capacity >= max(walk.capacity for walk in walks if walk.time(size) == best)


@given(network=networks(), size=sizes)
def test_every_pair_equals_brute_force(method, network, size):
    router, links = Router(network, method), links_of(network)
    for source in network.nodes:
        for target in network.nodes:
            check_by_enumeration(router, links, (source, target), size, closed_nodes(network))


@settings(max_examples=settings().max_examples // 2)
@given(network=networks(), data=st.data())
def test_changes_are_followed(method, network, data):
    router, links = Router(network, method), {link.id: link for link in links_of(network)}
    nodes = list(network.nodes)
    for turn in range(6):
        for _ in range(2):
            ends = data.draw(st.tuples(*[st.sampled_from(nodes)] * 2))
            size = data.draw(sizes)
            check_by_enumeration(router, list(links.values()), ends, size, closed_nodes(network))
        change = data.draw(st.sampled_from(["update", "update", "remove", "add"]))
        capacity, delay = data.draw(capacities), data.draw(delays)
        if change == "add" or not links:
            if data.draw(st.booleans()):
                nodes.append(len(nodes))
            link = Link(f"new{turn}", ends[0], nodes[-1], capacity, delay, data.draw(st.booleans()))
            router.add(*link)
            links[link.id] = link
        elif change == "remove":
            router.remove(links.pop(data.draw(st.sampled_from(list(links)))).id)
        else:
            name = data.draw(st.sampled_from(list(links)))
            router.update(name, capacity=capacity, delay=delay)
            links[name] = links[name]._replace(capacity=capacity, delay=delay)


@given(network=networks(), size=sizes, data=st.data())
def test_what_one_query_avoids_is_there_for_the_next(method, network, size, data):
    router, links, closed = Router(network, method), links_of(network), closed_nodes(network)
    ends = 0, len(network.nodes) - 1
    nodes = data.draw(st.sets(st.sampled_from(list(network.nodes)), max_size=2)) - set(ends)
    names = {link.id for link in links if data.draw(st.integers(0, 4)) == 0}
    left = [link for link in links if not {link.id, link.source, link.target} & (names | nodes)]
    check_by_enumeration(router, left, ends, size, closed, avoid_nodes=nodes, avoid_links=names)
    check_by_enumeration(router, links, ends, size, closed)


@given(network=networks(), size=sizes, floor=capacities.filter(bool))
def test_a_floor_shuts_out_narrower_links(method, network, size, floor):
    engine = ENGINES[method](graph_of(network))
    links = [link for link in links_of(network) if link.capacity >= floor]
    for target in network.nodes[1:]:
        path = engine.quickest(Query(0, target, size, floor))
        time = math.inf if path is None else path.delay + size / path.capacity
        assert time == close_to(quickest_time(links, 0, target, size, closed_nodes(network)))


def time_of(router, question):
    try:
        return router.route(*question).time
    except NoRoute:
        return math.inf


@pytest.mark.parametrize("shape", SHAPES)
def test_larger_networks_under_updates(method, shape):
    network, draw = weighted(SHAPES[shape]), random.Random(2)
    router, links, closed = Router(network, method), links_of(network), closed_nodes(network)
    routed = 0
    for _ in range(60):
        at, values = draw.randrange(len(links)), (draw.choice([0, 3, 10, 20]), draw.randrange(9))
        router.update(links[at].id, *values)
        links[at] = links[at]._replace(capacity=values[0], delay=values[1])
        question = *draw.sample(list(network.nodes), 2), draw.choice([0, 30, 1000])
        best = quickest_time(links, *question, closed)
        assert time_of(router, question) == close_to(best)
        if best < math.inf:
            check_route(router.route(*question), links, *question, closed)
            routed += 1
    assert routed > 20


def test_a_network_of_zero_delays_gives_its_widest_loopless_path(method):
    links = [link._replace(delay=0.0) for link in links_of(weighted(SHAPES["glued"]))]
    network, draw = network_of(links), random.Random(3)
    router = Router(network, method)
    for _ in range(40):
        ends = draw.sample(list(network.nodes), 2)
        if (best := quickest_time(links, *ends, 1)) < math.inf:
            route = router.route(*ends, 0)
            check_route(route, links, *ends, 0)
            assert 1 / route.capacity == best


def test_levels_are_skipped_as_in_the_rstar_loop_and_the_top_one_is_searched(method):
    values = [(10, 1), (1, 5), (2, 5), (5, 5), (20, 2), (15, 9), (30, 3)]
    links = [Link(f"l{number}", "s", "t", *pair) for number, pair in enumerate(values)]
    route = Router(network_of(links), method).route("s", "t", 600)
    assert (route.links, route.searches, route.method) == (["l6"], 3, method)


def test_threads_may_ask_together(method):
    network, draw = weighted(SHAPES["glued"]), random.Random(4)
    questions = [(*draw.sample(list(network.nodes), 2), 100) for _ in range(200)]
    router, links, closed = Router(network, method), links_of(network), closed_nodes(network)
    with ThreadPoolExecutor(4) as pool:
        times = list(pool.map(lambda question: time_of(router, question), questions))
    assert times == close_to([quickest_time(links, *question, closed) for question in questions])


def test_a_hierarchy_too_large_for_memory_is_refused(method, monkeypatch):
    monkeypatch.setattr(deletion, "shortcuts_that_fit", lambda: 10)
    with pytest.raises(InputError, match='Use method "search"'):
        Router(weighted(SHAPES["grid"]), method).route(0, 80, 1)
