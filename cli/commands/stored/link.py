"""`quickroute link`: change the links of a stored network."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from quickroute.cli.flags import options
from quickroute.cli.flags.options import Text, argument, flag
from quickroute.cli.service_commands import Name, connect
from quickroute.drawing.terminal import say, say_json
from quickroute.model.errors import InputError

app = typer.Typer(
    add_completion=False, no_args_is_help=True, help="Change the links of a stored network."
)

Link = Annotated[str, argument("LINK", "A link's id.")]
Expected = Annotated[
    int | None, flag("--expected-version", "N", "Refuse unless it is at this version.")
]
_CAPACITY = flag("--capacity", "RATE", "Like 10Gbps; 0 takes the link down.")
_DELAY = flag("--delay", "TIME", "One way, like 12ms.")


def _apply(name: str, changes: list[dict[str, Any]], expected: int | None, as_json: bool) -> None:
    with connect() as client:
        version = client.change(name, changes, expected_version=expected)
    if as_json:
        say_json({"version": version})
    else:
        say(f"@{name} is now at version {version}.")


@app.command()
def update(
    name: Name,
    link: Link,
    capacity: Annotated[Text, _CAPACITY] = None,
    delay: Annotated[Text, _DELAY] = None,
    expected: Expected = None,
    as_json: options.AsJson = False,
) -> None:
    """Change a link's capacity, its delay or both."""
    if capacity is None and delay is None:
        raise InputError(f'Nothing to change on link "{link}". Give --capacity, --delay or both.')
    change = {"op": "update", "link": link, "capacity": capacity, "delay": delay}
    _apply(name, [change], expected, as_json)


@app.command()
def add(
    name: Name,
    link: Link,
    source: options.Source,
    target: options.Target,
    capacity: Annotated[str, _CAPACITY],
    delay: Annotated[str, _DELAY],
    directed: Annotated[bool, flag("--directed", None, "From SOURCE to TARGET only.")] = False,
    expected: Expected = None,
    as_json: options.AsJson = False,
) -> None:
    """Add a link, and either end that is not yet a node."""
    ends = {"source": source, "target": target, "directed": directed}
    change = {"op": "add", "link": link, "capacity": capacity, "delay": delay, **ends}
    _apply(name, [change], expected, as_json)


@app.command()
def remove(
    name: Name, link: Link, expected: Expected = None, as_json: options.AsJson = False
) -> None:
    """Remove a link. Its nodes stay."""
    _apply(name, [{"op": "remove", "link": link}], expected, as_json)


@app.command()
def restore(
    name: Name, link: Link, expected: Expected = None, as_json: options.AsJson = False
) -> None:
    """Put a removed link back as it was."""
    _apply(name, [{"op": "restore", "link": link}], expected, as_json)


@app.command()
def apply(
    name: Name,
    file: Annotated[str, argument("FILE", "JSON, or - for standard input.")],
    expected: Expected = None,
    as_json: options.AsJson = False,
) -> None:
    """Apply a JSON list of changes, like {"op": "remove", "link": "l7"}: all or none."""
    try:
        changes = json.loads(sys.stdin.read() if file == "-" else Path(file).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not JSON: {error}.") from None
    if isinstance(changes, dict):  # the body of the HTTP request
        expected = changes.get("expected_version") if expected is None else expected
        changes = changes.get("changes")
    if not isinstance(changes, list) or not all(isinstance(change, dict) for change in changes):
        raise InputError(f'{file} must hold a list, like [{{"op": "remove", "link": "l7"}}].')
    _apply(name, changes, expected, as_json)
