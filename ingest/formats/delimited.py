"""CSV and its kin, with any separator."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from quickroute.ingest.common import limits, table
from quickroute.ingest.common.draft import Column, Draft, listed, quoted
from quickroute.ingest.common.options import ReadOptions
from quickroute.model.arrays import Ints
from quickroute.model.errors import InputError

Rows = Iterator[tuple[int, list[str]]]

LARGE = 1_000_000
"""The number of characters from which splitting with arrays repays importing pandas."""

_SEPARATORS = ",;\t| "
_HEAD = 200_000
_REMARK = re.compile(r"(?:\A|[\r\n])#")
_NO_REMARK = re.compile(r"(?:\A|[\r\n])[^#\s,;]")
_END = "\ufffeend"


def _rows(draft: Draft, text: str, separator: str, before: int, remarks: bool) -> Rows:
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


def _find_header(name: str, text: str, options: ReadOptions) -> tuple[str, list[str], int, int]:
    """The separator, the header, and the numbers of lines and characters up to its end."""
    lines = list(islice(io.StringIO(text[:_HEAD], newline=""), 2 * table.TITLE_ROWS))
    first: list[str] = []
    for separator in options.separator or _SEPARATORS:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            for row in islice(reader, table.TITLE_ROWS):
                first = first or row
                # Prose splits at spaces too, so such a header must be the first row.
                if separator == " " and not options.separator and reader.line_num > 1:
                    break
                if table.find_header([row], options.map) is not None:
                    return separator, row, reader.line_num, sum(map(len, lines[: reader.line_num]))
        except csv.Error:
            continue
    raise table.no_header(name, first, options.map)


def _split_rows(
    draft: Draft, rows: Rows, width: int, chosen: dict[str, int]
) -> tuple[dict[str, Column], Ints]:
    columns = {role: Column() for role in chosen}
    wanted = [(columns[role].values.append, at) for role, at in chosen.items()]
    lines = []
    for line, row in rows:
        if not any(row):
            continue
        if len(row) < width:
            row += [""] * (width - len(row))
        elif len(row) > width and (extra := "".join(row[width:]).strip()):
            advice = "Put quotes round a cell that holds the separator."
            draft.refuse(line, f"{quoted(extra)} stands beyond the last column. {advice}")
            continue
        for append, at in wanted:
            append(row[at])
        lines.append(line)
    return columns, np.array(lines, np.int64)


def read_delimited(draft: Draft, text: str, options: ReadOptions) -> None:
    separator, header, before, start = _find_header(draft.name, text, options)
    chosen = table.choose_columns(draft, header, options)
    draft.details["separator"] = separator
    if separator == ";":  # the separator of the places that write 1.000 for a thousand
        draft.decimal = None
    limits.check_marks(draft.name, text, separator, limits.MAX_FIELDS, "fields")
    body = text[start:]
    if len(body) > limits.MAX_LINKS:
        breaks = max(body.count("\n"), body.count("\r") if "\r" in body else 0)
        limits.check(draft.name, breaks, limits.MAX_LINKS, "rows")
    # Where every row starts with #, it is part of a name or an id.
    remarks = bool("#" in body and _REMARK.search(body) and _NO_REMARK.search(body))
    split = None
    if len(body) >= LARGE and not remarks:
        from quickroute.ingest.formats.grid import split_grid

        split = split_grid(body, separator, len(header), chosen)
    if split:
        columns, lines = split[0], split[1] + before + 1
    else:
        rows = _rows(draft, body, separator, before, remarks)
        columns, lines = _split_rows(draft, rows, len(header), chosen)
    table.fill(draft, columns, lines)
