from datetime import UTC, datetime, timedelta
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from quickroute.ingest.telemetry.forecast import Forecast, weekly_profiles
from quickroute.ingest.telemetry.own_traffic import mean_booked
from quickroute.model.errors import InputError
from tests.oracle import SHARED, needs_shared

MONDAY = datetime(2004, 3, 1, tzinfo=UTC)
WEEK = timedelta(days=7)
HOURS = np.arange(2016) / 12


def profiles(week, confidence=0.95, days=7):
    return weekly_profiles(
        week.reshape(len(week), days, 24, -1), int(MONDAY.timestamp()), confidence
    )


def rates(steps, moments):
    times, values = np.array([(moment.timestamp(), rate) for moment, rate in steps]).T
    places = times.searchsorted(moments, "right") - 1
    assert places.min() >= 0
    return values[places]


def next_week(week, confidence=0.95, days=7):
    """Every five minutes of it, by way of JSON and steps."""
    start, rows = MONDAY + WEEK, []
    for past, profile in zip(week, profiles(week, confidence, days), strict=True):
        stored = Forecast(recent=past[-1], seen=start, profile=profile).model_dump_json()
        assert len(stored) < 400
        steps = Forecast.model_validate_json(stored).steps(start, start + WEEK)
        rows.append(rates(steps, start.timestamp() + 3600 * HOURS + 1))
    return np.array(rows)


def abilene():
    """Each week's load on each link, with the demands routed by the OSPF weights."""
    folder, graph = SHARED / "data/abilene", nx.DiGraph()
    for link, *ends, weight, _ in np.loadtxt(folder / "abilene-topology.txt", int, skiprows=2):
        graph.add_edge(*ends, weight=weight, link=link)
    uses = np.zeros((30, 144))
    for source, paths in nx.all_pairs_dijkstra_path(graph):
        for target, path in paths.items():
            uses[[graph.edges[hop]["link"] for hop in pairwise(path)], 12 * source + target] = 1
    return [uses @ np.loadtxt(folder / f"abilene-tm-week{n}.txt.gz").T * 800 / 300 for n in (1, 2)]


@needs_shared
def test_abilenes_first_week_forecasts_its_second():
    first, second = abilene()
    plain = np.quantile(first.reshape(30, 7, 24, 12), 0.95, axis=(1, 3))[:, None, :, None]
    assert (second.reshape(30, 7, 24, 12) > plain).mean() == pytest.approx(0.105, abs=0.001)
    for every in (1, 12):  # a large network is sampled only once an hour
        forecast = next_week(first[:, every - 1 :: every])
        exceeded, level = (second > forecast).mean(), forecast.mean() / first.max(axis=1).mean()
        print(f"Every {5 * every} min: exceeded {exceeded:.2%}, at {level:.1%} of the peak")
        assert exceeded <= 0.05
        assert level < 0.5


def office_week(random):
    """Busy afternoons and quiet weekends, with noise on every sample and on every day."""
    shape = (2 - np.cos((HOURS - 2) * np.pi / 12)) * np.where(HOURS < 120, 1e9, 4e8)
    days = random.lognormal(0, 0.1, (40, 7)).repeat(288, axis=1)
    return shape * days * random.lognormal(0, 0.05, (40, 2016))


@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.99])
def test_the_confidence_is_kept_and_not_by_much(confidence):
    random = np.random.default_rng(1)
    past, later = np.hstack([office_week(random), office_week(random)]), office_week(random)
    forecast = next_week(past, confidence, days=14)
    assert (1 - confidence) / 10 < (later > forecast).mean() <= 1 - confidence
    _, night, afternoon, saturday = forecast.mean(axis=0)[12 * np.array([0, 26, 38, 134])]
    assert max(night, saturday) < 0.6 * afternoon


def test_one_quiet_weekend_is_not_relied_on():
    forecast = next_week(office_week(np.random.default_rng(1))).mean(axis=0)
    assert forecast[12 * 134] > 0.9 * forecast[12 * 38]


def test_a_weekly_backup_is_expected_on_its_own_day_alone():
    week = np.where((HOURS >= 26) & (HOURS < 26.6), 9e9, 1e9)[None]
    forecast = next_week(week)[0]
    assert forecast[26 * 12] == 9e9
    assert forecast[50 * 12] < 1.1e9


def test_a_gap_in_the_history_is_not_idle():
    week = np.full((2, 2016), np.nan)
    week[0, 100:110] = np.linspace(1e9, 2e9, 10)
    sparse, absent = profiles(week)
    assert sparse.at(3600 * HOURS).min() > 1.7e9
    assert absent is None


def test_recent_load_comes_first_and_the_peak_last():
    (profile,) = profiles(np.where(HOURS % 24 < 12, 2.55e9, 5.1e9)[None])
    start, minutes = MONDAY + timedelta(hours=4), np.array([-1e6, 0, 29, 31, 119, 121, 1e7])

    def expected(recent, age):
        load = Forecast(recent=recent, seen=start - timedelta(hours=age), profile=profile)
        steps = load.steps(start, start + timedelta(hours=2))
        return (rates(steps, start.timestamp() + 60 * minutes) / 1e9).round(1).tolist()

    assert expected(1e9, age=0) == [1, 1, 1, 2.6, 2.6, 5.1, 5.1]
    assert expected(1e9, age=3) == [2.6, 2.6, 2.6, 2.6, 2.6, 5.1, 5.1]
    assert expected(8e9, age=3) == [8, 8, 8, 2.6, 2.6, 8, 8]


def test_a_booking_counts_for_the_part_of_the_window_that_it_ran():
    steps = [(MONDAY, 6e9), (MONDAY + timedelta(seconds=400), 0)]
    ends, spans = MONDAY.timestamp() + np.array([0, 100, 350, 600, 900]), np.full(5, 300)
    for booked in ({("l", "A"): steps}, lambda link, node: steps * (node == "A")):
        assert mean_booked(booked, "l", "A", ends, spans) == pytest.approx([0, 2e9, 6e9, 2e9, 0])
        assert not mean_booked(booked, "l", "B", ends, spans).any()
    with pytest.raises(InputError, match="in order"):
        mean_booked({("l", "A"): steps[::-1]}, "l", "A", ends, spans)
