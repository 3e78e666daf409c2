"""The flag --plot, which `route` and `profile` share."""

from pathlib import Path
from typing import Annotated

import typer

from quickroute.model.errors import InputError


def _checked(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() != ".svg":
        raise InputError(f'--plot writes SVG, and "{path}" does not end in .svg. Try out.svg.')
    return path


Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="OUT.svg", callback=_checked, help="Draw the answer as well."),
]
