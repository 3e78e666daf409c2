"""`quickroute import`: store a network in the service, or sync one with its source."""

from typing import Annotated, Any

from quickroute.cli.differences import say_rows, summary
from quickroute.cli.flags import options
from quickroute.cli.flags.network_argument import open_network
from quickroute.cli.flags.options import argument, flag
from quickroute.cli.service_commands import connect, follow, tell_consequences
from quickroute.drawing.terminal import say, say_json, working


def import_network(
    source: Annotated[str, argument("FILE", "Whatever other commands take as a NETWORK.")],
    *,
    name: Annotated[str, flag("--name", "NAME", "Then ask for it as @NAME.")],
    dry_run: Annotated[
        bool, flag("--dry-run", None, "Show what would change, and change nothing.")
    ] = False,
    force: Annotated[
        bool, flag("--force", None, "Go ahead even if over half of the links would go.")
    ] = False,
    comment: options.Comment = None,
    as_json: options.AsJson = False,
    read_options: dict[str, Any],
) -> None:
    """Store a network in the service. If the name is in use, apply only the difference."""
    name = name.removeprefix("@")
    with connect() as client:
        network = open_network(source, read_options)
        with working(f"Uploading {len(network.links):,} links"):
            job = client.upload(
                name, network, dry_run=dry_run, force=force, wait=False, comment=comment
            )
        job = follow(client, job.id, f"Importing {name}")
    assert job.result is not None
    if as_json:
        say_json(job.result)
    else:
        _say_result(job.result, network.unitless)
    tell_consequences(job.result)


def _say_result(result: dict[str, Any], unitless: bool) -> None:
    name, version, changes = f"@{result['network']}", result["version"], result["changes"]
    size = f"{result['nodes']:,} nodes, {result['links']:,} links"
    if result["outcome"] == "created":
        say(f"{'Would import' if result['dry_run'] else 'Imported'} {name}: {size}.")
    elif result["outcome"] == "unchanged":
        say(f"{name} is unchanged, at version {version}: {size}.")
    else:
        action = (
            f"Would sync {name}" if result["dry_run"] else f"Synced {name} to version {version}"
        )
        say(f"{action}: {summary(changes['counts'])}.")
        say_rows(changes, unitless)
        if result.get("needs_force"):
            say("That removes over half of the links, so it needs --force.")
