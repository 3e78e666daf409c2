"""Which capacities get a level, and the band of capacities that each level stands for."""

from bisect import bisect_right

import numpy as np

from quickroute.algorithms.core.engine import ANY_CAPACITY
from quickroute.algorithms.core.graph import Graph
from quickroute.algorithms.core.kernels import kernel
from quickroute.model.arrays import Floats, Ints

MOST_LEVELS = 16
FLOOR, LEAST, GREATEST = range(3)


def choose_floors(graph: Graph, most: int = MOST_LEVELS) -> Floats:
    """The rising floors of the levels. The first lets in every link, whatever its capacity.

    With few capacities each has a level. With many, bands hold equal weights of links, and a
    link weighs the more, the more pairs of nodes are still joined at its capacity: a level that
    joins few pairs decides few routes.
    """
    falling = np.argsort(-graph.capacity, kind="stable")[: np.count_nonzero(graph.capacity)]
    capacities, starts, counts = np.unique(
        graph.capacity[falling], return_index=True, return_counts=True
    )
    if len(capacities) > most:
        joined, count = np.empty(len(falling)), len(graph.transit)
        ends = graph.source[falling], graph.target[falling]
        _count_joined_pairs(*ends, np.arange(count), np.ones(count), joined)
        share = joined[starts + counts - 1] / max(joined[-1], 1)
        capacities = capacities[_even_bands(counts * (share + 0.01), most)]
    return np.concatenate([[ANY_CAPACITY], capacities[1:]])


def _even_bands(weight: Floats, most: int) -> list[int]:
    """Where each band starts. A capacity that outweighs a band's share gets a band to itself."""
    total, starts = np.concatenate([[0.0], weight.cumsum()]), [0]
    heavy = np.zeros(len(weight), np.bool_)
    for _ in range(most):
        share = weight[~heavy].sum() / max(most - heavy.sum(), 1)
        heavy |= weight > share
    while len(starts) < most:
        rest = slice(starts[-1], None)
        light_bands = max(most - len(starts) + 1 - heavy[rest].sum(), 1)
        share = weight[rest][~heavy[rest]].sum() / light_bands
        end = max(int(total.searchsorted(total[starts[-1]] + share, "right")) - 1, starts[-1] + 1)
        if end >= len(weight):
            break
        starts.append(end)
    return starts


@kernel
def _count_joined_pairs(
    source: Ints, target: Ints, leader: Ints, members: Floats, joined: Floats
) -> None:
    """`joined[i]` becomes the number of node pairs that links 0 to i connect (union-find)."""
    pairs = 0.0
    for link in range(len(source)):
        one, two = _find(leader, source[link]), _find(leader, target[link])
        if one != two:
            if members[one] < members[two]:
                one, two = two, one
            pairs += members[one] * members[two]
            leader[two] = one
            members[one] += members[two]
        joined[link] = pairs


@kernel
def _find(leader: Ints, node: int) -> int:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node


class Bands:
    """The least and greatest capacity now present from each floor up to the next.

    `table` has a column a lane, and the rows FLOOR, LEAST and GREATEST. An empty band has least
    inf and greatest 0. A lane with no level has floor NaN, which lets in no link.
    """

    def __init__(self, floors: Floats, lanes: int, graph: Graph) -> None:
        self._floors = floors.tolist()
        self.table = np.full((3, lanes), np.nan)
        self.table[FLOOR, : len(floors)] = floors
        self.survey(graph)

    @property
    def pure(self) -> bool:
        """Whether no band holds two capacities."""
        return bool((self.table[LEAST] >= self.table[GREATEST]).all())

    def survey(self, graph: Graph) -> None:
        """Look at every link."""
        present, counts = np.unique(graph.capacity[graph.capacity > 0], return_counts=True)
        self.table[LEAST], self.table[GREATEST] = np.inf, 0.0
        self._links_at: dict[float, int] = {}
        starts = [*present.searchsorted(self._floors), len(present)]
        for band in range(len(self._floors)):
            if starts[band] < starts[band + 1]:
                for row, at in ((LEAST, starts[band]), (GREATEST, starts[band + 1] - 1)):
                    self.table[row, band] = present[at]
                    self._links_at[present.item(at)] = counts.item(at)

    def moved(self, old: float, new: float) -> bool:
        """Note one link's change of capacity. False if a bound is gone, and a survey is due."""
        if old == new:
            return True
        if new > 0:
            band = bisect_right(self._floors, new) - 1
            if new in self._links_at:
                self._links_at[new] += 1
            elif not self.table[LEAST, band] < new < self.table[GREATEST, band]:
                self._links_at[new] = 1
            self.table[LEAST, band] = min(self.table[LEAST, band], new)
            self.table[GREATEST, band] = max(self.table[GREATEST, band], new)
        if old in self._links_at:
            self._links_at[old] -= 1
            return self._links_at[old] > 0
        return True
