"""A table of links, from CSV, a workbook or a data frame: one link a row, under a header."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count, islice
from typing import Any

import numpy as np

from quickroute.ingest.common import cells, limits
from quickroute.ingest.common.draft import Column, Draft, Node, listed, quoted
from quickroute.ingest.common.graphs import read_node
from quickroute.ingest.common.headers import NODE_ROLES, choose, has_ends
from quickroute.ingest.common.options import ROLES, ReadOptions
from quickroute.ingest.common.quantities import KINDS
from quickroute.model.arrays import Bools, Ints
from quickroute.model.attributes import ATTRIBUTES
from quickroute.model.errors import InputError
from quickroute.model.names import NodeId

TEXT_ROLES = (
    "source",
    "target",
    "id",
    "srlg",
    "node",
    "label",
    *(name for name, it in ATTRIBUTES.items() if it.kind.type is str),
)


def find_header(rows: Iterable[Sequence[Any]], mapping: Mapping[str, str]) -> int | None:
    """The position of the first row that names a source and a target column."""
    for at, row in enumerate(islice(rows, limits.TITLE_ROWS)):
        if has_ends([cells.as_text(cell) for cell in row[: limits.MAX_COLUMNS]], mapping):
            return at
    return None


def no_header(name: str, first_row: Sequence[Any], mapping: Mapping[str, str]) -> InputError:
    shown = listed([quoted(cell) for cell in first_row if not cells.is_blank(cell)], most=12)
    wanted = " and ".join(quoted(mapping.get(end) or end) for end in ("source", "target"))
    return InputError(
        f"{name} has no header row with columns like {wanted}; it starts with {shown or 'nothing'}."
        " Add a header, or name the columns with --map source=COLUMN --map target=COLUMN. "
        "If it is not a table, it is in no format that I know."
    )


def texts(row: Sequence[Any]) -> list[str]:
    """The cells as tidy text. DOS marks the end of a file with a character of its own."""
    return [cells.tidy(cells.as_text(cell)).strip("\x1a") for cell in row]


def is_rule(row: Sequence[str]) -> bool:
    """Whether the row is a line drawn across the table, as in Markdown."""
    return not "".join(row).strip("-=_+:|*~ \u2014\u2500") and any(len(cell) > 2 for cell in row)


def fits(draft: Draft, place: int, row: Sequence[Any], width: int) -> bool:
    """Whether the row ends where its header does. If not, an error is recorded."""
    if len(row) > width and (extra := "".join(map(cells.as_text, row[width:])).strip()):
        advice = "Put quotes round a cell that holds the separator."
        draft.refuse(place, f"{quoted(extra)} stands beyond the last column. {advice}")
        return False
    return True


def choose_columns(draft: Draft, header: Sequence[Any], options: ReadOptions) -> dict[str, int]:
    """The position of the column for each role that the table has."""
    limits.check(draft.name, len(header), limits.MAX_COLUMNS, "columns")
    names = [cells.tidy(cells.as_text(cell)) for cell in header]
    has_nodes = options.map.get("node") or "node" in map(str.lower, names)
    roles = [role for role in ROLES if has_nodes or role not in NODE_ROLES]
    chosen = choose(draft, names, roles, options.map)
    if "source" not in chosen or "target" not in chosen:
        raise no_header(draft.name, header, options.map)
    return chosen


def _tidied(values: list[Any], tidy: Callable[[str], str]) -> list[Any]:
    """The values with their text tidied: the very same list if none needs it."""
    if set(map(type, values)) == {str}:
        joined = "\0" + "\0".join(values) + "\0"
        stray = ("\0 ", " \0", "\0'", *"\t\n\r\x0b\x0c\x1c\x1d\x1e\x1f")
        if joined.isascii() and not any(mark in joined for mark in stray):
            return values
    tidied = [tidy(value) if isinstance(value, str) else value for value in values]
    return values if tidied == values else tidied


def _equal(column: Column, wanted: Any) -> Bools:
    found = np.zeros(len(column.values), np.bool_)
    if wanted in column.values:
        found[:] = [value == wanted for value in column.values]
    return column.spread(found, np.bool_)


def fill(draft: Draft, columns: dict[str, Column], places: Ints, *, typed: bool = True) -> None:
    """Put a table's rows into the draft. An empty cell of a source or target column is "".

    If the cells were `typed` into a spreadsheet, an apostrophe in front of a formula is dropped.
    """
    draft.tabular = True
    shared = columns["source"].values is columns["target"].values
    for role in TEXT_ROLES:
        if role in columns and not (shared and role == "target"):
            values = _tidied(columns[role].values, cells.unguarded if typed else cells.tidy)
            shared &= role != "source" or values is columns[role].values
            columns[role] = Column(values, columns[role].codes)

    # Rows that are no links: empty ones, the header again, its units, and those of nodes.
    titles = draft.details["columns"]
    other = _equal(columns["source"], titles["source"]) & _equal(
        columns["target"], titles["target"]
    )
    loose = np.flatnonzero(_equal(columns["source"], "") | _equal(columns["target"], ""))
    empty = np.ones(len(loose), np.bool_)
    for role, column in columns.items():
        if role not in (*NODE_ROLES, "node", *ATTRIBUTES):
            empty &= np.array([_says_nothing(column[row]) for row in loose.tolist()], np.bool_)
    other[loose[empty]] = True
    if len(places) and _take_units(draft, columns):
        other[0] = True
    if "node" in columns:
        _add_node_rows(draft, columns, places, loose[empty])
    columns = {role: column for role, column in columns.items() if role not in NODE_ROLES}
    if other.any():
        rows = np.flatnonzero(~other)
        columns, places = {role: each.take(rows) for role, each in columns.items()}, places[rows]
    draft.links, draft.places = columns, places
    _locate_ends(draft)


def _says_nothing(cell: Any) -> bool:
    end_of_file = "\x1a"  # as DOS marks it
    return cells.tidy(cell) in ("", end_of_file) if isinstance(cell, str) else cells.is_blank(cell)


def _add_node_rows(draft: Draft, columns: dict[str, Column], places: Ints, rows: Ints) -> None:
    present = [role for role in NODE_ROLES if role in columns]
    for row in rows.tolist():
        if (name := columns["node"][row]) != "":
            read_node(draft, name, {role: columns[role][row] for role in present}, int(places[row]))


def _take_units(draft: Draft, columns: dict[str, Column]) -> bool:
    """Whether the first row gives the units, as in ",,Gbps,ms". If so, they go into the draft."""
    if columns["source"][0] != "" or columns["target"][0] != "":
        return False
    said = {
        role: cells.as_text(columns[role][0]).strip(" ()[]") for role in KINDS if role in columns
    }
    units = {role: unit for role, unit in said.items() if not cells.is_unknown(unit)}
    if not all(
        KINDS[role].factor(unit) and role not in draft.units for role, unit in units.items()
    ):
        return False
    draft.units |= units
    return bool(units)


def _locate_ends(draft: Draft) -> None:
    """Take the nodes' coordinates from columns such as "A latitude"."""
    points: dict[NodeId, set[tuple[float, float]]] = {}
    unreadable = []
    for end in ("source", "target"):
        roles = (end, f"{end}_longitude", f"{end}_latitude")
        if not draft.links.keys() >= set(roles):
            continue
        columns = [draft.links[role] for role in roles]
        rows = zip(*(each.spread(each.values, object).tolist() for each in columns), strict=True)
        for (name, *axes), row in dict(zip(rows, count())).items():
            try:
                longitude, latitude = map(cells.coordinate, axes)
            except ValueError:
                unreadable.append(draft.place(row))
                continue
            if name != "" and longitude is not None and latitude is not None:
                points.setdefault(name, set()).add((longitude, latitude))
    for name, found in points.items():
        longitude, latitude = min(found)  # whatever the order of the rows
        node = draft.nodes.get(name, Node())
        draft.nodes[name] = node._replace(longitude=longitude, latitude=latitude)
    if unreadable:
        draft.warnings.append(
            f"Coordinates that are not numbers are not used: {listed(unreadable)}."
        )
    if torn := [quoted(name) for name, found in points.items() if len(found) > 1]:
        draft.warnings.append(
            f"Rows disagree on where {listed(torn)} is; I took the most westerly."
        )
