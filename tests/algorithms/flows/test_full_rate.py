import math
import random
from itertools import combinations, permutations

import pytest
from hypothesis import assume, given, strategies as st

from quickroute import Router, read
from quickroute.algorithms.flows import full_rate_paths, full_rate_program
from tests.algorithms.flows.replay import check_split, exhaustive_full_rate
from tests.algorithms.flows.samples import grid, rows_network, tangle
from tests.networks import networks
from tests.oracle import (
    ROOT,
    SHARED,
    close_to,
    closed_nodes,
    links_of,
    needs_shared,
    quickest_time,
    simple_paths,
)

AMPLE = 200.0  # seconds, so that a busy machine cannot change an answer


def full_rate(network, source, target, size, time_limit=AMPLE, **options):
    router = Router(network, "search")
    split = router.split(source, target, size, "full-rate", time_limit=time_limit, **options)
    bits = 1 if network.unitless else 8
    check_split(split, network, source, target, size * bits, unit=bits)
    assert split.time <= router.route(source, target, size).time * (1 + 1e-9)
    return split


def check_against_exhaustive_search(network, target, size):
    best = exhaustive_full_rate(network, 0, target, size)
    split = full_rate(network, 0, target, size)
    assert split.time == close_to(best)
    assert split.optimal
    assert full_rate(network, 0, target, size, deadline=best).meets_deadline is True
    if best > 0:
        assert full_rate(network, 0, target, size, deadline=best * 0.999).meets_deadline is False


@given(networks(max_nodes=4, max_links=7), st.integers(1, 4))
def test_it_equals_exhaustive_search_on_awkward_networks(network, size):
    target = len(network.nodes) - 1
    assume(quickest_time(links_of(network), 0, target, size, closed_nodes(network)) < math.inf)
    check_against_exhaustive_search(network, target, size)


@pytest.mark.parametrize(
    ("capacities", "delays"),
    [((1, 1, 2, 3, math.inf), (0, 0, 1, 2)), ((0.1, 0.2, 0.3, 0.5), (0.1, 0.2, 0.3, 5, 10.1))],
)
def test_it_equals_exhaustive_search_where_paths_compete(capacities, delays):
    for seed in range(60):
        check_against_exhaustive_search(tangle(seed, 4, 4, capacities, delays), 3, 3 + seed % 5)


@pytest.mark.parametrize("model", ["paced", "full-rate"])
@pytest.mark.parametrize(
    "folder", [ROOT / "tests" / "data", pytest.param(SHARED / "cases", marks=needs_shared)]
)
def test_figure_1_takes_8_with_50_and_50(folder, model):
    split = Router(read(folder / "figure1.csv"), "search").split("a", "e", 100, model)
    assert (split.time, split.lower_bound, split.optimal) == (8, 8, True)
    parts = sorted((part.nodes, part.size, part.rate) for part in split.parts)
    assert parts == [(list("abde"), 50, 10), (list("acde"), 50, 10)]


def most_disjoint_paths(network, target, length):
    walks = simple_paths(links_of(network), 0, target)
    short = [walk.links for walk in walks if len(walk.links) <= length]
    count = 0
    while any(
        len(set().union(*group)) == sum(map(len, group)) for group in combinations(short, count + 1)
    ):
        count += 1
    return count


def test_theorem_1_reduces_length_bounded_disjoint_paths_to_a_deadline():
    counts = set()
    for seed in range(40):
        draw, length = random.Random(seed), 2 + seed % 4
        arcs = {(0, 1), (1, 6), *draw.sample(list(permutations(range(7), 2)), 22)}
        network = rows_network(*((*arc, 1, 1 / length, True) for arc in sorted(arcs)))
        most = most_disjoint_paths(network, 6, length)
        assert full_rate(network, 0, 6, most, deadline=2).meets_deadline is True
        assert full_rate(network, 0, 6, most + 1, deadline=2).meets_deadline is False
        counts.add(most)
    assert counts >= {1, 2, 3, 4}


@given(st.integers(0, 999), st.lists(st.integers(1, 200), min_size=2, max_size=5))
def test_lemma_1_sending_parts_one_after_another_never_helps(seed, sizes):
    router = Router(tangle(seed, 6, 8, (1, 2, 5, 20, 100), (0, 0.1, 1, 4, 30)), "search")
    in_turn = sum(router.route(0, 5, size).time for size in sizes)
    assert router.route(0, 5, sum(sizes)).time <= in_turn * (1 + 1e-9)


@pytest.mark.parametrize("scale", [1, 10**11])
def test_two_paths_take_turns_on_a_link(scale):
    # The narrow path has the last link until time 2, when the wide one gets there.
    network = rows_network(
        ("s", "m", 2 * scale, 0), ("s", "m", 3 * scale, 2), ("m", "t", 3 * scale, 0)
    )
    split = full_rate(network, "s", "t", 10 * scale)
    assert (split.time, split.optimal) == (4, True)
    assert [part.size for part in split.parts] == [6 * scale, 4 * scale]


def test_an_overload_within_the_solver_s_tolerance_is_refused():
    network = rows_network(("s", "m", 2e8 - 1, 0), ("m", "t", 1e8, 0), ("m", "t", 1e8, 0))
    split = full_rate(network, "s", "t", 10**9)
    assert (split.time, split.optimal) == (10, True)


@pytest.mark.parametrize(
    ("module", "limit"), [(full_rate_paths, "MAX_PATHS"), (full_rate_program, "MAX_TERMS")]
)
def test_nothing_is_claimed_past_a_limit(monkeypatch, module, limit):
    network = rows_network(("s", "m", 15, 0), *[("m", "t", 10, 0)] * 3)
    split = full_rate(network, "s", "t", 150, deadline=12)
    assert (split.time, split.optimal, split.meets_deadline) == (15, True, False)
    monkeypatch.setattr(module, limit, 1)
    split = full_rate(network, "s", "t", 150, deadline=12)
    assert (split.time, split.optimal, split.meets_deadline) == (15, False, None)


def test_with_no_time_the_plan_is_the_single_path():
    split = full_rate(grid(12), 26, 117, 10**11, time_limit=1e-9)
    assert (len(split.parts), split.optimal) == (1, False)


def test_a_large_network_gets_a_good_plan_and_a_bound():
    network = grid(12)
    split = full_rate(network, 26, 117, 10**11)
    assert not split.optimal
    assert split.lower_bound == Router(network, "search").split(26, 117, 10**11).lower_bound
    assert split.time < 1.2 * split.lower_bound


def test_a_long_narrow_path_fills_what_wide_paths_leave(monkeypatch):
    monkeypatch.setattr(full_rate_paths, "MAX_PATHS", 1)
    network = rows_network(("s", "m", 50, 0), *[("m", "t", 40, 0)] * 2, ("m", "t", 10, 1))
    assert [part.rate for part in full_rate(network, "s", "t", 4990).parts] == [40, 10]
