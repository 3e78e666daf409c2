"""`quickroute alternatives`: the next-best routes, or a backup for the best."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quickroute.cli.flags import options
from quickroute.cli.flags.network_argument import open_router
from quickroute.cli.flags.options import Text, flag
from quickroute.drawing.terminal import say, say_json, say_table, working
from quickroute.model.errors import InputError, NoRoute
from quickroute.model.units import format_capacity, format_size, format_time

if TYPE_CHECKING:
    from quickroute.algorithms.router import Router
    from quickroute.model.route import Route
    from quickroute.model.what_if import Pair


Count = Annotated[
    int | None, typer.Option("-k", "--k", metavar="K", help="How many routes; 3 unless given.")
]
Backup = Annotated[
    Text,
    flag(
        "--backup",
        "link|node|risk",
        "Instead, the quickest route and a backup that shares no link, node or risk group.",
    ),
]


def alternatives(
    network: options.NetworkArgument,
    source: options.Source,
    target: options.Target,
    size: options.Size,
    *,
    k: Count = None,
    backup: Backup = None,
    pair: Annotated[
        Text,
        flag("--pair", "link|node|risk", "Two disjoint routes, neither of which need be quickest."),
    ] = None,
    avoid: dict[str, Any],
    method: options.Method = "auto",
    as_json: options.AsJson = False,
    version: options.Version = None,
    read_options: dict[str, Any],
) -> None:
    """List the quickest loopless routes, or two that are disjoint."""
    if k is not None and backup is not None:
        raise InputError("-k lists routes that may overlap, and --backup finds one. Give only one.")
    if pair is not None and (k is not None or backup is not None):
        raise InputError("--pair chooses both routes itself. Leave out -k and --backup.")
    router = open_router(network, method, read_options, version)
    question = source, target, size
    if pair is not None:
        with working("Searching"):
            found = router.pair(*question, disjoint=pair, **avoid)
        if as_json:
            say_json(found.to_json())
        else:
            _show({"primary": found.primary, "backup": found.backup}, source, target)
            say(_proof(found))
        return
    with working("Searching"):
        if backup is None:
            routes = router.alternatives(*question, 3 if k is None else k, **avoid)
            named = {str(rank): route for rank, route in enumerate(routes, 1)}
        else:
            primary = router.route(*question, **avoid)
            try:
                spare = router.backup(*question, disjoint=backup, primary=primary, **avoid)
            except NoRoute as error:
                raise NoRoute(f"{error}{_offer(router, question, backup, avoid)}") from None
            named = {"primary": primary, "backup": spare}
    if as_json:
        documents = {name: route.to_json() for name, route in named.items()}
        say_json(documents if backup else {"routes": list(documents.values())})
    else:
        _show(named, source, target)


def _offer(
    router: "Router", question: tuple[str, str, str], disjoint: str, avoid: dict[str, Any]
) -> str:
    try:
        found = router.pair(*question, disjoint=disjoint, **avoid)
    except (NoRoute, InputError):  # an older service does not know the question
        return ""
    one, other = (format_time(it.time, it.unitless) for it in (found.primary, found.backup))
    return (
        f"\nBut two other routes are {disjoint}-disjoint, and take {one} and {other}. "
        f"To see them, give --pair {disjoint} in place of --backup."
    )


def _proof(pair: "Pair") -> str:
    if pair.optimal:
        return "No other pair's slower route is quicker."
    bound = format_time(pair.lower_bound, pair.backup.unitless)
    return f"Not proved to be the best pair: another's slower route may take as little as {bound}."


def _show(routes: Mapping[str, "Route"], source: str, target: str) -> None:
    first = next(iter(routes.values()))
    unitless = first.unitless
    say(f"{format_size(first.size, unitless)} from {source} to {target}")
    say()
    rows = [
        (
            name,
            format_time(route.time, unitless),
            format_capacity(route.capacity, unitless),
            format_time(route.delay, unitless),
            " > ".join(route.names),
            ", ".join(route.links),
        )
        for name, route in routes.items()
    ]
    say_table([("route", "time", "capacity", "delay", "path", "links"), *rows], "<>>><<")
    if first.version is not None:
        say(f"Network version: {first.version}")
