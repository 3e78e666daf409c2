"""The flags that say how to read a file, for every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from quickroute.cli.flags.live_options import LIVE_FLAGS


def _flag(
    name: str, kind: Any, metavar: str | None, description: str, panel: str = "Reading a file"
) -> inspect.Parameter:
    option = typer.Option(
        "--" + name.replace("_", "-"),
        metavar=metavar,
        help=description,
        rich_help_panel=panel,
        show_default=False,
    )
    return inspect.Parameter(
        f"read_{name}",
        inspect.Parameter.KEYWORD_ONLY,
        default=False if kind is bool else None,
        annotation=Annotated[kind, option],
    )


_TEXT = str | None
_FLAGS = [
    _flag("capacity_unit", _TEXT, "UNIT", "Unit of capacities that state none, like Gbps."),
    _flag("delay_unit", _TEXT, "UNIT", "Unit of delays that state none, like ms."),
    _flag("length_unit", _TEXT, "UNIT", "Unit of lengths that state none, like km."),
    _flag("default_capacity", _TEXT, "RATE", "Capacity of links that have none, like 10Gbps."),
    _flag("default_delay", _TEXT, "TIME", "Delay where none is stated or can be estimated."),
    _flag("skip_incomplete", bool, None, "Leave out links that lack a value."),
    _flag("directed", bool, None, "Links run one way, from source to target."),
    _flag("map", list[str] | None, "ROLE=COLUMN", "Name a column, like capacity=CIR. Repeatable."),
    _flag("format", _TEXT, "FORMAT", "Format of the file, if its content does not tell."),
    _flag("encoding", _TEXT, "NAME", "Text encoding, like cp1250."),
    _flag("separator", _TEXT, "CHAR", "What separates the cells of a table."),
    _flag("decimal", _TEXT, "MARK", 'The decimal mark, "." or ",".'),
    _flag("sheet", _TEXT, "NAME", "Sheet of a workbook, or network of an RFC 8345 file."),
    *(_flag(*flag, panel="Reading a live source") for flag in LIVE_FLAGS),
]


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the reading flags to a command, in place of its parameter `read_options`.

    The command gets a dict of the flags that were given, ready for `read(source, **read_options)`
    and for JSON. Put this decorator below `@app.command()`.
    """

    @functools.wraps(command)
    def with_flags(*arguments: Any, **named: Any) -> None:
        flags = {flag.name.removeprefix("read_"): named.pop(flag.name, None) for flag in _FLAGS}
        given = {name: value for name, value in flags.items() if value not in (None, False, [])}
        command(*arguments, **named, read_options=given)

    signature = inspect.signature(command, eval_str=True)
    own = [each for each in signature.parameters.values() if each.name != "read_options"]
    parameters = [*own, *_FLAGS]
    vars(with_flags)["__signature__"] = signature.replace(parameters=parameters)
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags
