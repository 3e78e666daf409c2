"""Greedy merges of neighbouring parts, up to four attachments. They only lower the count."""

from quickroute.algorithms.hammock.ranks import ranks
from quickroute.model.arrays import Bools, Ints

MAX_ATTACHMENTS = 4

_PASSES = 3
_PARTNERS = 6
"""How many others a part is tried with at one node, which keeps the work at a hub linear."""


def pack(part: Ints, node: Ints, treelike: Bools) -> list[int]:
    """For each part, the part that it is merged into, or itself.

    Part `part[i]` has attachment `node[i]`. It is `treelike` if no path between two of its
    attachments has an edge on a cycle.
    """
    packing = _Packing(part, ranks(part, node, treelike), treelike)
    for rank in range(len(packing.parts_at)):
        packing.merge_hanging(rank)
    for _ in range(_PASSES):
        for rank, parts in enumerate(packing.parts_at):
            if len(parts) > 1 and rank not in packing.settled:
                packing.merge_around(rank)
    return packing.merged_into


class _Packing:
    def __init__(self, part: Ints, node: Ints, treelike: Bools) -> None:
        self.treelike: list[bool] = treelike.tolist()
        self.merged_into = list(range(len(treelike)))
        self.ends: list[set[int]] = [set() for _ in self.merged_into]
        self.parts_at: list[set[int]] = [set() for _ in range(int(node.max(initial=-1)) + 1)]
        self.settled: set[int] = set()
        """The nodes at which no part has changed since merges were last tried there."""
        for one, end in zip(part.tolist(), node.tolist(), strict=True):
            self.ends[one].add(end)
            self.parts_at[end].add(one)

    def merge_hanging(self, node: int) -> None:
        """Hand the parts that have no attachment but this node to another part here."""
        parts = list(self.parts_at[node])
        if parts:
            host = max(parts, key=lambda part: len(self.ends[part]))
            for part in parts:
                if part != host and len(self.ends[part]) == 1:
                    self._merge(host, part)

    def merge_around(self, node: int) -> None:
        """Merge each part at this node with the earlier one that leaves fewest attachments."""
        self.settled.add(node)
        kept: list[int] = []
        for part in sorted(self.parts_at[node], key=self._shape):
            best, fewest = None, MAX_ATTACHMENTS + 1
            for other in kept[-_PARTNERS:]:
                if (count := self._attachments_after(part, other)) < fewest:
                    best, fewest = other, count
            if best is None:
                kept.append(part)
            else:
                self._merge(best, part)

    def _shape(self, part: int) -> tuple[int, list[int], bool]:
        """All that a choice may depend on: the order of the links is no part of it."""
        return len(self.ends[part]), sorted(self.ends[part]), self.treelike[part]

    def _attachments_after(self, part: int, other: int) -> int:
        """Of the two parts together; too many, if that might not be outerplanar."""
        shared = self.ends[part] & self.ends[other]
        # One shared node makes no new cycle. Two make one, with no chord if both are treelike.
        if len(shared) > (2 if self.treelike[part] and self.treelike[other] else 1):
            return MAX_ATTACHMENTS + 1
        count = len(self.ends[part]) + len(self.ends[other])
        for node in shared:
            count -= 2 if len(self.parts_at[node]) == 2 else 1
        return count

    def _merge(self, part: int, other: int) -> None:
        ends, others = self.ends[part], self.ends[other]
        if len(others) > 1:
            stays_tree = len(ends) == 1 or (self.treelike[part] and len(ends & others) == 1)
            self.treelike[part] = stays_tree and self.treelike[other]
        self.merged_into[other] = part
        for node in others:
            parts = self.parts_at[node]
            parts.remove(other)
            parts.add(part)
            if len(parts) > 1:
                ends.add(node)
            else:
                ends.remove(node)
                parts.clear()
        self.settled -= ends
