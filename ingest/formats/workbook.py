"""Excel workbooks: the sheet of links, as it looks on the screen, and any sheet of sites."""

import io
import zipfile
import zlib
from typing import Any, NamedTuple
from xml.parsers import expat

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from quickroute.ingest.common import cells, limits, table
from quickroute.ingest.common.draft import Column, Draft, listed, quoted
from quickroute.ingest.common.headers import is_quantity, position
from quickroute.ingest.common.layout import Block, Layout
from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.common.problems import places
from quickroute.ingest.formats.matrix import fill_matrix, find_matrix
from quickroute.ingest.formats.sheet_xml import Part, unit_of
from quickroute.model.errors import InputError

_STYLES = "xl/styles.xml"


class Sheet(NamedTuple):
    """Rows and columns count from 1."""

    rows: list[tuple[int, list[Any]]]
    hidden: list[int]
    struck: set[tuple[int, int]]
    failed: list[tuple[int, int]]


def _scan_archive(name: str, data: bytes) -> dict[str, Part]:
    """Each XML file by its path, once the archive is known to be within limits."""
    parts: dict[str, Part] = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        # zipfile reads no further than a member's declared size, and then fails on its checksum.
        unpacked = sum(member.file_size for member in members)
        limits.check(name, unpacked, limits.MAX_BYTES, "bytes once unpacked")
        if "xl/workbook.xml" not in (member.filename.lower() for member in members):
            raise InputError(
                f"{name} is a zip file, but no .xlsx workbook. Save it as .xlsx or CSV."
            )
        telling: list[str] = []
        for member in sorted(members, key=lambda it: it.filename.lower() != _STYLES):
            with archive.open(member) as stream:
                if (path := member.filename.lower()).endswith((".xml", ".rels")):
                    parts[path] = Part(name, {style: [] for style in telling}).scan(stream)
                while stream.read(2**20):
                    pass
            if path == _STYLES:
                styles = enumerate(parts[path].styles[: 2**16])
                telling = [str(at) for at, (code, struck) in styles if struck or unit_of(code)]
    return parts


def _fill_merged(name: str, rows: list[list[Any]], merges: Any) -> None:
    """Repeat each merged cell's value down its first column."""
    total = 0
    for (top, left), (bottom, _) in merges or ():
        if top < len(rows) and left < len(rows[top]):
            value, covered = rows[top][left], rows[top + 1 : bottom + 1]
            limits.check(name, total := total + len(covered), limits.MAX_CELLS, "merged cells")
            if isinstance(value, str) or (type(value) is float and value.is_integer()):
                value = cells.Merged(cells.as_text(value))
            for row in covered:
                row[left] = value


def _styled(name: str, title: str, rows: list[list[Any]], parts: dict[str, Part]) -> Sheet:
    """The sheet, with each number that is shown with a unit made a `Formatted`."""
    nothing = Part(name)
    relationship = parts["xl/workbook.xml"].targets.get(title, "")
    target = parts.get("xl/_rels/workbook.xml.rels", nothing).targets.get(relationship, "").lower()
    part = parts.get(target[1:] if target.startswith("/") else f"xl/{target}", nothing)
    struck = set()
    for style, found in part.styled.items():
        code, is_struck = parts[_STYLES].styles[int(style)]
        struck |= {*found} if is_struck else set()
        unit = unit_of(code)
        for row, column in found if unit else ():
            value = rows[row - 1][column - 1 : column] if row <= len(rows) else []
            if unit and value and type(value[0]) in (int, float):
                rows[row - 1][column - 1] = shown = cells.Formatted(value[0])
                shown.unit, shown.scale = unit
    return Sheet([*enumerate(rows, 1)], part.hidden, struck, part.failed)


def _sheets(name: str, data: bytes, wanted: str | None) -> dict[str, Sheet]:
    parts = _scan_archive(name, data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if wanted is not None:
        every = [sheet.name for sheet in sheets]
        if (at := position(every, wanted)) is None:
            shown = listed(list(map(quoted, every)), most=20)
            raise InputError(f'{name} has no sheet "{wanted}". It has {shown}.')
        titles = [*dict.fromkeys([every[at], *titles])]
    found: dict[str, Sheet] = {}
    total = 0
    for title in titles:
        sheet = book.get_sheet_by_name(title)
        if wanted is not None and found and total + sheet.height * sheet.width > limits.MAX_CELLS:
            continue
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        total += sum(map(len, rows))
        limits.check(name, total, limits.MAX_CELLS, "cells")
        found[title] = _styled(name, title, rows, parts)
        _fill_merged(name, rows, sheet.merged_cell_ranges)
    return found


def open_sheets(name: str, data: bytes, wanted: str | None) -> dict[str, Sheet]:
    """The sheet that was asked for, if any, and then the visible ones."""
    if not data.startswith(b"PK"):
        raise InputError(
            f"{name} is no .xlsx workbook: it may be an old .xls, or have a password. "
            "Save it as .xlsx or CSV."
        )
    damage = (zipfile.BadZipFile, zlib.error, expat.ExpatError, CalamineError, OSError, EOFError)
    try:
        return _sheets(name, data, wanted)
    except InputError:
        raise
    except BaseException as error:
        # A panic in calamine is no Exception, and its class cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if panic or isinstance(error, (*damage, ValueError, LookupError, RuntimeError)):
            raise InputError(f"{name} is a damaged workbook: {error}.") from None
        raise


def the_sheet(name: str, titles: list[str], what: str) -> str:
    """The one sheet that has `what`. Raises InputError if several have."""
    if len(titles) > 1:
        shown = listed(list(map(quoted, titles)), most=20)
        raise InputError(f"{name} has {what} in the sheets {shown}. Choose one with --sheet.")
    return titles[0]


def _note_marks(draft: Draft, sheet: Sheet, tables: list[Block]) -> None:
    """A link whose ends are struck through is down. A hidden row may only be filtered out."""
    ends = {at + 1 for block in tables for at in block.ends or ()}
    struck = np.isin(draft.places, [row for row, column in sheet.struck if column in ends])
    if struck.any():
        draft.links["status:struck"] = Column([None, "down"], struck.astype(np.int64))
        draft.warnings.append(f"I take what is struck through to be down: {places(draft, struck)}.")
    for rows, doubt in (
        ([row for row, _ in sheet.struck], "Some cells are struck through"),
        (sheet.hidden, "Some rows are hidden"),
    ):
        if (marked := np.isin(draft.places, rows) & ~struck).any():
            draft.warnings.append(
                f"{doubt}, and I read them like the others: {places(draft, marked)}."
            )


def _read_matrix(draft: Draft, sheets: dict[str, Sheet], options: ReadOptions) -> None:
    corners = {title: it for title, sheet in sheets.items() if (it := find_matrix(sheet.rows))}
    if not corners:
        filled = (row for sheet in sheets.values() for _, row in sheet.rows if any(row))
        raise table.no_header(draft.name, next(filled, []), options.map)
    draft.details["sheet"] = title = the_sheet(draft.name, list(corners), "a matrix")
    fill_matrix(draft, sheets[title].rows, corners[title], title)


def read_workbook(draft: Draft, data: bytes, options: ReadOptions) -> None:
    draft.place_word = "row"
    sheets = open_sheets(draft.name, data, options.sheet)
    parts = {title: table.part_of(draft) for title in sheets}
    blocks = {it: Layout(parts[it], options.map).read(sheets[it].rows) for it in sheets}
    wanted = list(sheets)[: 1 if options.sheet else None]
    tables = {title: table.of_links(blocks[title]) for title in wanted}
    # The first row of a matrix passes for a header if it has sites called A and B.
    titles = [
        it for it in wanted if tables[it] and not find_matrix(sheets[it].rows, tables[it][0].place)
    ]
    if not titles:
        _read_matrix(draft, {title: sheets[title] for title in wanted}, options)
        return
    # A sheet of demands or of contacts may have two ends too, but it gives no quantity.
    valued = [it for it in titles if any(map(is_quantity, tables[it][0].header))]
    draft.details["sheet"] = title = the_sheet(draft.name, valued or titles, "links")
    if passed := [quoted(other) for other in titles if other != title]:
        draft.warnings.append(
            f"I read the sheet {quoted(title)}, not {listed(passed)}; see --sheet."
        )
    draft.errors += parts[title].errors
    others = [block for other in sheets if other != title for block in blocks[other]]
    table.read_blocks(draft, blocks[title], options, others)
    _note_marks(draft, sheets[title], tables[title])
