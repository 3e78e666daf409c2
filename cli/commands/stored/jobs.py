"""`quickroute jobs`: the service's jobs."""

import json
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from quickroute.cli.flags import options
from quickroute.cli.flags.options import Text, argument, flag
from quickroute.cli.service_commands import (
    Limit,
    Name,
    connect,
    follow,
    job_state,
    say_records,
    when,
)
from quickroute.drawing.terminal import say, say_json
from quickroute.model.errors import InputError

if TYPE_CHECKING:
    from quickroute.model.api.records import Job, JobState

app = typer.Typer(add_completion=False)
_ABOUT = "List the service's jobs, or submit, show, wait for or cancel one."

Id = Annotated[str, argument("ID", "A job's id.")]
State = Annotated[Text, flag("--state", "STATE", "queued, running, done, failed or cancelled.")]
OfNetwork = Annotated[Text, flag("--network", "NAME", "Only this network's jobs.")]
Before = Annotated[Text, flag("--before", "ID", "Only jobs older than this one.")]


@app.callback(invoke_without_command=True, help=_ABOUT)
@app.command("list")
def list_jobs(
    context: typer.Context,
    state: State = None,
    network: OfNetwork = None,
    before: Before = None,
    limit: Limit = 20,
    as_json: options.AsJson = False,
) -> None:
    """List jobs, newest first."""
    if context.invoked_subcommand:
        return
    with connect() as client:
        found = client.jobs(
            state=cast("JobState | None", state),
            network=network and network.removeprefix("@"),
            before=before,
            limit=limit,
        )
    rows = [[job.id, job.kind, job.network, job_state(job), when(job.created)] for job in found]
    say_records(found, ["id", "kind", "network", "state", "submitted"], rows, "No jobs.", as_json)


def _say_job(job: "Job", as_json: bool) -> None:
    if as_json:
        say_json(job.model_dump(mode="json"))
        return
    say(f"Job {job.id} ({job.kind} on @{job.network}): {job_state(job)}", state=job_state(job))
    if job.error:
        say(job.error.detail)
    if job.result is not None:
        say(json.dumps(job.result, indent=2, ensure_ascii=False))


@app.command()
def submit(
    kind: Annotated[str, argument("KIND", "A question, like route or matrix; or preprocess.")],
    name: Name,
    parameters: Annotated[
        list[str] | None, argument("KEY=VALUE...", "Like size=500GB. Write a list in JSON.")
    ] = None,
    waiting: Annotated[bool, flag("--wait", None, "Wait for the result.")] = False,
    comment: options.Comment = None,
    as_json: options.AsJson = False,
) -> None:
    """Start a job."""
    given: dict[str, Any] = {"comment": comment} | dict(map(_parameter, parameters or ()))
    with connect() as client:
        job = client.submit(kind, name, **given)
    if waiting:
        wait(job.id, as_json)
    else:
        _say_job(job, as_json)


def _parameter(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or key in ("kind", "network", "self"):
        raise InputError(f'"{text}" is not a parameter. Write it like source=London.')
    try:
        return key, json.loads(value) if value.startswith("[") else value
    except (ValueError, RecursionError):
        raise InputError(f'{key} is not a JSON list. Write it like \'{key}=["a", "b"]\'.') from None


@app.command()
def show(id: Id, as_json: options.AsJson = False) -> None:
    """Show a job, with its result or its error."""
    with connect() as client:
        _say_job(client.job(id), as_json)


@app.command()
def wait(id: Id, as_json: options.AsJson = False) -> None:
    """Wait for a job's result. The exit code is that of its error, if it fails."""
    with connect() as client:
        job = follow(client, id, f"Waiting for job {id}")
    _say_job(job, as_json)


@app.command()
def cancel(id: Id, comment: options.Comment = None, as_json: options.AsJson = False) -> None:
    """Cancel a job that has not ended."""
    with connect() as client:
        _say_job(client.cancel(id, comment=comment), as_json)
