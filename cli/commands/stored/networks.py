"""`quickroute networks`: the networks in the service."""

from typing import TYPE_CHECKING, Annotated

import typer

from quickroute.cli.differences import say_rows, summary
from quickroute.cli.flags import options
from quickroute.cli.flags.options import flag
from quickroute.cli.service_commands import Limit, Name, connect, say_records, when
from quickroute.drawing.terminal import agrees, complain, say, say_json
from quickroute.model.errors import InputError
from quickroute.model.units import format_size

if TYPE_CHECKING:
    from quickroute.model.api.records import NetworkInfo

app = typer.Typer(add_completion=False)
_ABOUT = "List the stored networks, show one or its history, or delete one."


@app.callback(invoke_without_command=True, help=_ABOUT)
@app.command("list")
def list_networks(context: typer.Context, as_json: options.AsJson = False) -> None:
    """List the stored networks."""
    if context.invoked_subcommand:
        return
    with connect() as client:
        stored = client.networks()
    header = ["name", "version", "nodes", "links", "index", "changed", "problems"]
    none = "No networks yet. Store one with `quickroute import FILE --name NAME`."
    say_records(stored, header, [*map(_row, stored)], none, as_json, "<>>><<>")


def _row(network: "NetworkInfo") -> list[str]:
    counts = [f"{count:,}" for count in (network.version, network.nodes, network.links)]
    problems = str(len(network.problems) or "")
    return [network.name, *counts, network.index.state, when(network.updated), problems]


@app.command()
def show(name: Name, as_json: options.AsJson = False) -> None:
    """Show a network's version and index, and what Cypher edits have put out of use."""
    with connect() as client:
        network = client.network(name).info()
    if as_json:
        say_json(network.model_dump(mode="json"))
        return
    index = network.index
    say(f"@{name}, version {network.version}: {network.nodes:,} nodes, {network.links:,} links")
    say(f"Imported {when(network.created)}, last changed {when(network.updated)}")
    size = f", {index.levels} levels in {format_size(8 * index.bytes)}" if index.levels else ""
    say(f"Index: {index.state}{size}", state=index.state)
    ways = {"trigger": "the trigger", "comparison": "comparison (see `quickroute trigger`)"}
    say(f"Cypher edits: found by {ways[network.cypher_edits]}")
    for problem in network.problems:
        say(f"Problem: {problem}")


@app.command()
def history(
    name: Name,
    limit: Limit = 20,
    before: Annotated[
        int | None, flag("--before", "VERSION", "Only older versions than this.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Show a network's changes, with who made them and why, newest first."""
    with connect() as client:
        stored = client.network(name)
        entries, unitless = stored.history(before=before, limit=limit), stored.info().unitless
    if as_json:
        say_json([entry.model_dump(mode="json") for entry in entries])
        return
    if not entries:
        complain("No changes are recorded.")
    for entry in entries:
        made = f"{when(entry.time)}, by {entry.origin}"
        say(f"Version {entry.version}, {made}: {summary(entry.counts)}")
        if entry.author or entry.comment:
            say(
                "  "
                + ": ".join(filter(None, [entry.author and f"by {entry.author}", entry.comment]))
            )
        say_rows(entry.model_dump(), unitless, lines=5)


@app.command()
def delete(
    name: Name,
    yes: Annotated[bool, flag("--yes", None, "On a terminal, do not ask.")] = False,
    comment: options.Comment = None,
) -> None:
    """Delete a network, with its history and its bookings."""
    from quickroute.model.booking import ACTIVE

    with connect() as client:
        has_calendar = not client.network(name).info().unitless
        bookings = client.bookings(name, state=ACTIVE) if has_calendar else []
        if plans := [it.name for it in client.plans(network=name)]:
            complain(f"Warning: This strands {_named(plans, 'plan')}.")
        if bookings:
            complain(f"Warning: This deletes {_named([str(it.id) for it in bookings], 'booking')}.")
        if not (yes or agrees(f"Delete @{name} and its history for good?")):
            raise InputError("Nothing was deleted.")
        client.delete(name, comment=comment)
    say(f"Deleted @{name}.")


def _named(names: list[str], noun: str) -> str:
    from quickroute.ingest.common.draft import counted, listed

    return f"{counted(len(names), noun)}: {listed(names, most=10)}"
