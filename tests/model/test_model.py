"""Units, networks and the package's public face."""

import doctest
import importlib
import math

import numpy as np
import pytest

import quickroute as qr
from quickroute.model import units


@pytest.mark.parametrize(
    ("text", "bits"),
    [
        ("500GB", 4e12),
        ("500gb", 4e12),
        ("80Gb", 8e10),
        ("80 gbit", 8e10),
        ("1.5 TiB", 12 * 2**40),
        ("1tib", 8 * 2**40),
        ("10kB", 8e4),
        ("2 megabytes", 16e6),
        ("1e3", 8e3),
        ("1EB", 8e18),
        (100, 800),
        (np.int32(3), 24),
        ("0", 0),
    ],
)
def test_sizes(text, bits):
    assert units.parse_size(text) == bits


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("10Gbps", 1e10),
        ("10GBPS", 1e10),
        ("10G", 1e10),
        ("125MB/s", 1e9),
        ("125Mb/s", 125e6),
        ("2.5 Gbit/s", 2.5e9),
        ("inf", math.inf),
        (4e10, 4e10),
    ],
)
def test_capacities(text, rate):
    assert units.parse_capacity(text) == rate


@pytest.mark.parametrize(
    ("text", "seconds"), [("12ms", 0.012), ("250us", 25e-5), ("3 µs", 3e-6), ("2h", 7200), (1, 1)]
)
def test_delays(text, seconds):
    assert units.parse_delay(text) == pytest.approx(seconds, rel=1e-15)


@pytest.mark.parametrize(
    "size", ["", "GB", "-1", "1,5GB", "5 parsecs", "10Gbps", "inf", math.nan, None, True, 10**400]
)
def test_bad_sizes(size):
    with pytest.raises(qr.InputError, match="size"):
        units.parse_size(size)


@pytest.mark.parametrize("rate", ["10GB", "10GBps", "10 Gbs/", "12ms"])
def test_rates_that_are_unclear(rate):
    with pytest.raises(qr.InputError, match="10Gbps or 125MB/s"):
        units.parse_capacity(rate)


def test_a_unitless_network_takes_bare_sizes_as_they_are():
    assert units.parse_size("100", unitless=True) == 100
    with pytest.raises(qr.InputError, match="--capacity-unit and --delay-unit"):
        units.parse_size("1GB", unitless=True)


def test_figures_for_people():
    times = [units.format_time(time) for time in (0, 25e-5, 0.99999, 90, 400, 7199, 2e5)]
    assert times == ["0 s", "250 µs", "1 s", "90 s", "6 min 40 s", "2 h 0 min", "2 d 8 h"]
    assert (units.format_size(4e12), units.format_capacity(2.5e9)) == ("500 GB", "2.5 Gbit/s")


def test_from_arrays_keeps_the_integers_given():
    capacity = np.array([5.0, 6.0])
    network = qr.Network.from_arrays([70, -3], [-3, 10**12], capacity, [1, 2])
    capacity[:] = 0
    route = qr.Router(network).route(np.int64(70), str(10**12), 10)
    assert (route.nodes, route.links, route.time) == ([70, -3, 10**12], ["0", "1"], 5)
    assert {type(node) for node in route.nodes} == {int}


@pytest.mark.parametrize(
    ("arrays", "says"),
    [
        (([0], [1, 2], [1], [1]), "target"),
        (([0], [1], [1, 2], [1]), "capacity"),
        (([0.5], [1], [1], [1]), "integers"),
        ((["a"], ["b"], [1], [1]), "integers"),
        (([0], [1], ["fast"], [1]), "numbers"),
        (([0], [1], [-1], [1]), 'Link "0" has capacity -1'),
        (([0], [1], [1], [math.nan]), 'Link "0" has delay nan'),
    ],
)
def test_bad_arrays(arrays, says):
    with pytest.raises(qr.InputError, match=says):
        qr.Network.from_arrays(*arrays)


@pytest.mark.parametrize("method", ["auto", "index", "rstar"])
def test_an_empty_network_can_be_built_up(method):
    router = qr.Router(qr.Network.from_arrays([], [], [], []), method)
    router.prepare()
    router.add("x", "a", "b", 2, 1)
    assert router.route("b", "a", 4).time == 3


def test_a_mistyped_method_gets_a_suggestion():
    with pytest.raises(qr.InputError, match='Did you mean "search"'):
        qr.Router(qr.Network.from_arrays([0], [1], [1], [1]), "serach")


def test_every_public_name_loads_and_is_documented():
    assert all(getattr(qr, name).__doc__ for name in qr.__all__)


@pytest.mark.parametrize("module", ["", ".model.network", ".algorithms.router"])
def test_docstring_examples(module):
    result = doctest.testmod(importlib.import_module(f"quickroute{module}"))
    assert result.attempted > 0 == result.failed
