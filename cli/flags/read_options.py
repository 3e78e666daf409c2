"""The flags that say how to read a file, for every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from quickroute.cli.flags.live_options import LIVE_FLAGS
from quickroute.ingest.common.options import OPTIONS, Option


def _flag(name: str, shown: Option, panel: str) -> inspect.Parameter:
    option = typer.Option(
        "--" + name.replace("_", "-"),
        metavar=shown.placeholder,
        help=shown.help,
        rich_help_panel=panel,
        show_default=False,
    )
    return inspect.Parameter(
        f"read_{name}",
        inspect.Parameter.KEYWORD_ONLY,
        default=False if shown.kind is bool else None,
        annotation=Annotated[shown.kind, option],
    )


_FLAGS = [_flag(name, it, "Reading a file") for name, it in OPTIONS.items() if name != "filename"]
_FLAGS += [_flag(name, it, "Reading a live source") for name, it in LIVE_FLAGS.items()]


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
