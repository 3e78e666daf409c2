"""The rules of two bandwidth schedulers, restated on our own step functions, and compiled.

Neither OSCARS nor SENSE builds here, so these are restatements and not their code. Each stands in
for the calendar's placer, so that it reads terms and writes offers just as ours does.
"""

from itertools import islice

import networkx as nx
import numpy as np

from quickroute.algorithms.calendar import search
from quickroute.algorithms.calendar.placement import Slot
from quickroute.algorithms.calendar.search import PATH, duration, needed_rate
from quickroute.algorithms.calendar.steps import NEVER, blocked_until, least_free
from quickroute.algorithms.core.kernels import direct, kernel

PATHS = 10


@kernel
def _spread(channels, steps, metric, space, demand):
    """OSCARS is asked for a fixed interval and rate, and takes the shortest path that has room."""
    start, end, delay = demand.earliest, demand.latest, 0.0
    while True:
        rate = needed_rate(delay, demand.size, end - start) + 1
        found = search.shortest(channels, steps, metric, space, demand, start, end, rate, np.inf)
        if found.delay <= delay:
            return found.hops, rate, found.delay
        delay = found.delay


@kernel
def _soonest_listed(steps, first, channel, delay, demand):
    """SENSE fits one steady rate on each listed path. The best so far prunes the later paths."""
    best = (-1, 0, demand.latest + 1, 0)
    for path in range(len(delay)):
        start = demand.earliest
        while start + duration(delay[path], demand.size, demand.max_rate) < best[2]:
            floor = needed_rate(delay[path], demand.size, best[2] - start)
            rate, end, retry = demand.max_rate, start + 1, NEVER
            while True:
                narrowest = -1
                for it in channel[first[path] : first[path + 1]]:
                    free = least_free(steps, it, start, end)
                    if free < rate:
                        narrowest, rate = it, free
                if narrowest >= 0:
                    wider = max(rate + 1, floor)
                    retry = min(retry, blocked_until(steps, narrowest, start, end, wider))
                if rate < floor:
                    break
                finish = start + duration(delay[path], demand.size, rate)
                if finish <= end:
                    best = (path, start, finish, rate) if finish < best[2] else best
                    break
                end = finish
            start = retry
    return best


_call_spread, _call_listed = direct(_spread), direct(_soonest_listed)


class Oscars:
    def __init__(self, placer):
        self.placer = placer

    def find(self, steps, booking, demand, lightly):
        placer = self.placer
        metric, space = placer._metric(demand.target, False), placer._space
        hops, rate, delay = _call_spread(placer.channels, steps, metric, space, demand)
        end = demand.earliest + duration(delay, demand.size, rate)
        path = space.node[PATH, :hops][::-1].copy()
        return Slot(path, demand.earliest, end, rate, delay) if hops else None

    def __getattr__(self, name):
        setattr(self, name, getattr(self.placer, name))
        return getattr(self, name)


class TenPaths(Oscars):
    """`paths` keeps each pair's ten shortest, and may be shared by calendars of one network."""

    def __init__(self, placer, paths):
        super().__init__(placer)
        self.paths, self.graph = paths, nx.DiGraph()
        channels = placer.channels
        for channel in channels.arc[: channels.first[0, -1], 1].tolist():
            # A node for each channel keeps parallel links apart.
            self.graph.add_edge(channels.tail[channel], ~channel, weight=channels.delay[channel])
            self.graph.add_edge(~channel, channels.tail[channel ^ 1], weight=0)

    def listed(self, ends):
        found = islice(nx.shortest_simple_paths(self.graph, *ends, "weight"), PATHS)
        paths = [[~node for node in path[1::2]] for path in found]
        delays = [self.placer.channels.delay[path].sum() for path in paths]
        first = np.cumsum([0, *map(len, paths)])
        self.paths[ends] = first, np.concatenate(paths), np.array(delays)
        return self.paths[ends]

    def find(self, steps, booking, demand, lightly):
        first, channel, delay = self.paths.get(demand[:2]) or self.listed(demand[:2])
        path, start, end, rate = _call_listed(steps, first, channel, delay, demand)
        if path < 0:
            return None
        return Slot(channel[first[path] : first[path + 1]], start, end, rate, delay.item(path))
