"""SIMD vectors for numba, with one capacity level in each lane.

An array of shape (rows, LANES) has LANES values a row, and a flat array has one, so a kernel
written with these functions serves a block of levels and a single level alike. In kernels
+, <, <=, != and & work lane by lane, and a plain number stands for itself in every lane.
The Python bodies say what each function means; compiled code uses those of `simd_llvm`.
"""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

LANES = 8

Lanes = Any


def aligned_rows(rows: int, dtype: DTypeLike) -> NDArray[Any]:
    """An empty (rows, LANES) array in which no row straddles two cache lines."""
    size = rows * LANES * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(rows, LANES)


def load(rows: NDArray[Any], row: int) -> Lanes:
    return np.array(rows[row])


def store(rows: NDArray[Any], row: int, value: Lanes) -> None:
    rows[row] = value


def where(condition: Lanes, yes: Lanes, no: Lanes) -> Lanes:
    return np.where(condition, yes, no)


def minimum(first: Lanes, second: Lanes) -> Lanes:
    return np.where(first < second, first, second)


def any_lane(condition: Lanes) -> bool:
    return bool(np.any(condition))


def smallest(value: Lanes) -> float:
    return float(np.min(value))


def prefetch(values: NDArray[Any], position: int) -> None:
    """Start to bring an element of a flat array into the cache, without waiting for it."""
