"""Measured load in a calendar: what it comes to, and how little of it a reading rewrites."""

import io
from datetime import UTC, datetime, timedelta

import numpy as np

import quickroute as qr
from quickroute.algorithms.calendar.ledger import Ledger
from quickroute.ingest.telemetry.damping import Damping
from quickroute.ingest.telemetry.forecast import Forecast, Profile
from quickroute.ingest.telemetry.state import State, level_loads
from quickroute.model.instants import microseconds
from quickroute.service.calendar.measured_load import put_load
from quickroute.service.calendar.restrictions import Restriction, encode

MONDAY = datetime(2031, 1, 6, 0, 1, tzinfo=UTC)
BY_HOUR = Profile.of(np.arange(1, 169) * 4e7)
LINKS = 200


def loaded():
    rows = "".join(f"l{at},{at}a,{at}b,10Gbps,1ms\n" for at in range(LINKS))
    ledger = Ledger(qr.read(io.StringIO(f"id,source,target,capacity,delay\n{rows}")))
    loads = {f"l{at}": {f"{at}a": Forecast(recent=1e7, seen=MONDAY)} for at in range(LINKS)}
    profiles = {(link, node): BY_HOUR for link, its in loads.items() for node in its}
    state = level_loads(State(at=MONDAY, loads=loads), ledger.network, Damping())
    put_load(ledger, state, profiles, MONDAY, None)
    return ledger, state, profiles


def load_at(ledger, **later):
    time = microseconds(MONDAY + timedelta(**later))
    return 1e10 - ledger.arena.free(np.array([0]), time, time + 1)


def usual(**later):
    return np.ceil(BY_HOUR.at(np.array([(MONDAY + timedelta(**later)).timestamp()])))[0]


def test_recent_load_gives_way_to_the_week_and_a_stale_one_is_no_lower_than_it():
    ledger, state, _ = loaded()
    assert load_at(ledger, minutes=30) == 1e7
    assert [load_at(ledger, hours=it) for it in (1, 50)] == [usual(hours=1), usual(hours=50)]
    assert load_at(ledger, days=8) == BY_HOUR.peak
    assert ledger.arena.free(np.array([1]), 0, 1) == 0  # the way back is not measured
    put_load(ledger, state, {}, MONDAY + timedelta(hours=5), None)
    assert load_at(ledger, hours=5) == usual(hours=5)


def test_a_reading_rewrites_only_what_has_really_changed():
    ledger, state, profiles = loaded()

    def written(profiles, minutes):
        with ledger.journal() as journal:
            put_load(ledger, state, profiles, MONDAY + timedelta(minutes=minutes), None)
        parts = (Restriction(*it, ledger.capacity.get(*it)) for it in journal.restrictions)
        return {part.key: len(encode(part, 0).record) for part in parts}

    assert written(dict.fromkeys(profiles, Profile.of(np.arange(1, 169) * 4.01e7)), 1) == {}
    renewal = written({}, 15)
    assert (list(renewal), renewal["recent"] < 20 * LINKS) == (["recent"], True)
    before = ledger.capacity.measured
    assert list(written({("l7", "7a"): Profile.of(np.full(168, 1e9))}, 16)) == ["usual"]
    assert before.links_unlike(ledger.capacity.measured) == {"l7"}
