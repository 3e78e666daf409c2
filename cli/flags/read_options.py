"""Flags that come in groups: how to read a network, and what to avoid in it."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from quickroute.cli.flags.live_options import LIVE_FLAGS
from quickroute.cli.flags.options import AvoidLinks, AvoidNodes, AvoidRiskGroups
from quickroute.ingest.common.options import OPTIONS, Option


def keyword(name: str, kind: Any, default: object = None) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)


def _flag(name: str, shown: Option, panel: str) -> inspect.Parameter:
    option = typer.Option(
        "--" + name.replace("_", "-"),
        metavar=shown.placeholder,
        help=shown.help,
        rich_help_panel=panel,
        show_default=False,
    )
    default = False if shown.kind is bool else None
    return keyword(f"read_{name}", Annotated[shown.kind, option], default)


_FLAGS = [_flag(name, it, "Reading a file") for name, it in OPTIONS.items() if name != "filename"]
_FLAGS += [_flag(name, it, "Reading a live source") for name, it in LIVE_FLAGS.items()]
_GROUPS = {
    "read_options": _FLAGS,
    "avoid": [
        keyword("avoid_nodes", AvoidNodes),
        keyword("avoid_links", AvoidLinks),
        keyword("avoid_risk_groups", AvoidRiskGroups),
    ],
}


def with_flag_groups(
    command: Callable[..., None], **more: list[inspect.Parameter]
) -> Callable[..., None]:
    """Put flags in place of a command's parameters `read_options`, `avoid`, and any `more`.

    The command gets each as a dict of the flags that were given, ready for `**` and for JSON.
    """
    signature, groups = inspect.signature(command, eval_str=True), _GROUPS | more

    @functools.wraps(command)
    def with_flags(*arguments: Any, **named: Any) -> None:
        for group in groups.keys() & signature.parameters:
            flags = ((it.name.removeprefix("read_"), named.pop(it.name)) for it in groups[group])
            named[group] = {name: value for name, value in flags if value not in (None, False, [])}
        command(*arguments, **named)

    flags = [flag for it in signature.parameters.values() for flag in groups.get(it.name, [it])]
    vars(with_flags)["__signature__"] = signature.replace(parameters=flags)
    with_flags.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return with_flags
