"""What the commands that talk to the service share."""

import time
from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quickroute.drawing.terminal import complain, say_json, say_table, working
from quickroute.model.errors import QuickrouteError

if TYPE_CHECKING:
    from quickroute.client import Client
    from quickroute.model.api.plans import Delivery
    from quickroute.model.api.records import Job

SECRET = "QUICKROUTE_WEBHOOK_SECRET"
_NO_WORKER_SECONDS = 30


def _stored_names(incomplete: str) -> list[str]:
    """For the shell's completion, where an error has no place."""
    try:
        with connect() as client:
            return [it.name for it in client.networks() if it.name.startswith(incomplete)]
    except QuickrouteError:
        return []


Name = Annotated[
    str,
    typer.Argument(
        metavar="NAME",
        help="A stored network, with or without its @.",
        callback=lambda name: name and name.removeprefix("@"),
        autocompletion=_stored_names,
    ),
]
Limit = Annotated[int, typer.Option("--limit", metavar="N", help="At most this many, up to 500.")]


def connect() -> "Client":
    from quickroute.client import Client

    return Client()


def job_state(job: "Job") -> str:
    return f"{job.stage or 'running'}, {job.progress:.0%}" if job.state == "running" else job.state


def follow(client: "Client", id: str, what: str) -> "Job":
    """Wait for a job, and meanwhile show its stage and how far it is."""

    def stage() -> str:
        try:
            job = client.job(id)
        except QuickrouteError:
            return "no answer from the service"
        if job.state == "queued" and time.monotonic() - started > _NO_WORKER_SECONDS:
            return f"job {id} is still waiting for a worker: is one running?"
        return job_state(job)

    started = time.monotonic()
    with working(what, stage):
        return client.wait(id)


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


def tell_consequences(result: Mapping[str, Any]) -> None:
    """Of an import onto a stored network, for what names its links."""
    if renamed := [f"{old} to {new}" for old, new in result.get("renamed", {}).items()]:
        some = ", ".join(renamed[:5]) + (f" and {len(renamed) - 5:,} more" if renamed[5:] else "")
        complain(f"Maintenance, load and avoidance follow the links that are renamed: {some}.")
    for warning in result.get("warnings", ()):
        complain(f"Warning: {warning}")


def say_deliveries(found: list["Delivery"], as_json: bool) -> None:
    rows = [
        [
            each.id,
            each.event + (f" ({each.booking})" if each.booking else ""),
            each.state,
            str(len(each.attempts)),
            when(each.next_attempt),
            (each.attempts[-1].error if each.attempts else None) or "",
        ]
        for each in found
    ]
    header = ["id", "event", "state", "attempts", "next attempt", "problem"]
    say_records(found, header, rows, "No deliveries.", as_json)
