"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from quickroute.model.errors import InputError

NetworkArgument = Annotated[
    str,
    typer.Argument(
        metavar="NETWORK",
        help="A file, - for standard input, @name for a stored network, or a live source: "
        "netbox+https://HOST or neo4j://HOST.",
    ),
]
Source = Annotated[str, typer.Argument(metavar="SOURCE", help="A node's id or label.")]
Target = Annotated[str, typer.Argument(metavar="TARGET", help="A node's id or label.")]
Size = Annotated[
    str, typer.Argument(metavar="SIZE", help="Like 500GB, 1.5TiB or 80Gb. A bare number is bytes.")
]
Method = Annotated[
    str,
    typer.Option(
        "--method", metavar="M", help="auto, index, search, rstar, levels, hammock or planar."
    ),
]
AvoidNodes = Annotated[
    list[str] | None,
    typer.Option("--avoid-node", metavar="NODE", help="As if this node had failed. Repeatable."),
]
AvoidLinks = Annotated[
    list[str] | None,
    typer.Option("--avoid-link", metavar="ID", help="As if this link had failed. Repeatable."),
]
Window = Annotated[
    str | None,
    typer.Option("--window", metavar="SIZE", help="A TCP window: at most this much a round trip."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the answer as JSON.")]


def _is_svg(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() != ".svg":
        raise InputError(f'--plot writes SVG, and "{path}" does not end in .svg. Try out.svg.')
    return path


Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="OUT.svg", callback=_is_svg, help="Draw the answer as well."),
]
