"""From a path or a stream to text: gzip, byte-order marks and code pages."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from pathlib import Path
from typing import Any

from quickroute.ingest.common import limits
from quickroute.ingest.common.draft import Draft
from quickroute.model.errors import InputError, suggestion

_CHUNK = 2**22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w.-]+)["']""")
# What other code pages look like when read as Windows-1252: a run of accented letters, a sign
# within a word, or a capital after a small letter.
_SIGN = r"[ƒ†‡‰¢-¨ª¬¯±³¶¹¼-¾÷\xb8\u02c6\u02dc\u201a\u2039\u203a]"
_CAPITAL = "[À-ÖØ-ÞŠŒŽŸ]"
_NOT_WESTERN = re.compile(
    rf"[À-ÿ]{{4}}|[^\W\d_](?:{_SIGN}|[¡¿\u201e])|{_SIGN}[^\W\d_]|Ã[\xa0-¿]"
    rf"|[a-z]{_CAPITAL}|[A-Z]{_CAPITAL}[a-z]|[a-zA-Z][\u201c\u201d•…™][a-z]"
)


def name_of(source: Any) -> str:
    """What messages call a path or a stream."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else Path(os.fsdecode(source)).name or str(source)
    name = getattr(source, "name", None)
    return Path(name).name if isinstance(name, str) else "the input"


def _drain(name: str, stream: Any) -> bytes | str:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        limits.check(name, size, limits.MAX_BYTES, "bytes")
        chunks.append(chunk)
    return "".join(chunks) if chunks and isinstance(chunks[0], str) else b"".join(chunks)


def _gunzip(name: str, packed: bytes) -> bytes:
    try:
        # Measure first and keep nothing, so that refusing a bomb takes no memory.
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            while stream.read(_CHUNK):
                limits.check(name, stream.tell(), limits.MAX_BYTES, "bytes once unpacked")
            stream.seek(0)
            return stream.read()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file: {error}.") from None


def load(name: str, source: Any) -> bytes | str:
    """All that a path, "-" or a stream holds, unpacked if it is gzip."""
    try:
        if not isinstance(source, str | os.PathLike):
            data = _drain(name, source)
        elif source == "-":
            data = _drain(name, getattr(sys.stdin, "buffer", sys.stdin))
        else:
            with open(source, "rb") as stream:
                limits.check(name, os.fstat(stream.fileno()).st_size, limits.MAX_BYTES, "bytes")
                data = _drain(name, stream)
    except FileNotFoundError:
        folder = Path(source).parent
        hint = suggestion(name, os.listdir(folder)) if os.access(folder, os.R_OK) else ""
        raise InputError(f'There is no file "{source}".{hint}') from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {name}: {getattr(error, 'strerror', None) or error}."
        ) from None
    return _gunzip(name, data) if isinstance(data, bytes) and data[:2] == b"\x1f\x8b" else data


def is_workbook(data: bytes | str) -> bool:
    """Whether the data starts as an .xlsx or an old .xls does."""
    return isinstance(data, bytes) and data[:4] in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4 and not head[1 - start :: 2].count(0) > 9:
            return encoding
    declared = _DECLARED.match(head)
    wide = declared and declared[1].lower().startswith((b"utf-16", b"utf-32"))  # and plainly is not
    return declared[1].decode() if declared and not wide else None


def _legacy(draft: Draft, data: bytes, position: int) -> str:
    """Text that is not UTF-8: Western if it looks so, and otherwise for the caller to name."""
    text = data.decode("cp1252", "replace")
    if "\ufffd" not in text and not _NOT_WESTERN.search(text):
        draft.details["encoding"] = "cp1252"
        draft.warnings.append(
            f"{draft.name} is not UTF-8, so I read it as Windows-1252. "
            "If names look wrong, pass --encoding."
        )
        return text
    from charset_normalizer import from_bytes

    guess = from_bytes(data[max(0, position - 10_000) : position + 100_000]).best()
    hint = f"it may be {guess.encoding}" if guess else "such as cp1250"
    line = data.count(b"\n", 0, position) + 1
    raise InputError(
        f"{draft.name} line {line}: the text is not UTF-8, and I cannot tell its encoding. "
        f"Save it as UTF-8, or name the encoding with --encoding ({hint})."
    )


def decode(draft: Draft, data: bytes | str, encoding: str | None) -> str:
    """The text of a file, without a byte-order mark."""
    if isinstance(data, str):
        return data.lstrip("\ufeff")
    encoding = encoding or _marked_encoding(data)
    if not encoding and b"\0" in data[:1000]:
        raise InputError(
            f"{draft.name} holds NUL bytes: it is damaged, or in no format that I know."
        )
    draft.details["encoding"] = encoding or "utf-8"
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        if encoding is None:
            return _legacy(draft, data, error.start)
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{draft.name} line {line}: the text is not valid {encoding}. "
            "Name its real encoding with --encoding."
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f'"{encoding}" is not an encoding I know. Pass one like --encoding cp1252.'
        ) from None
