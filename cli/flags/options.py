"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from quickroute.model.errors import InputError

Text = str | None


def argument(metavar: str, help: str) -> Any:
    return typer.Argument(metavar=metavar, help=help)


def flag(name: str, metavar: str | None, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help)


NetworkArgument = Annotated[
    str,
    argument(
        "NETWORK",
        "A file, - for standard input, @name for a stored network, or a live source: "
        "netbox+https://HOST or neo4j://HOST.",
    ),
]
Source = Annotated[str, argument("SOURCE", "A node's id or label.")]
Target = Annotated[str, argument("TARGET", "A node's id or label.")]
Size = Annotated[str, argument("SIZE", "Like 500GB, 1.5TiB or 80Gb. A bare number is bytes.")]
Method = Annotated[
    str, flag("--method", "M", "auto, index, search, rstar, levels, hammock or planar.")
]
AvoidNodes = Annotated[
    list[str] | None, flag("--avoid-node", "NODE", "As if this node had failed. Repeatable.")
]
AvoidLinks = Annotated[
    list[str] | None, flag("--avoid-link", "ID", "As if this link had failed. Repeatable.")
]
AvoidRiskGroups = Annotated[
    list[str] | None,
    flag("--avoid-risk-group", "GROUP", "As if all of its links had failed. Repeatable."),
]
Window = Annotated[Text, flag("--window", "SIZE", "A TCP window: at most this much a round trip.")]
Clear = Annotated[
    list[str] | None, flag("--clear", "TERM", "Put a term back to its default. Repeatable.")
]
Version = Annotated[
    int | None, flag("--version", "N", "For @name: as it was at this version, and not as it is.")
]
Comment = Annotated[Text, flag("--comment", "TEXT", "Why. It is kept with your token's name.")]
AsJson = Annotated[bool, flag("--json", None, "Print the answer as JSON.")]


def _is_svg(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() != ".svg":
        raise InputError(f'--plot writes SVG, and "{path}" does not end in .svg. Try out.svg.')
    return path


Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="OUT.svg", callback=_is_svg, help="Draw the answer as well."),
]
