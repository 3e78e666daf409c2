"""Excel workbooks: the sheet that holds a table of links."""

import io
import re
import zipfile
import zlib
from typing import IO, Any
from xml.parsers import expat

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from quickroute.ingest.common import cells, limits, table
from quickroute.ingest.common.draft import Column, Draft, listed, quoted
from quickroute.ingest.common.headers import position
from quickroute.ingest.common.options import ReadOptions
from quickroute.model.attributes import ATTRIBUTES
from quickroute.model.errors import InputError

Rows = list[list[Any]]

_CELL = re.compile(r"([A-Za-z]{0,7})([0-9]{0,12})")


class _Extent:
    """The rectangle that a sheet spans. calamine allocates all of it, however few cells it has."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.row = self.column = self.rows = self.columns = 0

    def measure(self, stream: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.StartDoctypeDeclHandler = self._doctype
        parser.ParseFile(stream)

    def _doctype(self, *_: object) -> None:
        raise InputError(f"{self.name} declares XML entities, which I never expand.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("row", "c"):
            if not (place := _CELL.fullmatch(attributes.get("r", ""))):
                raise ValueError("a cell has no valid address")
            self.row = int(place[2]) if place[2] else self.row + (tag == "row")
            column = 0
            for letter in place[1].upper():
                column = column * 26 + ord(letter) - ord("A") + 1
            self.column = 0 if tag == "row" else column or self.column + 1
        elif tag in ("v", "is", "f"):  # a cell with a format and no value takes no room
            self.rows, self.columns = max(self.rows, self.row), max(self.columns, self.column)
            limits.check(self.name, self.rows * self.columns, limits.MAX_CELLS, "cells in a sheet")
        elif tag == "sst":
            limits.check(
                self.name, int(attributes.get("uniqueCount", 0)), limits.MAX_CELLS, "texts"
            )


def _check_archive(name: str, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        # zipfile reads no further than a member's declared size, and then fails on its checksum.
        unpacked = sum(member.file_size for member in members)
        limits.check(name, unpacked, limits.MAX_BYTES, "bytes once unpacked")
        if "xl/workbook.xml" not in (member.filename.lower() for member in members):
            raise InputError(
                f"{name} is a zip file, but no .xlsx workbook. Save it as .xlsx or CSV."
            )
        for member in members:
            with archive.open(member) as stream:
                if member.filename.lower().endswith((".xml", ".rels")):
                    _Extent(name).measure(stream)
                while stream.read(2**20):
                    pass


def _sheets(name: str, data: bytes, wanted: str | None) -> dict[str, Rows]:
    _check_archive(name, data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles = [sheet.name for sheet in sheets]
    if wanted is None:
        titles = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    elif (at := position(titles, wanted)) is not None:
        titles = [titles[at]]
    else:
        shown = listed(list(map(quoted, titles)), most=20)
        raise InputError(f'{name} has no sheet "{wanted}". It has {shown}.')
    found, total = {}, 0
    for title in titles:
        rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        total += sum(map(len, rows))
        limits.check(name, total, limits.MAX_CELLS, "cells")
        found[title] = rows
    return found


def open_sheets(name: str, data: bytes, wanted: str | None) -> dict[str, Rows]:
    """The rows of the sheet that was asked for, or else of each visible one."""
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


def read_workbook(draft: Draft, data: bytes, options: ReadOptions) -> None:
    sheets = open_sheets(draft.name, data, options.sheet)
    headers = {title: table.find_header(rows, options.map) for title, rows in sheets.items()}
    tables = {title: at for title, at in headers.items() if at is not None}
    if not tables:
        filled = (row for rows in sheets.values() for row in rows if any(row))
        raise table.no_header(draft.name, next(filled, []), options.map)
    title = the_sheet(draft.name, list(tables), "links")
    at = tables[title]
    header, *rows = sheets[title][at:]
    draft.details["sheet"], draft.place_word = title, "row"
    columns = {}
    for role, place in table.choose_columns(draft, header, options).items():
        values = [row[place] for row in rows]
        # An attribute's cell stays as it is, so that a port "1/1" turned into a date is noticed.
        is_name = role in table.TEXT_ROLES and role not in ATTRIBUTES
        columns[role] = Column(list(map(cells.as_text, values)) if is_name else values)
    table.fill(draft, columns, np.arange(len(rows)) + at + 2)
