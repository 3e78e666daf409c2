"""The `quickroute` command: finds the subcommand, and turns errors into exit codes."""

import atexit
import difflib
import gc
import re
import sys
from collections.abc import Mapping
from importlib import import_module
from itertools import pairwise, takewhile
from typing import Annotated, Any

import typer

from quickroute import __version__
from quickroute.cli.catalogue import COMMANDS, EXAMPLES
from quickroute.cli.flags.read_options import with_flag_groups
from quickroute.cli.flags.telemetry import TELEMETRY_GROUPS
from quickroute.cli.flags.terms import TERM_GROUPS
from quickroute.cli.help import Command, Group
from quickroute.cli.process import Process
from quickroute.drawing.terminal import complain
from quickroute.model.errors import InputError, QuickrouteError

_PLACES = {name: place for group in COMMANDS.values() for name, place in group.items()}
_FIRST_STEPS = ("route", "failures", "up", "import")
_CLOSED_PIPE = 141  # as a shell reports SIGPIPE


class _Commands(Group):
    def list_commands(self, ctx: Any) -> list[str]:
        return list(_PLACES)

    def groups(self, ctx: Any) -> Mapping[str, Any]:
        return COMMANDS

    def examples(self, ctx: Any) -> list[str]:
        return [next(it for it in EXAMPLES if it.startswith(f"{step} ")) for step in _FIRST_STEPS]

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in _PLACES:
            if ctx.resilient_parsing:  # the shell is completing
                return None
            near = difflib.get_close_matches(cmd_name, _PLACES, n=1)
            hint = f" Did you mean {near[0]!r}?" if near else ""
            ctx.fail(f"No such command {cmd_name!r}.{hint}")
        module, _, name = _PLACES[cmd_name].rpartition(".")
        found = getattr(import_module(f"quickroute.cli.commands.{module}"), name)
        if isinstance(found, typer.Typer):
            found.info.cls = Group
        else:
            function, found = found, typer.Typer(add_completion=False)
            found.command()(with_flag_groups(function, **TERM_GROUPS, **TELEMETRY_GROUPS))
        for each in found.registered_commands:
            each.cls = Command
        command = typer.main.get_command(found)
        command.name = cmd_name
        return command

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        finally:
            sys.stdout.flush()  # so that a closed pipe is met here, and not as Python exits


app = typer.Typer(
    cls=_Commands,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"quickroute {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Find the route that moves a given amount of data soonest, and book it.

    Exit codes: 0 done, 1 no route or no room, 2 bad input, 3 service unavailable.
    """


def _refuse_negative_size(arguments: list[str]) -> None:
    """The parser would report -5GB as the unknown flag -5."""
    for before, argument in pairwise(takewhile(lambda word: word != "--", arguments)):
        if re.match(r"-\.?\d", argument) and not before.startswith("-"):
            raise InputError(
                f'"{argument}" is negative, and a size must be 0 or more. '
                "If it names a node, put -- before the arguments."
            )


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit."""
    if arguments is None:  # the process is ours, and most of its objects are libraries' own
        Process.is_ours = True
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    try:
        _refuse_negative_size(sys.argv[1:] if arguments is None else arguments)
        app(arguments, prog_name="quickroute")
    except QuickrouteError as error:
        complain(str(error))
        sys.exit(error.exit_code)
    except SystemExit as stop:
        if isinstance(stop.__context__, BrokenPipeError):  # typer gives 1, which is "no route"
            sys.exit(_CLOSED_PIPE)
        raise
