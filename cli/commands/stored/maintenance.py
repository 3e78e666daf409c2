"""`quickroute maintenance`: the windows in which links of a stored network have less capacity."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quickroute.cli import timetables
from quickroute.cli.flags import options
from quickroute.cli.flags.options import Text, argument, flag
from quickroute.cli.flags.terms import rows_in, with_instants, with_terms, zone_of
from quickroute.cli.service_commands import Name, connect
from quickroute.drawing.terminal import complain, say, say_json, say_table
from quickroute.model.booking import in_full
from quickroute.model.errors import InputError
from quickroute.model.units import format_capacity

if TYPE_CHECKING:
    from quickroute.client_network import StoredNetwork
    from quickroute.model.booking import Maintenance

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    help="Plan work on the links of a stored network, and see what it moves.",
)

Several = list[str] | None

_HEADINGS = {  # when it is done, and in a dry run
    "added": ("Added {id} on {covered}.", "Work on {covered} is not added."),
    "unchanged": ("{id} is there already.",) * 2,
    "removed": ("Removed {id}.", "{id} would be removed."),
}


@app.command()
@with_terms
def add(
    name: Name,
    start: Annotated[Text, argument("START", "Like 2031-01-06T02:00Z or +2h.")] = None,
    end: Annotated[Text, argument("END", "When the links are back.")] = None,
    *,
    links: Annotated[Several, flag("--link", "ID", "A link that it covers. Repeatable.")] = None,
    nodes: Annotated[
        Several, flag("--node", "NODE", "Every link of this node. Repeatable.")
    ] = None,
    groups: Annotated[
        Several, flag("--risk-group", "NAME", "Every link in it. Repeatable.")
    ] = None,
    capacity: Annotated[Text, flag("--capacity", "RATE", "What is left meanwhile; else 0.")] = None,
    id: Annotated[Text, flag("--id", "ID", "A name for it; else one is made.")] = None,
    file: Annotated[
        Text, flag("--file", "FILE", "A table or iCalendar file, in place of the rest.")
    ] = None,
    dry_run: Annotated[bool, flag("--dry-run", None, "Only say what it would move.")] = False,
    clock: dict[str, Any],
    table: dict[str, Any],
    comment: options.Comment = None,
    as_json: options.AsJson = False,
) -> None:
    """Add a window, and move the bookings that then do not fit."""
    flags = {"start": start, "end": end, "links": links, "nodes": nodes, "risk_groups": groups}
    given = {key: it for key, it in (flags | {"capacity": capacity, "id": id}).items() if it}
    if bool(file) == bool(given) or not (file or end):
        raise InputError("Give START, END and what it covers, or else only --file.")
    terms: dict[str, Any] = with_instants(given, clock) | {"comment": comment}
    with connect() as client:
        stored = client.network(name)
        if file:
            done = _apply_file(stored, file, clock, table, comment, dry_run=dry_run)
        else:
            done = [("added", stored.add_maintenance(**terms, replace=False, dry_run=dry_run))]
    if as_json:
        documents = [work.to_json() | {"change": change} for change, work in done]
        say_json(documents if file else done[0][1].to_json())
        return
    for change, work in done:
        heading = _HEADINGS[change][dry_run].format(id=work.id, covered=_covered(work))
        if change == "added" or work.moves:
            timetables.show_moves(heading, work.moves, zone_of(clock), dry_run=dry_run)
        else:
            say(heading)
    if not done:
        complain("Nothing changed.")


def _apply_file(
    stored: "StoredNetwork",
    path: str,
    clock: Mapping[str, Any],
    table: Mapping[str, Any],
    comment: Text,
    *,
    dry_run: bool,
) -> list[tuple[str, "Maintenance"]]:
    """Each window that is added, unchanged or removed."""
    from quickroute.ingest.revisions import Changes, changes
    from quickroute.ingest.transfers import read_maintenance

    def add_row(row: Mapping[str, Any], *, trial: bool) -> "Maintenance":
        terms = {key: it for key, it in row.items() if key != "place"}
        try:
            return stored.add_maintenance(**terms, replace=True, dry_run=trial, comment=comment)
        except InputError as error:
            raise InputError(f"{row['place']}: {error}") from None

    rows = rows_in(partial(read_maintenance, network=stored.network), path, clock, table)
    due = Changes(rows, [], [], [])
    if rows.notices is not None:
        due = changes(rows, rows.notices, stored.maintenance)
    for warning in due.warnings:
        complain(f"Warning: {warning}")
    added = [add_row(row, trial=True) for row in due.add]  # a bad row must stop all of a file
    removed = due.remove
    if not dry_run:
        # The new windows go in first, so that nothing is booked into work that has only moved.
        added = [add_row(row, trial=False) for row in due.add]
        removed = [
            replace(it, moves=tuple(stored.remove_maintenance(it.id, comment=comment)))
            for it in removed
        ]
    done = {"added": added, "unchanged": due.same, "removed": removed}
    return [(change, work) for change, windows in done.items() for work in windows]


def _covered(work: "Maintenance") -> str:
    return ", ".join(map(str, (*work.links, *work.nodes, *work.risk_groups)))


@app.command("list")
@with_terms
def list_maintenance(name: Name, *, clock: dict[str, Any], as_json: options.AsJson = False) -> None:
    """List the windows, by their start."""
    with connect() as client:
        found = client.network(name).maintenance
    shown = partial(in_full, zone=zone_of(clock))
    rows = [
        [it.id, shown(it.start), shown(it.end), format_capacity(it.capacity), _covered(it)]
        for it in found
    ]
    if as_json:
        say_json([work.to_json() for work in found])
    elif rows:
        say_table([["id", "start", "end", "capacity", "covers"], *rows], "<<<><")
    else:
        complain("No maintenance.")


@app.command()
def remove(
    name: Name,
    id: Annotated[str, argument("ID", "The maintenance's id.")],
    comment: options.Comment = None,
    as_json: options.AsJson = False,
) -> None:
    """Remove a window. The bookings that it displaced are tried again."""
    with connect() as client:
        moves = client.remove_maintenance(name, id, comment=comment)
    if as_json:
        say_json({"moves": [move.to_json() for move in moves]})
    else:
        timetables.show_moves(f"Removed {id}.", moves, zone_of({}))
