"""Which links run one way, and from which end."""

from collections.abc import Iterator

import numpy as np

from quickroute.ingest.common import cells
from quickroute.ingest.common.draft import Column, Draft, quoted
from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.common.problems import refuse_rows
from quickroute.ingest.common.states import Way, way
from quickroute.model.arrays import Bools, Ints


def _ways(draft: Draft, header: str, column: Column) -> Ints:
    texts = list(map(cells.as_text, column.values))
    ways = {text: way(text, header) for text in set(texts)}
    said = column.spread([ways[text] for text in texts], np.int8)
    problem = "must be yes or no."
    refuse_rows(draft, said == Way.UNKNOWN, lambda row: f"directed {quoted(column[row])} {problem}")
    return said


def _end_columns(draft: Draft) -> Iterator[tuple[str, str]]:
    ends = [key for key in draft.links if key.startswith(("source_", "target_"))]
    return ((f"source{it}", f"target{it}") for it in sorted({key[6:] for key in ends}))


def _turn(draft: Draft, rows: Bools, source: Ints, target: Ints) -> None:
    """Swap the ends of these links, with all that belongs to an end."""
    source[rows], target[rows] = target[rows], source[rows]
    nothing = Column([None] * len(rows))
    for keys in _end_columns(draft):
        one, other = (draft.links.get(key, nothing) for key in keys)
        for key, own, opposite in ((keys[0], one, other), (keys[1], other, one)):
            values = [(opposite if turned else own)[at] for at, turned in enumerate(rows.tolist())]
            draft.links[key] = Column(values)


def one_way_links(draft: Draft, options: ReadOptions, source: Ints, target: Ints) -> Bools:
    """Whether each link is directed. One that runs backward has its ends swapped, in place."""
    usual = draft.directed or options.directed
    directed = np.full(len(draft.places), usual)
    backward = np.zeros(len(draft.places), np.bool_)
    # The column called "directed" comes last, and so has the last word.
    for _, header, column in sorted(draft.columns_of("directed"), key=lambda it: not it[1]):
        said = _ways(draft, header, column)
        if header and usual:  # a street map has an arc each way, and marks both as two-way
            width = int(max(source.max(), target.max())) + 2
            mirrored = np.isin(source * width + target, target * width + source)
            said[mirrored & (said == Way.BOTH)] = Way.BLANK
        directed = np.where(said == Way.BLANK, directed, said != Way.BOTH)
        backward |= said == Way.BACKWARD
    if backward.any():
        _turn(draft, backward, source, target)
    return directed
