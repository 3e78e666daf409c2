"""The index walks on 32-bit weights, and must be exact where those are not."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

import quickroute as qr
from tests.brute import check_all_pairs, check_pair, router_with_bands
from tests.networks import network_of, networks
from tests.oracle import Link, closed_nodes, links_of, quickest_time

close_delays = st.builds(
    lambda whole, rest: whole + rest * 3e-8, st.integers(0, 3), st.integers(0, 9)
)
far_delays = st.builds(
    lambda digit, power: digit * 10.0**power,
    st.integers(1, 9),
    st.sampled_from([-200, -45, -31, -30, 29, 30, 38, 200]),
)


@pytest.mark.parametrize(
    ("delays", "sizes"),
    [
        (close_delays, st.sampled_from([0.0, 1e-7, 1e-6, 4.0])),
        (far_delays, st.just(0.0) | far_delays),
    ],
    ids=["too close to tell apart", "out of range"],
)
@given(st.data(), st.integers(1, 9))
def test_equals_brute_force(delays, sizes, data, levels):
    network, size = data.draw(networks(delay=delays)), data.draw(sizes)
    router, closed = router_with_bands(network, levels), closed_nodes(network)
    check_all_pairs(router, links_of(network), network.nodes, size, closed)
    if network.links:
        router.update(data.draw(st.sampled_from(list(network.links))), delay=data.draw(delays))
        check_all_pairs(router, links_of(router.network), network.nodes, size, closed)


def nearly_even_grid(side=20):
    """A pair has very many paths, whose delays differ from the eighth digit on."""
    rng = np.random.default_rng(side)
    pairs = [(v, v + 1) for v in range(side * side) if (v + 1) % side]
    pairs += [(v, v + side) for v in range(side * (side - 1))]
    links = [
        Link(f"l{n}", *pair, rng.uniform(1, 100), 0.1 + rng.uniform(0, 3e-8), False)
        for n, pair in enumerate(pairs)
    ]
    return network_of(links, range(side * side))


def test_long_paths_that_nearly_tie():
    network, rng = nearly_even_grid(), np.random.default_rng(0)
    router, links = qr.Router(network, "index"), links_of(network)
    for ends in [(0, 399), *rng.integers(0, 400, (40, 2)).tolist()]:
        size = rng.choice([0, 1e-6, 10])
        check_pair(router, links, ends, size, quickest_time(links, *ends, size, ()))
