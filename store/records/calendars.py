"""A network's calendar: its bookings, and the restrictions that they are placed within.

Every writer holds the network's lock, and stamps what it writes with the calendar's next
`revision`. So a process catches up by reading what has a later revision than its copy. A booking
that has ended, and a restriction that is removed, stay as records until retention deletes them. The
network's `forgotten` is the latest revision so deleted: a copy that is older starts afresh.
"""

import json
from typing import Any, Literal, NamedTuple

from quickroute.store.connections.database import Row, Runner, Transaction
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import outbox

MAX_HISTORY = 500
"""Entries that a booking keeps: its first, and the latest."""

Kind = Literal["maintenance", "load", "measured", "headroom"]

_PLANS = "MATCH (p:QuickroutePlan {books: n.name}) WHERE NOT p.paused"
# What a calendar was last tended for. Any write may leave room for a plan's run that did not fit.
_BASIS = f"""[toString(n.version)] + COLLECT {{
    {_PLANS} RETURN p.id + ':' + p.revision + ':' + coalesce(n.revision, 0) AS mark ORDER BY mark
}}"""


class Changes(NamedTuple):
    """Records are JSON, or None for what has ended or been removed."""

    is_whole: bool
    bookings: list[tuple[str, str | None]]
    restrictions: list[tuple[Kind, str, str | None]]


def changes_since(runner: Runner, head: Head, revision: int) -> Changes:
    (row,) = runner.run(
        """
        OPTIONAL MATCH (n:QuickrouteNetwork {name: $name, uid: $uid})
        WITH CASE WHEN $revision < coalesce(n.forgotten, 0) THEN 0 ELSE $revision END AS since
        RETURN since = 0, COLLECT {
            MATCH (b:QuickrouteBooking {uid: $uid})
            WHERE b.revision > since AND (since > 0 OR b.ended IS NULL)
            RETURN [b.id, CASE WHEN b.ended IS NULL THEN b.record END]
        }, COLLECT {
            MATCH (r:QuickrouteRestriction {uid: $uid}) WHERE r.revision > since
            RETURN [r.kind, r.id, r.record]
        }
        """,
        name=head.name,
        uid=head.uid,
        revision=revision,
    )
    return Changes(*row.values())


def write(
    transaction: Transaction,
    head: Head,
    bookings: list[Row],
    restrictions: list[Row],
    posts: list[Row],
    now: int,
) -> None:
    """As the next revision. A booking's row has its `id`, `values` and new `history`."""
    transaction.run(
        """
        MATCH (n:QuickrouteNetwork {name: $name}) SET n.revision = $revision
        FOREACH (row IN $bookings |
            MERGE (b:QuickrouteBooking {key: $uid + '/' + row.id})
            ON CREATE SET b.uid = $uid, b.id = row.id, b.history = []
            SET b += row.values, b.revision = $revision, b.history = row.history + CASE
                WHEN size(b.history) < $most THEN b.history
                ELSE b.history[..$most - 1 - size(row.history)] + b.history[-1] END)
        FOREACH (row IN $restrictions |
            MERGE (r:QuickrouteRestriction {uid: $uid, kind: row.kind, id: row.id})
            SET r += row, r.revision = $revision)
        """,
        name=head.name,
        uid=head.uid,
        revision=head.revision + 1,
        bookings=bookings,
        restrictions=restrictions,
        most=MAX_HISTORY,
    )
    outbox.add_for_bookings(transaction, posts, now)


def maintenance_authors(runner: Runner, head: Head) -> dict[str, Row]:
    """The `author` and `comment` of each maintenance, by its id."""
    rows = runner.run(
        """
        MATCH (r:QuickrouteRestriction {uid: $uid, kind: 'maintenance'}) WHERE r.id IS NOT NULL
        RETURN r.id AS id, r {.author, .comment} AS by
        """,
        uid=head.uid,
    )
    return {json.loads(row["id"]): row["by"] for row in rows}


def waiting(runner: Runner, now: int) -> list[str]:
    """The networks whose calendars have yet to follow a change, or have a booking that is due."""
    rows = runner.run(
        f"""
        MATCH (n:QuickrouteNetwork {{status: 'ready'}})
        WHERE (n.revision > 0 OR EXISTS {{ {_PLANS} }}) AND coalesce(n.tended, []) <> {_BASIS}
            OR EXISTS {{ MATCH (b:QuickrouteBooking {{uid: n.uid}}) WHERE b.due <= $now }}
        RETURN n.name AS name
        """,
        now=now,
    )
    return [row["name"] for row in rows]


class Agenda(NamedTuple):
    due: list[str]
    """The bookings that should have started, ended or expired."""
    plans: list[Row]
    """Each with its `id`, `name`, `terms`, `unbooked`, and the runs that were `called_off`."""


def agenda(transaction: Transaction, head: Head, now: int) -> Agenda:
    (row,) = transaction.run(
        f"""
        MATCH (n:QuickrouteNetwork {{name: $name}}) RETURN COLLECT {{
            MATCH (b:QuickrouteBooking {{uid: $uid}}) WHERE b.due <= $now RETURN b.id
        }} AS due, COLLECT {{
            {_PLANS} RETURN p {{.id, .name, .terms, .unbooked, .revision, called_off: COLLECT {{
                MATCH (b:QuickrouteBooking {{plan: p.id}})
                WHERE b.uid = $uid AND b.earliest > $now AND b.ended IS NOT NULL RETURN b.id
            }}}} ORDER BY p.id
        }} AS plans
        """,
        name=head.name,
        uid=head.uid,
        now=now,
    )
    return Agenda(**row)


def mark_tended(transaction: Transaction, head: Head, plans: list[Row], revision: int) -> None:
    """For the plans as they were read: one that has been edited since is still waiting."""
    marks = sorted(f"{plan['id']}:{plan['revision']}:{revision}" for plan in plans)
    transaction.run(
        """
        MATCH (n:QuickrouteNetwork {name: $name}) WHERE coalesce(n.tended, []) <> $basis
        SET n.tended = $basis
        """,
        name=head.name,
        basis=[str(head.version), *marks],
    )


def set_unbooked(transaction: Transaction, problems: dict[str, str | None]) -> None:
    """Say, by their ids, why plans are not booked in time. They are then planned again."""
    if problems:
        transaction.run(
            """
            UNWIND keys($problems) AS id MATCH (p:QuickroutePlan {id: id})
            SET p.unbooked = $problems[id], p.stale = true, p.revision = p.revision + 1
            """,
            problems=problems,
        )


def delete_some(runner: Runner, uid: str) -> bool:
    """Of a deleted network. Whether there was anything left."""
    indexed = "it.uid = $uid AND it.revision > 0"  # an index serves only if all its keys are named
    return any(_delete(runner, label, indexed, uid=uid) for label in ("Booking", "Restriction"))


def forget_old(runner: Runner, horizon: float) -> None:
    """Delete the bookings and the maintenance that ended, or were removed, before this moment."""
    untold = "EXISTS { MATCH (:QuickrouteDelivery {plan: it.key, state: 'pending'}) }"
    _delete(runner, "Booking", f"it.ended < $horizon AND NOT {untold}", horizon=horizon)
    _delete(runner, "Restriction", "it.ended < $horizon", horizon=horizon)


def _delete(runner: Runner, label: str, condition: str, **parameters: Any) -> bool:
    rows = runner.run(
        f"""
        MATCH (it:Quickroute{label}) WHERE {condition} WITH it LIMIT 10000
        WITH it.uid AS uid, collect(it) AS found
        OPTIONAL MATCH (n:QuickrouteNetwork {{uid: uid}}) SET n.lock = true REMOVE n.lock
        WITH n, found UNWIND found AS it WITH n, it WHERE {condition}
        // Copies still hold a maintenance that was never removed, so its going is a revision.
        WITH n, it, CASE WHEN it.kind = 'maintenance' AND it.record IS NOT NULL
            THEN n.revision + 1 ELSE it.revision END AS gone
        SET n.forgotten = CASE WHEN n.forgotten > gone THEN n.forgotten ELSE gone END,
            n.revision = CASE WHEN n.revision > gone THEN n.revision ELSE gone END
        FOREACH (post IN COLLECT {{ MATCH (d:QuickrouteDelivery {{plan: it.key}}) RETURN d }} |
            DELETE post)
        DELETE it RETURN count(*) AS deleted
        """,
        **parameters,
    )
    return bool(rows[0]["deleted"])
