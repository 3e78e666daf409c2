"""`quickroute route`: the quickest route for one size."""

from typing import TYPE_CHECKING, Any

from quickroute.cli.flags import config, options
from quickroute.cli.flags.network_argument import open_router
from quickroute.cli.flags.telemetry import Free, open_free_router, open_stored_free
from quickroute.drawing.terminal import say, say_json, say_table, working
from quickroute.model.errors import InputError
from quickroute.model.units import format_capacity, format_size, format_time

if TYPE_CHECKING:
    from quickroute.model.route import Explanation, Route


def route(
    network: options.NetworkArgument,
    source: options.Source,
    target: options.Target,
    size: options.Size,
    *,
    avoid: dict[str, Any],
    window: options.Window = None,
    method: options.Method = "auto",
    plot: options.Plot = None,
    kind: config.Kind = None,
    templates: config.Templates = None,
    source_ip: config.SourceIp = None,
    target_ip: config.TargetIp = None,
    port: config.Port = None,
    as_json: options.AsJson = False,
    free: Free = False,
    telemetry: dict[str, Any],
    version: options.Version = None,
    read_options: dict[str, Any],
) -> None:
    """Find the route that moves SIZE from SOURCE to TARGET soonest."""
    steering = config.Steering(kind, templates, source_ip=source_ip, target_ip=target_ip, port=port)
    if version is not None and (free or telemetry):
        raise InputError("What is free is known only for now. Leave out --version.")
    if free:
        router = open_stored_free(network, method, read_options, telemetry)
    elif telemetry:
        router = open_free_router(network, method, read_options, telemetry, avoid)
    else:
        router = open_router(network, method, read_options, version, few_searches=True)
    with working("Searching"):
        if as_json and not plot:
            found = router.route(source, target, size, window=window, **avoid)
        else:
            explanation = router.explain(source, target, size, window=window, **avoid)
            found = explanation.route
    if kind:  # a stored network is downloaded only if need be
        steering.add(router.network, [found])
    if plot:
        from quickroute.drawing.route_plot import plot_route
        from quickroute.drawing.svg import save

        with working("Drawing"):
            save(plot_route(router.network, explanation), plot)
    if as_json:
        steering.put_in(document := found.to_json())
        say_json(document)
    else:
        _show(explanation)
        steering.show()


def _show(explanation: "Explanation") -> None:
    best = explanation.route
    unitless, names = best.unitless, best.names
    size = format_size(best.size, unitless)
    understood = f"size {size} (no units)" if unitless else f"{size} ({best.size / 8:,.15g} bytes)"
    say(f"{names[0]} to {names[-1]}, {understood}: {format_time(best.time, unitless)}")
    if not best.links:
        return

    say()
    rows = [["from", "to", "link", "capacity", "delay", ""]]
    narrowest = explanation.capacities.count(best.capacity)
    for hop, link in enumerate(best.links):
        capacity, delay = explanation.capacities[hop], explanation.delays[hop]
        notes = ["bottleneck"] if capacity == best.capacity and narrowest < len(best.links) else []
        notes += ["estimated"] if link in best.estimated else []
        figures = format_capacity(capacity, unitless), format_time(delay, unitless)
        rows.append([names[hop], names[hop + 1], link, *figures, ", ".join(notes)])
    say_table(rows, "<<<>><", indent="  ")

    say()
    sending = format_time(best.size / best.rate, unitless)
    held = f" at {format_capacity(best.rate, unitless)}, all that the window allows"
    where = (
        "every link" if narrowest == len(best.links) else f"{narrowest} of {len(best.links)} links"
    )
    say(f"Bottleneck: {format_capacity(best.capacity, unitless)}, on {where}")
    say(
        f"Time: {format_time(best.delay, unitless)} delay + {sending} transmission"
        + (held if best.rate < best.capacity else "")
    )
    say(f"Lowest-delay path: {_against(explanation.lowest_delay, best)}")
    say(f"Widest path: {_against(explanation.widest, best)}")
    if best.estimated:
        say(f"The source does not state every value on {len(best.estimated)} of these links.")
    if best.version is not None:
        say(f"Network version: {best.version}")


def _against(other: "Route", best: "Route") -> str:
    if other.links == best.links:
        return "this route"
    lost = other.time - best.time
    if lost <= best.time * 1e-9:
        verdict = "as quick"
    elif other.time >= 2 * best.time > 0:
        verdict = f"{other.time / best.time:,.1f} times as long"
    else:
        verdict = f"{format_time(lost, best.unitless)} slower"
    delay = format_time(other.delay, best.unitless)
    figures = f"{delay} delay, capacity {format_capacity(other.capacity, best.unitless)}"
    return f"{format_time(other.time, best.unitless)}, {verdict} ({figures})"
