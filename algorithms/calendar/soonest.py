"""The booking that ends first, over every path, start and rate.

For one start, take each channel's least free capacity up to a bound under the end, find the
quickest path, move the bound to its end, and repeat until it fits. Capacities only fall as the end
moves, so the first fit is the best. Cuts stand in for most searches: the widest channel of any cut
bounds the rate. The next start worth trying is the first at which a shortage that this proof used
is over.
"""

from typing import Any, NamedTuple

import numpy as np

from quickroute.algorithms.calendar import search
from quickroute.algorithms.calendar.search import (
    BEST,
    CANDIDATE,
    PATH,
    QUEUE,
    REACHED,
    Channels,
    Demand,
    Metric,
    Workspace,
    duration,
    needed_rate,
)
from quickroute.algorithms.calendar.steps import (
    CAPACITY,
    NEVER,
    Steps,
    blocked_until,
    least_free,
    path_free,
)
from quickroute.algorithms.core.kernels import kernel


class Fit(NamedTuple):
    """Its path is in the row BEST, and no hops is no fit. It leaves a kernel as a plain tuple."""

    hops: int
    start: int
    end: int
    rate: int
    delay: float


@kernel
def _narrowest_cut(
    steps: Steps, space: Workspace, start: int, end: int, ceiling: int
) -> tuple[int, int]:
    """The place of the cut that lowers `ceiling` most, or 0, and what it lowers it to."""
    cuts, at, narrowest = space.cuts, 1, 0
    while at < cuts[0] and ceiling:
        widest = 0
        for channel in cuts[at + 1 : at + 1 + cuts[at]]:
            if steps.channel[channel, CAPACITY] > widest:
                widest = max(widest, least_free(steps, channel, start, end))
                if widest >= ceiling:
                    break
        if widest < ceiling:
            narrowest, ceiling = at, widest
        at += cuts[at] + 1
    return narrowest, ceiling


@kernel
def _reopening(steps: Steps, space: Workspace, cut: int, start: int, end: int, rate: int) -> int:
    """The first start at which any channel of a cut may have the rate free."""
    first = NEVER
    for channel in space.cuts[cut + 1 : cut + 1 + space.cuts[cut]]:
        first = min(first, blocked_until(steps, channel, start, end, rate))
    return first


@kernel
def _quickest(
    channels: Channels,
    steps: Steps,
    metric: Metric,
    space: Workspace,
    demand: Demand,
    start: int,
    end: int,
    ceiling: int,
) -> tuple[Fit, int]:
    """The quickest path on what is free over [start, end), left in CANDIDATE, and the next start.

    It fails, and adds a cut, unless some path has the `ceiling` free. Narrower paths then have a
    chance only by their delay, and the paper's r* loop goes through those.
    """
    least_delay, size = np.floor(metric.potential[demand.source]), demand.size
    best, floor, retry = Fit(0, start, NEVER, 0, 0.0), ceiling, NEVER
    while True:
        found = search.shortest(channels, steps, metric, space, demand, start, end, floor, np.inf)
        if not found.hops:
            return best, retry
        rate, retry = ceiling, min(retry, found.retry)
        if best.hops:
            rate = min(rate, path_free(steps, space.node[PATH, : found.hops], start, end))
        finish = start + duration(found.delay, size, rate)
        is_first = not best.hops
        if (finish, found.hops) < (best.end, best.hops):
            best = Fit(found.hops, start, finish, rate, found.delay)
            search.copy_path(space, PATH, CANDIDATE, found.hops)
        if is_first and found.weight == metric.potential[demand.source]:
            return best, NEVER
        floor = needed_rate(least_delay if is_first else found.delay, size, best.end - start)
        floor = max(floor, demand.min_rate if is_first else rate + 1)
        if floor >= ceiling:
            # Under this ceiling a later start gains only delay, and soon loses more than that.
            in_time = retry + duration(least_delay, size, ceiling) <= best.end
            return best, retry if in_time else NEVER


@kernel
def soonest(
    channels: Channels, steps: Steps, metric: Metric, space: Workspace, demand: Demand
) -> tuple[Any, ...]:
    """A Fit. Of those that end together, the one with the fewest links."""
    best, size = Fit(0, 0, demand.latest, 0, 0.0), demand.size
    if metric.potential[demand.source] == np.inf:
        return best[:]
    least_delay, start = np.floor(metric.potential[demand.source]), demand.earliest
    space.cuts[0], space.node[REACHED, 0], space.node[QUEUE, 0] = 1, demand.source, demand.target
    search.add_cut(channels, metric, space, demand, 0, 1)
    search.add_cut(channels, metric, space, demand, 1, 1)
    while start + duration(least_delay, size, demand.max_rate) <= best.end:
        floor = max(demand.min_rate, needed_rate(least_delay, size, best.end - start))
        ceiling, end, retry = demand.max_rate, start + 1, NEVER
        while True:
            cut, ceiling = _narrowest_cut(steps, space, start, end, ceiling)
            if cut:
                wider = max(ceiling + 1, floor)
                retry = min(retry, _reopening(steps, space, cut, start, end, wider))
            if ceiling < floor:
                break
            bound = start + duration(least_delay, size, ceiling)
            if bound > end:
                end = bound
                continue
            fit, later = _quickest(channels, steps, metric, space, demand, start, end, ceiling)
            if not fit.hops:
                continue
            retry = min(retry, later)
            if fit.end > best.end:
                break
            if path_free(steps, space.node[CANDIDATE, : fit.hops], start, fit.end) >= fit.rate:
                if not best.hops or (fit.end, fit.hops) < (best.end, best.hops):
                    best = fit
                    search.copy_path(space, CANDIDATE, BEST, fit.hops)
                break
            end = fit.end
        start = retry
    return best[:]
