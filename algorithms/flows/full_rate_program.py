"""The most that given paths can deliver by a given time at full rate: an integer program.

A path that carries n units holds each of its channels from the moment its first bit gets there,
for as long as n units take. A channel's load rises only when a path enters it, so only those
moments need a constraint, and whether an earlier path is still there depends only on whether its n
is above some whole number. The variables are those yes-or-no steps, "path p carries more than k
units", so the sizes, which may be in the trillions, never enter a constraint.
"""

import math
import time
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from quickroute.algorithms.flows.channels import ChannelPath, Channels
from quickroute.algorithms.flows.shares import Demand, Share, divide, units_by
from quickroute.model.arrays import Floats

MAX_TERMS = 100_000
"""HiGHS neither solves a larger program nor keeps to its time limit on one."""

ROUNDING = 1e-13
"""Sums of delays, or of rates, that differ by this fraction are the same sum."""

_LARGEST_GAIN = 1e6  # HiGHS's absolute gap of 1e-6 is then 1e-12 of the demand

_Step = tuple[int, int]
"""(p, k): path p carries more than k units."""


class Packing(NamedTuple):
    shares: list[Share] | None = None
    """A plan that is on time, if one was found."""
    impossible: bool = False
    """Whether it is proved that the paths allow no such plan."""


class _Row(NamedTuple):
    """The sum of `weights` over those of the `columns` that are chosen may not pass `limit`."""

    columns: list[int]
    weights: list[float]
    limit: float


def pack(
    channels: Channels,
    paths: Sequence[ChannelPath],
    demand: Demand,
    due: float,
    stop: float,
    *,
    in_turn: bool,
) -> Packing:
    """Try to deliver the demand by `due`, working until `stop` on the monotonic clock.

    With `in_turn`, a path may take capacity that another has finished with, as the model allows.
    Without it, each keeps its capacity throughout: a far smaller program, whose plans are valid.
    """
    rates = np.array([path.capacity for path in paths])
    most = units_by(due, np.array([path.delay for path in paths]), rates, demand)
    if most.sum() < demand.units:
        return Packing(impossible=True)
    crowds = _crowds(channels, paths, most, demand.unit, in_turn)
    if crowds is None:
        return Packing()

    steps = sorted({(p, 0) for p in np.flatnonzero(most).tolist()}.union(*crowds))
    column = {step: place for place, step in enumerate(steps)}
    owner = np.array([p for p, _ in steps])
    # A step is worth the units from it up to the path's next step, and needs the one before it.
    gains = np.array([most[p] - k for p, k in steps])
    rows = []
    for place, ((p, k), (next_p, next_k)) in enumerate(pairwise(steps)):
        if p == next_p:
            gains[place] = next_k - k
            rows.append(_Row([place + 1, place], [1.0, -1.0], 0.0))
    for crowd, capacity in crowds.items():
        weights = [paths[p].capacity / capacity for p, _ in crowd]
        rows.append(_Row([column[step] for step in crowd], weights, 1.0))

    scale = min(1.0, _LARGEST_GAIN / demand.units)
    while (seconds := stop - time.monotonic()) > 0:
        chosen, bound = _maximise(gains * scale, rows, seconds)
        if bound < (demand.units - 0.5) * scale:
            return Packing(impossible=True)
        if gains @ chosen < demand.units:
            break
        # HiGHS lets a row be over by a millionth. Forbid each such choice outright, and ask again.
        cuts = [_forbidding(row, chosen) for row in rows if _is_broken(row, chosen)]
        if not cuts:
            limits = np.bincount(owner, gains * chosen, len(paths))
            used = np.flatnonzero(limits).tolist()
            return Packing(divide([paths[p] for p in used], rates[used], demand, limits[used]))
        rows += cuts
    return Packing()


def _crowds(
    channels: Channels, paths: Sequence[ChannelPath], most: Floats, unit: float, in_turn: bool
) -> dict[tuple[_Step, ...], float] | None:
    """Each set of steps that would overfill a channel, with its capacity; None if far too many."""
    entries: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for p in np.flatnonzero(most).tolist():
        moment = 0.0
        for channel in paths[p].channels:
            entries[channel].append((p, moment))
            moment += channels.delay.item(channel) if in_turn else 0.0

    rates = np.array([path.capacity for path in paths])
    crowds: dict[tuple[_Step, ...], float] = {}
    terms = 0
    for channel, entering in entries.items():
        capacity = channels.capacity.item(channel)
        users, moments = (np.array(values) for values in zip(*entering, strict=True))
        if rates[users].sum() <= capacity:
            continue
        for moment in np.unique(moments):
            gone = np.floor((moment * (1 + ROUNDING) - moments) * rates[users] / unit)
            there = (moments <= moment) & (gone < most[users])
            if rates[users[there]].sum() > capacity * (1 + ROUNDING):
                units = gone[there].astype(np.int64).tolist()
                crowd = tuple(zip(users[there].tolist(), units, strict=True))
                terms += 0 if crowd in crowds else len(crowd)
                crowds[crowd] = min(capacity, crowds.get(crowd, math.inf))
                if terms > MAX_TERMS:
                    return None
    return crowds


def _maximise(gains: Floats, rows: list[_Row], seconds: float) -> tuple[Floats, float]:
    """The best choice of columns found in the time, as 0 or 1, and a bound on any choice's gain."""
    if not rows:
        return np.ones(len(gains)), float(gains.sum())
    matrix = csr_array(
        (
            [weight for row in rows for weight in row.weights],
            np.array([column for row in rows for column in row.columns], np.int32),
            np.cumsum([0, *(len(row.columns) for row in rows)], dtype=np.int32),
        ),
        shape=(len(rows), len(gains)),
    )
    result = milp(
        -gains,
        integrality=np.ones(len(gains)),
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(matrix, ub=[row.limit for row in rows]),
        options={"time_limit": seconds, "mip_rel_gap": 0.0},
    )
    if result.x is None:
        return np.zeros(len(gains)), math.inf
    return result.x.round(), -result.mip_dual_bound


def _is_broken(row: _Row, chosen: Floats) -> bool:
    return bool(chosen[row.columns] @ row.weights > row.limit * (1 + ROUNDING))


def _forbidding(row: _Row, chosen: Floats) -> _Row:
    together = [column for column in row.columns if chosen[column]]
    return _Row(together, [1.0] * len(together), len(together) - 1)
