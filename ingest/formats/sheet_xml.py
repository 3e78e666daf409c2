"""What calamine does not tell of a workbook: its size, number formats, hidden and struck rows."""

import re
from dataclasses import dataclass, field
from typing import IO
from xml.parsers import expat

from quickroute.ingest.common import limits
from quickroute.model.errors import InputError

_CELL = re.compile(r"([A-Za-z]{0,7})([0-9]{0,12})")
_UNIT_FORMAT = re.compile(r"""[#0?.,]*?[0#?](,*)((?: |"[^"]*"|\\.|_.|[a-zA-Z/])+)""")
_TRUE = ("1", "true")


def unit_of(code: str) -> tuple[str, float] | None:
    """The text that a number format shows after a number, and what it divides the number by."""
    sections = code.split(";")
    # Where conditions choose among units, as in [>=1000]0,"G";0"M", the last has none.
    section = sections[-1] if re.match(r"(?:\[\w+\])?\[[<>=]", code) else sections[0]
    if match := _UNIT_FORMAT.fullmatch(re.sub(r"\[[^]]*\]", "", section).replace("General", "0")):
        unit = re.sub(r'_.|["\\]', "", match[2]).strip()
        return (unit, 1000.0 ** min(len(match[1]), 9)) if unit else None
    return None


@dataclass
class Part:
    """What one XML file of the archive holds. Rows and columns count from 1."""

    name: str
    styled: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    """The filled cells that have each of the styles that were asked for."""
    hidden: list[int] = field(default_factory=list)
    failed: list[tuple[int, int]] = field(default_factory=list)
    """The cells with an error such as #DIV/0!, which calamine gives as empty."""
    targets: dict[str, str] = field(default_factory=dict)
    """The relationship of each sheet, or the file of each relationship."""
    styles: list[tuple[str, bool]] = field(default_factory=list)
    """The number format of each style, and whether its font is struck through."""

    def __post_init__(self) -> None:
        self._row = self._column = self._rows = self._columns = 0
        self._style, self._list = "", ""
        self._formats: dict[str, str] = {}
        self._struck: list[bool] = []

    def scan(self, stream: IO[bytes]) -> "Part":
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.StartDoctypeDeclHandler = self._doctype
        parser.ParseFile(stream)
        return self

    def _doctype(self, *_: object) -> None:
        raise InputError(f"{self.name} declares XML entities, which I never expand.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("row", "c"):
            self._move(tag, attributes)
        elif tag in ("v", "is", "f"):  # a cell with a format and no value takes no room
            # calamine allocates the whole rectangle that a sheet spans, however few cells it has.
            self._rows, self._columns = max(self._rows, self._row), max(self._columns, self._column)
            limits.check(
                self.name, self._rows * self._columns, limits.MAX_CELLS, "cells in a sheet"
            )
            if tag != "f" and self._style in self.styled:
                self.styled[self._style].append((self._row, self._column))
        elif tag == "sst":
            count = int(attributes.get("uniqueCount", 0))
            limits.check(self.name, count, limits.MAX_CELLS, "texts")
        elif tag == "sheet":
            ids = [value for key, value in attributes.items() if key.endswith(":id")]
            self.targets[attributes.get("name", "")] = "".join(ids)
        elif tag == "Relationship":
            self.targets[attributes.get("Id", "")] = attributes.get("Target", "")
        else:
            self._note_style(tag, attributes)

    def _move(self, tag: str, attributes: dict[str, str]) -> None:
        if not (place := _CELL.fullmatch(attributes.get("r", ""))):
            raise ValueError("a cell has no valid address")
        self._row = int(place[2]) if place[2] else self._row + (tag == "row")
        column = 0
        for letter in place[1].upper():
            column = column * 26 + ord(letter) - ord("A") + 1
        self._column = 0 if tag == "row" else column or self._column + 1
        self._style = attributes.get("s", "0")
        if attributes.get("t") == "e":
            self.failed.append((self._row, self._column))
        if tag == "row" and attributes.get("hidden") in _TRUE:
            self.hidden.append(self._row)

    def _note_style(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("numFmts", "fonts", "cellStyleXfs", "cellXfs", "dxfs"):
            self._list = tag
        elif (self._list, tag) == ("numFmts", "numFmt"):
            self._formats[attributes.get("numFmtId", "")] = attributes.get("formatCode", "")[:255]
        elif (self._list, tag) == ("fonts", "font"):
            self._struck.append(False)
        elif (self._list, tag) == ("fonts", "strike") and self._struck:
            self._struck[-1] = attributes.get("val", "1") in _TRUE
        elif (self._list, tag) == ("cellXfs", "xf"):
            font = int(attributes.get("fontId", 0))
            code = self._formats.get(attributes.get("numFmtId", ""), "")
            self.styles.append((code, any(self._struck[font : font + 1])))
