"""A duration has one grammar, wherever it is written."""

from dataclasses import replace

import pytest

import quickroute as qr
from quickroute.model.api.plans import Terms
from quickroute.model.api.schedule import Schedule
from quickroute.service.decisions import decide
from quickroute.store.networks.state import State
from tests.networks import ring

NETWORK = replace(ring(4), unitless=False)
DURATIONS = {"1h30m": 5400, "1h 30min": 5400, "15m": 900, "1.5 hours": 5400, "1w": 604800}
DURATIONS |= {"2e3s": 2000, "1500000µs": 1.5, ".5d": 43200}


def plan_state(deadline, size):
    terms = Terms(network="ring", source=0, target=1, size=size, deadline=deadline)
    router, state = qr.Router(NETWORK, "search"), State(uid="", version=1, base=NETWORK)
    return decide(router, state, terms, None)[0].state


@pytest.mark.parametrize(("text", "seconds"), DURATIONS.items())
def test_a_split_a_plan_and_a_schedule_read_it_alike(text, seconds):
    assert qr.Router(NETWORK, "search").split(0, 1, 5, deadline=text).deadline == seconds
    assert Schedule(every=text).next_due(0) == seconds * 1000
    fitting = (seconds - 1) * 10 / 8  # bytes, on a link of 10 bit/s and 1 s
    assert (plan_state(text, fitting * 0.99), plan_state(text, fitting * 1.01)) == ("ok", "at_risk")


@pytest.mark.parametrize("text", ["1h30", "-1h", "1h-30m", "soon", "3M"])
def test_all_three_refuse_it_alike(text):
    with pytest.raises(qr.InputError, match="deadline"):
        qr.Router(NETWORK, "search").split(0, 1, 5, deadline=text)
    with pytest.raises(qr.InputError, match="not an interval"):
        Schedule(every=text).next_due(0)
    assert plan_state(text, 5) == "invalid"


def test_a_links_delay_in_m_is_still_refused():
    with pytest.raises(qr.InputError, match="no unit I know"):
        qr.Router(NETWORK).update("l0", delay="5m")
