"""The APOC trigger, and the *touches* that it leaves: which links and nodes a transaction edited.

A touch commits with the edit, so none is lost while the service is down. It holds only ids and
its time, and may name too many. What changed is always read from the graph.
"""

import time
from collections.abc import Iterable
from typing import NamedTuple

from neo4j.exceptions import ClientError

from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.model.names import NodeId
from quickroute.store.connections.database import RECORDED, Database, Row, Runner

_NAME = "quickroute"
_REFRESH = 65.0  # seconds; by default APOC looks for new triggers once a minute
_GRANTS = (
    "GRANT CREATE ON GRAPH * NODES QuickrouteTouch TO PUBLIC, and "
    "GRANT SET PROPERTY {*} ON GRAPH * NODES QuickrouteTouch TO PUBLIC"
)

# An error here would fail the editor's transaction. So it takes no lock and calls no procedure,
# reads no element that it has not found to be still there, and stores only lists of one type.
_STATEMENT = f"""
UNWIND CASE WHEN $metaData.{RECORDED} = true THEN [] ELSE [1] END AS once
CALL () {{
    UNWIND [$assignedNodeProperties, $removedNodeProperties, {{`:`:
        [n IN coalesce($assignedLabels.NetworkNode, []) + coalesce($removedLabels.NetworkNode, [])
            | {{key: ':', node: n}}]}}] AS byKey
    UNWIND keys(byKey) AS key UNWIND byKey[key] AS it
    WITH it, elementId(it.node) AS element
    OPTIONAL MATCH (n) WHERE elementId(n) = element
    WITH it, element, n
    WHERE n:NetworkNode
        OR it.key IN ['network', 'id', ':'] AND $removedLabels.NetworkNode IS NOT NULL
    WITH element, n, collect(CASE it.key WHEN 'network' THEN it.old END) AS networks,
        collect(CASE it.key WHEN 'id' THEN it.old END) AS ids
    UNWIND networks + [n.network] AS subject UNWIND ids + [n.id] AS id
    RETURN subject, null AS link, id AS node, NOT n.id IS :: STRING | INTEGER AS odd
    UNION ALL
    UNWIND [$assignedRelationshipProperties, $removedRelationshipProperties,
        {{`:`: [l IN $createdRelationships | {{relationship: l}}]}}] AS byKey
    UNWIND keys(byKey) AS key UNWIND byKey[key] AS it
    WITH it WHERE type(it.relationship) = 'NETWORK_LINK'
    WITH elementId(it.relationship) AS element,
        collect(CASE it.key WHEN 'network' THEN it.old END) AS networks,
        collect(CASE it.key WHEN 'id' THEN it.old END) AS ids
    OPTIONAL MATCH (a)-[l]->(b) WHERE elementId(l) = element
    UNWIND networks + [l.network, a.network] AS subject UNWIND ids + [l.id] AS id
    RETURN subject, id AS link, null AS node, l IS NOT NULL AND NOT coalesce(
        l.id IS :: STRING NOT NULL AND a.network = l.network = b.network AND b:NetworkNode, false
    ) AS odd
}}
WITH * WHERE subject IS :: STRING NOT NULL
WITH subject, collect(DISTINCT CASE WHEN link IS :: STRING THEN link END) AS links,
    collect(DISTINCT CASE WHEN node IS :: STRING THEN node END) AS nodes,
    collect(DISTINCT CASE WHEN node IS :: INTEGER THEN node END) AS numbers, max(odd) AS odd
CREATE (:QuickrouteTouch {{subject: subject, key: randomUUID(), time: timestamp(), links: links,
    nodes: nodes, numbers: numbers, odd: odd}})
"""
_NOTHING: Row = {
    "metaData": {},
    "createdRelationships": [],
    **{
        f"{fate}{what}": {}
        for fate in ("assigned", "removed")
        for what in ("Labels", "NodeProperties", "RelationshipProperties")
    },
}


class Touch(NamedTuple):
    key: str
    links: list[str]
    nodes: list[NodeId]
    odd: bool
    """Whether it left a link or node that is out of use for its id, ends or network."""
    time: int | None
    """In milliseconds since 1970. The trigger of format 4 noted none."""


def touched_networks(runner: Runner) -> set[str]:
    return {
        row["it"] for row in runner.run("MATCH (t:QuickrouteTouch) RETURN DISTINCT t.subject AS it")
    }


def waiting(runner: Runner, name: str, but: Iterable[str] = ()) -> list[Touch]:
    """The network's touches, other than those with these keys."""
    cypher = """
        MATCH (t:QuickrouteTouch {subject: $name}) WHERE NOT t.key IN $but
        RETURN t.key AS key, t.links AS links, t.nodes + t.numbers AS nodes, t.odd AS odd,
            t.time AS time
    """
    return [Touch(**row) for row in runner.run(cypher, name=name, but=list(but))]


def forget(runner: Runner, name: str, keys: Iterable[str] | None = None) -> None:
    """Delete the network's touches that have these keys, or all."""
    runner.run(
        "MATCH (t:QuickrouteTouch {subject: $name}) WHERE $keys IS NULL OR t.key IN $keys DELETE t",
        name=name,
        keys=None if keys is None else list(keys),
    )


def in_force(database: Database) -> bool:
    """Whether this release's trigger runs at each commit."""
    # APOC may put the version of Cypher in front.
    return any(it["query"].endswith(_STATEMENT) and not it["paused"] for it in _loaded(database))


def _loaded(database: Database) -> list[Row]:
    cypher = "CALL apoc.trigger.list() YIELD name, query, paused WHERE name = $name RETURN *"
    try:
        return database.run(cypher, name=_NAME)
    except ClientError:  # there is no APOC, or its triggers are off or not ours to see
        return []


def install(database: Database, *, granted: bool = False) -> None:
    """Install or replace the trigger. It comes into force a little later."""
    (server,) = database.run(
        "CALL dbms.components() YIELD name, edition WHERE name = 'Neo4j Kernel' RETURN edition"
    )
    if server["edition"] != "community" and not granted:
        raise InputError(
            "The trigger runs with each editor's own privileges, and their edit fails if they may "
            f"not leave its note. Run {_GRANTS}. Then pass --granted."
        )
    try:
        # APOC takes any text, and one that this Neo4j cannot run would fail every write.
        database.run(_STATEMENT, **_NOTHING)
        database.administer(
            "CALL apoc.trigger.install($database, $name, $statement, {phase: 'before'})",
            name=_NAME,
            statement=_STATEMENT,
        )
    except ClientError as error:
        raise _refusal("install", error) from None


def remove(database: Database) -> None:
    try:
        database.administer("CALL apoc.trigger.drop($database, $name)", name=_NAME)
    except ClientError as error:
        raise _refusal("remove", error) from None


def wait_until(database: Database, installed: bool) -> None:
    """Return once APOC has taken in an `install` or a `remove`."""
    deadline = time.monotonic() + _REFRESH
    while not in_force(database) if installed else _loaded(database):
        if time.monotonic() > deadline:
            raise ServiceUnavailable(
                "Neo4j has stored the change, but APOC has not taken it in yet. It will at its "
                "next refresh (apoc.trigger.refresh)."
            )
        time.sleep(0.1)


def _refusal(verb: str, error: ClientError) -> InputError:
    reason = (error.message or "").partition("\n")[0].rstrip(".")
    return InputError(
        f"Neo4j would not {verb} the trigger: {reason}. It takes Neo4j 5.23 or later with APOC "
        "Core, apoc.trigger.enabled=true in apoc.conf, and an administrator's login."
    )
