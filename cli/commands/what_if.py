"""`quickroute failures` and `quickroute upgrades`: a planner's what-ifs."""

from typing import Annotated, Any

from quickroute.cli.flags import options
from quickroute.cli.flags.network_argument import open_router
from quickroute.cli.flags.options import flag
from quickroute.drawing.terminal import say, say_json, say_table, working
from quickroute.model.units import format_capacity, format_size, format_time


def failures(
    network: options.NetworkArgument,
    source: options.Source,
    target: options.Target,
    size: options.Size,
    *,
    by: Annotated[str, flag("--by", "link|node|risk", "What fails.")] = "link",
    avoid: dict[str, Any],
    method: options.Method = "auto",
    as_json: options.AsJson = False,
    read_options: dict[str, Any],
) -> None:
    """List the single failures that would slow a transfer, worst first."""
    router = open_router(network, method, read_options)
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
        say(f"No single {'risk group' if by == 'risk' else by} that fails makes it slower.")


def upgrades(
    network: options.NetworkArgument,
    source: options.Source,
    target: options.Target,
    size: options.Size,
    *,
    deadline: Annotated[str, flag("--deadline", "TIME", "How long it may take, like 1h30m.")],
    avoid: dict[str, Any],
    as_json: options.AsJson = False,
    read_options: dict[str, Any],
) -> None:
    """Find the fewest links to widen, and to what, so that a transfer meets its deadline."""
    router = open_router(network, "auto", read_options)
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
