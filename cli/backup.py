"""`quickroute backup`: save what the service stores."""

import os
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from quickroute.cli.outputs import replacing
from quickroute.cli.stored_data import in_words, open_store
from quickroute.cli.terminal import say, working

app = typer.Typer(add_completion=False)


@app.command()
def backup(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="The zip file to write.")],
) -> None:
    """Save the service's networks, plans, syncs and tokens in one file, while it runs."""
    from quickroute.store import backups

    mask = os.umask(0o077)  # the file holds webhook secrets and the credentials of syncs
    try:
        with closing(open_store()) as store, working("Backing up"), replacing(path, "wb") as file:
            contents = backups.write(store, file)
            file.flush()
            os.fsync(file.fileno())
    finally:
        os.umask(mask)
    say(f"Saved {in_words(contents)} in {path}.")
