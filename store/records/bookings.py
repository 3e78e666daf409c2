"""Reading stored bookings, ended ones too. `calendars` writes them."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from quickroute.model.api.bookings import BookingChange
from quickroute.model.api.refusals import NotFound
from quickroute.store.connections.database import Row, Runner
from quickroute.store.networks.catalogue import Head


class Filter(NamedTuple):
    """Moments are in milliseconds. A stranded booking spans its window."""

    states: Sequence[str] | None = None
    link: str | None = None
    start: int | None = None
    end: int | None = None


def key_of(head: Head, id: str) -> str:
    """What its deliveries name as their owner."""
    return f"{head.uid}/{id}"


def _one(runner: Runner, head: Head, id: str, value: str) -> Any:
    query = f"MATCH (b:QuickrouteBooking {{key: $key}}) RETURN {value} AS it"
    if rows := runner.run(query, key=key_of(head, id)):
        return rows[0]["it"]
    raise NotFound(f'No booking "{id}" in @{head.name}. `quickroute bookings list` lists them.')


def get(runner: Runner, head: Head, id: str) -> Row:
    record: Row = json.loads(_one(runner, head, id, "b.record"))
    return record


def history(runner: Runner, head: Head, id: str) -> list[BookingChange]:
    """Newest first."""
    return [*map(BookingChange.model_validate_json, _one(runner, head, id, "b.history"))]


def made_with(runner: Runner, head: Head, receipt: str) -> Row | None:
    """The `record`, `digest` and `secret` of the booking that came with this Idempotency-Key."""
    rows = runner.run(
        """
        MATCH (b:QuickrouteBooking {uid: $uid, receipt: $receipt})
        RETURN b.record AS record, b.digest AS digest, b.secret AS secret
        """,
        uid=head.uid,
        receipt=receipt,
    )
    return rows[0] if rows else None


def page(runner: Runner, head: Head, wanted: Filter, before: str | None, limit: int) -> Row:
    """The newest, or the newest of those that the page before left.

    Neo4j takes the order from the index, and stops early, only if it is asked for by both keys.
    """
    rows = runner.run(
        """
        MATCH (b:QuickrouteBooking {uid: $uid}) WHERE b.number < $before
            AND ($states IS NULL OR b.state IN $states) AND ($link IS NULL OR $link IN b.links)
            AND ($start IS NULL OR b.end > $start) AND ($end IS NULL OR b.start < $end)
        WITH b ORDER BY b.uid DESC, b.number DESC LIMIT $limit + 1
        RETURN b.number AS number, b.record AS record
        """,
        uid=head.uid,
        before=before or "z",
        limit=limit,
        **wanted._asdict(),
    )
    following = rows[limit - 1]["number"] if len(rows) > limit else None
    return {"items": [json.loads(row["record"]) for row in rows[:limit]], "next": following}
