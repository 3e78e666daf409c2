"""--telemetry and its flags: a network as Prometheus measures it."""

import inspect
import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from quickroute.cli.flags.network_argument import announce_compiling, open_network
from quickroute.cli.flags.read_options import keyword
from quickroute.drawing.terminal import complain, working
from quickroute.model.errors import InputError

if TYPE_CHECKING:
    from quickroute.algorithms.calendar.calendar import Calendar
    from quickroute.algorithms.router import Router
    from quickroute.ingest.telemetry.snapshot import Telemetry
    from quickroute.model.network import Network

_PREFIX = "telemetry_"
_FLAGS = {
    "url": ("--telemetry", "URL", "Use only what is free, by prometheus+http://HOST:PORT."),
    "preset": ("--preset", "NAME", "The exporter: snmp, node or gnmic."),
    "load_query": ("--load-query", "PROMQL", "The bit/s that an interface sends."),
    "state_query": ("--state-query", "PROMQL", "1 if an interface is up, and 0 if down."),
    "speed_query": ("--speed-query", "PROMQL", "An interface's speed in bit/s."),
    "delay_query": ("--delay-query", "PROMQL", "The one-way delay in seconds."),
    "node_label": ("--series-node", "LABEL", "The label that names a series' node."),
    "interface_label": ("--series-interface", "LABEL", "The label that names its interface."),
    "confidence": ("--confidence", "SHARE", "How often the forecast is to hold: 95%."),
    "window": ("--load-window", "DURATION", "What recent load is averaged over: 5m."),
    "history_days": ("--history-days", "N", "The days to forecast from: 14."),
    "unmeasured_load": ("--unmeasured-load", "SHARE", "Of a link with no series; else all of it."),
}


def _parameter(name: str) -> inspect.Parameter:
    spelled, metavar, help = _FLAGS[name]
    option = typer.Option(spelled, metavar=metavar, help=help, rich_help_panel="Telemetry")
    return keyword(_PREFIX + name, Annotated[str | None, option])


TELEMETRY_GROUPS = {"telemetry": [*map(_parameter, _FLAGS)]}
SOURCE_FLAGS = [_parameter(name) for name in _FLAGS if name != "url"]

Free = Annotated[
    bool,
    typer.Option("--free", help="For @name: use only what its load and bookings leave free now."),
]


def telemetry_access(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The description that the flags give, with its credentials from the environment."""
    given = {name.removeprefix(_PREFIX): value for name, value in flags.items()}
    if "url" not in given:
        raise InputError(f"{_FLAGS[next(iter(given))][0]} needs --telemetry and an address.")
    return given | {
        name: os.environ.get(f"QUICKROUTE_TELEMETRY_{name.upper()}") or None
        for name in ("token", "user", "password", "tenant")
    }


def measured(
    network: "Network", flags: Mapping[str, Any]
) -> tuple["Network", Callable[["Calendar"], object]]:
    """The network as measured, and a function that puts its load into a calendar.

    Without flags, the network is as it was, and the function does nothing.
    """
    if not flags:
        return network, lambda _: None
    telemetry = _read(network, telemetry_access(flags))
    return telemetry.network, telemetry.apply


def open_free_router(
    argument: str,
    method: str,
    read_options: Mapping[str, Any],
    flags: Mapping[str, Any],
    avoid: dict[str, Any],
) -> "Router":
    """A router on what is free now. A link in `avoid` is joined there by its other direction."""
    access = {"history_days": 0} | telemetry_access(flags)
    network = _read(open_network(argument, read_options), access).free_network()
    announce_compiling()
    from quickroute.algorithms.router import Router
    from quickroute.ingest.telemetry.overlay import BACK

    if links := avoid.get("avoid_links"):
        avoid["avoid_links"] = [*links, *(it + BACK for it in links if it + BACK in network.links)]
    return Router(network, method)


def open_stored_free(
    argument: str, method: str, read_options: Mapping[str, Any], flags: Mapping[str, Any]
) -> "Router":
    """The service's handle on what a stored network's calendar has free now."""
    if flags or read_options or not argument.startswith("@"):
        raise InputError(
            "--free is for a stored network, @name, and takes no flags for reading. "
            "For a file, give --telemetry instead."
        )
    from quickroute.client import Client

    return cast("Router", Client().network(argument[1:], method=method, free=True))


def _read(network: "Network", access: Mapping[str, Any]) -> "Telemetry":
    from quickroute.ingest.telemetry.snapshot import read_telemetry

    with working("Reading the telemetry"):  # not its address: a mistaken one may hold a password
        telemetry = read_telemetry(network=network, **access)
    for warning in telemetry.report["warnings"]:
        complain(f"Warning: {warning}")
    return telemetry
