"""`quickroute maintenance`: the windows in which links of a stored network have less capacity."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quickroute.cli import timetables
from quickroute.cli.flags import options
from quickroute.cli.flags.options import Text, argument, flag
from quickroute.cli.flags.terms import rows_in, with_instants, with_terms, zone_of
from quickroute.cli.service_commands import Name, connect
from quickroute.drawing.terminal import complain, say_json, say_table
from quickroute.model.errors import InputError
from quickroute.model.units import format_capacity

if TYPE_CHECKING:
    from quickroute.model.booking import Maintenance

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    help="Plan work on the links of a stored network, and see what it moves.",
)

Several = list[str] | None


@app.command()
@with_terms
def add(
    name: Name,
    start: Annotated[Text, argument("[START]", "Like 2031-01-06T02:00Z or +2h.")] = None,
    end: Annotated[Text, argument("[END]", "When the links are back.")] = None,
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
        Text, flag("--file", "FILE", "A table of windows, in place of the rest.")
    ] = None,
    dry_run: Annotated[bool, flag("--dry-run", None, "Only say what it would move.")] = False,
    clock: dict[str, Any],
    table: dict[str, Any],
    as_json: options.AsJson = False,
) -> None:
    """Add a window, and move the bookings that then do not fit."""
    from quickroute.ingest.transfers import read_maintenance

    flags = {"start": start, "end": end, "links": links, "nodes": nodes, "risk_groups": groups}
    given = {key: it for key, it in (flags | {"capacity": capacity, "id": id}).items() if it}
    if bool(file) == bool(given) or not (file or end):
        raise InputError("Give START, END and what it covers, or else only --file.")
    rows = rows_in(read_maintenance, file, clock, table) if file else [with_instants(given, clock)]
    added = []
    with connect() as client:
        stored = client.network(name)
        for trial in (True, dry_run)[not file or dry_run :]:  # a bad row must stop all of a file
            for row in rows:
                terms = {key: it for key, it in row.items() if key != "place"}
                try:
                    work = stored.add_maintenance(**terms, replace=bool(file), dry_run=trial)
                except InputError as error:
                    raise InputError(f"{row['place']}: {error}") if file else error from None
                added += [work] * (trial == dry_run)
    if as_json:
        say_json([work.to_json() for work in added] if file else added[0].to_json())
        return
    for work in added:
        heading = (
            f"Work on {_covered(work)} is not added."
            if dry_run
            else f"Added {work.id} on {_covered(work)}."
        )
        timetables.show_moves(heading, work.moves, zone_of(clock), dry_run=dry_run)


def _covered(work: "Maintenance") -> str:
    return ", ".join(map(str, (*work.links, *work.nodes, *work.risk_groups)))


@app.command("list")
@with_terms
def list_maintenance(name: Name, *, clock: dict[str, Any], as_json: options.AsJson = False) -> None:
    """List the windows, by their start."""
    with connect() as client:
        found = client.network(name).maintenance
    shown = partial(timetables.in_full, zone=zone_of(clock))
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
    as_json: options.AsJson = False,
) -> None:
    """Remove a window. Stranded and late bookings are tried again."""
    with connect() as client:
        moves = client.remove_maintenance(name, id)
    if as_json:
        say_json({"moves": [move.to_json() for move in moves]})
    else:
        timetables.show_moves(f"Removed {id}.", moves, zone_of({}))
