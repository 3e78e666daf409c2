"""The service's roles, each of which runs as a process of its own."""

from typing import Annotated

import typer

from quickroute.cli.process import load_neo4j, load_numba


def serve(
    host: Annotated[str, typer.Option(metavar="H", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="P", min=1, max=65535)] = 8000,
    processes: Annotated[
        int,
        typer.Option(metavar="N", min=1, max=256, help="How many answer. Each uses about a core."),
    ] = 1,
) -> None:
    """Run the HTTP API. The QUICKROUTE_* variables name Neo4j and Redis.

    It speaks TLS if QUICKROUTE_TLS_CERT_FILE and QUICKROUTE_TLS_KEY_FILE name PEM files.
    """
    load_neo4j()
    from quickroute.service.processes import begin

    settings = begin("serve")
    settings.check_certificate()
    load_numba()
    from quickroute.server import app

    app.serve(settings, host, port, processes)


def worker() -> None:
    """Run Celery workers: they build and repair indexes, and run jobs."""
    load_neo4j()
    load_numba()
    from quickroute.workers.roles import run_worker

    run_worker()


def relay(
    install_trigger: Annotated[
        bool,
        typer.Option("--install-trigger", help="First install the trigger, if it is not in force."),
    ] = False,
) -> None:
    """Notice edits made in Cypher, and send the tasks that are due or were lost."""
    load_neo4j()
    from quickroute.workers.roles import run_relay

    run_relay(install_trigger)


def beat() -> None:
    """Run the scheduler, which starts periodic work such as retention."""
    load_neo4j()
    from quickroute.workers.roles import run_beat

    run_beat()
