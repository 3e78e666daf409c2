"""`quickroute relay`."""

import typer

app = typer.Typer(add_completion=False)


@app.command()
def relay() -> None:
    """Notice edits made in Cypher, and send the tasks that are due or were lost."""
    from quickroute.workers.roles import run_relay

    run_relay()
