"""Text for the terminal. Answers go to standard output, and all else to standard error."""

import json
import os
import re
import shutil
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from typing import TextIO

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_PATIENCE = 1.0  # seconds of work before progress shows
_NARROWEST = 20  # that a column is wrapped to

_GREEN = "ok,up,ready,done,booked,running,delivered"
_YELLOW = "at risk,late,behind,building,held,queued,pending,paused,waiting,with warnings,Warning"
_RED = "down,failed,failing,invalid,no route,no network,cut off,stranded,in conflict"
_COLOURS = {
    word: code
    for code, words in ((32, _GREEN), (33, _YELLOW), (31, _RED))
    for word in words.split(",")
}
_STATES = re.compile(rf"(?<![\w-])({'|'.join(_COLOURS)})(?![\w-])")
_OF_STATES = ("state", "index", "time", "last run")
"""The headers of the columns that are coloured."""

_progress: list[str] = []


def harmless(text: str) -> str:
    """Names come from users' files, so what could steer a terminal is escaped."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def _printable(text: str, stream: TextIO) -> str:
    encoding = stream.encoding or "utf-8"
    return harmless(text).encode(encoding, "backslashreplace").decode(encoding)


def _painted(state: str, stream: TextIO) -> str:
    """Its words in their colours, on a terminal and unless NO_COLOR is set."""
    if not stream.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return state
    return _STATES.sub(lambda it: f"\x1b[{_COLOURS[it[0]]}m{it[0]}\x1b[0m", state)


def _write(text: str, stream: TextIO, state: str) -> None:
    before, found, after = _printable(text, stream).rpartition(state or "\0")
    print(before + _painted(found, stream) + after, file=stream, flush=True)


def say(text: str = "", state: str = "") -> None:
    """Print part of the answer. `state` is the part of the text to colour."""
    _write(text, sys.stdout, state)


def say_json(document: object) -> None:
    print(json.dumps(document, allow_nan=False))


def say_table(rows: Sequence[Sequence[str]], align: str, indent: str = "") -> None:
    """Print columns. `align` has "<" or ">" for each. With over two, the first row is a header.

    On a terminal the last column wraps, and those that find no room go beneath their row.
    """
    if not rows:
        return
    out, header = sys.stdout, rows[0] if len(align) > 2 else ["", "state"]
    rows = [[_printable(cell, out) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    starts = [*accumulate((width + 2 for width in widths), initial=len(indent))]
    room = shutil.get_terminal_size().columns if out.isatty() else sys.maxsize
    last = len(align) - 1
    while last > 1 and starts[last] + min(widths[last], _NARROWEST) > room:
        last -= 1
    widths[last] = max(min(widths[last], room - starts[last]), 1)

    def painted(text: str, column: int) -> str:
        is_state = len(align) > 2 or text.split(",")[0].strip() in _COLOURS
        return _painted(text, out) if is_state and header[column] in _OF_STATES else text

    for number, row in enumerate(rows):
        first, *more = _wrapped(row[last], widths[last])
        cells = enumerate([*row[:last], first])
        padded = [painted(f"{cell:{align[at]}{widths[at] or ''}}", at) for at, cell in cells]
        lines = [indent + "  ".join(padded), *(" " * starts[last] + it for it in more)]
        for at in (at for at in range(last + 1, len(align)) if number and row[at]):
            label = f"{indent}    {header[at]}: "
            first, *more = (painted(it, at) for it in _wrapped(row[at], room - len(label)))
            lines += [label + first, *(" " * len(label) + it for it in more)]
        print("\n".join(map(str.rstrip, lines)), file=out, flush=True)


def _wrapped(text: str, width: int) -> list[str]:
    fits = len(text) <= width
    return [text] if fits else textwrap.wrap(text, max(width, 10), break_on_hyphens=False) or [""]


def complain(text: str) -> None:
    """Print an error, a warning or a note."""
    _write(text, sys.stderr, "Warning:" if text.startswith("Warning:") else "")


def agrees(question: str) -> bool:
    """Ask whoever is at the terminal. A script has said yes by running the command."""
    if not all(it and it.isatty() for it in (sys.stdin, sys.stdout, sys.stderr)):
        return True
    print(_printable(f"{question} [y/N] ", sys.stderr), end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def progress(how_far: str) -> None:
    """Tell the `working` that is under way how far it is, from somewhere that cannot reach it."""
    _progress[:] = [how_far]


@contextmanager
def working(what: str, stage: Callable[[], str] | None = None) -> Iterator[None]:
    """Show that slow work is under way: a spinner on a terminal, else a line now and then.

    `stage` says how far it is, and is called from another thread.
    """
    done, started = threading.Event(), time.monotonic()

    def line() -> str:
        how_far = stage() if stage else "".join(_progress)
        return f"{what}... {time.monotonic() - started:.0f} s" + (
            f" ({how_far})" if how_far else ""
        )

    def show() -> None:
        if done.wait(_PATIENCE):
            return
        if not sys.stderr.isatty():
            complain(f"{what}...")
            while not done.wait(30):
                complain(line())
            return
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status(Text(harmless(line()))) as status:
            while not done.wait(0.5):
                status.update(Text(harmless(line())))

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        _progress.clear()
