"""From a transfer to the kernels that find room for it, and back to a slot."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from quickroute.algorithms.calendar import search
from quickroute.algorithms.calendar.lightest import idle_prices, lightest
from quickroute.algorithms.calendar.search import BEST, CLOSED, HOP, Channels, Demand, Metric
from quickroute.algorithms.calendar.soonest import soonest
from quickroute.algorithms.calendar.steps import CAPACITY, Steps
from quickroute.algorithms.core.graph import graph_of
from quickroute.algorithms.core.kernels import direct
from quickroute.algorithms.queries.risk_groups import links_in
from quickroute.model.arrays import Bools, Floats, Ints
from quickroute.model.booking import Booking
from quickroute.model.instants import microseconds
from quickroute.model.network import Network
from quickroute.model.terms import MAX_RATE, avoids

HORIZON_DAYS = 3660
"""A booking ends within this many days of its earliest start."""

_KEPT_POTENTIALS = 4_000_000  # values, over all targets

_soonest, _lightest = direct(soonest), direct(lightest)
_shortest, _fill_potentials = direct(search.shortest), direct(search.fill_potentials)


class Slot(NamedTuple):
    """A rate on some channels for an interval. The delay is in nanoseconds."""

    channels: Ints
    start: int
    end: int
    rate: int
    delay: float


class Cut(NamedTuple):
    """Every path uses one of these channels, and none has the rate free throughout the window."""

    channels: list[int]
    rate: int


class Placer:
    """For one set of nodes and links. It serves one thread at a time."""

    def __init__(self, network: Network, steps: Steps) -> None:
        graph = graph_of(network)
        self.channels, self._space = search.channels_of(graph), search.new_workspace(graph)
        self.revalue(network, steps)

    def revalue(self, network: Network, steps: Steps) -> None:
        self._network = network
        self.channels.delay[:] = np.round(network.delay * 1e9).repeat(2)
        capacity = steps.channel[:, CAPACITY]
        weights = self.channels.delay + HOP, idle_prices(capacity)
        self._weights = [np.where(capacity > 0, weight, np.inf) for weight in weights]
        self._metrics: dict[tuple[int, bool], Metric] = {}

    def demand(self, booking: Booking, now: int, in_time: bool = True) -> Demand | None:
        """What a booking asks from `now` on; None if the network has lost one of its ends."""
        position = self._network.nodes.position
        source, target = position(booking.source), position(booking.target)
        if source is None or target is None:
            return None
        earliest = max(now, microseconds(booking.earliest))
        latest = earliest + HORIZON_DAYS * 86_400_000_000
        if in_time and booking.due:
            latest = min(latest, microseconds(booking.due))
        most = int(min(booking.max_rate or MAX_RATE, MAX_RATE))
        least = min(most, math.ceil(booking.min_rate or 1))
        return Demand(source, target, booking.size, earliest, latest, least, most)

    def find(self, steps: Steps, booking: Booking, demand: Demand, lightly: bool) -> Slot | None:
        """By `lightest` if asked, and by `soonest` otherwise or where that finds nothing."""
        delays = self._metric(demand.target, False)
        prices = self._metric(demand.target, True) if lightly else None
        if not avoids(booking):
            return self._find(steps, demand, delays, prices)
        with self._avoiding(booking):
            return self._find(steps, demand, delays, prices)

    def _find(
        self, steps: Steps, demand: Demand, delays: Metric, prices: Metric | None
    ) -> Slot | None:
        space = self._space
        fit = _lightest(self.channels, steps, prices, space, demand) if prices else None
        if not (fit and fit[0]):
            fit = _soonest(self.channels, steps, delays, space, demand)
        hops, start, end, rate, delay = fit
        path = space.node[BEST, hops - 1 :: -1]
        return Slot(path.copy(), start, end, rate, delay) if hops else None

    def cut(self, steps: Steps, booking: Booking, demand: Demand) -> Cut | None:
        """What stops a transfer from using its whole window; None if the delay alone does."""
        metric, cuts = self._metric(demand.target, False), self._space.cuts
        start, end, delay = demand.earliest, demand.latest, -1.0
        with self._avoiding(booking):
            while True:
                rate = max(demand.min_rate, search.needed_rate(delay, demand.size, end - start) + 1)
                if rate > demand.max_rate:
                    return None
                cuts[0] = 1
                found = _shortest(
                    self.channels, steps, metric, self._space, demand, start, end, rate, np.inf
                )
                if not found.hops:
                    return Cut(cuts[2 : cuts[0]].tolist(), rate)
                if found.delay <= delay:
                    return None
                delay = found.delay

    def sides(self, cut: Cut, booking: Booking, demand: Demand) -> tuple[Bools, Bools]:
        """Without the cut: the nodes that the source reaches, and those that reach the target."""
        # Back from the source over reversed channels is forward from it.
        reverse = Channels(self.channels.first[::-1].copy(), *self.channels[1:])
        with self._avoiding(booking):
            weight = self._weights[0].copy()
            weight[cut.channels] = np.inf
            ahead = self._joined(reverse, demand.source, weight)
            return ahead, self._joined(self.channels, demand.target, weight)

    def _joined(self, channels: Channels, root: int, weight: Floats) -> Bools:
        """The nodes that a path may pass on its way to the root."""
        metric = self._filled(channels, weight, root)
        joined: Bools = np.isfinite(metric.potential) & (self._space.node[CLOSED, :-1] == 0)
        joined[root] = True
        return joined

    def _filled(self, channels: Channels, weight: Floats, target: int) -> Metric:
        metric = Metric(weight, np.full(len(self._network.nodes), np.inf))
        _fill_potentials(channels, metric, self._space, target)
        return metric

    def _metric(self, target: int, priced: bool) -> Metric:
        metric = self._metrics.get((target, priced))
        if metric is None:
            metric = self._filled(self.channels, self._weights[priced], target)
            if len(self._metrics) * len(metric.potential) > _KEPT_POTENTIALS:
                del self._metrics[next(iter(self._metrics))]
            self._metrics[target, priced] = metric
        return metric

    @contextmanager
    def _avoiding(self, booking: Booking) -> Iterator[None]:
        """Close what it avoids. Potentials stay bounds, but must not be worked out meanwhile."""
        network, closed = self._network, self._space.node[CLOSED]
        nodes = [at for at in map(network.nodes.position, booking.avoid_nodes) if at is not None]
        links = [at for at in map(network.links.position, booking.avoid_links) if at is not None]
        links += links_in(network, booking.avoid_risk_groups)
        channels = [2 * link + side for link in links for side in (0, 1)]
        changed = [(closed, nodes, 1), *((weight, channels, np.inf) for weight in self._weights)]
        before = [array[places] for array, places, _ in changed]
        try:
            for array, places, value in changed:
                array[places] = value
            yield
        finally:
            for (array, places, _), values in zip(changed, before, strict=True):
                array[places] = values
