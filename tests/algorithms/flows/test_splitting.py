"""What the two models have in common."""

import dataclasses
import json
import math

import pytest

from quickroute import InputError, Router
from quickroute.model.split import Split
from tests.algorithms.flows.replay import check_split
from tests.algorithms.flows.samples import rows_network

both_models = pytest.mark.parametrize("model", ["paced", "full-rate"])

ROWS = [("s", "a", 3e9, 0.01), ("t", "a", 3e9, 0.01), ("s", "t", 7e9, 0.02)]
WAN = rows_network(*ROWS, unitless=False)


@both_models
@pytest.mark.parametrize(
    ("size", "bits", "unit"),
    [
        ("1001B", 8008, 8),
        ("1001bit", 1001, 1),
        ("1000.5bit", 1000.5, 1),
        ("4.1GB", 328e8, 8),
        ("3EB", 24e18, 8),
        (1e300, 8e300, 8),
    ],
)
def test_parts_are_whole_units_that_add_up(model, size, bits, unit):
    split = Router(WAN, "search").split("s", "t", size, model)
    check_split(split, WAN, "s", "t", bits, unit)
    assert [part.rate for part in split.parts] == [7e9, 3e9]


@both_models
@pytest.mark.parametrize("avoid", [{"avoid_nodes": ["a"]}, {"avoid_links": ["l1"]}])
def test_avoided_nodes_and_links_carry_nothing(model, avoid):
    split = Router(WAN, "search").split("s", "t", "1GB", model, **avoid)
    assert [part.links for part in split.parts] == [["l2"]]
    assert split.lower_bound == pytest.approx(0.02 + 8 / 7)


@both_models
def test_a_plan_follows_changes(model):
    router = Router(WAN, "search")
    router.update("l2", capacity=5e9)
    router.remove("l0")
    router.add("new", "s", "a", capacity=1e9, delay=0.01)
    parts = router.split("s", "t", "1GB", model).parts
    assert [(part.links, part.rate) for part in parts] == [(["l2"], 5e9), (["new", "l1"], 1e9)]


def test_parts_name_their_nodes_by_label_where_there_is_one():
    router = Router(dataclasses.replace(WAN, labels=["Oslo", "", "Rome"]), "search")
    split = router.split("Oslo", "Rome", "1GB")
    assert [part.labels for part in split.parts] == [["Oslo", "Rome"], ["Oslo", "a", "Rome"]]
    assert Split.from_json(split.to_json()) == split


@both_models
def test_a_transfer_to_the_source_takes_no_time(model):
    split = Router(WAN, "search").split("s", "s", "1GB", model, deadline=0)
    check_split(split, WAN, "s", "s", 8e9)
    assert (split.time, split.optimal, split.meets_deadline) == (0, True, True)


@both_models
def test_an_unlimited_path_takes_everything_once_the_others_are_too_slow(model):
    network = rows_network(("s", "t", 1, 0), ("s", "t", 1, 0), ("s", "t", math.inf, 10))
    router = Router(network, "search")
    assert router.split("s", "t", 18, model).time == 9
    split = router.split("s", "t", 22, model)
    assert [(part.size, part.rate, part.time) for part in split.parts] == [(22, math.inf, 10)]
    assert Split.from_json(json.loads(json.dumps(split.to_json(), allow_nan=False))) == split


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "fast"}, "paced or full-rate"),
        ({"deadline": math.inf}, "deadline"),
        ({"deadline": -1}, "deadline"),
        *(({"time_limit": limit}, "time limit") for limit in (0, -1, 3601, math.nan, True, None)),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Router(WAN, "search").split("s", "t", "1GB", **options)
