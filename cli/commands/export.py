"""`quickroute export`: a network as CSV, GraphML or JSON."""

from typing import Annotated, Any

import typer

from quickroute.cli.flags import options
from quickroute.cli.flags.network_argument import open_network
from quickroute.drawing.terminal import complain, working


def export(
    network: options.NetworkArgument,
    output: Annotated[
        str, typer.Argument(metavar="OUTPUT", help="The file to write, or - for standard output.")
    ] = "-",
    *,
    to: Annotated[
        str | None,
        typer.Option(
            "--to", metavar="FORMAT", help="csv, graphml or json. Default: as OUTPUT ends, or csv."
        ),
    ] = None,
    read_options: dict[str, Any],
) -> None:
    """Write a network as CSV, GraphML or JSON, which reads back to the same network."""
    from quickroute.ingest.common.draft import counted
    from quickroute.ingest.export import write

    opened = open_network(network, read_options)
    if output == "-":
        write(opened, output, to)
        return
    with working(f"Writing {output}"):
        write(opened, output, to)
    nodes, links = counted(len(opened.nodes), "node"), counted(len(opened.links), "link")
    complain(f"Wrote {nodes} and {links} to {output}.")
