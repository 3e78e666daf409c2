"""`quickroute failures` and `quickroute upgrades`: a planner's what-ifs."""

import math
from typing import TYPE_CHECKING, Annotated, Any, cast

from quickroute.cli.flags import options
from quickroute.cli.flags.network_argument import open_router
from quickroute.cli.flags.options import Text, argument, flag
from quickroute.cli.flags.terms import rows_in
from quickroute.drawing.terminal import say, say_json, say_table, working
from quickroute.model.errors import InputError
from quickroute.model.units import format_capacity, format_size, format_time

if TYPE_CHECKING:
    from quickroute.algorithms.router import Router
    from quickroute.client_network import StoredNetwork
    from quickroute.model.what_if import Exposure, Timing

_KINDS = {"link": "link", "node": "node", "risk": "risk group"}
_MOST_NAMED = 3


def failures(
    network: options.NetworkArgument,
    source: Annotated[Text, argument("SOURCE", "A node's id or label.")] = None,
    target: Annotated[Text, argument("TARGET", "A node's id or label.")] = None,
    size: Annotated[Text, argument("SIZE", "Like 500GB. A bare number is bytes.")] = None,
    *,
    by: Annotated[str, flag("--by", "link|node|risk", "What fails.")] = "link",
    transfers: Annotated[
        Text, flag("--transfers", "FILE", "Ask for a table of them, as for schedule.")
    ] = None,
    plans: Annotated[bool, flag("--plans", None, "Ask for all the plans of @name.")] = False,
    deadline: Annotated[
        Text, flag("--deadline", "TIME", "Of the transfers or plans that have none, like 1h30m.")
    ] = None,
    avoid: dict[str, Any],
    method: options.Method = "auto",
    as_json: options.AsJson = False,
    clock: dict[str, Any],
    table: dict[str, Any],
    version: options.Version = None,
    read_options: dict[str, Any],
) -> None:
    """List the single failures that would slow a transfer, worst first.

    With --transfers or --plans: those that would make the most of them miss their deadlines.
    """
    given = [it for it in (source, target, size) if it is not None]
    if len(given) not in (0, 3) or bool(given) + (transfers is not None) + plans != 1:
        raise InputError("Give SOURCE TARGET SIZE, or --transfers FILE, or --plans.")
    if plans and not network.startswith("@"):
        raise InputError(f"Only a stored network has plans. Did you mean @{network}?")
    if given and deadline is not None:
        raise InputError("--deadline is for --transfers or --plans. For one, see `upgrades`.")
    rows = None
    if transfers is not None:
        from quickroute.ingest.transfers import read_transfers

        rows = rows_in(read_transfers, transfers, clock, table)
    router = open_router(network, method, read_options, version)
    if given:
        _failures_of_one(router, given, by, avoid, as_json)
        return
    with working("Searching"):
        found = (
            cast("StoredNetwork", router).plan_exposure(by, deadline=deadline, **avoid)
            if rows is None
            else router.exposure(rows, by, deadline=deadline, **avoid)
        )
    if as_json:
        say_json(found.to_json())
    else:
        _show_exposure(found, "plan" if plans else "transfer", by)


def _show_exposure(found: "Exposure", noun: str, by: str) -> None:
    def named(timings: list["Timing"]) -> str:
        names = [
            f"{it.id} ({format_time(it.time, found.unitless) if it.time < math.inf else 'cut off'})"
            for it in timings[:_MOST_NAMED]
        ]
        return ", ".join(
            names + [f"{len(timings) - len(names):,} more"] * (len(timings) > len(names))
        )

    count, what = len(found.transfers), _KINDS[by]
    if not count:
        say(f"There are no {noun}s.")
        return
    worst = found.failures[0] if found.failures else None
    if worst and worst.missed:
        share = f"{len(worst.missed):,} of {count:,}"
        say(f"Losing {worst.failed} makes the most {noun}s miss: {share}.")
    else:
        say(f"No single {what} that fails makes a {noun} {'miss' if worst else 'slower'}.")
    if late := [it for it in found.transfers if it.late]:
        say(f"Late with nothing failed: {named(late)}")
    if open_ended := sum(it.deadline == math.inf and not it.late for it in found.transfers):
        say(f"With no deadline, and so missing only if cut off: {open_ended:,}. See --deadline.")
    rows = [
        [str(it.failed), f"{len(it.missed):,}", f"{len(it.slowed):,}", named(it.missed)]
        for it in found.failures
    ]
    if rows:
        say()
        say_table([["without", "miss", "slower", "which miss"], *rows], "<>><")


def _failures_of_one(
    router: "Router", given: list[str], by: str, avoid: dict[str, Any], as_json: bool
) -> None:
    source, target, size = given
    with working("Searching"):
        found = router.failures(source, target, size, by=by, **avoid)
        if as_json:
            say_json({"failures": [failure.to_json() for failure in found]})
            return
        best = router.route(source, target, size, **avoid)
    unitless = best.unitless
    transfer = f"{format_size(best.size, unitless)} from {source} to {target}"
    say(f"{transfer} takes {format_time(best.time, unitless)}.")
    rows = [
        [str(it.failed), format_time(it.time, unitless), " > ".join(it.route.names)]
        if it.route
        else [str(it.failed), "cut off", ""]
        for it in found
    ]
    if rows:
        say()
        say_table([["without", "time", "route"], *rows], "<><")
    else:
        say(f"No single {_KINDS[by]} that fails makes it slower.")


def upgrades(
    network: options.NetworkArgument,
    source: options.Source,
    target: options.Target,
    size: options.Size,
    *,
    deadline: Annotated[str, flag("--deadline", "TIME", "How long it may take, like 1h30m.")],
    avoid: dict[str, Any],
    as_json: options.AsJson = False,
    version: options.Version = None,
    read_options: dict[str, Any],
) -> None:
    """Find the fewest links to widen, and to what, so that a transfer meets its deadline."""
    router = open_router(network, "auto", read_options, version)
    with working("Searching"):
        fix = router.upgrades(source, target, size, deadline, **avoid)
    route, count = fix.route, len(fix.links)
    if as_json:
        say_json(fix.to_json())
        return
    rate, links = format_capacity(fix.capacity, route.unitless), ", ".join(fix.links)
    say(
        f"Widen {count} link{'s' * (count > 1)} to {rate}: {links}"
        if count
        else "No upgrade is needed."
    )
    took = format_time(route.time, route.unitless)
    say(f"It {'then ' * bool(count)}takes {took}, by {' > '.join(route.names)}.")
