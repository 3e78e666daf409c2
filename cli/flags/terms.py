"""The flags of the calendar's commands: a transfer's terms, and how to read a table."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime, tzinfo
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quickroute.cli.flags.read_options import keyword, with_flag_groups
from quickroute.drawing.terminal import complain, say_json
from quickroute.ingest.common.options import OPTIONS
from quickroute.model.booking import NoRoom
from quickroute.model.errors import InputError
from quickroute.model.instants import InstantReader, check_date_order, zone_named
from quickroute.model.terms import TERMS, terms_of_kind

if TYPE_CHECKING:
    from quickroute.ingest.transfers import Rows

_TABLE_OPTIONS = ("map", "sheet", "encoding", "separator", "decimal")


def _flag(
    name: str, placeholder: str | None, help: str, panel: str, kind: Any = str | None
) -> inspect.Parameter:
    spelled = "--" + (name.removesuffix("s") if name.startswith("avoid") else name).replace(
        "_", "-"
    )
    option = typer.Option(
        spelled, metavar=placeholder, help=help, rich_help_panel=panel, show_default=False
    )
    return keyword(name, Annotated[kind, option], False if kind is bool else None)


def term_flag(name: str, panel: str = "Terms") -> inspect.Parameter:
    term = TERMS[name]
    kind: Any = str | None
    if term.is_list:
        kind = list[str] | None
    elif term.kind == "switch":
        kind = bool
    return _flag(name, term.placeholder, term.help, panel, kind)


TERM_GROUPS = {
    "terms": [*map(term_flag, TERMS)],
    "clock": [
        _flag("timezone", "ZONE", "Of times that state none, and of those shown.", "Times"),
        _flag("date_order", "ORDER", "dmy or mdy, for dates like 01/02/2031.", "Times"),
    ],
    "table": [
        _flag(f"table_{name}", it.placeholder, it.help, "Reading the table", it.kind)
        for name, it in OPTIONS.items()
        if name in _TABLE_OPTIONS
    ],
}


def with_terms(command: Callable[..., None]) -> Callable[..., None]:
    return with_flag_groups(command, **TERM_GROUPS)


def zone_of(clock: Mapping[str, Any]) -> tzinfo:
    return zone_named(clock.get("timezone", "UTC"))


def with_instants(given: Mapping[str, Any], clock: Mapping[str, Any]) -> dict[str, Any]:
    """The flags, with their times read, but for those like +2h. What that assumes is said."""
    assumed: dict[str, None] = {}
    zone = zone_of(clock) if "timezone" in clock else None
    reader = InstantReader(
        datetime.now(UTC), zone, check_date_order(clock.get("date_order")), assumed
    )
    names = {name: f"{name} time" for name in terms_of_kind("instant")}
    names |= {"start": "start", "end": "end"}
    stated = {name: it for name, it in given.items() if name in names and it}
    instants = {name: reader.read(it, names[name]) for name, it in stated.items()}
    for sentence in assumed:
        complain(f"Warning: {sentence}")
    # Compiling or connecting takes time, and "now" is when the calendar is asked.
    relative = {name: it for name, it in stated.items() if it.startswith(("+", "now"))}
    return {**given, **instants, **relative}


@contextmanager
def refusing_in_json(as_json: bool) -> Iterator[None]:
    """With --json, a refusal is an answer too."""
    try:
        yield
    except NoRoom as error:
        if as_json:
            say_json(error.refusal.to_json())
        raise


def rows_in(
    read: Callable[..., "Rows"], path: str, clock: Mapping[str, Any], table: Mapping[str, Any]
) -> "Rows":
    """Read a table, and print its warnings. Its options have other flags than a network's."""

    def renamed(text: str) -> str:
        return re.sub(rf"--({'|'.join(_TABLE_OPTIONS)})\b", r"--table-\1", text)

    try:
        rows = read(
            path, **clock, **{name.removeprefix("table_"): it for name, it in table.items()}
        )
    except InputError as error:
        raise InputError(renamed(str(error))) from None
    for warning in rows.warnings:
        complain(f"Warning: {renamed(warning)}")
    return rows
