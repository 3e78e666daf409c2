"""Dividing a whole number of units among paths whose rates are settled."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quickroute.algorithms.flows.channels import ChannelPath
from quickroute.model.arrays import Floats

PRECISION = 1e-9
"""A plan counts as quicker than another, or as late, only by more than this fraction."""


class Demand(NamedTuple):
    """The data to move: so many `units`, each of size `unit`."""

    units: int
    unit: float


class Share(NamedTuple):
    path: ChannelPath
    rate: float
    size: float

    @property
    def time(self) -> float:
        return self.path.delay + self.size / self.rate


def finish(shares: Sequence[Share]) -> float:
    """When the last share has arrived."""
    return max(share.time for share in shares)


def units_by(time: float, delays: Floats, rates: Floats, demand: Demand) -> Floats:
    """How many whole units each path can deliver by `time`, up to all of them."""
    with np.errstate(over="ignore"):
        units: Floats = np.floor((time - delays) * rates / demand.unit)
    return units.clip(0, demand.units)


def divide(
    paths: Sequence[ChannelPath], rates: ArrayLike, demand: Demand, limits: ArrayLike = math.inf
) -> list[Share]:
    """The division that finishes soonest, with no path given more units than its limit.

    Rates are finite, and the limits add up to the demand or more.
    """
    delays, speeds = np.array([path.delay for path in paths]), np.asarray(rates, float)

    def delivered(time: float) -> Floats:
        return np.minimum(units_by(time, delays, speeds, demand), limits)

    # Bisect down to neighbouring floats: too little has arrived at `early`, and enough at `late`.
    early, late = (
        float(delays.min()),
        float(delays.min() + demand.units * demand.unit / speeds.max()),
    )
    while delivered(late).sum() < demand.units and late < math.inf:
        late = 2 * late + math.ulp(0.0)
    while early < (middle := early + (late - early) / 2) < late:
        if delivered(middle).sum() < demand.units:
            early = middle
        else:
            late = middle

    # The units that arrive between the two tie, so any of them will do.
    counts = delivered(early)
    missing = demand.units - counts.sum()
    for place, tied in enumerate(delivered(late) - counts):
        taken = min(tied, missing)
        counts[place] += taken
        missing -= taken
    return [
        Share(path, rate, count * demand.unit)
        for path, rate, count in zip(paths, speeds.tolist(), counts.tolist(), strict=True)
        if count > 0
    ]
