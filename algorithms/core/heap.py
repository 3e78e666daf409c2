"""A flat 4-ary min-heap. The caller keeps its length, and skips entries that are out of date."""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.core.kernels import kernel, unsigned
from quickroute.model.arrays import Floats, Ints

_ONE, _TWO, _THREE = map(unsigned, (1, 2, 3))  # a plain 1 would make a sum signed


class Heap(NamedTuple):
    key: Floats
    item: Ints


def new_heap(room: int) -> Heap:
    """A heap for up to `room` entries. Pages that are never reached take no memory."""
    return Heap(np.empty(room + 4, np.float64), np.empty(room + 4, np.uint32))


@kernel
def push(heap: Heap, length: int, key: float, item: int) -> int:
    """Add an entry, and return the new length."""
    hole = unsigned(length)
    while hole:
        parent = (hole - _ONE) >> _TWO
        if heap.key[parent] <= key:
            break
        heap.key[hole], heap.item[hole] = heap.key[parent], heap.item[parent]
        hole = parent
    heap.key[hole], heap.item[hole] = key, item
    return length + 1


@kernel
def pop(heap: Heap, length: int) -> int:
    """Drop entry 0, which has the smallest key, and return the new length."""
    last = unsigned(length - 1)
    key, item = heap.key[last], heap.item[last]
    # Infinite keys past the end let every node be compared as if it had four children.
    for past in range(4):
        heap.key[last + unsigned(past)] = np.inf
    # The hole sinks to a leaf and the last entry rises from there, which leaves few branches.
    hole, first = unsigned(0), _ONE
    while first < last:
        one, two = heap.key[first], heap.key[first + _ONE]
        three, four = heap.key[first + _TWO], heap.key[first + _THREE]
        left, right = min(one, two), min(three, four)
        upper = right < left
        odd = (upper & (four < three)) | ((not upper) & (two < one))
        child = first + _TWO * unsigned(upper) + unsigned(odd)
        heap.key[hole], heap.item[hole] = min(left, right), heap.item[child]
        hole, first = child, (child << _TWO) + _ONE
    if last:
        push(heap, hole, key, item)
    return length - 1
