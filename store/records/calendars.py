"""A network's calendar: its bookings, and the restrictions that they are placed within.

Every writer holds the network's lock, and stamps what it writes with the calendar's next
`revision`. So a process catches up by reading what has a later revision than its copy. A booking
that has ended, and a restriction that is removed, stay as records until retention deletes them. The
network's `forgotten` is the latest revision so deleted: a copy that is older starts afresh.
"""

import json
from typing import Literal, NamedTuple

from quickroute.model.api.access import Authorship
from quickroute.model.api.bookings import BookingChange, BookingEvent
from quickroute.model.api.plans import Terms
from quickroute.store.connections.database import Row, Runner, Transaction
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import outbox
from quickroute.store.records.booking_record import PROPERTIES, BookingRecord

MAX_HISTORY = 500
"""Entries that a booking keeps: its first, and the latest."""

Kind = Literal["maintenance", "load", "measured", "headroom"]

_PLANS = "MATCH (p:QuickroutePlan {books: n.name}) WHERE NOT p.paused"
# What a calendar last caught up with, as its network keeps it in `tended`. It has the revision, as
# any write may leave room for a plan's run that did not fit.
_BASIS = f"""[toString(n.version)] + COLLECT {{
    {_PLANS} RETURN p.id + ':' + p.revision + ':' + coalesce(n.revision, 0) AS mark ORDER BY mark
}}"""


class StoredRestriction(NamedTuple):
    kind: Kind
    id: str
    record: str | None
    """JSON, or None once it is removed."""
    ended: int | None = None
    by: Authorship | None = None
    """None leaves its author as it is."""


class Post(NamedTuple):
    event: BookingEvent
    body: Row


class BookingWrite(NamedTuple):
    record: BookingRecord
    history: list[BookingChange]
    """Its new entries, oldest first."""
    posts: list[Post]
    secrets: Row
    """Properties that are kept beside the record: its webhook's, and its Idempotency-Key."""


class Changes(NamedTuple):
    """What has been written since some revision."""

    is_whole: bool
    ended: list[tuple[str, str]]
    """The id and the uid of each booking that has."""
    bookings: list[BookingRecord]
    restrictions: list[StoredRestriction]


def changes_since(runner: Runner, head: Head, revision: int) -> Changes:
    (row,) = runner.run(
        f"""
        OPTIONAL MATCH (n:QuickrouteNetwork {{name: $name, uid: $uid}})
        WITH CASE WHEN $revision < coalesce(n.forgotten, 0) THEN 0 ELSE $revision END AS since
        RETURN since = 0 AS is_whole, COLLECT {{
            MATCH (b:QuickrouteBooking {{uid: $uid}})
            WHERE b.revision > since AND (since > 0 OR b.ended IS NULL)
            RETURN [b.id, b.number, CASE WHEN b.ended IS NULL THEN b {PROPERTIES} END]
        }} AS bookings, COLLECT {{
            MATCH (r:QuickrouteRestriction {{uid: $uid}}) WHERE r.revision > since
            RETURN [r.kind, r.id, r.record]
        }} AS restrictions
        """,
        name=head.name,
        uid=head.uid,
        revision=revision,
    )
    return Changes(
        row["is_whole"],
        [(id, uid) for id, uid, stored in row["bookings"] if stored is None],
        [BookingRecord.from_row(stored) for _, _, stored in row["bookings"] if stored],
        [StoredRestriction(*values) for values in row["restrictions"]],
    )


def has_bookings(runner: Runner, head: Head) -> bool:
    query = """
        MATCH (b:QuickrouteBooking {uid: $uid}) WHERE b.revision > 0 AND b.ended IS NULL
        RETURN 1 LIMIT 1
    """
    return bool(runner.run(query, uid=head.uid))


def write(
    transaction: Transaction,
    head: Head,
    bookings: list[BookingWrite],
    restrictions: list[StoredRestriction],
    now: int,
) -> None:
    """As the next revision, of a calendar that is repaired for the version of `head`."""
    revision = head.revision + 1
    transaction.run(
        """
        MATCH (n:QuickrouteNetwork {name: $name}) SET n.revision = $revision, n.repaired = $version
        FOREACH (row IN $bookings |
            MERGE (b:QuickrouteBooking {uid: $uid, number: row.values.number})
            ON CREATE SET b.key = $uid + '/' + row.values.id + '/' + b.number, b.history = []
            SET b += row.values, b.revision = $revision, b.history = row.history + CASE
                WHEN size(b.history) + size(row.history) <= $most THEN b.history
                ELSE b.history[..$most - 1 - size(row.history)] + b.history[-1] END)
        FOREACH (row IN $restrictions |
            MERGE (r:QuickrouteRestriction {uid: $uid, kind: row.kind, id: row.id})
            SET r += row, r.revision = $revision)
        """,
        name=head.name,
        uid=head.uid,
        version=head.version,
        revision=revision,
        bookings=[*map(_booking_row, bookings)],
        restrictions=[*map(_restriction_row, restrictions)],
        most=MAX_HISTORY,
    )
    posts = [(write.record, post) for write in bookings for post in write.posts]
    rows = [
        {
            "id": f"msg_{revision:012d}_{place:06d}_{head.uid}",  # sorts in order
            "number": record.uid,
            "change": revision,
            "event": post.event,
            "body": json.dumps(post.body),
        }
        for place, (record, post) in enumerate(posts)
    ]
    outbox.add_for_bookings(transaction, head.uid, rows, now)


def _booking_row(write: BookingWrite) -> Row:
    history = [entry.model_dump_json() for entry in reversed(write.history)]
    return {"values": write.record.to_row() | write.secrets, "history": history}


def _restriction_row(restriction: StoredRestriction) -> Row:
    row = restriction._asdict()
    by = row.pop("by")
    return row | by._asdict() if by else row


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


def keeps_plans_waiting(runner: Runner, name: str) -> bool:
    """Whether the network has plans that book, and a calendar that is yet to follow its version."""
    query = f"""
        MATCH (n:QuickrouteNetwork {{name: $name, status: 'ready'}})
        WHERE coalesce(n.tended[0], '') <> toString(n.version) AND EXISTS {{ {_PLANS} }} RETURN 1
    """
    return bool(runner.run(query, name=name))


class BookingPlan(NamedTuple):
    """A plan that books its runs, and is not paused."""

    id: str
    name: str
    terms: Terms
    revision: int = 0
    author: str | None = None
    unbooked: str | None = None


class Agenda(NamedTuple):
    plans: list[BookingPlan]
    called_off: set[tuple[str, str]]
    """The coming runs that were cancelled by request: their plan's id, and their own."""


def agenda(transaction: Transaction, head: Head, now: int) -> Agenda:
    (row,) = transaction.run(
        f"""
        MATCH (n:QuickrouteNetwork {{name: $name}}) RETURN COLLECT {{
            {_PLANS} RETURN p {{.id, .name, .terms, .revision, .author, .unbooked}} ORDER BY p.id
        }} AS plans, COLLECT {{
            MATCH (b:QuickrouteBooking) WHERE b.ended > $now
            WITH b WHERE b.uid = $uid AND b.called_off RETURN [b.plan, b.id]
        }} AS called_off
        """,
        name=head.name,
        uid=head.uid,
        now=now,
    )
    plans = [
        BookingPlan(**plan | {"terms": Terms.model_validate_json(plan["terms"])})
        for plan in row["plans"]
    ]
    return Agenda(plans, {(plan, id) for plan, id in row["called_off"]})


def mark_caught_up(transaction: Transaction, head: Head, plans: list[BookingPlan]) -> None:
    """For the plans as they were read: one that has been edited since is still waiting.

    So is a calendar to which this has just written: that may have left room for a plan.
    """
    marks = sorted(f"{plan.id}:{plan.revision}:{head.revision}" for plan in plans)
    transaction.run(
        """
        MATCH (n:QuickrouteNetwork {name: $name}) WHERE coalesce(n.tended, []) <> $basis
        SET n.tended = $basis
        """,
        name=head.name,
        basis=[str(head.version), *marks],
    )


def set_unbooked(
    transaction: Transaction, plans: list[BookingPlan], problems: dict[str, str | None]
) -> None:
    """Say, by their ids, why plans are not booked in time. If that is news, they are re-planned."""
    news = {plan.id: problems[plan.id] for plan in plans if problems[plan.id] != plan.unbooked}
    if news:
        transaction.run(
            """
            UNWIND keys($news) AS id MATCH (p:QuickroutePlan {id: id})
            SET p.unbooked = $news[id], p.stale = true, p.revision = p.revision + 1
            """,
            news=news,
        )


def forget(runner: Runner, label: str, condition: str, horizon: float) -> None:
    """Delete some bookings or restrictions that are past their retention."""
    runner.run(
        f"""
        MATCH (it:{label}) WHERE {condition} WITH it LIMIT 10000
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
        DELETE it
        """,
        horizon=horizon,
    )
