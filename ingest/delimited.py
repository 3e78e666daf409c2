"""CSV and its kin, with any separator."""

import csv
import io
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from quickroute.ingest import limits, table
from quickroute.ingest.draft import Column, Draft, quoted
from quickroute.ingest.grid import split_grid
from quickroute.ingest.options import ReadOptions
from quickroute.model.arrays import Ints
from quickroute.model.errors import InputError

LARGE = 100_000
"""The number of characters from which splitting with arrays pays."""

_SEPARATORS = ",;\t| "
_HEAD = 200_000
_END = "\ufffeend"


def _rows(name: str, text: str, separator: str, before: int) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line that it starts on, in text that follows `before` lines."""
    # A quote that is never closed swallows all that follows, and so the mark at the end too.
    lines = chain(io.StringIO(text, newline=""), [_END])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line, unclosed = before + 1, "a quote opens here and never closes."
    try:
        for row in reader:
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                break
            yield line, row
            line = before + reader.line_num + 1
    except csv.Error:
        unclosed = "a cell is far too long. Is a closing quote missing?"
    raise InputError(f"{name} line {line}: {unclosed}")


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
    draft: Draft, rows: Iterator[tuple[int, list[str]]], width: int, chosen: dict[str, int]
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
            if not row[0].startswith("#"):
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
    body = text[start:]
    limits.check(draft.name, max(body.count("\n"), body.count("\r")), limits.MAX_LINKS, "rows")
    split = split_grid(body, separator, len(header), chosen) if len(body) >= LARGE else None
    if split:
        columns, lines = split[0], split[1] + before + 1
    else:
        rows = _rows(draft.name, body, separator, before)
        columns, lines = _split_rows(draft, rows, len(header), chosen)
    table.fill(draft, columns, lines)
