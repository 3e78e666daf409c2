"""The paper's minimum transmission time: whole units, each path at its full capacity from time 0.

The problem is NP-hard (Theorem 1). A greedy plan comes first. Then the question "can the demand
arrive sooner than in the best plan so far?" is put to an integer program until the answer is no,
which is a proof if the program held every path that could help.
"""

import math
import time

from quickroute.algorithms.flows.channels import ChannelPath, Channels
from quickroute.algorithms.flows.full_rate_paths import all_paths, greedy_paths
from quickroute.algorithms.flows.full_rate_program import pack
from quickroute.algorithms.flows.paced import Flow
from quickroute.algorithms.flows.shares import PRECISION, Demand, Share, divide, finish


def full_rate(
    channels: Channels,
    demand: Demand,
    single: ChannelPath,
    flow: Flow,
    due: float | None,
    time_limit: float,
) -> tuple[list[Share], float]:
    """The best plan found in `time_limit` seconds, and a time that no plan is proved to beat.

    Whether a plan can arrive by `due` is settled before any time goes on finding the best one.
    """
    search = _Search(channels, demand, single, flow, time.monotonic() + time_limit)
    if due is not None and search.proved < due < finish(search.best):
        search.attempt(due, all_paths(channels, demand.unit, due, search.stop), in_turn=True)
    if search.is_open():
        every = all_paths(channels, demand.unit, search.sooner(), search.stop)
        for in_turn in (False, True):
            while search.is_open() and search.attempt(search.sooner(), every, in_turn=in_turn):
                pass
    return search.best, search.proved


class _Search:
    """The best plan so far and the best bound so far, which close in on each other."""

    def __init__(
        self, channels: Channels, demand: Demand, single: ChannelPath, flow: Flow, stop: float
    ) -> None:
        self._channels, self._load, self.stop = channels, demand, stop
        # A path that nothing limits leaves nothing for others to add, so it is no start.
        first = single if single.capacity < math.inf else flow.paths[0]
        chosen, met = greedy_paths(channels, demand, first, stop)
        self._promising = list(dict.fromkeys([*met, *flow.paths]))
        alone = [Share(single, single.capacity, demand.units * demand.unit)]
        self.best = min(
            alone, divide(chosen, [each.capacity for each in chosen], demand), key=finish
        )
        self.proved = flow.time

    def sooner(self) -> float:
        """The latest time that beats the best plan, and does not just tie with it."""
        return finish(self.best) * (1 - PRECISION)

    def is_open(self) -> bool:
        return self.proved < self.sooner() and time.monotonic() < self.stop

    def attempt(self, due: float, every: list[ChannelPath] | None, *, in_turn: bool) -> bool:
        """Whether a plan was found that arrives by `due`. `every` is all the paths, if known."""
        # A path that nothing limits is no quicker than the single path, so it is of no use.
        offered = self._promising if every is None else every
        paths = [path for path in offered if path.capacity < math.inf]
        packing = pack(self._channels, paths, self._load, due, self.stop, in_turn=in_turn)
        if packing.impossible and in_turn and every is not None:
            self.proved = max(self.proved, due)
        if packing.shares is None or finish(packing.shares) >= finish(self.best):
            return False
        self.best = packing.shares
        return True
