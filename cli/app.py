"""The `quickroute` command: finds the subcommand, and turns errors into exit codes."""

import atexit
import difflib
import gc
import re
import sys
from importlib import import_module
from itertools import pairwise, takewhile
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from quickroute import __version__
from quickroute.cli.flags.read_options import with_flag_groups
from quickroute.cli.flags.telemetry import TELEMETRY_GROUPS
from quickroute.cli.flags.terms import TERM_GROUPS
from quickroute.drawing.terminal import complain
from quickroute.model.errors import InputError, QuickrouteError

# Each is a function, or a Typer of subcommands. Its module loads only when it is run or listed.
_COMMANDS = {
    **{name: f"{name}.{name}" for name in ("route", "profile", "alternatives", "split", "matrix")},
    **{name: f"what_if.{name}" for name in ("failures", "upgrades")},
    **{name: f"calendar.{name}" for name in ("quote", "schedule")},
    **{name: f"{name}.{name}" for name in ("inspect", "export", "up")},
    "status": "stored.status.status",
    "import": "stored.importing.import_network",
    **{name: f"stored.{name}.app" for name in ("networks", "link", "bookings", "maintenance")},
    **{name: f"stored.{name}.app" for name in ("telemetry", "jobs", "plans", "token")},
    **{name: f"backups.{name}" for name in ("backup", "restore")},
    "key": "key.app",
    **{name: f"roles.{name}" for name in ("serve", "worker", "relay", "beat")},
}


class _Commands(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in _COMMANDS:
            near = difflib.get_close_matches(cmd_name, _COMMANDS, n=1)
            hint = f" Did you mean {near[0]!r}?" if near else ""
            ctx.fail(f"No such command {cmd_name!r}.{hint}")
        module, _, name = _COMMANDS[cmd_name].rpartition(".")
        found = getattr(import_module(f"quickroute.cli.commands.{module}"), name)
        if not isinstance(found, typer.Typer):
            function, found = found, typer.Typer(add_completion=False)
            found.command()(with_flag_groups(function, **TERM_GROUPS, **TELEMETRY_GROUPS))
        command = typer.main.get_command(found)
        command.name = cmd_name
        return command


app = typer.Typer(
    cls=_Commands, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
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
    """Find the route that moves a given amount of data soonest.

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
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    try:
        _refuse_negative_size(sys.argv[1:] if arguments is None else arguments)
        app(arguments, prog_name="quickroute")
    except QuickrouteError as error:
        complain(str(error))
        sys.exit(error.exit_code)
