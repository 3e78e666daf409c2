"""`quickroute trigger`: Neo4j's note of what each transaction edits."""

from typing import Annotated

import typer

from quickroute.cli.commands.backups import open_store
from quickroute.drawing.terminal import say, working

app = typer.Typer(
    help="Have Neo4j note each Cypher edit, so that it shows at once at any size.",
    no_args_is_help=True,
)


@app.command()
def install(
    granted: Annotated[
        bool,
        typer.Option(
            "--granted", help="On Enterprise: every editor may create the trigger's note."
        ),
    ] = False,
) -> None:
    """Install the trigger in the service's Neo4j. It needs APOC Core."""
    _change(True, granted)
    say("The trigger is in force. `quickroute trigger remove` takes it out again.")


@app.command()
def remove() -> None:
    """Remove the trigger. Cypher edits are then found by comparing whole networks."""
    _change(False)
    say("The trigger is removed. `up` and `relay --install-trigger` install it when they start.")


def _change(installed: bool, granted: bool = False) -> None:
    from contextlib import closing

    from quickroute.store.networks import touches

    with closing(open_store()) as store:
        database = store.database
        if installed:
            touches.install(database, granted=granted)
        else:
            touches.remove(database)
        with working("Waiting for APOC to take it in"):
            touches.wait_until(database, installed)
