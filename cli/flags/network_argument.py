"""From a NETWORK argument to something that answers."""

import os
import re
import sys
from collections.abc import Mapping
from itertools import count
from typing import TYPE_CHECKING, Any, cast

from quickroute.cli.flags.live_options import read_source
from quickroute.cli.process import Process, load_numba
from quickroute.drawing.terminal import complain, progress, working
from quickroute.model.errors import InputError

if TYPE_CHECKING:
    from quickroute.algorithms.router import Router
    from quickroute.model.network import Network

_SMALL = 500  # links, on which Python ends a few searches before numba would have loaded


def open_network(
    argument: str, read_options: Mapping[str, Any], version: int | None = None, warn: bool = True
) -> "Network":
    """The network in a file or a live source, or the stored one for @name."""
    if argument.startswith("@"):
        return _stored(argument, read_options, "auto", version).network
    if version is not None:
        raise InputError("Only a stored network, @name, has versions. Leave out --version.")
    try:
        network = read_source(argument, read_options)
    except InputError as error:
        if re.fullmatch(r"\w[\w-]*", argument) and not os.path.isfile(argument):
            raise InputError(f"{error} For the stored network, write @{argument}.") from None
        raise
    for warning in network.report.get("warnings", ()) if warn else ():
        complain(f"Warning: {warning}")
    return network


def open_router(
    argument: str,
    method: str,
    read_options: Mapping[str, Any],
    version: int | None = None,
    *,
    few_searches: bool = False,
) -> "Router":
    """A router on a file's network, or for @name the service's handle with the same verbs."""
    if argument.startswith("@"):
        return _stored(argument, read_options, method, version)
    network = open_network(argument, read_options, version)
    small = few_searches and len(network.links) <= _SMALL and method in ("auto", "search")
    if small and Process.is_ours:
        from quickroute.algorithms.core.kernels import interpret

        interpret()
    announce_compiling()
    from quickroute.algorithms.router import Router

    with working(f"Preparing the method {method}"):
        return Router(network, method)


def _stored(
    argument: str, read_options: Mapping[str, Any], method: str, version: int | None
) -> "Router":
    from quickroute.client import Client

    if read_options:
        flag = "--" + next(iter(read_options)).replace("_", "-")
        raise InputError(f"{flag} is for reading a file, and {argument} is a stored network.")
    return cast("Router", Client().network(argument[1:], method=method, version=version))


def announce_compiling() -> None:
    """Say so, and how far it is, if kernels turn out not to be in the cache."""
    if "quickroute.algorithms.core.kernels" in sys.modules:
        return
    from quickroute.algorithms.core.kernels import on_compile

    load_numba()
    numbers = count(1)

    def report() -> None:
        if (number := next(numbers)) == 1:
            complain("Compiling for this machine; later runs skip this...")
        progress(f"compiling part {number}")

    on_compile(report)
