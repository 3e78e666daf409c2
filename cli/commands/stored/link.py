"""`quickroute link`: list, show and change the links of a stored network."""

import json
import math
import sys
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quickroute.cli.differences import jumps, say_rows, shown
from quickroute.cli.flags import options
from quickroute.cli.flags.options import Text, argument, flag
from quickroute.cli.service_commands import Name, connect
from quickroute.drawing.terminal import complain, say, say_json, say_table, working
from quickroute.model.errors import InputError, QuickrouteError

if TYPE_CHECKING:
    from quickroute.client_network import StoredNetwork
    from quickroute.model.network import Network

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    help="List, show and change the links of a stored network.",
)

Link = Annotated[str, argument("LINK", "A link's id.")]
Expected = Annotated[
    int | None, flag("--expected-version", "N", "Refuse unless it is at this version.")
]
_CAPACITY = flag("--capacity", "RATE", "Like 10Gbps; 0 takes the link down.")
_DELAY = flag("--delay", "TIME", "One way, like 12ms.")


def _apply(
    name: str, changes: list[dict[str, Any]], expected: int | None, comment: Text, as_json: bool
) -> None:
    with connect() as client:
        stored = client.network(name)
        version = stored.change(changes, expected_version=expected, comment=comment)
        with suppress(QuickrouteError):  # the change is made, whatever becomes of this
            _say_difference(stored, version, as_json)
    if as_json:
        say_json({"version": version})
    else:
        say(f"@{name} is now at version {version}.")


def _say_difference(stored: "StoredNetwork", version: int, as_json: bool) -> None:
    """On standard error, as scripts read only the version from standard output."""
    unitless = stored.info().unitless
    for entry in stored.history(before=version + 1, limit=1):
        if not as_json:
            say_rows(entry.model_dump(), unitless, say=complain)
            if not any(entry.counts.values()):
                complain("Every value was so already.")
        for sentence in islice(jumps(entry.model_dump(), unitless), 10):
            complain(f"Warning: {sentence}")


def _values(network: "Network", at: int) -> dict[str, Any]:
    """A link's JSON, with the keys that it has in a network's history."""
    id, amounts = network.links[at], {"capacity": network.capacity, "delay": network.delay}
    return {
        "id": id,
        "source": network.nodes[network.source.item(at)],
        "target": network.nodes[network.target.item(at)],
        "directed": network.directed.item(at),
        **{key: None if it[at] == math.inf else it.item(at) for key, it in amounts.items()},
        "risk_groups": list(network.risk_groups.get(id, ())),
        "estimated": 0 if network.estimated is None else network.estimated.item(at),
        **network.link_attributes.get(id, {}),
    }


def _cells(network: "Network", at: int) -> dict[str, str]:
    from quickroute.model.network import ESTIMATED_CAPACITY, ESTIMATED_DELAY, name_at

    link, bits = _values(network, at), {"capacity": ESTIMATED_CAPACITY, "delay": ESTIMATED_DELAY}
    is_down = link["capacity"] == 0 or link["delay"] is None
    return {
        "id": link["id"],
        "source": name_at(network, network.source.item(at)),
        "target": name_at(network, network.target.item(at)),
        **{
            key: shown(key, link[key], network.unitless)
            + " (estimated)" * bool(link["estimated"] & bit)
            for key, bit in bits.items()
        },
        "state": ("down" if is_down else "up") + ", one way" * link["directed"],
        "risk groups": ", ".join(link["risk_groups"]),
    }


@app.command("list")
def list_links(
    name: Name,
    node: Annotated[Text, flag("--node", "NODE", "Only those that end there.")] = None,
    group: Annotated[Text, flag("--risk-group", "GROUP", "Only those in this group.")] = None,
    version: options.Version = None,
    as_json: options.AsJson = False,
) -> None:
    """List the links, with their values."""
    with connect() as client, working(f"Downloading {name}"):
        network = client.network(name, version=version).network
    places = list(range(len(network.links)))
    if node is not None:
        end = network.find_node(node)
        places = ((network.source == end) | (network.target == end)).nonzero()[0].tolist()
    if group is not None:
        places = [at for at in places if group in network.risk_groups.get(network.links[at], ())]
    if as_json:
        say_json([_values(network, at) for at in places])
    elif rows := [_cells(network, at) for at in places]:
        say_table([[*rows[0]], *([*row.values()] for row in rows)], "<<<>><<")
    else:
        complain("No links.")


@app.command()
def show(
    name: Name, link: Link, version: options.Version = None, as_json: options.AsJson = False
) -> None:
    """Show a link, with its risk groups and its equipment."""
    with connect() as client, working(f"Downloading {name}"):
        network = client.network(name, version=version).network
    at = network.find_link(link)
    if as_json:
        say_json(_values(network, at))
        return
    cells = _cells(network, at) | dict(network.link_attributes.get(link, {}))
    say(f"Link {cells.pop('id')} of @{name}")
    say_table([(key, str(it)) for key, it in cells.items() if it != ""], "<<", indent="  ")


@app.command()
def update(
    name: Name,
    link: Link,
    capacity: Annotated[Text, _CAPACITY] = None,
    delay: Annotated[Text, _DELAY] = None,
    expected: Expected = None,
    comment: options.Comment = None,
    as_json: options.AsJson = False,
) -> None:
    """Change a link's capacity, its delay or both."""
    if capacity is None and delay is None:
        raise InputError(f'Nothing to change on link "{link}". Give --capacity, --delay or both.')
    change = {"op": "update", "link": link, "capacity": capacity, "delay": delay}
    _apply(name, [change], expected, comment, as_json)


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
    comment: options.Comment = None,
    as_json: options.AsJson = False,
) -> None:
    """Add a link, and either end that is not yet a node."""
    ends = {"source": source, "target": target, "directed": directed}
    change = {"op": "add", "link": link, "capacity": capacity, "delay": delay, **ends}
    _apply(name, [change], expected, comment, as_json)


@app.command()
def remove(
    name: Name,
    link: Link,
    expected: Expected = None,
    comment: options.Comment = None,
    as_json: options.AsJson = False,
) -> None:
    """Remove a link. Its nodes stay."""
    _apply(name, [{"op": "remove", "link": link}], expected, comment, as_json)


@app.command()
def restore(
    name: Name,
    link: Link,
    expected: Expected = None,
    comment: options.Comment = None,
    as_json: options.AsJson = False,
) -> None:
    """Put a removed link back as it was."""
    _apply(name, [{"op": "restore", "link": link}], expected, comment, as_json)


@app.command()
def apply(
    name: Name,
    file: Annotated[str, argument("FILE", "JSON, or - for standard input.")],
    expected: Expected = None,
    comment: options.Comment = None,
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
    _apply(name, changes, expected, comment, as_json)
