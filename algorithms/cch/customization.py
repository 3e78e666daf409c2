"""Customization, full and partial: the weights of shortcuts, by their lower triangles.

In the level with floor w, a shortcut weighs the least delay between its ends over links of
capacity w or more, passing only through transit nodes of lower rank than both.
Dibbelt, Strasser and Wagner, "Customizable Contraction Hierarchies", ACM JEA 21, 2016.
"""

from typing import Any, NamedTuple

import numpy as np

from quickroute.algorithms.cch.contraction import Hierarchy, Lower, find_shortcut
from quickroute.algorithms.core.graph import Arcs, Graph
from quickroute.algorithms.core.heap import Heap, new_heap, pop, push
from quickroute.algorithms.core.kernels import kernel, signed
from quickroute.algorithms.core.simd import any_lane, load, minimum, store, where
from quickroute.model.arrays import Bools, Floats, Ints

LINK = -1


class Weights(NamedTuple):
    """One row a shortcut, `up` from its tail to its head and `down` the other way.

    A via is LINK where a link gives the weight. Else it is the shortcut that joins the middle
    node to this one's tail. Ties go to a link, then to the lowest middle, so that the arrays are
    the same bit for bit whether they were built or repaired. Where every link is full duplex, the
    two directions may be the same arrays.
    """

    up: Floats
    down: Floats
    up_via: Ints
    down_via: Ints

    def at(self, where: Any) -> "Weights":
        """The same part of each array."""
        return Weights(self.up[where], self.down[where], self.up_via[where], self.down_via[where])


class RepairQueue(NamedTuple):
    heap: Heap
    queued: Bools
    changed: Ints


def new_repair_queue(hierarchy: Hierarchy) -> RepairQueue:
    count = len(hierarchy.head)
    return RepairQueue(new_heap(count), np.zeros(count, np.bool_), np.empty(count, np.uint32))


@kernel
def _clear(weights: Weights, shortcut: int) -> None:
    store(weights.up, shortcut, np.inf)
    store(weights.down, shortcut, np.inf)
    store(weights.up_via, shortcut, LINK)
    store(weights.down_via, shortcut, LINK)


@kernel
def _relax_arc(weight: Floats, shortcut: int, floors: Floats, arcs: Arcs, arc: int) -> None:
    offer = where(load(floors, 0) <= arcs.capacity[arc], arcs.delay[arc], np.inf)
    store(weight, shortcut, minimum(offer, load(weight, shortcut)))


@kernel
def _relax_triangle(weights: Weights, shortcut: int, to_tail: int, to_head: int) -> None:
    """Try the way through a lower node, whose shortcuts to this one's two ends are given."""
    up = load(weights.up, shortcut)
    offer = load(weights.down, to_tail) + load(weights.up, to_head)
    store(weights.up, shortcut, minimum(offer, up))
    store(weights.up_via, shortcut, where(offer < up, to_tail, load(weights.up_via, shortcut)))
    if weights.down.ctypes.data == weights.up.ctypes.data:
        return
    down, via = load(weights.down, shortcut), load(weights.down_via, shortcut)
    offer = load(weights.down, to_head) + load(weights.up, to_tail)
    store(weights.down, shortcut, minimum(offer, down))
    store(weights.down_via, shortcut, where(offer < down, to_tail, via))


@kernel
def customize(
    graph: Graph, hierarchy: Hierarchy, lower: Lower, floors: Floats, weights: Weights, at: Ints
) -> bool:
    """Fill `weights`, with one row of `floors`. False if a link that is up has no shortcut.

    `at` is scratch with room for the tree's height: the current rank's shortcuts by head depth.
    """
    first = hierarchy.first
    for rank in range(len(hierarchy.node)):
        for shortcut in range(first[rank], first[rank + 1]):
            _clear(weights, shortcut)
            at[hierarchy.head_depth[shortcut]] = shortcut
        node = hierarchy.node[rank]
        for arcs, weight in ((graph.forward, weights.up), (graph.backward, weights.down)):
            for arc in range(arcs.first[node], arcs.first[node + 1]):
                high = signed(hierarchy.rank[arcs.head[arc]])
                if high > rank and arcs.capacity[arc] > 0:
                    joining = find_shortcut(hierarchy, rank, high)
                    if joining < 0:
                        return False
                    _relax_arc(weight, joining, floors, arcs, arc)
        for entry in range(lower.first[rank], lower.first[rank + 1]):
            middle, to_tail = lower.tail[entry], signed(lower.shortcut[entry])
            if graph.transit[hierarchy.node[middle]]:
                for to_head in range(to_tail + 1, signed(first[middle + 1])):
                    top = signed(at[hierarchy.head_depth[np.uint64(to_head)]])
                    _relax_triangle(weights, top, to_tail, to_head)
    return True


@kernel
def _recompute(
    graph: Graph,
    hierarchy: Hierarchy,
    lower: Lower,
    floors: Floats,
    weights: Weights,
    shortcut: int,
) -> None:
    """Work out one shortcut afresh from its links and its lower triangles."""
    tail, head = hierarchy.tail[shortcut], hierarchy.head[shortcut]
    _clear(weights, shortcut)
    node = hierarchy.node[tail]
    for arcs, weight in ((graph.forward, weights.up), (graph.backward, weights.down)):
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            if arcs.head[arc] == hierarchy.node[head]:
                _relax_arc(weight, shortcut, floors, arcs, arc)
    # The middles are the nodes on both ends' lower lists. The head's list holds the tail itself,
    # which outranks all of the tail's list, so `other` stops in time.
    other = signed(lower.first[head])
    for entry in range(lower.first[tail], lower.first[tail + 1]):
        middle = lower.tail[entry]
        while lower.tail[other] < middle:
            other += 1
        if lower.tail[other] == middle and graph.transit[hierarchy.node[middle]]:
            to_tail, to_head = signed(lower.shortcut[entry]), signed(lower.shortcut[other])
            _relax_triangle(weights, shortcut, to_tail, to_head)


@kernel
def _enqueue(queue: RepairQueue, waiting: int, shortcut: int) -> int:
    if queue.queued[shortcut]:
        return waiting
    queue.queued[shortcut] = True
    return push(queue.heap, waiting, float(shortcut), shortcut)


@kernel
def customize_partially(
    graph: Graph,
    hierarchy: Hierarchy,
    lower: Lower,
    floors: Floats,
    weights: Weights,
    queue: RepairQueue,
    ends: Ints,
) -> int:
    """Catch up with changes to the links between the node pairs in `ends`, of shape (pairs, 2).

    Returns how many shortcuts changed, which are listed in `queue.changed`. A pair that has no
    shortcut is passed over. Lower shortcuts are settled first, so each is worked out just once.
    """
    waiting = changed = 0
    for pair in range(len(ends)):
        one, two = signed(hierarchy.rank[ends[pair, 0]]), signed(hierarchy.rank[ends[pair, 1]])
        joining = find_shortcut(hierarchy, min(one, two), max(one, two))
        if joining >= 0:
            waiting = _enqueue(queue, waiting, joining)

    while waiting:
        shortcut = signed(queue.heap.item[0])
        waiting = pop(queue.heap, waiting)
        queue.queued[shortcut] = False
        old_up, old_down = load(weights.up, shortcut), load(weights.down, shortcut)
        old_up_via, old_down_via = load(weights.up_via, shortcut), load(weights.down_via, shortcut)
        _recompute(graph, hierarchy, lower, floors, weights, shortcut)
        up, down = load(weights.up, shortcut), load(weights.down, shortcut)
        reweighed = any_lane(up != old_up) or any_lane(down != old_down)
        if (
            reweighed
            or any_lane(load(weights.up_via, shortcut) != old_up_via)
            or any_lane(load(weights.down_via, shortcut) != old_down_via)
        ):
            queue.changed[changed] = shortcut
            changed += 1
        tail, head = hierarchy.tail[shortcut], signed(hierarchy.head[shortcut])
        if not (reweighed and graph.transit[hierarchy.node[tail]]):
            continue

        # A shortcut above is affected only if its way through this one was, or now is, its best.
        up = where(up != old_up, minimum(up, old_up), np.inf)
        down = where(down != old_down, minimum(down, old_down), np.inf)
        for sibling in range(signed(hierarchy.first[tail]), signed(hierarchy.first[tail + 1])):
            if sibling == shortcut:
                continue
            third = signed(hierarchy.head[sibling])
            above = find_shortcut(hierarchy, min(third, head), max(third, head))
            rising, falling = load(weights.down, sibling) + up, down + load(weights.up, sibling)
            if third > head:
                rising, falling = falling, rising
            if any_lane((rising <= load(weights.up, above)) & (rising < np.inf)) or any_lane(
                (falling <= load(weights.down, above)) & (falling < np.inf)
            ):
                waiting = _enqueue(queue, waiting, above)
    return changed
