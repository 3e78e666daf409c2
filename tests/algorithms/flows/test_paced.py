import math

import pytest
from hypothesis import given, strategies as st

from quickroute import NoRoute, Router
from tests.algorithms.flows.replay import check_split, linear_program_time, overloads
from tests.algorithms.flows.samples import grid, rows_network, tangle
from tests.networks import networks
from tests.oracle import close_to, closed_nodes, links_of, quickest_time


def check_paced(network, source, target, size):
    split = Router(network, "search").split(source, target, size)
    check_split(split, network, source, target, size)
    single = quickest_time(links_of(network), source, target, size, closed_nodes(network))
    assert split.time <= single * (1 + 1e-9)
    assert split.lower_bound == close_to(linear_program_time(network, source, target, size))
    assert split.optimal == (size <= 1 or split.time == close_to(split.lower_bound))
    return split


@given(networks(max_nodes=6, max_links=14), st.sampled_from([0, 0.5, 1, 2, 7.25, 30, 10**4]))
def test_the_bound_equals_a_linear_program_on_awkward_networks(network, size):
    target = len(network.nodes) - 1
    if quickest_time(links_of(network), 0, target, size, closed_nodes(network)) < math.inf:
        check_paced(network, 0, target, size)
    else:
        with pytest.raises(NoRoute):
            Router(network, "search").split(0, target, size)


@pytest.mark.parametrize("delays", [(0, 0, 0, 1), (0.1, 0.2, 0.3, 1.7, 4.1, 9.3)])
def test_the_bound_equals_a_linear_program_and_a_large_size_meets_it(delays):
    for seed in range(60):
        network = tangle(seed, 7, 10, (0.1, 0.2, 0.3, 1, 2.5, 7, math.inf), delays)
        check_paced(network, 0, 6, 5 + seed)
        split = Router(network, "search").split(0, 6, 10**11)
        check_split(split, network, 0, 6, 10**11)
        assert split.optimal
        assert split.time == close_to(split.lower_bound)


def test_a_large_transfer_gives_up_the_shortest_path():
    ends = ["sa", "ab", "bt", "sb", "at"]
    network = rows_network(
        *((*pair, 1, delay, True) for pair, delay in zip(ends, [1, 1, 1, 5, 5], strict=True))
    )
    assert [part.nodes for part in check_paced(network, "s", "t", 4).parts] == [list("sabt")]
    split = check_paced(network, "s", "t", 100)
    assert sorted(part.nodes for part in split.parts) == [list("sat"), list("sbt")]
    assert split.time == 56


def test_paths_are_held_below_their_capacity_to_share_a_link():
    network = rows_network(("s", "m", 15, 0), ("m", "t", 10, 0), ("m", "t", 10, 1))
    split = check_paced(network, "s", "t", 145)
    assert [(part.size, part.rate) for part in split.parts] == [(100, 10), (45, 5)]


def test_rounding_to_whole_units_is_not_called_optimal():
    router = Router(rows_network(("s", "t", 1, 0), ("s", "t", 1, 0)), "search")
    split = router.split("s", "t", 3)
    assert (split.time, split.lower_bound, split.optimal) == (2, 1.5, False)
    verdicts = [router.split("s", "t", 3, deadline=due).meets_deadline for due in (1, 1.75, 2)]
    assert verdicts == [False, None, True]


def test_a_bulk_transfer_on_a_grid_is_valid_and_optimal():
    network = grid(12)
    split = Router(network, "search").split(26, 117, "500GB")
    check_split(split, network, 26, 117, 4e12, unit=8)
    assert split.optimal
    assert len(split.parts) > 3


def test_the_replay_sees_an_overload_only_while_sendings_overlap():
    links = links_of(rows_network(("s", "m", 1, 0), ("s", "m", 1, 2), ("m", "t", 1, 0)))
    late = (list("smt"), ["l1", "l2"], 1, 1)
    assert not overloads(links, [(list("smt"), ["l0", "l2"], 2, 1), late])
    assert overloads(links, [(list("smt"), ["l0", "l2"], 3, 1), late]) == {("l2", "m")}
