"""A booking that meets its due time and leaves room for others, by congestion pricing.

It tries the whole window and parts of it, each at the least rate that ends in time, and takes the
cheapest. A channel costs more the narrower and the fuller it is, as in online routing with convex
costs: Awerbuch, Azar and Plotkin, FOCS 1993.
"""

from typing import Any

import numpy as np

from quickroute.algorithms.calendar import search
from quickroute.algorithms.calendar.search import (
    BEST,
    CHANNEL,
    HEAD,
    PATH,
    Channels,
    Demand,
    Metric,
    Workspace,
    duration,
    needed_rate,
)
from quickroute.algorithms.calendar.soonest import Fit
from quickroute.algorithms.calendar.steps import NEVER, Steps, least_free, path_free
from quickroute.algorithms.core.kernels import kernel
from quickroute.model.arrays import Floats, Ints

_PARTS = (1, 2, 4)
_LATENESS = 0.3  # urgent transfers will want the start of a window, so its end is this much cheaper


def idle_prices(capacity: Ints) -> Floats:
    """By channel, in whole numbers, which add up without rounding."""
    return np.round(2.0**32 * (1e6 / np.maximum(capacity, 1e6)) ** 0.5) + 1


@kernel
def _least_rate(delay: float, demand: Demand, span: int) -> int:
    rate = needed_rate(delay, demand.size, span)
    return max(demand.min_rate, rate + (duration(delay, demand.size, rate) > span))


@kernel
def _fill_twins(
    channels: Channels, steps: Steps, prices: Metric, space: Workspace, fit: Fit
) -> None:
    """Of parallel links with one delay, take the fullest that has room: the others stay wide."""
    for hop in range(fit.hops):
        chosen = space.node[BEST, hop]
        tail, head, least = channels.tail[chosen], channels.tail[chosen ^ 1], NEVER + 1
        for arc in range(channels.first[0, tail], channels.first[0, tail + 1]):
            channel = channels.arc[arc, CHANNEL]
            is_twin = channels.delay[channel] == channels.delay[chosen]
            if is_twin and channels.arc[arc, HEAD] == head and prices.weight[channel] < np.inf:
                free = least_free(steps, channel, fit.start, fit.end)
                if fit.rate <= free < least:
                    space.node[BEST, hop], least = channel, free


@kernel
def lightest(
    channels: Channels, steps: Steps, prices: Metric, space: Workspace, demand: Demand
) -> tuple[Any, ...]:
    """A Fit. It may find nothing where `soonest` would."""
    best, cost, window = Fit(0, 0, 0, 0, 0.0), 1e300, demand.latest - demand.earliest
    for parts in _PARTS:
        span = window // parts
        for part in range(parts):
            start, delay = demand.earliest + part * span, 0.0
            # The rate depends on the path's delay, which is known only afterwards.
            rate = _least_rate(delay, demand, span)
            discount = 1 - _LATENESS * (part + 0.5) / parts
            while span and rate <= demand.max_rate:
                end = start + min(span, duration(delay, demand.size, rate))
                found = search.shortest(
                    channels, steps, prices, space, demand, start, end, rate, cost / discount
                )
                if not found.hops:
                    break
                rate = _least_rate(found.delay, demand, span)
                end = start + duration(found.delay, demand.size, rate)
                free = path_free(steps, space.node[PATH, : found.hops], start, end)
                if rate <= min(free, demand.max_rate) and end <= start + span:
                    best = Fit(found.hops, start, end, rate, found.delay)
                    cost = found.weight * discount
                    search.copy_path(space, PATH, BEST, found.hops)
                    break
                if found.delay <= delay:
                    break
                delay = found.delay
    _fill_twins(channels, steps, prices, space, best)
    return best[:]
