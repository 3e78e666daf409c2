"""`quickroute inspect`: what a network holds, and what was assumed in reading it."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any

from quickroute.cli.flags import options
from quickroute.cli.flags.network_argument import announce_compiling, open_network
from quickroute.cli.flags.options import flag
from quickroute.drawing.terminal import say, say_json, say_table, working
from quickroute.model.units import format_capacity, format_time

Report = dict[str, Any]

_COUNTS = {
    "directed_links": "one-way links",
    "parallel_links": "extra parallel links",
    "self_loops": "self-loops",
    "links_down": "links down",
    "skipped_links": "links left out",
    "estimated_links": "links with estimates",
    "non_transit_nodes": "non-transit nodes",
    "risk_groups": "shared-risk groups",
}


def inspect(
    network: options.NetworkArgument,
    *,
    count_hammocks: Annotated[
        bool, flag("--hammocks/--no-hammocks", None, "Count hammocks, which takes the longest.")
    ] = True,
    as_json: options.AsJson = False,
    version: options.Version = None,
    read_options: dict[str, Any],
) -> None:
    """Show what a network holds, how it was read, and what was assumed."""
    from quickroute.ingest.assembly.report import census

    opened = open_network(network, read_options, version, warn=False)
    # A stored network may have changed since its import, so count afresh.
    report: Report = {"name": opened.name, "warnings": [], **opened.report, **census(opened)}
    if count_hammocks:
        announce_compiling()
        from quickroute.algorithms.hammock.decomposition import hammocks

        with working("Counting hammocks"):
            report["hammocks"] = len(hammocks(opened))
    if as_json:
        say_json(report)
        return
    say(f"{report['name']}: {report['nodes']:,} nodes, {report['links']:,} links")
    say_table([*_contents(report), *_reading(report)], "<<", indent="  ")
    for warning in report["warnings"]:
        say(f"Warning: {warning}")


def _span(ends: list[float] | None, show: Callable[[float, bool], str], unitless: bool) -> str:
    return " to ".join(dict.fromkeys(show(end, unitless) for end in ends or ())) or "none finite"


def _contents(report: Report) -> Iterator[tuple[str, str]]:
    from quickroute.ingest.common.draft import listed

    unitless = report["unitless"]
    capacities = _span(report["capacity_range"], format_capacity, unitless)
    yield "capacity", f"{capacities} ({report['capacities']:,} distinct)"
    yield "delay", _span(report["delay_range"], format_time, unitless)
    if unitless:
        yield "units", "none; give them with --capacity-unit and --delay-unit"
    sizes = listed(report["component_sizes"], report["components"])
    yield (
        "components",
        f"{report['components']:,}" + f" ({sizes} nodes)" * (report["components"] > 1),
    )
    if "hammocks" in report:
        yield "hammocks", f"{report['hammocks']:,}"
    yield from ((title, f"{report[key]:,}") for key, title in _COUNTS.items() if report.get(key))
    if repeated := report["repeated_labels"]:
        yield "repeated labels", listed([f"{label} ({count})" for label, count in repeated.items()])


def _reading(report: Report) -> Iterator[tuple[str, str]]:
    from quickroute.ingest.common.draft import listed

    for key in ("format", "sheet", "encoding", "separator", "decimal"):
        if key in report:
            yield key, repr(report[key]) if key in ("separator", "decimal") else report[key]
    for role, column in report.get("columns", {}).items():
        unit = report.get("units", {}).get(role)
        yield f"{role} read from", f'"{column}"' + (f", in {unit}" if unit else "")
    if unused := report.get("unused_columns"):
        yield "not read", listed([f'"{column}"' for column in unused], most=12)
