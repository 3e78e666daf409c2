"""Splitting a large, regular CSV with array operations, making each distinct cell only once."""

import csv
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from quickroute.ingest.common.draft import Column
from quickroute.ingest.common.layout import TESTED_ROWS
from quickroute.ingest.common.quantities import KINDS
from quickroute.model.arrays import Bools, Ints

Bytes = NDArray[np.uint8]

_NEWLINE, _QUOTE = b'\n"'
_WIDEST = 128  # bytes in a cell of a column that is read
_FIRST_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def _borders(data: Bytes, separator: int, quoted: bool) -> Ints | None:
    """Where each cell ends. None if a quote does more than wrap a cell within one line."""
    borders = np.flatnonzero((data == separator) | (data == _NEWLINE))
    if not quoted:
        return borders
    quotes = np.flatnonzero(data == _QUOTE)
    if len(quotes) % 2:
        return None
    around = np.concatenate([data[quotes[::2] - 1], data[quotes[1::2] + 1]])
    inside = np.logical_xor.accumulate(data == _QUOTE)[borders]
    if ((around != separator) & (around != _NEWLINE)).any():
        return None
    return None if (data[borders[inside]] == _NEWLINE).any() else borders[~inside]


def _column(data: Bytes, starts: Ints, ends: Ints) -> Column | None:
    """The cells `data[start:end]`. None if one is too wide, or two share a hash."""
    lengths = ends - starts
    if (wrapped := data[starts] == _QUOTE).any():
        starts, lengths = starts + wrapped, lengths - 2 * wrapped
    if lengths.max() >= _WIDEST:
        return None
    # Each cell as a row of 8-byte words, padded with zeros.
    count = max(1, (int(lengths.max()) + 7) // 8)
    words = sliding_window_view(data, 8 * count)[starts].view("<u8")
    for at in range(count):
        words[:, at] &= _FIRST_BYTES.take(lengths - 8 * at, mode="clip")
    keys = words[:, 0]
    for at in range(1, count):
        keys = (keys ^ (keys >> np.uint64(29))) * _MIXER + words[:, at]
    keys = keys * _MIXER  # digits differ in few bits, and would crowd pandas' hash table
    codes, found = pd.factorize(keys)  # numbered as they first occur
    examples = np.empty(len(found), np.int64)
    examples[codes] = np.arange(len(codes))
    distinct = words[examples]
    if count > 1 and (distinct[codes] != words).any():
        return None
    lines = np.full((len(distinct), 8 * count + 1), _NEWLINE, np.uint8)
    lines[:, :-1] = distinct.view(np.uint8)
    text = lines.tobytes().translate(None, b"\0").decode(errors="surrogatepass")
    return Column(text.split("\n")[:-1], codes)


def _odd_rows(
    ends: Column, title: str, wordy: Bools, after_gap: Bools
) -> Iterator[tuple[int, bool]]:
    """The rows that may be headers or headings, and whether each follows an empty one."""
    odd = wordy & (np.cumsum(wordy) <= TESTED_ROWS) if wordy.any() else wordy
    if wordy.any() and title in ends.values:
        odd = odd | ends.where(lambda name: name == title).reshape(-1, 2).any(axis=1)
    if "" in ends.values:
        blank = ends.where(lambda name: name == "").reshape(-1, 2)
        after_gap = after_gap | np.roll(blank.all(axis=1), 1)
        odd = odd | blank.any(axis=1)
    rows = np.flatnonzero(odd | (wordy & after_gap))
    return zip(rows.tolist(), after_gap[rows].tolist(), strict=True)


def split_grid(
    text: str,
    separator: str,
    header: list[str],
    chosen: dict[str, int],
    is_plain: Callable[..., bool],
) -> tuple[dict[str, Column], Ints] | None:
    """The chosen columns and each row's line, from 0, just as the csv module would give them.

    None unless every line is empty or as wide as the header, with quotes only round whole cells,
    and each row that lacks an end or a number passes `is_plain(row, after_gap=...)`.
    """
    width = len(header)
    if "\r" in text:
        text = text.replace("\r\n", "\n")
    if separator == " " or not separator.isascii() or "\r" in text or "\0" in text:
        return None
    # A line break in front gives the first cell a border; zeros behind give the last a window.
    raw = b"".join([b"\n", text.encode(errors="surrogatepass"), b"\n", bytes(_WIDEST)])
    data = np.frombuffer(raw, np.uint8)
    borders = _borders(data, ord(separator), '"' in text)
    if borders is None:
        return None
    breaks = np.flatnonzero(data[borders] == _NEWLINE)
    lines = np.flatnonzero(np.diff(borders[breaks]) > 1)
    if not len(lines) or (np.diff(breaks)[lines] != width).any():
        return None
    row_starts = breaks[lines]

    def cut(*positions: int) -> Column | None:
        before = (row_starts[:, None] + positions).ravel()
        return _column(data, borders[before] + 1, borders[before + 1])

    ends = cut(chosen["source"], chosen["target"])  # together, which numbers the nodes
    if ends is None or ends.codes is None:
        return None
    columns = {
        "source": Column(ends.values, ends.codes[::2]),
        "target": Column(ends.values, ends.codes[1::2]),
    }
    for role in chosen.keys() - columns.keys():
        if (column := cut(chosen[role])) is None:
            return None
        columns[role] = column
    numbered = np.zeros(len(lines), np.bool_)
    for at in (at for role, at in chosen.items() if role in KINDS):
        if not numbered.all():
            starts = borders[row_starts + at] + 1
            numbered |= data[starts + (data[starts] == _QUOTE)] - ord("0") < 10
    odd = _odd_rows(ends, header[chosen["source"]], ~numbered, np.diff(lines, prepend=-1) > 1)
    for row, after_gap in odd:
        line = raw[borders[row_starts[row]] + 1 : borders[row_starts[row] + width]]
        cells = csv.reader([line.decode(errors="surrogatepass")], delimiter=separator)
        if not is_plain(next(cells), after_gap=after_gap):
            return None
    return {role: columns[role] for role in chosen}, lines
