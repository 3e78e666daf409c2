"""Pendant, series and parallel merges that keep every part outerplanar.

A part is a connected set of edges, named by one of them. It stands as one edge between the two
nodes that it shares with the rest, or hangs from the only one.
"""

from collections.abc import Iterable

# What a part is to its two ends. Three long paths between two nodes are K(2,3), which is not
# outerplanar, so the first three values count such paths and add up in parallel.
EDGE = 0
PATH = 1
CYCLE = 2
CLOSED = 3
"""Has a CYCLE on the way, so that no second route may join the ends."""


class Reduction:
    """A simple graph, shrunk by merging its edges. With `cactus`, no merge may make a chord."""

    def __init__(self, nodes: int, edges: int, *, cactus: bool) -> None:
        self.cactus = cactus
        self.around: list[dict[int, int]] = [{} for _ in range(nodes)]
        """For each node, the part that leads to each neighbour."""
        self.pinned = [False] * nodes
        """Nodes that also belong to a part outside `around`, and so must stay."""
        self.hanging: dict[int, int] = {}
        self.merged_into = list(range(edges))
        self.kind = [EDGE] * edges
        self.rings = [0] * edges
        """The blocks with a cycle that lie between a part's ends."""
        self.chords = [0] * edges
        """The edges of a part that lie between two of its inner faces."""

    def run(self, edges: Iterable[tuple[int, int, int]]) -> None:
        """Take these (edge, end, end), and merge until each free node has three neighbours."""
        for edge, one, other in edges:
            self.around[one][other] = self.around[other][one] = edge
        # Chains go first, so that what follows cannot depend on their lengths.
        for node in [node for node, parts in enumerate(self.around) if len(parts) == 2]:
            self._eliminate(node)
        pending = list(range(len(self.around)))
        while pending:
            pending += self._eliminate(pending.pop())

    def absorb(self, part: int, other: int | None) -> None:
        """Make `other`, if there is one, a portion of `part`."""
        if other is not None:
            self.merged_into[other] = part
            self.chords[part] += self.chords[other]

    def _eliminate(self, node: int) -> list[int]:
        """Merge away a free node with one or two neighbours, and return them."""
        parts = self.around[node]
        if not 0 < len(parts) <= 2 or self.pinned[node]:
            return []
        ends = sorted(parts)
        part = parts[ends[0]]
        for end in ends:
            del self.around[end][node]
        self.absorb(part, self.hanging.pop(node, None))
        if len(ends) == 1:
            self.absorb(part, self.hanging.get(ends[0]))
            self.hanging[ends[0]] = part
        else:
            self._in_series(part, parts[ends[1]])
            self._place(part, ends[0], ends[1])
        parts.clear()
        return ends

    def _in_series(self, part: int, other: int) -> None:
        self.absorb(part, other)
        self.kind[part] = PATH if max(self.kind[part], self.kind[other]) <= PATH else CLOSED
        self.rings[part] += self.rings[other]

    def _place(self, part: int, one: int, other: int) -> None:
        """Put a part between two nodes, in parallel with any that is there."""
        rival = self.around[one].get(other)
        if rival is not None:
            # A new cycle turns one edge of each block on its way into a chord.
            kind, chords = self.kind[part] + self.kind[rival], self.rings[part] + self.rings[rival]
            if chords == 0 if self.cactus else kind <= CYCLE:
                self.absorb(part, rival)
                self.kind[part], self.rings[part] = kind, 1
                self.chords[part] += chords
            else:
                # One of the two is set aside: keep the one that a later part could still join.
                self.pinned[one] = self.pinned[other] = True
                part = min(part, rival, key=(self.rings if self.cactus else self.kind).__getitem__)
        self.around[one][other] = self.around[other][one] = part
