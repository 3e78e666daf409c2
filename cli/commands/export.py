"""`quickroute export`: a network as CSV, GraphML or JSON."""

from typing import Annotated, Any

from quickroute.cli.flags import options
from quickroute.cli.flags.network_argument import open_network
from quickroute.cli.flags.options import Text, argument, flag
from quickroute.drawing.terminal import complain, working


def export(
    network: options.NetworkArgument,
    output: Annotated[
        str, argument("OUTPUT", "The file to write, or - for standard output.")
    ] = "-",
    *,
    to: Annotated[
        Text, flag("--to", "FORMAT", "csv, graphml or json. Default: as OUTPUT ends, or csv.")
    ] = None,
    version: options.Version = None,
    read_options: dict[str, Any],
) -> None:
    """Write a network as CSV, GraphML or JSON, which reads back to the same network."""
    from quickroute.ingest.common.draft import counted
    from quickroute.ingest.export import write

    opened = open_network(network, read_options, version)
    if output == "-":
        write(opened, output, to)
        return
    with working(f"Writing {output}"):
        write(opened, output, to)
    nodes, links = counted(len(opened.nodes), "node"), counted(len(opened.links), "link")
    complain(f"Wrote {nodes} and {links} to {output}.")
