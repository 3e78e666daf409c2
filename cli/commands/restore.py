"""`quickroute restore`: bring a backup into the service."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from quickroute.cli.stored_data import in_words, open_store
from quickroute.drawing.terminal import say, working
from quickroute.model.errors import InputError

app = typer.Typer(add_completion=False)


@app.command()
def restore(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="Made by `quickroute backup`.")],
) -> None:
    """Add all that a backup holds to the service, or nothing if one of its names is in use."""
    from quickroute.service.dispatch import LONG_JOBS
    from quickroute.store import restoring

    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    with file, working("Restoring"):
        backup = restoring.Backup(file, str(path))
        with closing(open_store()) as store:
            contents = restoring.restore(store, backup, LONG_JOBS)
    say(f"Restored {in_words(contents)}.")
