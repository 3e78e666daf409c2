"""A flat 4-ary min-heap. The caller keeps its length, and skips entries that are out of date."""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.kernels import kernel
from quickroute.model.arrays import Floats, Ints


class Heap(NamedTuple):
    key: Floats
    item: Ints


def new_heap(room: int) -> Heap:
    """A heap for up to `room` entries. Pages that are never reached take no memory."""
    return Heap(np.empty(room + 4, np.float64), np.empty(room + 4, np.uint32))


@kernel
def push(heap: Heap, length: int, key: float, item: int) -> int:
    """Add an entry, and return the new length."""
    hole = length
    while hole > 0:
        parent = (hole - 1) >> 2
        if heap.key[parent] <= key:
            break
        heap.key[hole], heap.item[hole] = heap.key[parent], heap.item[parent]
        hole = parent
    heap.key[hole], heap.item[hole] = key, item
    return length + 1


@kernel
def pop(heap: Heap, length: int) -> int:
    """Drop entry 0, which has the smallest key, and return the new length."""
    length -= 1
    key, item = heap.key[length], heap.item[length]
    # Infinite keys past the end let every node be compared as if it had four children.
    for past in range(length, length + 4):
        heap.key[past] = np.inf
    hole = 0
    while 4 * hole + 1 < length:
        first = 4 * hole + 1
        left = first + (heap.key[first + 1] < heap.key[first])
        right = first + 2 + (heap.key[first + 3] < heap.key[first + 2])
        child = right if heap.key[right] < heap.key[left] else left
        if key <= heap.key[child]:
            break
        heap.key[hole], heap.item[hole] = heap.key[child], heap.item[child]
        hole = child
    if length > 0:
        heap.key[hole], heap.item[hole] = key, item
    return length
