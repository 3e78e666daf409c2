"""Our own bookings' part of a measured load. The calendar holds them, so they must come out."""

from collections.abc import Callable, Iterable, Mapping
from datetime import datetime

import numpy as np

from quickroute.model.arrays import Floats
from quickroute.model.errors import InputError
from quickroute.model.names import NodeId

Steps = Iterable[tuple[datetime, float]]
"""(instant, bit/s from then on) pairs, in order. Before the first it is 0."""
Booked = Mapping[tuple[str, NodeId], Steps] | Callable[[str, NodeId], Steps]
"""By link, and the node that the traffic leaves."""


def mean_booked(booked: Booked, link: str, node: NodeId, ends: Floats, spans: Floats) -> Floats:
    """The mean booked rate over each span of seconds before its end, as a counter would see it."""
    steps = list(booked(link, node) if callable(booked) else booked.get((link, node), ()))
    if not steps:
        return np.zeros(len(ends))
    times, rates = np.array([(moment.timestamp(), rate) for moment, rate in steps]).T
    if (np.diff(times) < 0).any() or not (np.isfinite(rates) & (rates >= 0)).all():
        raise InputError(f'What is booked on "{link}" must be in order, with rates of 0 or more.')
    times = np.append(times, max(times[-1], ends.max()) + 1).clip(min=(ends - spans).min())
    sent = np.concatenate([[0], np.cumsum(rates * np.diff(times))])
    within: Floats = np.interp(ends, times, sent) - np.interp(ends - spans, times, sent)
    return within / spans
