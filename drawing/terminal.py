"""Text for the terminal. Answers go to standard output, and all else to standard error."""

import json
import re
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_PATIENCE = 1.0  # seconds of work before progress shows


def harmless(text: str) -> str:
    """Names come from users' files, so what could steer a terminal is escaped."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def _write(text: str, stream: TextIO) -> None:
    text, encoding = harmless(text), stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def say(text: str = "") -> None:
    """Print part of the answer."""
    _write(text, sys.stdout)


def say_json(document: object) -> None:
    print(json.dumps(document, allow_nan=False))


def say_table(rows: Sequence[Sequence[str]], align: str, indent: str = "") -> None:
    """Print columns. `align` has "<" or ">" for each."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, align, widths, strict=True)
        say(indent + "  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip())


def complain(text: str) -> None:
    """Print an error, a warning or a note."""
    _write(text, sys.stderr)


@contextmanager
def working(what: str) -> Iterator[None]:
    """Show that slow work is under way: a spinner on a terminal, else a line now and then."""
    done, started = threading.Event(), time.monotonic()

    def show() -> None:
        if done.wait(_PATIENCE):
            return
        if not sys.stderr.isatty():
            complain(f"{what}...")
            while not done.wait(30):
                complain(f"{what}... {time.monotonic() - started:.0f} s")
            return
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("") as status:
            while not done.wait(0.2):
                elapsed = time.monotonic() - started
                status.update(Text(harmless(f"{what}... {elapsed:.0f} s")))

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
