"""`quickroute up`: the whole service on this machine."""

import os
from pathlib import Path
from typing import Annotated

import typer

from quickroute.cli.process import load_neo4j
from quickroute.model.errors import ServiceUnavailable


def up(
    directory: Annotated[
        Path | None,
        typer.Option(
            "--dir",
            metavar="D",
            help="Where data, logs and the env file are kept.",
            show_default="QUICKROUTE_DIR, or ~/.local/share/quickroute",
        ),
    ] = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="P", help="The API's port; 0 picks a free one.")
    ] = 8000,
    no_trigger: Annotated[
        bool,
        typer.Option("--no-trigger", help="Run its own Neo4j without APOC and the trigger."),
    ] = False,
) -> None:
    """Run the whole service on this machine, until Ctrl-C.

    Starts Neo4j, Redis, a worker, the relay, the scheduler and the API on loopback. Needs Java 17,
    and Maven the first time. QUICKROUTE_NEO4J_URI and QUICKROUTE_REDIS_URL name servers to use
    in place of its own. It is ready once it has written D/env.
    """
    if os.name != "posix":
        raise ServiceUnavailable(
            "`quickroute up` needs Linux or macOS. On Windows, use WSL or docker-compose.yml."
        )
    load_neo4j()
    from quickroute.launcher.deployment import launch

    launch(directory, port, trigger=not no_trigger)
