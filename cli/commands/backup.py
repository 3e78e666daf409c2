"""`quickroute backup`: save what the service stores."""

import os
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from quickroute.cli.stored_data import in_words, open_store
from quickroute.drawing.terminal import say, working
from quickroute.ingest.common.outputs import replacing

app = typer.Typer(add_completion=False)


@app.command()
def backup(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="The zip file to write.")],
) -> None:
    """Save the service's networks, plans, syncs and tokens in one file, while it runs."""
    from quickroute.store import backups

    saving = replacing(path, "wb", private=True)  # it holds secrets of webhooks and of syncs
    with closing(open_store()) as store, working("Backing up"), saving as file:
        contents = backups.write(store, file)
        file.flush()
        os.fsync(file.fileno())
    say(f"Saved {in_words(contents)} in {path}.")
