"""Reading stored bookings, ended ones too. `calendars` writes them.

A booking is asked for by a *reference*: its uid, or an id, which names the latest that had it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from quickroute.model.api.bookings import BookingChange
from quickroute.model.api.refusals import NotFound
from quickroute.store.connections.database import Runner
from quickroute.store.networks.catalogue import Head
from quickroute.store.records.booking_record import PROPERTIES, BookingRecord


class Filter(NamedTuple):
    """Moments are in milliseconds. A stranded booking spans its window."""

    states: Sequence[str] | None = None
    link: str | None = None
    start: int | None = None
    end: int | None = None


class FirstAnswer(NamedTuple):
    """A booking that was made with an Idempotency-Key."""

    record: BookingRecord
    digest: str
    secret: str | None


def _one(runner: Runner, head: Head, reference: str, value: str) -> Any:
    for key in ("id", "number"):
        rows = runner.run(
            f"""
            MATCH (b:QuickrouteBooking {{uid: $uid, {key}: $reference}})
            WITH collect(b) AS found UNWIND found AS b
            RETURN {value} AS it ORDER BY b.number DESC LIMIT 1
            """,
            uid=head.uid,
            reference=reference,
        )
        if rows:
            return rows[0]["it"]
    raise NotFound(
        f'No booking "{reference}" in @{head.name}. `quickroute bookings list` lists them.'
    )


def _all(runner: Runner, condition: str, **parameters: Any) -> list[BookingRecord]:
    query = f"MATCH (b:QuickrouteBooking) WHERE {condition} RETURN b {PROPERTIES} AS it"
    return [BookingRecord.from_row(row["it"]) for row in runner.run(query, **parameters)]


def get(runner: Runner, head: Head, reference: str) -> BookingRecord:
    return BookingRecord.from_row(_one(runner, head, reference, f"b {PROPERTIES}"))


def history(runner: Runner, head: Head, reference: str) -> list[BookingChange]:
    """Newest first."""
    return [*map(BookingChange.model_validate_json, _one(runner, head, reference, "b.history"))]


def key_of(runner: Runner, head: Head, reference: str) -> str:
    """What its deliveries name as their owner."""
    return str(_one(runner, head, reference, "b.key"))


def made_with(runner: Runner, head: Head, receipt: str) -> FirstAnswer | None:
    rows = runner.run(
        f"""
        MATCH (b:QuickrouteBooking {{uid: $uid, receipt: $receipt}})
        RETURN b {PROPERTIES} AS it, b.digest AS digest, b.secret AS secret
        """,
        uid=head.uid,
        receipt=receipt,
    )
    for row in rows:
        return FirstAnswer(BookingRecord.from_row(row["it"]), row["digest"], row["secret"])
    return None


def page(
    runner: Runner, head: Head, wanted: Filter, before: str | None, limit: int
) -> tuple[list[BookingRecord], str | None]:
    """The newest, or the newest of those that the page before left; and the next `before`.

    Neo4j takes the order from the index, and stops early, only if it is asked for by both keys.
    """
    rows = runner.run(
        f"""
        MATCH (b:QuickrouteBooking {{uid: $uid}}) WHERE b.number < $before
            AND ($states IS NULL OR b.state IN $states) AND ($link IS NULL OR $link IN b.links)
            AND ($start IS NULL OR b.end > $start) AND ($end IS NULL OR b.start < $end)
        WITH b ORDER BY b.uid DESC, b.number DESC LIMIT $limit + 1
        RETURN b {PROPERTIES} AS it
        """,
        uid=head.uid,
        before=before or "z",
        limit=limit,
        **wanted._asdict(),
    )
    records = [BookingRecord.from_row(row["it"]) for row in rows[:limit]]
    return records, records[-1].uid if len(rows) > limit else None


def begun(runner: Runner, head: Head, since: int, now: int) -> list[BookingRecord]:
    """Those that may have sent between these milliseconds."""
    condition = """b.uid = $uid AND b.revision > 0 AND coalesce(b.ended, $now) > $since
        AND b.start < $now AND b.state <> 'held'"""
    return _all(runner, condition, uid=head.uid, since=since, now=now)


def have_receivers(runner: Runner, head: Head) -> bool:
    """Whether any that has not ended has a webhook, or is a run of a plan."""
    query = """
        MATCH (b:QuickrouteBooking {uid: $uid}) WHERE b.revision > 0 AND b.ended IS NULL
            AND coalesce(b.webhook, b.plan) IS NOT NULL
        RETURN 1 LIMIT 1
    """
    return bool(runner.run(query, uid=head.uid))


def runs_of(runner: Runner, plan_id: str) -> list[BookingRecord]:
    """Those of a plan that have not ended, on any network."""
    return _all(runner, "b.plan = $plan AND b.ended IS NULL", plan=plan_id)
