"""float32 weights, used as a filter: their sums bound the exact distance within a known error.

A walk waits for memory, so half the bytes take half the time. Its labels only ever rule things
out: whatever they leave in doubt is settled with the exact weights.
"""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.cch.contraction import Hierarchy, height
from quickroute.algorithms.core.kernels import kernel
from quickroute.algorithms.core.simd import LANES
from quickroute.model.arrays import Floats, Ints

# The weights are kept between these, so that no sum of them overflows or is subnormal.
_SMALLEST, _LARGEST = 2.0**-100, 2.0**100
_FINITE = float(np.finfo(np.float32).max)


class Float32Filter(NamedTuple):
    up: Floats
    down: Floats
    margin: float
    """The factor by which rounding can have moved a sum of weights up the tree and down again."""


def margin_for(hierarchy: Hierarchy) -> float:
    return (1 + 2.0**-24) ** (2 * height(hierarchy) + 8)


@kernel
def to_float32(exact: Floats, float32: Floats, shortcuts: Ints) -> None:
    """Bring these rows of a block up to date."""
    for shortcut in shortcuts:
        for lane in range(LANES):
            weight = exact[shortcut, lane]
            held = min(weight, _LARGEST) if weight < np.inf else weight
            float32[shortcut, lane] = held if weight >= _SMALLEST else 0.0


@kernel
def at_least(label: float, margin: float) -> float:
    """A bound below the exact distance behind a float32 label."""
    return label / margin


@kernel
def at_most(label: float, margin: float) -> float:
    """A bound above the exact distance behind a float32 label."""
    return label * margin + _SMALLEST * 2.0**30 if label < _LARGEST else np.inf


@kernel
def greatest_label(distance: float, margin: float) -> float:
    """The most that the float32 label of a path can be, if its exact length is at most this."""
    return min(distance * margin + _SMALLEST, _FINITE)
