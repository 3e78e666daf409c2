"""`quickroute beat`."""

import typer

app = typer.Typer(add_completion=False)


@app.command()
def beat() -> None:
    """Run the scheduler, which starts periodic work such as retention."""
    from quickroute.workers.roles import run_beat

    run_beat()
