"""Ladders, fans and their mixtures: the outerplanar shapes with no node of degree two to merge.

A strip is a row of cells, triangles or squares, between two rails. It grows from one chord in both
directions. Only the four nodes of its two fronts may have edges outside it.
"""

from collections.abc import Iterator

from quickroute.algorithms.hammock.reduction import EDGE, PATH, Reduction

Front = tuple[int, int]

_TRIAL_CELLS = 6
_HUB_DEGREE = 8


def merge_strips(reduction: Reduction, min_chords: int) -> None:
    """Merge each strip that has enough chords into one part, and take it out of the graph."""
    for node, parts in enumerate(reduction.around):
        # A long strip has nodes with three neighbours, unless it is a zigzag: then all have four.
        for neighbour in sorted(parts) if 3 <= len(parts) <= 4 else ():
            if neighbour in parts and _may_be_chord(reduction.around, node, neighbour):
                _merge_strip_at(reduction, (node, neighbour), min_chords)


def _may_be_chord(around: list[dict[int, int]], node: int, neighbour: int) -> bool:
    """Whether an edge has a cell on each side. This spares most of a mesh the cost of a trial."""
    near, far = around[node], around[neighbour]
    if len(near) == 4:
        return len(far) == 4 and sum(x in far and len(around[x]) == 4 for x in near) == 2
    for rail in near:
        if rail != neighbour and rail not in far:
            few, many = sorted((around[rail], far), key=len)
            # A square between two hubs is passed over: their fans have chords to start from.
            if len(few) > _HUB_DEGREE or len(few.keys() & many.keys()) < 2:
                return False
    return True


def _merge_strip_at(reduction: Reduction, chord: Front, min_chords: int) -> None:
    # The first cell takes a rail from the chord's first end. Only in a zigzag is there a doubt.
    cells = [front for front in _Strip(reduction, chord).next_fronts(0) if chord[0] not in front]
    for first_cell in cells[: len(reduction.around[chord[0]]) - 2]:
        strip = _Strip(reduction, chord)
        strip.advance(0, first_cell)
        strip.grow(_TRIAL_CELLS)
        # A start that takes a rail for a chord is stuck at once on one side, and would cut the
        # real strip in two. The trial is short, so that refusing it takes constant time.
        if min(strip.cells) >= 2:
            strip.grow(len(reduction.around))
            if strip.chords() >= min_chords:
                strip.merge()
                return


class _Strip:
    def __init__(self, reduction: Reduction, chord: Front) -> None:
        self.reduction = reduction
        self.fronts = [chord, chord]
        self.cells = [0, 0]
        self.edges = [chord]
        self.degree = dict.fromkeys(chord, 1)

    def grow(self, most: int) -> None:
        # A hub in both fronts holds up the first side until the second has passed its spokes.
        for side in (0, 1, 0):
            for _ in range(most):
                front = next(self.next_fronts(side), None)
                if front is None:
                    break
                self.advance(side, front)

    def next_fronts(self, side: int) -> Iterator[Front]:
        """The far side of each cell that could come next, the likeliest first."""
        top, bottom = self.fronts[side]
        around, kind = self.reduction.around, self.reduction.kind
        if kind[around[top][bottom]] != EDGE:
            return
        tops, bottoms = self._rail_steps(top, side), self._rail_steps(bottom, side)
        by_top, by_bottom = [(new, bottom) for new in tops], [(top, new) for new in bottoms]
        triangles = by_bottom + by_top if top in self.fronts[1 - side] else by_top + by_bottom
        for one, other in triangles + [(one, other) for one in tops for other in bottoms]:
            if other in around[one] and kind[around[one][other]] <= PATH:
                yield one, other

    def _rail_steps(self, node: int, side: int) -> list[int]:
        """Where a rail may go from `node`, leaving no attachment behind but the other front's."""
        parts = self.reduction.around[node]
        outside = len(parts) - self.degree[node]
        if node in self.fronts[1 - side]:
            may_leave = outside <= 3
        else:
            may_leave = outside == 1 and not self.reduction.pinned[node]
        if not may_leave:
            return []
        kind = self.reduction.kind
        return sorted(n for n, part in parts.items() if n not in self.degree and kind[part] <= PATH)

    def advance(self, side: int, front: Front) -> None:
        rails = [
            (old, new) for old, new in zip(self.fronts[side], front, strict=True) if old != new
        ]
        for one, other in (*rails, front):
            self.edges.append((one, other))
            self.degree[one] = self.degree.get(one, 0) + 1
            self.degree[other] = self.degree.get(other, 0) + 1
        self.fronts[side] = front
        self.cells[side] += 1

    def _parts(self) -> list[int]:
        return [self.reduction.around[one][other] for one, other in self.edges]

    def _hung_from(self) -> list[int]:
        return [node for node in self.degree if node in self.reduction.hanging]

    def chords(self) -> int:
        """How many chords the merged strip would have."""
        reduction = self.reduction
        along = sum(reduction.chords[part] + reduction.rings[part] for part in self._parts())
        hanging = sum(reduction.chords[reduction.hanging[node]] for node in self._hung_from())
        return sum(self.cells) - 1 + along + hanging

    def merge(self) -> None:
        reduction, chords = self.reduction, self.chords()
        whole, *others = self._parts() + [reduction.hanging.pop(n) for n in self._hung_from()]
        for part in others:
            reduction.absorb(whole, part)
        reduction.chords[whole] = chords
        for one, other in self.edges:
            del reduction.around[one][other], reduction.around[other][one]
            reduction.pinned[one] = reduction.pinned[other] = True
