"""Single values as people type them: numbers in any locale, names, yes and no."""

import contextlib
import json
import math
import re
import unicodedata
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from quickroute.model.names import NodeId

_UNKNOWN = {
    *("", "-", "--", "\u2013", "\u2014", "?", "n/a", "na", "n.a.", "#n/a"),
    *("null", "none", "nil", "unknown", "tbd", "tbc", "auto"),
}
_TRUTH = {
    **dict.fromkeys(("1", "1.0", "true", "t", "yes", "y", "on", "wahr", "vrai", "ja", "oui"), True),
    **dict.fromkeys(("0", "0.0", "false", "f", "no", "n", "off", "falsch", "faux", "nein"), False),
    "non": False,
}
_NUMBER = re.compile(r"([-+]?)([.,]?[0-9](?:[0-9.,]|[ '\u2019](?=[0-9]{3}))*)(e[-+]?[0-9]+)?", re.I)
_TWO_WAYS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_WRITTEN_WITH = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:{gap}[0-9]{{2,3}})*{gap}[0-9]{{3}})(?:[{mark}][0-9]*)?"
    )
    for mark, gap in ((".", "[, '\u2019]"), (",", "[. '\u2019]"))
}
_INVISIBLE = dict.fromkeys((0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF)) | dict.fromkeys(
    (0xA0, 0x2009, 0x202F), " "
)
_FORMULA = re.compile(r"'*[=+\-@#]")  # with #, which would start a remark


class TwoReadings(ValueError):
    """A number such as 1,234 where nothing shows which mark is the decimal one."""


class Formatted(float):
    """A workbook's number whose format shows a unit after it."""

    unit = ""
    scale = 1.0
    """What the format divides by."""


class Merged(str):
    """A workbook's text or whole number, repeated in a later row of its merged cell."""


def tidy(text: str) -> str:
    """Text without stray or invisible spaces, and with accents in their usual encoding."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return text.strip()


def guarded(text: str) -> str:
    """A cell that no spreadsheet runs as a formula, and that `unguarded` turns back into `text`."""
    if tidy(core := text.strip("'")) != core:
        return f"'{text}'"
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(cell: str) -> str:
    """The tidy text of a cell, without the apostrophes that `guarded` puts in."""
    bare = cell.strip()
    if bare[:1] == "'" == bare[-1:] and tidy(core := bare.strip("'")) != core:
        return bare[1:-1]
    text = tidy(cell)
    return text[1:] if text[:1] == "'" and _FORMULA.match(text) else text


def is_blank(value: object) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value is None or (isinstance(value, float) and math.isnan(value))


def is_unknown(value: object) -> bool:
    """Whether a cell that should hold a quantity says that nobody knows it."""
    return tidy(value).lower() in _UNKNOWN if isinstance(value, str) else is_blank(value)


def as_text(value: object) -> str:
    """A name as text. A whole number has no ".0", though a spreadsheet stores it as a float."""
    if isinstance(value, str):
        return value
    if is_blank(value):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def texts(row: Iterable[object]) -> list[str]:
    """The cells as tidy text. DOS marks the end of a file with a character of its own."""
    return [tidy(as_text(cell)).strip("\x1a") for cell in row]


def plain(value: object) -> str:
    """A cell as the vocabulary writes it: in lower case, with no spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", as_text(value)).lower())


def as_node(value: object) -> NodeId:
    """A node id from a Python object: integers stay integers, and all else is text."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    return int(str(value)) if whole else as_text(value)


def truth(value: object) -> bool | None:
    """Yes or no, or None if `value` is neither."""
    return _TRUTH.get(str(value).strip().lower())


def as_float(value: Any) -> float | None:
    """The float of a number object, or None for any other object."""
    if isinstance(value, bool) or not (isinstance(value, Real) or hasattr(value, "as_tuple")):
        return None
    try:
        return float(value)
    except (OverflowError, ValueError):
        return None


def split_number(text: str, decimal: str | None) -> tuple[float, str] | None:
    """The number that starts `text`, and the rest. `decimal` settles those that read two ways."""
    match = _NUMBER.match(text.replace("\u2212", "-"))
    if not match:
        return None
    sign, digits, exponent = match[1], match[2], match[3] or ""
    marks = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(digits)]
    if _TWO_WAYS.fullmatch(digits):
        if exponent:
            marks = [digits[-4]]
        elif decimal is None:
            raise TwoReadings(text)
        else:
            marks = [decimal]
    if not marks:
        return None
    bare = re.sub(f"[^0-9{marks[0]}]", "", digits).replace(",", ".")
    return float(sign + bare + exponent), text[match.end() :].strip()


def _texts(values: list[Any]) -> str:
    try:
        return "\n".join(values)
    except TypeError:
        return "\n".join([value for value in values if isinstance(value, str)])


def decimal_mark(columns: Iterable[list[Any]], usual: str | None) -> str | None:
    """The decimal mark that these columns show. If they have no comma, `usual` is enough."""
    text = "\n".join(map(_texts, columns))
    if "," not in text and usual == ".":
        return usual
    shown = set()
    for mark, group in (".,", ",."):
        as_decimal = rf"[{mark}](?:\d\d?|\d{{4,}})(?![\d.,])|(?<![\d.,])(?:0|\d{{4,}})[{mark}]\d"
        in_groups = rf"[{group}]\d{{3}}[{group}]\d"
        if (mark in text and re.search(as_decimal, text)) or re.search(in_groups, text):
            shown.add(mark)
    return shown.pop() if len(shown) == 1 else None


def coordinate(value: object) -> float | None:
    """A coordinate, or None if the cell is empty. Raises ValueError if it holds something else."""
    if is_unknown(value):
        return None
    if isinstance(value, str):
        value = float(tidy(value).replace(",", ".").replace("\u2212", "-").removesuffix("°"))
    number = as_float(value)
    if number is None or math.isinf(number):
        raise ValueError(value)
    return None if math.isnan(number) else number


def split_list(value: object) -> tuple[str, ...]:
    """The names in a list, or in text that has ";", "," or "|" between them or is a JSON list."""
    if isinstance(value, str) and value.startswith('["'):
        with contextlib.suppress(ValueError, RecursionError):
            value = json.loads(value)
    if isinstance(value, list | tuple | set | frozenset):
        names = [as_text(name) for name in value]
        names = sorted(names) if isinstance(value, set | frozenset) else names
    else:
        names = [] if is_unknown(value) else list(map(tidy, re.split("[;,|]", as_text(value))))
    return tuple(dict.fromkeys(filter(None, names)))


def join_list(names: tuple[str, ...]) -> str:
    """The text that `split_list` turns back into `names`."""
    text = ";".join(names)
    return text if split_list(text) == tuple(names) else json.dumps(list(names))
