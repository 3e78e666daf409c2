"""The tables in a run of rows: where each starts, and which rows are titles, rules or headings."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

from quickroute.ingest.common import cells, limits, vocabulary as known
from quickroute.ingest.common.columns import SAMPLE
from quickroute.ingest.common.draft import Draft, quoted
from quickroute.ingest.common.headers import END_ROLES, ends_in, is_quantity, meaning, words_of
from quickroute.ingest.common.quantities import KINDS
from quickroute.ingest.common.speeds import speed
from quickroute.ingest.common.states import Status, asked

Row = tuple[int, list[Any]]
"""The number of a line or a row, and its cells."""

_TITLES = 5
TESTED_ROWS = 100
"""Past this many rows with no number, a header must follow a gap or share a word with the last."""


@dataclass
class Block:
    """One table: a header, and the rows under it."""

    header: list[str]
    place: int
    title: str = ""
    ends: tuple[int, int] | None = None
    """The columns that name the ends of a link, if any do."""
    cells: list[Any] = field(default_factory=list)
    """Row after row, each as wide as the header."""
    places: list[int] = field(default_factory=list)
    widths: list[int] = field(default_factory=list)
    """How many cells each of the first rows came with."""
    headings: list[tuple[int, int, str]] = field(default_factory=list)
    """The place, column and text of each row that has only one cell."""

    preamble: list[str] = field(default_factory=list)
    """The lines of prose above it."""

    def column(self, at: int) -> list[Any]:
        return self.cells[at :: len(self.header)]

    def sample(self, at: int) -> list[Any]:
        return self.cells[at : SAMPLE * len(self.header) : len(self.header)]

    def add(self, place: int, row: list[Any]) -> None:
        width = len(self.header)
        if len(self.places) < SAMPLE:
            self.widths.append(len(row))
        self.cells += row if len(row) == width else (row + [""] * width)[:width]
        self.places.append(place)


def fits(draft: Draft, place: int, row: Sequence[Any], width: int) -> bool:
    """Whether the row ends where its header does. If not, an error is recorded."""
    if len(row) > width and (extra := "".join(cells.texts(row[width:]))):
        advice = "Put quotes round a cell that holds the separator."
        draft.refuse(place, f"{quoted(extra)} stands beyond the last column. {advice}")
        return False
    return True


def is_rule(row: Sequence[str]) -> bool:
    """Whether the row is a line drawn across the table, or a fence of Markdown."""
    if "".join(row).startswith("```"):
        return True
    return not "".join(row).strip("-=_+:|*~ \u2014\u2500") and any(len(cell) > 2 for cell in row)


def _has_number(row: Sequence[Any]) -> bool:
    try:
        return any(cell[:1].isdigit() for cell in row)
    except TypeError:  # a workbook's own number or date
        return True


def _is_unit(cell: str) -> bool:
    return any(kind.factor(cell.strip("()[] ")) for kind in KINDS.values())


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """One header from two rows. A cell of the upper row spans the empty ones after it."""
    header, group = [], ""
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        group = top or (group if bottom else "")
        said = cells.is_unknown(bottom) or {*words_of(bottom)} <= {*words_of(group)}
        header.append(group if said else f"{group} {bottom}".strip())
    return header


def first_header(
    above: Sequence[Any], row: Sequence[Any], mapping: Mapping[str, str]
) -> list[str] | None:
    """The header of a table of links that ends with this row, which may need the row above."""
    upper, lower = (cells.texts(each[: limits.MAX_COLUMNS + 1]) for each in (above, row))
    if ends_in(lower, mapping):
        pairs = zip_longest(upper[: len(lower)], lower, fillvalue="")
        spans = sum(map(bool, upper)) > 1 and not _has_number(upper)
        # "ms" under "RTT", or nothing under "Status"
        return [
            f"{top} {it}".strip()
            if (_is_unit(it) and is_quantity(top)) or (spans and not it)
            else it
            for top, it in pairs
        ]
    if sum(map(bool, upper)) > 1 and not _has_number(lower):
        return joined if ends_in(joined := _joined(upper, lower), mapping) else None
    return None


def _is_lower_header(block: Block, row: list[str]) -> bool:
    """Whether a row says more of the header just above it, as "Site" and "Port" under "A end"."""
    upper, row = [*block.header, *[""] * len(row)], row + [""] * len(block.header)
    source, target = (row[at] * (row[at] != upper[at]) for at in block.ends or ())
    if source or target:
        return source == target and {*words_of(source)} <= known.PLACES | {"hostname", "code"}
    new = [at for at, cell in enumerate(row) if not cells.is_unknown(cell) and cell != upper[at]]
    spans = [at for at in new if not (upper[at] and upper[at + 1])]
    units = [at for at in new if _is_unit(row[at]) and upper[at] != "node"]
    merged = any(cell and cell == top for cell, top in zip(row, upper, strict=False))
    return bool(new) and (merged or (len(spans) > 1 and {*new} == {*spans, *units} != {*units}))


def _gives_units(block: Block, row: list[str]) -> bool:
    filled = [(at, cell) for at, cell in enumerate(row[: len(block.header)]) if cell]
    return bool(block.ends and filled) and all(
        _is_unit(it) and is_quantity(block.header[at]) for at, it in filled
    )


def is_of_sites(header: Sequence[str], *, with_flags: bool = True) -> bool:
    """Whether a header with no ends says where nodes are, or whether they are in service."""
    words = [{*words_of(cell)} for cell in header]
    has_status = any(it & known.SIGNS["status"] for it in words)
    has_status |= with_flags and any(asked(cell) != Status.UNKNOWN for cell in header)
    has_names = any(it and it <= known.PLACES | {"hostname", "code"} for it in words)
    roles = {it.role for cell in header if (it := meaning(cell))}
    return roles >= {"latitude", "longitude"} or (has_status and has_names)


class Layout:
    """Sorts rows into tables. Above the first header with two ends, rows are no links."""

    def __init__(self, draft: Draft, mapping: Mapping[str, str]) -> None:
        self.draft, self.mapping = draft, mapping
        self.blocks: list[Block] = []
        self._links: Block | None = None
        """The last table that has ends."""
        self._tested = 0
        self._prose: list[str] = []

    def read(self, rows: Iterable[Row]) -> list[Block]:
        above: list[Any] = []
        last, title = -1, ""
        for count, (place, row) in enumerate(rows):
            if not any(row) and row.count("") == len(row):
                above = []
                continue
            if self._links is None and count > limits.TITLE_ROWS and not self.blocks:
                break
            if self._links and _has_number(row) and row.count("") < len(row) - 1:
                self._add(place, row)
                title = ""
            else:
                texts = cells.texts(row[: limits.MAX_COLUMNS + 1])
                if not any(texts) or is_rule(texts):
                    continue
                if self._links is None or self._is_heading(texts):
                    self._prose.append(" ".join(filter(None, texts)))
                if self._is_heading(texts):
                    title = "".join(texts)
                    if self.blocks:
                        self.blocks[-1].headings.append((place, texts.index(title), title))
                else:
                    self._sort(place, row, above if last == place - 1 else [], title, count)
                    title = ""
            above, last = row, place
        return self.blocks

    def is_plain(self, row: list[str], *, after_gap: bool) -> bool:
        """Whether a row with no number would be no more than a row of the last table."""
        texts = cells.texts(row)
        if not any(texts) or texts == self.blocks[-1].header:
            return True
        if is_rule(texts) or self._is_heading(texts) or _gives_units(self.blocks[-1], texts):
            return False
        return _has_number(row) or not self._starts(texts, after_gap=after_gap, title="")

    def _is_heading(self, texts: list[str]) -> bool:
        if sum(map(bool, texts)) != 1:
            return False
        text, header = "".join(texts), self.blocks[-1].header if self.blocks else []
        under = "".join(header[texts.index(text) :][:1]).lower()
        if under in ("node", self.mapping.get("node", "node").lower()) and self._links:
            return False
        if self._links and _gives_units(self.blocks[-1], texts):
            return False
        return not self._links or (bool(re.search(r"[^\W\d]{2}", text)) and speed(text) is None)

    def _sort(self, place: int, row: list[Any], above: list[Any], title: str, count: int) -> None:
        texts = cells.texts(row[: limits.MAX_COLUMNS + 1])
        block = self.blocks[-1] if self.blocks else None
        if self._links is None:
            early = count <= limits.TITLE_ROWS
            in_sites = bool(early and block and is_of_sites(block.header))
            if early and (header := first_header(above, row, self.mapping)):
                self._start(header, place, title)
            elif (
                early
                and not (in_sites or _has_number(row))
                and (is_of_sites(texts) or not (above and block))
            ):
                self.blocks.append(Block(texts, place, title))
            elif block:
                block.add(place, row)
        elif _has_number(row):
            self._add(place, row)
        elif block and block.ends and not block.places and _is_lower_header(block, texts):
            block.header = _joined(block.header, texts)
            block.ends = ends_in(block.header, self.mapping) or block.ends
        elif block and texts == block.header and not title:
            return
        elif block and block.places and _gives_units(block, texts):
            self._start(block.header, place, title)
            self._add(place, row)
        elif self._starts(texts, after_gap=not above, title=title):
            self._start(texts, place, title)
        else:
            self._add(place, row)

    def _starts(self, row: list[str], *, after_gap: bool, title: str) -> bool:
        """Whether a row with no number is a new header. Nodes may be called Site A and Site B."""
        assert self._links is not None
        assert self._links.ends is not None
        header = self._links.header
        titles = {header[at].lower() for at in self._links.ends}
        same_ends = titles <= {cell.lower() for cell in row}
        self._tested += 1
        if self._tested > TESTED_ROWS and not (after_gap or title or same_ends):
            return False
        if any(speed(cell) for cell in row):
            return False
        names = [cell for cell in row if not _is_unit(cell) or cell in header or len(cell) > 1]
        if ends_in(row, self.mapping):
            about = known.NOT_LINKS & {*words_of(" ".join(row))}
            return same_ends or any(map(is_quantity, names)) or bool(about and (title or after_gap))
        roles = {it.role for cell in names if (it := meaning(cell))} - {*END_ROLES}
        if title and any(map(is_quantity, header)) and roles:
            return True
        return bool(title or after_gap) and (len(roles) > 1 or is_of_sites(row, with_flags=False))

    def _start(self, header: list[str], place: int, title: str) -> None:
        limits.check(self.draft.name, len(header), limits.MAX_COLUMNS, "columns")
        limits.check(self.draft.name, len(self.blocks), limits.MAX_TABLES, "tables")
        if title and self.blocks and self.blocks[-1].headings:
            self.blocks[-1].headings.pop()
        self.blocks.append(Block(header, place, title, ends_in(header, self.mapping)))
        if self.blocks[-1].ends:
            # The first header is among the prose, as it was not yet known for one.
            prose = self._prose[-_TITLES:] if self._links else self._prose[-_TITLES - 1 : -1]
            self._links, self._prose = self.blocks[-1], []
            self._links.preamble = prose

    def _add(self, place: int, row: list[Any]) -> None:
        block = self.blocks[-1]
        if not block.ends or fits(self.draft, place, row, len(block.header)):
            block.add(place, row)
