"""`quickroute worker`."""

import typer

app = typer.Typer(add_completion=False)


@app.command()
def worker() -> None:
    """Run Celery workers: they build and repair indexes, and run jobs."""
    from quickroute.workers.roles import run_worker

    run_worker()
