"""`quickroute serve`."""

from typing import Annotated

import typer

app = typer.Typer(add_completion=False)


@app.command()
def serve(
    host: Annotated[str, typer.Option(metavar="H", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="P", min=1, max=65535)] = 8000,
) -> None:
    """Run the HTTP API. The QUICKROUTE_* variables name Neo4j and Redis."""
    from quickroute.workers.roles import begin

    settings = begin("serve")
    from quickroute.server import app as server

    server.serve(settings, host, port)
