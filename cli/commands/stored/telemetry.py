"""`quickroute telemetry`: stored networks that follow what Prometheus measures."""

from datetime import UTC, datetime
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quickroute.cli.flags import options
from quickroute.cli.flags.options import Text, argument, flag
from quickroute.cli.flags.read_options import with_flag_groups
from quickroute.cli.flags.telemetry import SOURCE_FLAGS, telemetry_access
from quickroute.cli.service_commands import Name, connect, say_records, when
from quickroute.drawing.terminal import complain, say, say_json, say_table, working
from quickroute.model.errors import InputError
from quickroute.model.units import format_time

if TYPE_CHECKING:
    from quickroute.model.api.telemetry import StoredTelemetry

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    help="Have a stored network and its bookings follow what Prometheus measures.",
)


@app.command()
@partial(with_flag_groups, source=SOURCE_FLAGS)
def add(
    name: Name,
    url: Annotated[str, argument("URL", "prometheus+http://HOST:PORT.")],
    *,
    every: Annotated[Text, flag("--every", "INTERVAL", "Between readings; else 1m.")] = None,
    hold: Annotated[
        str, flag("--hold", "DURATION", "How long a change must last. A failure counts at once.")
    ] = "1m",
    comment: options.Comment = None,
    as_json: options.AsJson = False,
    source: dict[str, Any],
) -> None:
    """Read a network's telemetry now and on a schedule, in place of any that it had."""
    access = telemetry_access(source | {"url": url})
    with connect() as client, working("Waiting for the first reading"):
        added = client.add_telemetry(name, every=every, hold=hold, comment=comment, **access)
    if added.problem:
        raise InputError(
            f"{added.problem}\nThe service keeps trying. Add the telemetry again to correct it, or "
            f"run `quickroute telemetry remove {name}`."
        )
    _show(added, as_json)


@app.command("list")
def list_telemetry(as_json: options.AsJson = False) -> None:
    """List the networks that have telemetry."""
    with connect() as client:
        found = client.list_telemetry()
    rows = [
        [it.network, it.source["url"], it.every or it.cron or "", _read(it), _gist(it)]
        for it in found
    ]
    header = ["network", "source", "every", "last read", "state"]
    say_records(found, header, rows, "No telemetry.", as_json)


@app.command()
def show(
    name: Name,
    now: Annotated[bool, flag("--now", None, "Have it read first.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Show what is measured, how old that is, and which links have no series."""
    with connect() as client, working("Asking the service"):
        found = client.run_telemetry(name) if now else client.telemetry(name)
    _show(found, as_json)


@app.command()
def remove(name: Name, comment: options.Comment = None) -> None:
    """Stop reading, forget the credentials and the load, and go back to the inventory's values."""
    with connect() as client:
        client.remove_telemetry(name, comment=comment)
    say(f"@{name} no longer has telemetry.")


def _read(telemetry: "StoredTelemetry") -> str:
    return when(telemetry.findings.read) if telemetry.findings else "never"


def _gist(telemetry: "StoredTelemetry") -> str:
    if telemetry.problem or not (found := telemetry.findings):
        return "failing" if telemetry.problem else "waiting"
    return "with warnings" if found.warnings else "ok"


def _show(telemetry: "StoredTelemetry", as_json: bool) -> None:
    if as_json:
        say_json(telemetry.model_dump(mode="json"))
        return
    say(f"@{telemetry.network} follows {telemetry.source['url']}.")
    rows = [["last read", _read(telemetry)], ["next reading", when(telemetry.next_run)]]
    if found := telemetry.findings:
        counts = f"{found.fresh:,} fresh, {found.stale:,} stale, {found.unmeasured:,} unmeasured"
        age = format_time(max(round((datetime.now(UTC) - found.oldest).total_seconds()), 0))
        rows += [["directions", counts], ["oldest load", f"{age} old"]]
        rows.append(["links down", f"{found.down:,}"])
    say_table(rows, "<<", indent="  ")
    for warning in found.warnings if found else ():
        complain(f"Warning: {warning}")
    if telemetry.problem:
        complain(f"The last reading failed. {telemetry.problem}")
