"""One level's exact shortest path, among the few ranks that a rough walk leaves in doubt."""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.cch.contraction import Hierarchy
from quickroute.algorithms.cch.customization import Weights
from quickroute.algorithms.cch.elimination_tree import FOUND, Chains, Walk
from quickroute.algorithms.cch.float32_filter import Rough, at_most, greatest_label
from quickroute.algorithms.core.kernels import kernel, signed
from quickroute.model.arrays import Bools, Floats, Ints


class Climb(NamedTuple):
    """The way up from one end, by depth."""

    wanted: Bools
    """Whether a shortest path may pass through the rank."""
    label: Floats
    shortcut: Ints
    """The one that gave the label."""


def new_climb(height: int) -> Climb:
    return Climb(np.empty(height, np.bool_), np.empty(height), np.empty(height, np.uint32))


@kernel
def _want_below(
    hierarchy: Hierarchy, weight: Floats, labels: Floats, chain: Ints, wanted: Bools, margin: float
) -> None:
    """Mark every rank that a shortest way up to a marked one may come from. All is rough here."""
    for top in range(len(chain)):
        if not wanted[top]:
            continue
        limit = greatest_label(at_most(labels[top], margin), margin)
        back = top + 1  # how far from the end of a rank's shortcuts the one to `top` stands
        for depth in range(top + 1, len(chain)):
            # A rank has no head from `top` up that its parent lacks, so `back` only shrinks.
            end = signed(hierarchy.first[chain[depth] + 1])
            back = min(back, end - signed(hierarchy.first[chain[depth]]))
            while back > 1 and hierarchy.head_depth[end - back] > top:
                back -= 1
            if hierarchy.head_depth[end - back] != top:
                break
            wanted[depth] |= labels[depth] + weight[end - back] <= limit


@kernel
def _climb(hierarchy: Hierarchy, weight: Floats, chain: Ints, climb: Climb) -> None:
    """Give the marked ranks their exact labels."""
    for depth in range(len(chain)):
        climb.label[depth] = np.inf
    climb.label[len(chain) - 1] = 0.0
    for depth in range(len(chain) - 1, 0, -1):
        if not climb.wanted[depth]:
            continue
        for shortcut in range(hierarchy.first[chain[depth]], hierarchy.first[chain[depth] + 1]):
            above = hierarchy.head_depth[shortcut]
            if climb.wanted[above] and climb.label[depth] + weight[shortcut] < climb.label[above]:
                climb.label[above] = climb.label[depth] + weight[shortcut]
                climb.shortcut[above] = shortcut


@kernel
def _descend(hierarchy: Hierarchy, climb: Climb, top: int, bottom: int, found: Ints) -> int:
    """List the shortcuts behind a label, from its depth down to the end's; their count."""
    count = 0
    while top != bottom:
        found[count] = climb.shortcut[top]
        top, count = signed(hierarchy.depth[hierarchy.tail[found[count]]]), count + 1
    return count


@kernel
def list_steps(
    hierarchy: Hierarchy,
    weights: tuple[Weights, Rough],
    walk: Walk,
    chains: Chains,
    climbs: tuple[Climb, Climb],
    lane: int,
    stack: Ints,
) -> tuple[float, int]:
    """A lane's exact distance, and the count of its path's steps, stacked as `unpack` takes them.

    The walk must have found a path in the lane. The chains stop at the depths of their ends.
    """
    (exact, rough), (ahead, behind) = weights, climbs
    forward, backward = walk.forward[:, lane], walk.backward[:, lane]
    limit = greatest_label(at_most(walk.marks[FOUND, lane], rough.margin), rough.margin)
    shared, shorter = 0, min(len(chains.forward), len(chains.backward))
    while shared < shorter and chains.forward[shared] == chains.backward[shared]:
        shared += 1
    for climb, chain, labels, coarse, fine in (
        (ahead, chains.forward, forward, rough.up, exact.up),
        (behind, chains.backward, backward, rough.down, exact.down),
    ):
        for depth in range(len(chain)):
            climb.wanted[depth] = depth < shared and forward[depth] + backward[depth] <= limit
        _want_below(hierarchy, coarse[:, lane], labels, chain, climb.wanted, rough.margin)
        _climb(hierarchy, fine[:, lane], chain, climb)
    distance, top = np.inf, -1
    for depth in range(shared - 1, -1, -1):
        if ahead.label[depth] + behind.label[depth] < distance:
            distance, top = ahead.label[depth] + behind.label[depth], depth
    if top < 0:  # the sum is too great for a float
        return np.inf, 0

    falling = _descend(hierarchy, behind, top, len(chains.backward) - 1, stack)
    for near in range((falling + 1) // 2):
        far = falling - 1 - near
        stack[near], stack[far] = 2 * stack[far] + 1, 2 * stack[near] + 1
    rest = stack[falling:]
    rising = _descend(hierarchy, ahead, top, len(chains.forward) - 1, rest)
    for step in range(rising):
        rest[step] *= 2
    return distance, falling + rising
