import io
import random
from datetime import UTC, datetime, timedelta
from itertools import groupby

import numpy as np

import quickroute as qr
from quickroute.ingest.telemetry.damping import LOAD_SHARE, Damping, Level, levelled
from quickroute.ingest.telemetry.forecast import Forecast, Profile
from quickroute.ingest.telemetry.overlay import as_measured
from quickroute.ingest.telemetry.reading import Reading
from quickroute.ingest.telemetry.state import State, advance

START = datetime(2031, 1, 6, tzinfo=UTC)


def minute(count):
    return START + timedelta(minutes=count)


def changes(what, values):
    """(minute, new value) for a reading a minute, with the state stored in between."""
    state, found = State(), []
    for count, value in enumerate(values):
        reading = Reading(
            at=minute(count), conditions={} if value is None else {"l": {what: value}}
        )
        state, changed = advance(State.model_validate_json(state.model_dump_json()), reading, {"l"})
        found += [(count, change.new) for change in changed]
    return found


def test_a_failure_counts_at_once_and_a_recovery_once_it_lasts():
    assert changes("state", [1, 1, 0, 1, 1, 1]) == [(2, 0), (4, 1)]
    assert changes("state", [0, None, None]) == [(0, 0)]


def test_a_flapping_link_stays_down_for_longer_each_time_and_is_forgiven():
    assert changes("state", [0, 1] * 4 + [1] * 70 + [0, 1, 1]) == [
        (0, 0),
        (15, 1),
        (78, 0),
        (80, 1),
    ]


def test_noise_and_spikes_are_no_change():
    noise = np.random.default_rng(1).uniform(0.0092, 0.0108, 50).tolist()
    assert changes("delay", [0.01, *noise, 0.05, 0.01, 0.05, 0.002, 0.01]) == [(0, 0.01)]
    assert changes("delay", [0.0001, 0.0004, 0.0004, 0.0004]) == [(0, 0.0001)]


def test_a_change_that_lasts_is_taken_at_its_lasting_level():
    assert changes("delay", [0.01, 0.02, 0.09, 0.02]) == [(0, 0.01), (2, 0.02)]
    assert changes("speed", [4e10, 3e10, 4e10, 3e10, 3e10]) == [(0, 4e10), (4, 3e10)]


def test_the_last_good_load_is_kept_with_its_age_and_its_profile():
    profile = Profile.of(np.full(168, 5e9))
    first = Reading(at=START, loads={"l": {"A": Forecast(recent=1, seen=START, profile=profile)}})
    second = Reading(at=minute(1), loads={"l": {"A": Forecast(recent=2, seen=minute(1))}})
    state = State()
    for reading in (first, second, first, Reading(at=minute(5))):
        state, _ = advance(state, reading, {"l"})
    assert state.loads["l"]["A"] == Forecast(recent=2, seen=minute(1), profile=profile)
    assert state.ages(minute(6)) == {("l", "A"): 300}
    assert advance(state, Reading(at=minute(7)), {"other"})[0].loads == {}


def test_measurements_lie_over_the_inventory_without_raising_what_it_states():
    table = "id,from,to,speed,delay\na,A,B,2Gbps,1ms\nb,A,B,,1ms\nc,A,B,0Gbps,1ms\nd,A,B,40Gbps,1ms"
    network = qr.read(io.StringIO(table), default_capacity="1Gbps")
    found = {link: {"state": 1, "speed": 1e10} for link in [*"abcd", "gone"]}
    state, _ = advance(State(), Reading(at=START, conditions=found), found)
    once = as_measured(network, state.accepted())
    assert once.capacity.tolist() == [2e9, 1e10, 0, 1e10]
    assert not once.estimated.any()
    assert as_measured(once, state.accepted()).capacity.tolist() == once.capacity.tolist()


def test_a_noisy_load_settles_on_its_peaks_and_falls_only_when_it_stays_lower():
    rng, start = random.Random(1), datetime(2031, 1, 6, tzinfo=UTC)
    level, rates = Level(5e9), []
    loads = [rng.uniform(4.9e9, 5.1e9) for _ in range(500)] + [7e9, 1e9] * 20 + [1e9, 2e9] * 6
    for minute, load in enumerate(loads):
        level = levelled(level, load, 1e10, start + timedelta(minutes=minute), Damping())
        assert level.rate >= load - LOAD_SHARE * 1e10
        rates.append(level.rate)
    assert [rate for rate, _ in groupby(rates)] == [5e9, 7e9, 2e9]
