"""What the commands that talk to the service share."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quickroute.drawing.terminal import complain, say_json, say_table

if TYPE_CHECKING:
    from quickroute.client import Client
    from quickroute.model.api.plans import Delivery

SECRET = "QUICKROUTE_WEBHOOK_SECRET"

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


def say_records(
    records: list[Any],
    header: list[str],
    rows: list[list[str]],
    none: str,
    as_json: bool,
    align: str = "",
) -> None:
    """A list from the service: as JSON, as a table, or else the note that there is `none`."""
    if as_json:
        say_json([record.model_dump(mode="json") for record in records])
    elif rows:
        say_table([header, *rows], align or "<" * len(header))
    else:
        complain(none)


def say_deliveries(found: list["Delivery"], as_json: bool) -> None:
    rows = [
        [
            each.id,
            each.event,
            each.state,
            str(len(each.attempts)),
            when(each.next_attempt),
            (each.attempts[-1].error if each.attempts else None) or "",
        ]
        for each in found
    ]
    header = ["id", "event", "state", "attempts", "next attempt", "problem"]
    say_records(found, header, rows, "No deliveries.", as_json)
