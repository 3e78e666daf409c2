"""CSV and its kin, with any separator."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

from quickroute.ingest.common import cells, limits, table
from quickroute.ingest.common.columns import SAMPLE
from quickroute.ingest.common.draft import Draft, listed
from quickroute.ingest.common.layout import Layout, Row, first_header
from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.formats.matrix import fill_matrix, find_matrix
from quickroute.model.errors import InputError

LARGE = 1_000_000
"""The number of characters from which splitting with arrays repays importing pandas."""

_SEPARATORS = ",;\t| "
_HEAD = 200_000
_SAMPLED = 1_000_000  # characters, which hold the rows that are sampled
_REMARK = re.compile(r"(?:\A|[\r\n])#")
_NO_REMARK = re.compile(r"(?:\A|[\r\n])[^#\s,;]")
_END = "\ufffeend"


def _rows(draft: Draft, text: str, separator: str, before: int, remarks: bool) -> Iterator[Row]:
    """Each row with the line that it starts on, in text that follows `before` lines."""
    start = before + 1
    skipped = []

    def lines() -> Iterator[str]:
        for number, line in enumerate(io.StringIO(text, newline=""), before + 1):
            remark = remarks and number == start and line[0] == "#"
            if remark and separator in line:
                skipped.append(f"line {number}")
            yield "\n" if remark else line
        yield _END  # a quote that is never closed swallows all that follows, and so this too

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if row and row[-1].endswith(_END):
                if row != [_END]:
                    raise InputError(f"{draft.name} line {start}: a quote opens and never closes.")
                break
            yield start, row
            start = before + reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{draft.name} line {start}: a cell is far too long. Is a closing quote missing?"
        ) from None
    if skipped:
        draft.warnings.append(f"I skipped what starts with # as a remark: {listed(skipped)}.")


class Text(NamedTuple):
    """A table's text, cut after its header."""

    separator: str
    head: list[Row]
    """The rows down to the header, or all the first rows if there is none."""
    lines: int
    """How many lines those take."""
    body: str | None
    """None if there is no header."""

    @property
    def has_remarks(self) -> bool:
        # Where every row starts with #, it is part of a name or an id.
        body = self.body or ""
        return bool("#" in body and _REMARK.search(body) and _NO_REMARK.search(body))

    def rows(self, draft: Draft) -> Iterator[Row]:
        """The rows under the header."""
        return _rows(draft, self.body or "", self.separator, self.lines, self.has_remarks)


def cut_at_header(
    draft: Draft, text: str, separator: str | None, ends_in_header: Callable[[list[Row]], bool]
) -> Text:
    """Find the separator that gives a header among the first rows."""
    lines = list(islice(io.StringIO(text[:_HEAD], newline=""), 2 * limits.TITLE_ROWS))
    tried = []
    for mark in separator or _SEPARATORS:
        reader, start = csv.reader(lines, delimiter=mark, skipinitialspace=True), 1
        head: list[Row] = []
        tried.append(Text(mark, head, 0, None))
        with suppress(csv.Error):
            # Prose splits at spaces too, so such a header must be the first row.
            for row in islice(reader, 1 if mark == " " and not separator else limits.TITLE_ROWS):
                head.append((start, row))
                start = reader.line_num + 1
                if ends_in_header(head):
                    body = text[sum(map(len, lines[: reader.line_num])) :]
                    _note_separator(draft, text, mark)
                    return Text(mark, head, reader.line_num, body)
    return max(tried, key=lambda each: sum(len(row) - 1 for _, row in each.head))


def _note_separator(draft: Draft, text: str, separator: str) -> None:
    draft.details["separator"] = separator
    if separator == ";":  # the separator of the places that write 1.000 for a thousand
        draft.decimal = None
    limits.check_marks(draft.name, text, separator, limits.MAX_FIELDS, "fields")
    if len(text) > limits.MAX_LINKS:
        breaks = max(text.count("\n"), text.count("\r") if "\r" in text else 0)
        limits.check(draft.name, breaks - 1, limits.MAX_LINKS, "rows")


def _read_large(draft: Draft, found: Text, options: ReadOptions) -> bool:
    """Read one regular table with array operations. False if the text is anything else."""
    from quickroute.ingest.formats.grid import split_grid

    part, body = table.part_of(draft), found.body or ""
    layout = Layout(table.part_of(draft), options.map)
    end = body.find("\n", _SAMPLED) + 1 or len(body)
    try:
        first = islice(_rows(part, body[:end], found.separator, found.lines, False), SAMPLE)
        block, *others = layout.read(chain(found.head, first))
    except InputError:  # the cut may have fallen within quotes
        return False
    if others or block.headings or block.header != cells.texts(found.head[-1][1]):
        return False
    chosen = table.choose_columns(part, block.header, block.sample, options)
    split = split_grid(body, found.separator, block.header, chosen, layout.is_plain)
    if split is None:
        return False
    if found.separator == ",":
        table.note_shifts(part, block, chosen)
    table.note_titles(part, block, chosen, options)
    table.fill(part, split[0], split[1] + found.lines + 1)
    table.merge(draft, [part])
    table.finish(draft)
    return True


def _corner(found: Text) -> tuple[int, int] | None:
    """That of a matrix, whose first row may pass for a header if it has sites called A and B."""
    lines = io.StringIO((found.body or "")[:_HEAD], newline="")
    under: list[list[str]] = []
    with suppress(csv.Error):
        under += islice(csv.reader(lines, delimiter=found.separator), limits.TITLE_ROWS)
    return find_matrix([*found.head, *enumerate(under)], len(found.head))


def read_delimited(draft: Draft, text: str, options: ReadOptions) -> None:
    def ends_in_header(head: list[Row]) -> bool:
        return bool(first_header(head[-2][1] if head[1:] else [], head[-1][1], options.map))

    found = cut_at_header(draft, text, options.separator, ends_in_header)
    if corner := _corner(found):
        _note_separator(draft, text, found.separator)
        fill_matrix(draft, [*_rows(draft, text, found.separator, 0, False)], corner)
    elif found.body is None:
        raise table.no_header(draft.name, found.head[0][1] if found.head else [], options.map)
    elif len(found.body) < LARGE or found.has_remarks or not _read_large(draft, found, options):
        blocks = Layout(draft, options.map).read(chain(found.head, found.rows(draft)))
        if not any(block.ends for block in blocks):
            raise table.no_header(draft.name, found.head[0][1], options.map)
        table.read_blocks(draft, blocks, options)
