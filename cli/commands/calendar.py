"""`quickroute quote` and `quickroute schedule`: transfers that share the network."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from quickroute.cli import timetables
from quickroute.cli.flags import config, options
from quickroute.cli.flags.network_argument import announce_compiling, open_network, open_router
from quickroute.cli.flags.options import Text, argument, flag
from quickroute.cli.flags.telemetry import measured
from quickroute.cli.flags.terms import refusing_in_json, rows_in, with_instants, zone_of
from quickroute.drawing.terminal import say_json, working
from quickroute.model.errors import InputError

if TYPE_CHECKING:
    from quickroute.algorithms.calendar.calendar import Calendar
    from quickroute.model.network import Network

Headroom = Annotated[Text, flag("--headroom", "SHARE", "Of each link, never booked: 10%.")]
MaintenanceFile = Annotated[
    Text, flag("--maintenance", "FILE", "A table of windows, or carriers' notices in iCalendar.")
]


def quote(
    network: options.NetworkArgument,
    source: options.Source,
    target: options.Target,
    size: options.Size,
    *,
    terms: dict[str, Any],
    clock: dict[str, Any],
    maintenance: MaintenanceFile = None,
    headroom: Headroom = None,
    kind: config.Kind = None,
    templates: config.Templates = None,
    as_json: options.AsJson = False,
    telemetry: dict[str, Any],
    read_options: dict[str, Any],
) -> None:
    """Say when, how fast and by which route SIZE could be booked. It books nothing."""
    terms, steering = with_instants(terms, clock), config.Steering(kind, templates)
    calendar, known = _open(network, read_options, clock, maintenance, headroom, telemetry)
    with refusing_in_json(as_json), working("Searching"):
        offer = calendar.quote(source, target, size, **terms)
    if kind:
        steering.add(known(), [offer])
    if as_json:
        steering.put_in(document := offer.to_json())
        say_json(document)
    else:
        timetables.show_booking(offer, zone_of(clock))
        steering.show()


def schedule(
    network: options.NetworkArgument,
    transfers: Annotated[
        str,
        argument("TRANSFERS", "A table with source, target and size, and any of id and the terms."),
    ],
    *,
    terms: dict[str, Any],
    clock: dict[str, Any],
    maintenance: MaintenanceFile = None,
    headroom: Headroom = None,
    whole: Annotated[bool, flag("--whole", None, "Book all of them, or none.")] = False,
    dry_run: Annotated[bool, flag("--dry-run", None, "With @name: book nothing.")] = False,
    plot: options.Plot = None,
    kind: config.Kind = None,
    templates: config.Templates = None,
    comment: options.Comment = None,
    as_json: options.AsJson = False,
    as_csv: Annotated[bool, flag("--csv", None, "Print the answer as CSV.")] = False,
    table: dict[str, Any],
    telemetry: dict[str, Any],
    read_options: dict[str, Any],
) -> None:
    """Book a table of transfers together. A term's flag is the default for its column.

    On a file nothing is kept. On @name they are booked in the service.
    """
    from quickroute.ingest.transfers import read_transfers

    if as_json and as_csv:
        raise InputError("Give --json or --csv, and not both.")
    if kind and as_csv:
        raise InputError("A table has no room for --config. Give --json in place of --csv.")
    if comment is not None and not network.startswith("@"):
        raise InputError("--comment is for a stored network, @name. On a file nothing is kept.")
    steering = config.Steering(kind, templates)
    terms, rows = with_instants(terms, clock), rows_in(read_transfers, transfers, clock, table)
    calendar, known = _open(network, read_options, clock, maintenance, headroom, telemetry)
    if dry_run and network.startswith("@"):
        if plot:
            raise InputError("A plot shows what the service holds, so it cannot show a --dry-run.")
        terms["dry_run"] = True
    if comment is not None:
        terms["comment"] = comment
    with working(f"Placing {len(rows):,} transfers"):
        result = calendar.book_all(rows, whole=whole, **terms)
    if kind:
        steering.add(known(), result.bookings)
        config.warn_of_shared_traffic(result.bookings)
    if plot:
        from quickroute.drawing.svg import save
        from quickroute.drawing.timeline import plot_timetable

        save(
            plot_timetable(known(), result, calendar.maintenance, calendar.usage, zone_of(clock)),
            plot,
        )
    if as_json:
        document = result.to_json()
        steering.put_in(*document["bookings"])
        say_json(document)
    elif as_csv:
        timetables.write_csv(result)
    else:
        timetables.show_timetable(result, zone_of(clock), len(rows), dry_run)
        steering.show()
    raise typer.Exit(1 if result.refused else 0)


def _open(
    argument: str,
    read_options: Mapping[str, Any],
    clock: Mapping[str, Any],
    maintenance: str | None,
    headroom: str | None,
    telemetry: Mapping[str, Any],
) -> tuple["Calendar", Callable[[], "Network"]]:
    """A calendar, and a way to get its network, which for @name is a download."""
    if argument.startswith("@"):
        if maintenance or headroom or telemetry:
            raise InputError(
                f"{argument} has its own maintenance, headroom and telemetry. Set them with "
                "`maintenance add`, `bookings headroom` and `telemetry add`."
            )
        stored = open_router(argument, "auto", read_options)
        return cast("Calendar", stored), cache(lambda: stored.network)
    network, put_load = measured(open_network(argument, read_options), telemetry)
    announce_compiling()
    from quickroute.algorithms.calendar.calendar import Calendar
    from quickroute.ingest.transfers import read_maintenance

    calendar = Calendar(network, headroom=headroom or 0, timezone=zone_of(clock))
    put_load(calendar)
    read = partial(read_maintenance, network=network)
    for row in rows_in(read, maintenance, clock, {}) if maintenance else ():
        place = row.pop("place")
        try:
            calendar.add_maintenance(**row)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return calendar, lambda: network
