"""An order of the attachments that follows the topology, so that names cannot sway the count."""

import numpy as np

from quickroute.model.arrays import Bools, Ints

_ROUNDS = 6
_TIE_BUDGET = 400_000
"""The work allowed for breaking ties. It covers a few hundred nodes; then positions decide."""


def ranks(part: Ints, node: Ints, treelike: Bools) -> Ints:
    """Renumber `node` from 0: by degree, then by a hash of its surroundings, then by position."""
    nodes, node = np.unique(node, return_inverse=True)
    joining = np.bincount(part)[part] > 1
    parts, ends = part[joining], node[joining]
    degree = np.bincount(ends, minlength=len(nodes))

    def refined(colour: Ints, singled_out: int | None = None) -> Ints:
        colour = colour.copy()
        if singled_out is not None:
            colour[singled_out] ^= np.uint64(1)
        for _ in range(_ROUNDS):
            part_colour = treelike.astype(np.uint64)
            np.add.at(part_colour, parts, _scrambled(colour)[ends])
            np.add.at(colour, ends, _scrambled(part_colour)[parts])
        return colour

    # Colour refinement cannot tell the nodes of a regular network apart. Singling one out can.
    colour = refined(np.zeros(len(nodes), np.uint64))
    tries = _TIE_BUDGET // (len(ends) + 1000)
    while tries and (tied := _first_tie(colour, degree > 0)[:tries]):
        colour = min((refined(colour, one) for one in tied), key=lambda c: _scrambled(c).sum())
        tries -= len(tied)
    return np.argsort(np.lexsort((colour, degree)))[node]


def _first_tie(colour: Ints, among: Bools) -> list[int]:
    """The nodes of the lowest colour that several have."""
    colours, counts = np.unique(colour[among], return_counts=True)
    tied: list[int] = np.flatnonzero(among & np.isin(colour, colours[counts > 1][:1])).tolist()
    return tied


def _scrambled(values: Ints) -> Ints:
    mixed = (values.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    folded: Ints = mixed ^ (mixed >> np.uint64(32))
    return folded
