"""The rows of one table of links: those that are no links, ditto marks, and names to doubt."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Set
from contextlib import suppress
from typing import Any

import numpy as np

from quickroute.ingest.common import cells, vocabulary as known
from quickroute.ingest.common.draft import Column, Draft, counted, listed, quoted
from quickroute.ingest.common.graphs import read_node
from quickroute.ingest.common.headers import END_ROLES, NODE_ROLES, words_of
from quickroute.ingest.common.problems import places
from quickroute.ingest.common.quantities import KINDS, read_value
from quickroute.model.arrays import Bools, Ints
from quickroute.model.attributes import ATTRIBUTES

TEXT_ROLES = (
    *("source", "target", "id", "srlg", "node", "label"),
    *(name for name, it in ATTRIBUTES.items() if it.kind.type is str),
)
_MOST_SUMMED = 5_000
_MOST_TOTALS = 50
_DASHES = dict.fromkeys((*range(0x2010, 0x2016), 0x2212), "-")
_GAPS = ("  ", "\t", "\n", "\r", *map(chr, _DASHES))


def _any_of(words: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(words)))


_DITTOS = frozenset(case(word) for word in known.DITTOS for case in (str, str.capitalize))
_DITTOS -= {"Same"}  # a town
_PLACEHOLDER = (
    rf"[(\[<]?(?:{_any_of(known.PLACEHOLDERS)})[)\]>?]?(?: ?\([^\0]*\))?|[-?.*\u2013\u2014]+"
)
_DOUBTFUL = rf"{_any_of(known.DOUBTFUL_NAMES)}|(?:tb[acd]|n/a) [^\0]*"
_TOTAL = rf"(?:grand |sub[ -])?(?:{_any_of(known.TOTALS)})(?:[ :][^\0]*)?"
_ODD = re.compile(
    rf"\0(?![\w-]*\d)({_PLACEHOLDER}|{_DOUBTFUL}|{_TOTAL}|{_any_of(known.DITTOS)}|)(?=\0)", re.I
)
"""The names that need a closer look. A numbered one is ruled out first, which is quick."""


def _joined_names(draft: Draft) -> str:
    """All the names in one text, which is searched with no work in Python for each."""
    source, target = (draft.links[end].values for end in END_ROLES)
    if source is not target:
        source = [name for name in dict.fromkeys(source + target) if isinstance(name, str)]
    return "\0" + "\0".join(source) + "\0"


def _like(pattern: str, names: Iterable[str]) -> set[str]:
    return {name for name in names if re.fullmatch(pattern, name, re.I)}


def _among(column: Column, wanted: Set[str]) -> Bools:
    """The rows that hold one of these texts."""
    with suppress(TypeError):  # a frame may hold lists
        if not wanted or wanted.isdisjoint(column.values):
            return np.zeros(len(column.values if column.codes is None else column.codes), np.bool_)
    return column.where(lambda value: isinstance(value, str) and value in wanted)


def _at_an_end(draft: Draft, wanted: Set[str]) -> Bools:
    return _among(draft.links["source"], wanted) | _among(draft.links["target"], wanted)


def _tidied(values: list[Any], tidy: Callable[[str], str]) -> list[Any]:
    """The values with their text tidied: the very same list if none needs it."""
    if set(map(type, values)) == {str}:
        joined = "\0" + "\0".join(values) + "\0"
        stray = ("\0 ", " \0", "\0'", *"\t\n\r\x0b\x0c\x1c\x1d\x1e\x1f")
        if joined.isascii() and not any(mark in joined for mark in stray):
            return values
    tidied = [tidy(value) if isinstance(value, str) else value for value in values]
    return values if tidied == values else tidied


def _tidy_texts(columns: dict[str, Column], *, typed: bool) -> None:
    for role in TEXT_ROLES:
        if role in columns:
            # Ends that share their values say that no name is there twice, which tidying may undo.
            if role == "target" and columns[role].values is columns["source"].values:
                continue
            values = _tidied(columns[role].values, cells.unguarded if typed else cells.tidy)
            columns[role] = Column(values, columns[role].codes)


def _keep(draft: Draft, rows: Bools) -> None:
    if not rows.all():
        kept = np.flatnonzero(rows)
        draft.links = {role: column.take(kept) for role, column in draft.links.items()}
        draft.places = draft.places[kept]


def _says_nothing(cell: Any) -> bool:
    return not cells.texts([cell])[0]


def _take_units(draft: Draft) -> bool:
    """Whether the first row gives the units, as in ",,Gbps,ms". If so, they go into the draft."""
    first = {key: cells.as_text(column[0]).strip(" ()[]") for key, column in draft.links.items()}
    if not all(cells.is_unknown(first[end]) or "unit" in first[end].lower() for end in END_ROLES):
        return False
    kinds = {key: KINDS.get("capacity" if key.startswith("rate_limit") else key) for key in first}
    units = {}
    for key, kind in kinds.items():
        if kind and not cells.is_unknown(unit := first[key]):
            if not kind.factor(unit):
                return False
            units[key] = unit
    for key, unit in units.items():
        stated, kind = draft.units.get(key, unit), kinds[key]
        if kind and kind.factor(stated) != kind.factor(unit):
            draft.warnings.append(
                f"The header gives the {key} in {stated}, and {draft.place(0)} in {unit}, which I "
                "use for the rows below it."
            )
    draft.units |= units
    return bool(units)


def _is_sum(column: Column | None, row: int, others: Ints) -> bool:
    """Whether a capacity is the sum of those above it: all, or those since the last odd row."""
    if column is None or row > _MOST_SUMMED:
        return False
    odd, numbers = set(others.tolist()), []
    for at in range(row + 1):
        try:
            number, factor = read_value("capacity", column[at], ".")
        except ValueError:
            number = factor = math.nan
        numbers.append(0 if at in odd and at < row else number * (factor if factor > 0 else 1))
    starts = (0, max((at + 1 for at in odd if at < row), default=0))
    return any(
        row - start > 1 and math.isclose(np.nansum(numbers[start:row]), numbers[row])
        for start in starts
    )


def _totals(draft: Draft, loose: Ints, named: Set[str]) -> list[int]:
    """The rows that sum up others. Two must hold: it lacks an end, it says so, it adds up."""
    links = draft.links
    titled = np.flatnonzero(_among(links["source"], named))[:_MOST_TOTALS]
    odd = np.union1d(loose, titled).astype(np.int64)

    def says_so(row: int) -> bool:
        texts = (links[role][row] for role in (*END_ROLES, "id") if role in links)
        return any(known.TOTALS & {*words_of(it)} for it in texts if isinstance(it, str))

    def is_new(row: int) -> bool:
        """Whether no link above has either of its ends."""
        seen = _at_an_end(draft, {str(links[end][row]) for end in END_ROLES})
        seen[odd] = False
        return not seen[:row].any()

    found = [row for row in loose.tolist() if says_so(row)]
    for row in np.setdiff1d(odd, found)[:_MOST_TOTALS].tolist():
        closes = 0 < row == len(draft.places) - 1 and row in titled
        if (closes or _is_sum(links.get("capacity"), row, odd)) and is_new(row):
            found.append(row)
    return sorted(found)


def _drop_other_rows(draft: Draft, names: str, odd: Set[str], *, literal: bool) -> None:
    """Leave out empty rows, the header again, its units, totals, and the rows of nodes."""
    links, titles = draft.links, draft.details["columns"]
    again = {titles[end] for end in END_ROLES if f"\0{titles[end]}\0" in names}
    other = np.logical_and(*(_among(links[end], again & {titles[end]}) for end in END_ROLES))
    loose = np.flatnonzero(_at_an_end(draft, odd & {""}))
    empty = np.ones(len(loose), np.bool_)
    for role, column in links.items():
        if role not in (*NODE_ROLES, "node", *ATTRIBUTES) and not role.startswith("status"):
            empty &= np.array([_says_nothing(column[row]) for row in loose.tolist()], np.bool_)
    other[loose[empty]] = True
    if len(other) and _take_units(draft):
        other[0] = True
    for row in loose[empty].tolist() if "node" in links else ():
        if (name := links["node"][row]) != "":
            values = {role: column[row] for role, column in links.items()}
            read_node(draft, name, values, int(draft.places[row]))
    draft.links = {role: it for role, it in links.items() if role not in NODE_ROLES}
    if totals := [] if literal else _totals(draft, loose[~other[loose]], _like(_TOTAL, odd)):
        other[totals] = True
        draft.tell(f"I left out totals: {listed([draft.place(row) for row in totals])}.")
    _keep(draft, ~other)


def _follow_dittos(draft: Draft, odd: Set[str]) -> None:
    marked = np.zeros(len(draft.places), np.bool_)
    for role, column in draft.links.items():
        marks = odd & _DITTOS if role in END_ROLES else set() if role == "id" else _DITTOS
        if (rows := _among(column, marks))[1:].any():
            above = np.maximum.accumulate(np.where(rows, 0, np.arange(len(rows))))
            draft.links[role] = column.take(above)
            marked |= rows
    if marked.any():
        draft.tell(f"I read each ditto mark as the cell above it ({places(draft, marked)}).")


def _drop_placeholders(draft: Draft, odd: Set[str]) -> None:
    names = _like(_PLACEHOLDER, odd)
    if (rows := _at_an_end(draft, names)).any():
        draft.warnings.append(
            f"I left out {counted(int(rows.sum()), 'link')} to "
            f"{listed(sorted(map(quoted, names)))}, which is no node ({places(draft, rows)})."
        )
        _keep(draft, ~rows)
    source, target = (
        Counter(end[row] for row in np.flatnonzero(_among(end, _like(_DOUBTFUL, odd))).tolist())
        for end in (draft.links["source"], draft.links["target"])
    )
    # A filler does harm once it joins two links.
    both = _like(_any_of(known.LIKELY_NAMES), source.keys() & target.keys())
    if doubted := [
        name for name, uses in (source + target).items() if uses > 1 and name not in both
    ]:
        draft.warnings.append(
            f"I read {listed(sorted(map(quoted, doubted)))} as a node, which routes may cross. "
            "If it stands for no node, write N/A."
        )


def sort_out(draft: Draft, *, typed: bool) -> None:
    """Turn the rows in a draft into links. An empty cell of a source or target column is "".

    If the cells were `typed` into a spreadsheet, an apostrophe in front of a formula is dropped.
    """
    _tidy_texts(draft.links, typed=typed)
    literal = "estimated" in draft.links  # an export means what it says
    names = _joined_names(draft)
    odd = {*_ODD.findall(names)}
    _drop_other_rows(draft, names, odd, literal=literal)
    if not literal:
        odd -= draft.nodes.keys()
        _follow_dittos(draft, odd)
        _drop_placeholders(draft, odd)


def _spaced(name: Any) -> Any:
    return " ".join(name.translate(_DASHES).split()) if isinstance(name, str) else name


def join_spellings(draft: Draft) -> None:
    """Make one node of names that differ only in their white space, or in the length of a dash."""
    if "estimated" in draft.links:
        return
    joined = _joined_names(draft)
    if swallowed := re.search(r"\0([,;|])[^\0]*\1[^\0]*", joined):
        name = quoted(swallowed[0][1:])
        draft.warnings.append(f"The name {name} holds whole rows. Is its quote a ditto mark?")
    if not any(gap in joined for gap in _GAPS):
        return
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(joined.split("\0")):
        spellings.setdefault(_spaced(name), []).append(name)
    same = {name: it for it, found in spellings.items() if len(found) > 1 for name in found}
    if same and same.keys().isdisjoint(draft.nodes.keys() - same.values()):
        for end in END_ROLES:
            column = draft.links[end]
            draft.links[end] = Column([same.get(it, it) for it in column.values], column.codes)
        shown = listed(sorted(map(quoted, {*same.values()})))
        draft.warnings.append(f"I joined names that differ only in white space or dashes: {shown}.")


def needs_literal_reading(names: Iterable[Any]) -> bool:
    """Whether a reader would take one of these names for something else, unless it is told."""
    joined = "\0" + "\0".join(name for name in names if isinstance(name, str)) + "\0"
    return any(_ODD.findall(joined)) or any(gap in joined for gap in _GAPS)
