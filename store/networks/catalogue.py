"""The record that each network has: its version, its snapshot, and the lock for its writers."""

import json
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from quickroute.model.api.refusals import NotFound
from quickroute.model.errors import suggestion
from quickroute.store.connections.database import Row, Runner, Transaction

_MAX_PROBLEMS = 100


class Head(NamedTuple):
    """`uid` tells a network from an earlier one of the same name. Readers see only `ready`."""

    name: str
    uid: str
    status: Literal["importing", "ready", "deleting"]
    version: int
    snapshot: str
    """The key of a blob that holds the network at `snapshot_version`."""
    snapshot_version: int
    backlog: int
    """Changes since the snapshot, and their rows: the work of loading the network."""
    importer: str
    """The job that made it."""
    revision: int = 0
    """Of its calendar."""
    repaired: int = 0
    """The version that its calendar was last repaired for."""


_VALUES = (
    f"coalesce(n.{it}, 0)" if it in Head._field_defaults else f"n.{it}" for it in Head._fields
)
HEAD = f"[{', '.join(_VALUES)}]"
LOCK = "MATCH (n:QuickrouteNetwork {name: $name}) SET n.lock = true REMOVE n.lock"
_DESCRIPTION = """.name, .uid, .version, .nodes, .links, .unitless, .created, .updated, .problems,
    .author, .comment"""


def no_network(name: str, known: Sequence[str] = ()) -> NotFound:
    """The hint is from `known`, which must be names that the caller may see."""
    hint = suggestion(name, known) or " `quickroute networks` lists those that it has."
    return NotFound(f'No network "{name}" in the service.{hint}')


def heads(runner: Runner) -> list[Head]:
    rows = runner.run(f"MATCH (n:QuickrouteNetwork) RETURN {HEAD} AS head")
    return [Head(*row["head"]) for row in rows]


def find(runner: Runner, name: str) -> Head | None:
    rows = runner.run(
        f"MATCH (n:QuickrouteNetwork {{name: $name}}) RETURN {HEAD} AS head", name=name
    )
    return Head(*rows[0]["head"]) if rows else None


def lock(transaction: Transaction, name: str) -> Head | None:
    """Wait for the network's other writers, and keep them out until the transaction ends."""
    rows = transaction.run(
        f"{LOCK} RETURN {HEAD} AS head",
        name=name,
    )
    return Head(*rows[0]["head"]) if rows else None


def ready(runner: Runner, name: str, head: Head | None) -> Head:
    """`head`, if it is one that readers may see. Raises NotFound if not."""
    if head is None or head.status != "ready":
        raise no_network(name)
    return head


def lock_ready(transaction: Transaction, name: str) -> Head:
    return ready(transaction, name, lock(transaction, name))


def describe_all(runner: Runner) -> list[Row]:
    rows = runner.run(
        f"""
        MATCH (n:QuickrouteNetwork {{status: 'ready'}})
        RETURN n {{{_DESCRIPTION}}} AS network ORDER BY n.name
        """
    )
    return [row["network"] for row in rows]


def describe(runner: Runner, name: str) -> Row:
    """One network, with its import report."""
    rows = runner.run(
        f"""
        MATCH (n:QuickrouteNetwork {{name: $name, status: 'ready'}})
        RETURN n {{{_DESCRIPTION}, .report}} AS network
        """,
        name=name,
    )
    if not rows:
        raise no_network(name)
    network: Row = rows[0]["network"]
    return network | {"report": json.loads(network["report"])}


def imported_attributes(runner: Runner, head: Head) -> list[str]:
    """The names of the optional attributes that the network's last import gave."""
    cypher = (
        "MATCH (n:QuickrouteNetwork {name: $name}) UNWIND n.imported_attributes AS it RETURN it"
    )
    return [row["it"] for row in runner.run(cypher, name=head.name)]


def amend(runner: Runner, head: Head, **values: Any) -> None:
    """Set properties of the record, unless the name has passed to another network."""
    runner.run(
        "MATCH (n:QuickrouteNetwork {name: $name, uid: $uid}) SET n += $values",
        name=head.name,
        uid=head.uid,
        values=values,
    )


def report_problems(runner: Runner, head: Head, problems: set[str]) -> None:
    shown = sorted(problems)[:_MAX_PROBLEMS]
    if len(problems) > len(shown):
        shown.append(f"And {len(problems) - len(shown)} more.")
    runner.run(
        """
        MATCH (n:QuickrouteNetwork {name: $name, uid: $uid}) WHERE n.problems <> $problems
        SET n.problems = $problems
        """,
        name=head.name,
        uid=head.uid,
        problems=shown,
    )


def has_problems(runner: Runner, head: Head) -> bool:
    cypher = "MATCH (n:QuickrouteNetwork {name: $name}) WHERE n.problems <> [] RETURN 1"
    return bool(runner.run(cypher, name=head.name))
