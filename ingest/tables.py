"""Tables that are no networks, such as transfers: split as tables of links are, into cells."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from quickroute.ingest.common import cells, content, layout, limits, vocabulary as known
from quickroute.ingest.common.draft import Draft, listed, quoted
from quickroute.ingest.common.headers import mapped_position, position, words_of
from quickroute.ingest.common.layout import Row
from quickroute.ingest.common.options import ReadOptions, column_map
from quickroute.ingest.common.problems import raise_errors
from quickroute.ingest.formats.delimited import cut_at_header
from quickroute.model.errors import InputError
from quickroute.model.units import capacity_factor, delay_factor, size_factor

_OPTIONS = ("filename", "encoding", "separator", "decimal", "sheet", "map")
_BRACKET = re.compile(r"(.+?)\s*[(\[](.+)[)\]]")
_LAST_WORD = re.compile(r"(.+?)(?:[\s_,]+in)?[\s_,]+([^\s_,]+)")


@dataclass(frozen=True, kw_only=True)
class Table:
    """The rows of a table, by role."""

    name: str
    rows: list[tuple[str, dict[str, Any]]]
    """A place such as "line 14", and the cells that are not blank: text, or a workbook's values."""
    headers: dict[str, str]
    units: dict[str, str]
    """The unit or the bracket of each header that has one, as it is written."""
    decimal: str | None
    """The mark that the caller gave or the numbers show; None if 1,250 could be read two ways."""
    titles: list[str]
    """The lines above the header."""
    unread: list[str]
    warnings: list[str]


def _is_unit(word: str) -> bool:
    factors = (size_factor, capacity_factor, delay_factor)
    return word.lower() in ("utc", "gmt") or any(factor(word) for factor in factors)


def _without_unit(header: str) -> tuple[str, str]:
    """The name and the unit in "Size (TB)", "size_tb" or "Due UTC"."""
    if match := _BRACKET.fullmatch(header):
        return match[1], match[2].strip()
    if (match := _LAST_WORD.fullmatch(header)) and _is_unit(match[2]):
        return match[1], match[2]
    return header, ""


class _Roles:
    """Matches headers with the caller's roles."""

    def __init__(
        self, columns: Mapping[str, str], required: Sequence[str], mapping: Mapping[str, str]
    ) -> None:
        self.names = {alias: role for role in columns for alias in columns[role].split()}
        self.names |= {cells.plain(role): role for role in columns}
        self.required, self.mapping = required, mapping

    def _role(self, header: str) -> str | None:
        names = (header, _without_unit(header)[0]) if len(header) <= 80 else ()
        return next((self.names[it] for it in map(cells.plain, names) if it in self.names), None)

    def lacking(self, row: Sequence[Any]) -> list[str]:
        """The required roles that this row does not name."""
        headers = cells.texts(row[: limits.MAX_COLUMNS])
        found = set(map(self._role, headers)) - self.mapping.keys()
        found |= {r for r, it in self.mapping.items() if it and position(headers, it) is not None}
        return [role for role in self.required if found.isdisjoint((role, f"{role}_date"))]

    def choose(self, name: str, headers: list[str]) -> dict[str, int]:
        mapped = {r: mapped_position(name, headers, r, it) for r, it in self.mapping.items() if it}
        rivals: dict[str, list[int]] = {}
        for at, header in enumerate(headers):
            if at not in mapped.values() and (role := self._role(header)):
                rivals.setdefault(role, []).append(at)
        for role, found in rivals.items():
            own = [
                at
                for at in found
                if cells.plain(_without_unit(headers[at])[0]) == cells.plain(role)
            ]
            if role not in self.mapping and len(found := own or found) > 1:
                first, *others = (quoted(headers[at]) for at in found)
                raise InputError(
                    f"{name}: {first} and {listed(others)} could each be the {role}. "
                    f"Choose one, like --map {role}={first}."
                )
            rivals[role] = found
        return {role: at[0] for role, at in rivals.items() if role not in self.mapping} | mapped

    def unit(self, header: str) -> str:
        whole = cells.plain(header) in self.names and not _BRACKET.fullmatch(header)
        return "" if whole else _without_unit(header)[1]

    def no_header(self, name: str, what: str, rows: Iterable[Row]) -> InputError:
        filled = [row for _, row in rows if any(row)]
        nearest = min(filled, key=lambda row: len(self.lacking(row)), default=[])
        lacking = self.lacking(nearest)
        wanted = listed([quoted(self.mapping.get(role) or role) for role in lacking])
        shown = listed([quoted(cell) for cell in cells.texts(nearest) if cell], most=12)
        return InputError(
            f"{name} is no table of {what}: it has no column like {wanted}, only "
            f"{shown or 'nothing'}. Add a header, or name it with --map {lacking[0]}=COLUMN."
        )


def _from_header(
    draft: Draft, source: Any, roles: _Roles, what: str, options: ReadOptions
) -> tuple[list[Row], list[Row]]:
    """The rows down to the header, and those under it."""
    data = content.load(draft.name, source)
    if not (isinstance(data, bytes) and content.is_workbook(data)):
        text = content.decode(draft, data, options.encoding)
        if not text.strip():
            raise InputError(f"{draft.name} is empty.")
        cut = cut_at_header(draft, text, options.separator, lambda at: not roles.lacking(at[-1][1]))
        if cut.body is None:
            raise roles.no_header(draft.name, what, cut.head)
        return cut.head, [*cut.rows(draft)]
    from quickroute.ingest.formats.workbook import open_sheets, the_sheet

    draft.place_word = "row"
    sheets = open_sheets(draft.name, data, options.sheet)
    wanted = list(sheets)[: 1 if options.sheet else None]
    tops = {title: sheets[title].rows[: limits.TITLE_ROWS] for title in wanted}
    starts = {
        title: start
        for title, top in tops.items()
        if (start := next((at for at, row in top if not roles.lacking(row)), None))
    }
    if not starts:
        raise roles.no_header(draft.name, what, (row for top in tops.values() for row in top))
    sheet = sheets[title := the_sheet(draft.name, list(starts), what)]
    for number, column in sheet.failed:  # or a deadline whose formula fails would be none
        if 0 < number <= len(sheet.rows) and 0 < column <= len(row := sheet.rows[number - 1][1]):
            row[column - 1] = "#ERROR!"
    marked = {"hidden": sheet.hidden, "struck through": [row for row, _ in sheet.struck]}
    for mark, rows in marked.items():
        if shown := listed([f"row {row}" for row in sorted({*rows}) if row > starts[title]]):
            draft.warnings.append(f"I read what is {mark} like the rest: {shown}.")
    return sheet.rows[: starts[title]], sheet.rows[starts[title] :]


def _cell(value: Any) -> Any:
    if isinstance(value, cells.Formatted):
        # With an exponent, the number reads one way whatever the decimal mark.
        number = f"{value / value.scale:.15g}"
        return f"{number}{'e0' * bool(re.fullmatch(r'[0-9]+[.][0-9]{3}', number))} {value.unit}"
    return cells.unguarded(value) if isinstance(value, str) else value


def read_table(
    source: Any, *, columns: Mapping[str, str], required: Sequence[str], what: str, **options: Any
) -> Table:
    """Read a table of `what`, such as "transfers", from a path, "-" or an open file.

    `columns` has the other headers of each role, in lower case with no punctuation and with spaces
    between them. The header is the first row that has the `required` roles. The options are
    `filename`, `encoding`, `separator`, `decimal`, `sheet` and `map`, as for a network.

    Raises InputError if there is no such table, or its rows do not fit its header.
    """
    given = {name: value for name, value in options.items() if value is not None}
    if strange := [name for name in given if name not in _OPTIONS]:
        raise InputError(
            f'A table of {what} has no option "{strange[0]}". It has {", ".join(_OPTIONS)}.'
        )
    roles = _Roles(columns, required, column_map(given.pop("map", {}), tuple(columns)))
    checked = ReadOptions.of(given)
    draft = Draft(name=checked.filename or content.name_of(source), format="")
    (*above, (_, header)), body = _from_header(draft, source, roles, what, checked)
    limits.check(draft.name, len(header), limits.MAX_COLUMNS, "columns")
    headers = cells.texts(header)
    chosen = roles.choose(draft.name, headers)
    units = {role: unit for role, at in chosen.items() if (unit := roles.unit(headers[at]))}
    rows: list[tuple[str, dict[str, Any]]] = []
    for number, row in body:
        place, texts = f"{draft.place_word} {number}", cells.texts(row)
        if [*filter(None, texts)] == [*filter(None, headers)] or layout.is_rule(texts):
            continue
        if not roles.lacking(row):
            draft.refuse(place, "a second header starts another table. Save it by itself.")
        elif layout.fits(draft, number, row, len(headers)):
            found = {
                role: _cell(row[at]) for role, at in chosen.items() if at < len(row) and texts[at]
            }
            given = {role: str(cell).strip("()[] ") for role, cell in found.items()}
            whole = all(role in found or f"{role}_date" in found for role in required)
            given = {role: text for role, text in given.items() if text != "-"}
            if not (whole or rows) and all(map(_is_unit, given.values())):
                units |= given
            elif not whole and known.TOTALS & {*words_of(next(filter(None, texts), ""))[:2]}:
                draft.warnings.append(f"I left out totals: {place}.")
            elif found:
                rows.append((place, found))
    raise_errors(draft)
    # In a time such as 04:00:30.5 or a date such as 06.01.2031, a point shows nothing.
    typed = (cell for _, found in rows for cell in found.values() if isinstance(cell, str))
    numbers = [cell for cell in typed if re.fullmatch(r"[\d ]*([.,]\d{3})*[.,]\d+[^\d.]*", cell)]
    return Table(
        name=draft.name,
        rows=rows,
        headers={role: headers[at] for role, at in chosen.items()},
        units=units,
        decimal=checked.decimal or cells.decimal_mark([numbers], draft.decimal),
        titles=[text for _, row in above if (text := " ".join(filter(None, cells.texts(row))))],
        unread=[it for at, it in enumerate(headers) if it and at not in chosen.values()],
        warnings=draft.warnings,
    )
