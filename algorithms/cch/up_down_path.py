"""One level's exact up-down path, among the few ranks that the float32 filter lets through."""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.cch.contraction import Hierarchy
from quickroute.algorithms.cch.customization import Weights
from quickroute.algorithms.cch.elimination_tree import FOUND, RootPaths, Walk
from quickroute.algorithms.cch.float32_filter import Float32Filter, at_most, greatest_label
from quickroute.algorithms.core.kernels import kernel, signed
from quickroute.model.arrays import Bools, Floats, Ints


class UpwardSearch(NamedTuple):
    """The way up from one end, by depth."""

    marked: Bools
    """Whether a shortest path may pass through the rank."""
    label: Floats
    shortcut: Ints
    """The one that gave the label."""


def new_upward_search(height: int) -> UpwardSearch:
    return UpwardSearch(np.empty(height, np.bool_), np.empty(height), np.empty(height, np.uint32))


@kernel
def _mark_below(
    hierarchy: Hierarchy,
    weight: Floats,
    labels: Floats,
    root_path: Ints,
    marked: Bools,
    margin: float,
) -> None:
    """Mark every rank that a shortest way up to a marked one may come from. All is float32 here."""
    for top in range(len(root_path)):
        if not marked[top]:
            continue
        limit = greatest_label(at_most(labels[top], margin), margin)
        back = top + 1  # how far from the end of a rank's shortcuts the one to `top` stands
        for depth in range(top + 1, len(root_path)):
            # A rank has no head from `top` up that its parent lacks, so `back` only shrinks.
            end = signed(hierarchy.first[root_path[depth] + 1])
            back = min(back, end - signed(hierarchy.first[root_path[depth]]))
            while back > 1 and hierarchy.head_depth[end - back] > top:
                back -= 1
            if hierarchy.head_depth[end - back] != top:
                break
            marked[depth] |= labels[depth] + weight[end - back] <= limit


@kernel
def _search_upward(
    hierarchy: Hierarchy, weight: Floats, root_path: Ints, side: UpwardSearch
) -> None:
    """Give the marked ranks their exact labels."""
    for depth in range(len(root_path)):
        side.label[depth] = np.inf
    side.label[len(root_path) - 1] = 0.0
    for depth in range(len(root_path) - 1, 0, -1):
        if not side.marked[depth]:
            continue
        rank = root_path[depth]
        for shortcut in range(hierarchy.first[rank], hierarchy.first[rank + 1]):
            above = hierarchy.head_depth[shortcut]
            if side.marked[above] and side.label[depth] + weight[shortcut] < side.label[above]:
                side.label[above] = side.label[depth] + weight[shortcut]
                side.shortcut[above] = shortcut


@kernel
def _descend(hierarchy: Hierarchy, side: UpwardSearch, top: int, bottom: int, found: Ints) -> int:
    """List the shortcuts behind a label, from its depth down to the end's; their count."""
    count = 0
    while top != bottom:
        found[count] = side.shortcut[top]
        top, count = signed(hierarchy.depth[hierarchy.tail[found[count]]]), count + 1
    return count


@kernel
def up_down_path(
    hierarchy: Hierarchy,
    weights: tuple[Weights, Float32Filter],
    walk: Walk,
    root_paths: RootPaths,
    sides: tuple[UpwardSearch, UpwardSearch],
    lane: int,
    stack: Ints,
) -> tuple[float, int]:
    """A lane's exact distance, and the count of its path's arcs, stacked as `unpack` takes them.

    The walk must have found a path in the lane. The root paths stop at the depths of their ends.
    """
    (exact, float32), (ahead, behind) = weights, sides
    forward, backward = walk.forward[:, lane], walk.backward[:, lane]
    limit = greatest_label(at_most(walk.marks[FOUND, lane], float32.margin), float32.margin)
    shared, shorter = 0, min(len(root_paths.forward), len(root_paths.backward))
    while shared < shorter and root_paths.forward[shared] == root_paths.backward[shared]:
        shared += 1
    for side, root_path, labels, rounded, weight in (
        (ahead, root_paths.forward, forward, float32.up, exact.up),
        (behind, root_paths.backward, backward, float32.down, exact.down),
    ):
        for depth in range(len(root_path)):
            side.marked[depth] = depth < shared and forward[depth] + backward[depth] <= limit
        _mark_below(hierarchy, rounded[:, lane], labels, root_path, side.marked, float32.margin)
        _search_upward(hierarchy, weight[:, lane], root_path, side)
    distance, top = np.inf, -1
    for depth in range(shared - 1, -1, -1):
        if ahead.label[depth] + behind.label[depth] < distance:
            distance, top = ahead.label[depth] + behind.label[depth], depth
    if top < 0:  # the sum is too great for a float
        return np.inf, 0

    falling = _descend(hierarchy, behind, top, len(root_paths.backward) - 1, stack)
    for near in range((falling + 1) // 2):
        far = falling - 1 - near
        stack[near], stack[far] = 2 * stack[far] + 1, 2 * stack[near] + 1
    rest = stack[falling:]
    rising = _descend(hierarchy, ahead, top, len(root_paths.forward) - 1, rest)
    for arc in range(rising):
        rest[arc] *= 2
    return distance, falling + rising
