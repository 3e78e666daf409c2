"""Between telemetry and a stored calendar: our own traffic out, and the load of others in."""

from collections import Counter, defaultdict
from datetime import datetime, timedelta
from itertools import accumulate
from math import ceil

import numpy as np

from quickroute.algorithms.calendar.ledger import Ledger
from quickroute.algorithms.calendar.measured import Direction, Recent
from quickroute.ingest.telemetry.damping import LOAD_SHARE
from quickroute.ingest.telemetry.forecast import DAY, HOUR, NEAR_TERM, Profile
from quickroute.ingest.telemetry.state import State
from quickroute.model.instants import microseconds
from quickroute.model.names import NodeId
from quickroute.store.connections.database import Runner
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import bookings

OwnTraffic = list[tuple[str, NodeId, list[tuple[float, int]]]]
"""For a link and the node left, (seconds since 1970, bit/s from then on) pairs."""

_RENEWAL = 900
"""The end of the near term moves on by this many seconds at a time, and not with each reading."""
_WEEK = np.arange(0, 7 * DAY, HOUR)


def own_traffic(runner: Runner, head: Head, now: datetime, span: timedelta) -> OwnTraffic:
    """What bookings were to send in this span before now, on every path that they have had."""
    changes: dict[tuple[str, NodeId], Counter[float]] = defaultdict(Counter)
    moments = (microseconds(it) // 1000 for it in (now - span, now))
    for record in bookings.begun(runner, head, *moments):
        for segment in record.booking.segments:
            for direction in zip(segment.links, segment.nodes, strict=False):
                changes[direction][segment.start.timestamp()] += int(segment.rate)
                changes[direction][segment.end.timestamp()] -= int(segment.rate)
    return [
        (link, node, [*zip(times, accumulate(its[time] for time in times), strict=True)])
        for (link, node), its in changes.items()
        for times in [sorted(its)]
    ]


def put_load(
    ledger: Ledger,
    state: State,
    profiles: dict[Direction, Profile],
    now: datetime,
    unmeasured: float | None,
) -> None:
    """Bring a calendar's measured load up to date, if it has really changed. No booking moves."""
    old, network = ledger.capacity.measured, ledger.network
    loads = {(link, node): it for link, its in state.loads.items() for node, it in its.items()}
    usual = {direction: it for direction, it in (old.usual or {}).items() if direction in loads}
    for direction, new in profiles.items():
        at, kept = network.links.position(direction[0]), usual.get(direction)
        noise = 0 if at is None else LOAD_SHARE * network.capacity[at]
        if not kept or abs(new.at(_WEEK) - kept.at(_WEEK)).max() > noise:
            usual[direction] = new

    until = ceil((now + NEAR_TERM).timestamp() / _RENEWAL) * _RENEWAL
    near_term, rates = np.array([int(now.timestamp()), until - 1]), {}
    for (link, node), load in loads.items():
        rate = state.levels[link][node].rate
        if load.seen + NEAR_TERM < now and (weekly := usual.get((link, node))):
            rate = max(rate, weekly.at(near_term).max())
        rates[link, node] = ceil(rate)
    recent = Recent(rates, until * 10**6 if usual else 0, 1 if unmeasured is None else unmeasured)
    _put(ledger, usual=usual or None, recent=recent)


def remove_load(ledger: Ledger) -> None:
    _put(ledger, recent=None, usual=None)


def _put(ledger: Ledger, **parts: object) -> None:
    for name, part in parts.items():
        if part != ledger.capacity.get("measured", name):
            ledger.restrict("measured", name, part)
