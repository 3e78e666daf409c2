"""The load that telemetry finds on a whole network, in two parts that change at their own pace.

A direction's steps are worked out when they are needed, so neither part holds any.
"""

from collections.abc import Mapping
from math import ceil, isinf
from typing import NamedTuple, Protocol

import numpy as np

from quickroute.algorithms.calendar.steps import NEVER, ZERO, StepFunction, merged
from quickroute.model.arrays import Floats, Ints
from quickroute.model.terms import MAX_RATE

Direction = tuple[str, str]
"""A link, and the id of the node left, as text."""

_SECOND = 10**6
_HOUR = 3600 * _SECOND
_WEEK = np.arange(7 * 24 + 1) * _HOUR


class Weekly(Protocol):
    @property
    def peak(self) -> float: ...

    def at(self, seconds: Ints) -> Floats: ...


class Recent(NamedTuple):
    rates: Mapping[Direction, int]
    until: int
    """When they give way to the usual load, in the directions that have one."""
    unmeasured: float
    """The share of its capacity that is taken in any other direction."""


class Measured(NamedTuple):
    recent: Recent | None = None
    usual: Mapping[Direction, Weekly] | None = None

    def on(self, direction: Direction, capacity: float) -> StepFunction:
        """The recent load, then a week of the usual one, and then the highest of that week."""
        if self.recent is None:
            return ZERO
        rates, until, unmeasured = self.recent
        rate = rates.get(direction, 0 if isinf(capacity) else ceil(unmeasured * capacity))
        if direction not in rates or not (weekly := (self.usual or {}).get(direction)):
            return StepFunction(ZERO.time, np.array([int(min(rate, MAX_RATE))]))
        hours = np.maximum(until - until % _HOUR + _WEEK, until)
        values = np.concatenate([[rate], weekly.at(hours[:-1] // _SECOND), [weekly.peak]])
        return merged(np.append(-NEVER, hours), np.ceil(values.clip(max=MAX_RATE)).astype(np.int64))

    def links_unlike(self, other: "Measured") -> set[str] | None:
        """Those on which the two may differ. None stands for all."""
        if not (self.recent and other.recent):
            return None if self.recent or other.recent else set()
        if self.recent.unmeasured != other.recent.unmeasured:
            return None
        usual, others = self.usual or {}, other.usual or {}
        found = _unlike(self.recent.rates, other.recent.rates) | _unlike(usual, others)
        if self.recent.until != other.recent.until:
            found.update(link for link, _ in usual)
        return found


def _unlike(one: Mapping[Direction, object], other: Mapping[Direction, object]) -> set[str]:
    directions = () if one is other else one.keys() | other.keys()
    return {it[0] for it in directions if one.get(it) != other.get(it)}
