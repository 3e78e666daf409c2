"""`quickroute profile`: the quickest route for every size."""

import math
from typing import TYPE_CHECKING, Any

from quickroute.cli.flags import options
from quickroute.cli.flags.network_argument import open_router
from quickroute.drawing.terminal import say, say_json, say_table, working
from quickroute.model.units import format_capacity, format_size, format_time

if TYPE_CHECKING:
    from quickroute.model.route import Segment


def profile(
    network: options.NetworkArgument,
    source: options.Source,
    target: options.Target,
    *,
    avoid: dict[str, Any],
    window: options.Window = None,
    method: options.Method = "auto",
    plot: options.Plot = None,
    as_json: options.AsJson = False,
    version: options.Version = None,
    read_options: dict[str, Any],
) -> None:
    """Show the best route for every size, and the sizes at which it switches."""
    router = open_router(network, method, read_options, version)
    with working("Searching"):
        found = router.profile(source, target, window=window, **avoid)
    segments = found.segments
    if plot:
        from quickroute.drawing.profile_plot import plot_profile
        from quickroute.drawing.svg import save

        save(plot_profile(segments, [_sizes(segment) for segment in segments]), plot)
    if as_json:
        say_json(found.to_json())
        return
    rows = [["size", "delay", "capacity" if window is None else "rate", "route"]]
    for segment in segments:
        best = segment.route
        figures = format_time(best.delay, best.unitless), format_capacity(best.rate, best.unitless)
        rows.append([_sizes(segment), *figures, " > ".join(best.names)])
    say_table(rows, "<>><")
    if any(segment.route.estimated for segment in segments):
        say("Some of these routes rest on estimated values; `route` shows which.")


def _sizes(segment: "Segment") -> str:
    unitless = segment.route.unitless
    least, most = (format_size(size, unitless) for size in (segment.min_size, segment.max_size))
    if math.isinf(segment.max_size):
        return f"from {least}" if segment.min_size else "any"
    return f"{least} to {most}" if segment.min_size else f"under {most}"
