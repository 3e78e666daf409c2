"""`routes` gives what `route` gives, which the other tests hold against the oracle."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies as st

import quickroute as qr
from quickroute.algorithms.cch import batches
from tests.algorithms.test_methods import lattice
from tests.brute import router_with_bands
from tests.networks import networks, sizes


def singly(router, transfers, **options):
    def route(transfer):
        try:
            return router.route(*transfer, **options)
        except qr.NoRoute:
            return None

    return [route(transfer) for transfer in transfers]


@given(networks(), sizes, st.integers(0, 3), st.booleans())
def test_equals_single_routes(network, size, levels, avoiding):
    router = router_with_bands(network, levels) if levels else qr.Router(network, "search")
    transfers = list(product(network.nodes, network.nodes, [size, 0, 50]))
    options = {"avoid_nodes": 0, "avoid_links": network.links[:1]} if avoiding else {}
    assert router.routes(iter(transfers), **options) == singly(router, transfers, **options)


@pytest.mark.parametrize("hops", [12, 100, 10_000])
def test_too_little_room_for_the_paths_or_for_a_search(hops, monkeypatch):
    monkeypatch.setattr(batches, "_ROOM", hops)
    router = qr.Router(lattice(0), "index")
    router._index()._room = 1
    transfers = np.random.default_rng(0).integers(0, 196, (250, 3))
    assert router.routes(transfers) == singly(router, transfers)
    assert router._index()._room > 16


@pytest.mark.parametrize(
    ("transfers", "message"),
    [
        ([(0, 1, 1), (0, 7, 1)], 'Transfer 2: No node "7"'),
        ([(0, 1, -1)], "Transfer 1: The size"),
        ([(0, 1)], r"Transfer 1 must be \(source, target, size\)"),
        ((0, 1, 1), "Transfer 1 must be"),
        (None, "Transfer 1 must be"),
    ],
)
def test_a_bad_transfer_is_named(transfers, message):
    router = qr.Router(qr.Network.from_arrays([0], [1], [1], [1]))
    with pytest.raises(qr.InputError, match=message):
        router.routes(transfers)
