"""What the commands that talk to the service share."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from quickroute.client import Client

Name = Annotated[
    str,
    typer.Argument(
        metavar="NAME",
        help="A stored network, with or without its @.",
        callback=lambda name: name and name.removeprefix("@"),
    ),
]
Limit = Annotated[int, typer.Option("--limit", metavar="N", help="At most this many, up to 500.")]


def connect() -> "Client":
    from quickroute.client import Client

    return Client()


def when(moment: datetime | None) -> str:
    """A time in the local zone."""
    return moment.astimezone().strftime("%Y-%m-%d %H:%M:%S") if moment else ""
