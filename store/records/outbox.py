"""Webhook deliveries: an outbox, and afterwards a log.

Taking a delivery only puts its next attempt off. If the worker then dies, it comes due again, so
an event may arrive twice but is never lost. The address and the secret are the plan's at the time
of each attempt, so mending either helps the deliveries that are waiting.

A delivery's `plan` names its owner: a plan's id, or a booking's key. A booking that is a run of a
plan uses that plan's webhook. A booking's delivery keeps a copy of the webhook, which serves once
the booking has gone with its network or, in format 4, has given its key to one of another `number`.
"""

from typing import NamedTuple

from quickroute.model.api.access import Networks
from quickroute.model.api.plans import Delivery, DeliveryAttempt
from quickroute.model.api.records import Page
from quickroute.store.connections.database import Row, Runner

_HOOKED = """
    OPTIONAL MATCH (b:QuickrouteBooking {key: d.plan})
    OPTIONAL MATCH (q:QuickroutePlan {id: coalesce(b.plan, d.plan)})
    WITH d, CASE WHEN coalesce(b.number, '') <> d.number THEN d ELSE coalesce(q, b) END AS p
    WHERE p IS NOT NULL
"""
_DUE = f"""
    MATCH (d:QuickrouteDelivery) WHERE d.due <= $now {_HOOKED}
    WITH d, coalesce(p.receiver, '') AS receiver
"""


class OutboxMessage(NamedTuple):
    """A delivery that a worker has taken."""

    id: str
    plan: str
    attempt: int
    body: str
    url: str | None
    secret: str

    def __repr__(self) -> str:
        return f"<OutboxMessage {self.id}>"


class AttemptResult(NamedTuple):
    """How an attempt went. `due` is that of the next, if there is to be one."""

    id: str
    attempt: DeliveryAttempt
    state: str
    due: int | None


def shown_url(url: str | None) -> str | None:
    """Without its query, which often holds the receiver's key."""
    return url.partition("?")[0] + "?…" if url and "?" in url else url


_ADD = """
    CREATE (d:QuickrouteDelivery) SET d = row, d.state = 'pending', d.created = $now, d.due = $now,
        d.taken = 0, d.attempts = []
"""


def add(runner: Runner, rows: list[Row], now: int) -> None:
    """Each row has `id`, `plan`, `change`, `event` and `body`."""
    if rows:
        runner.run(f"UNWIND $rows AS row {_ADD}", rows=rows, now=now)


def add_for_bookings(runner: Runner, uid: str, rows: list[Row], now: int) -> None:
    """As `add`, for those whose booking, or its plan, has a webhook.

    In place of `plan`, a row has the booking's `number`.
    """
    if rows:
        runner.run(
            f"""
            UNWIND $rows AS row MATCH (b:QuickrouteBooking {{uid: $uid, number: row.number}})
            OPTIONAL MATCH (p:QuickroutePlan {{id: b.plan}})
            WITH row, b, coalesce(p, b) AS hooked WHERE hooked.webhook IS NOT NULL {_ADD}
            SET d += hooked {{.webhook, .secret, .receiver}}, d.plan = b.key
            """,
            uid=uid,
            rows=rows,
            now=now,
        )


def receivers_due(runner: Runner, now: int) -> list[str]:
    return [row["receiver"] for row in runner.run(f"{_DUE} RETURN DISTINCT receiver", now=now)]


def take(runner: Runner, receiver: str, now: int, until: int, limit: int) -> list[OutboxMessage]:
    """A receiver's oldest due deliveries. One a plan or booking id, so that they go in order."""
    rows = runner.run(
        f"""
        {_DUE} WHERE receiver = $receiver
        WITH split(d.plan, '/')[..2] AS owner, min(d.id) AS id, min(d.due) AS due
        ORDER BY due LIMIT $limit
        MATCH (d:QuickrouteDelivery {{id: id}}) {_HOOKED} SET d.lock = true REMOVE d.lock
        WITH d, p WHERE d.due <= $now SET d.due = $until, d.taken = d.taken + 1
        RETURN [d.id, coalesce(p.name, p.id), d.taken, d.body, p.webhook, p.secret] AS message
        """,
        receiver=receiver,
        now=now,
        until=until,
        limit=limit,
    )
    return [OutboxMessage(*row["message"]) for row in rows]


def put_back(runner: Runner, id: str, attempt: DeliveryAttempt, due: int) -> None:
    """For a fault of our own, which uses up none of its attempts and is listed only once."""
    runner.run(
        """
        MATCH (d:QuickrouteDelivery {id: $id, state: 'pending'})
        SET d.taken = d.taken - 1, d.due = $due, d.attempts = d.attempts
            + CASE WHEN d.attempts[-1] CONTAINS $error THEN [] ELSE [$attempt] END
        """,
        id=id,
        due=due,
        error=attempt.error,
        attempt=attempt.model_dump_json(),
    )


def record(runner: Runner, results: list[AttemptResult]) -> None:
    runner.run(
        """
        UNWIND $rows AS row MATCH (d:QuickrouteDelivery {id: row.id})
        SET d.attempts = d.attempts + row.attempt
        WITH d, row WHERE d.state = 'pending'
        SET d.state = row.state, d.due = row.due,
            d.failed = CASE row.state WHEN 'failed' THEN timestamp() END,
            d.body = CASE row.state WHEN 'pending' THEN d.body END,
            d.webhook = CASE row.state WHEN 'pending' THEN d.webhook END,
            d.secret = CASE row.state WHEN 'pending' THEN d.secret END
        WITH d WHERE d.state <> 'pending' AND d.number IS NOT NULL
            AND NOT EXISTS { MATCH (:QuickrouteBooking {key: d.plan}) }
        DELETE d
        """,
        rows=[each._asdict() | {"attempt": each.attempt.model_dump_json()} for each in results],
    )


def page(
    runner: Runner, owner: str, before: str | None, limit: int, runs_on: Networks = frozenset()
) -> Page[Delivery]:
    """Newest first. A plan's include those of its runs on these networks, or with None on any."""
    rows = runner.run(
        """
        OPTIONAL MATCH (last:QuickrouteDelivery {id: $before})
        WITH last, [[$owner, null]] + COLLECT {
            MATCH (b:QuickrouteBooking {plan: $owner})
            WHERE $within IS NULL
                OR EXISTS { MATCH (n:QuickrouteNetwork {uid: b.uid}) WHERE n.name IN $within }
            RETURN [b.key, b.id]
        } AS owners
        UNWIND owners AS owner MATCH (d:QuickrouteDelivery {plan: owner[0]})
        WHERE $before = '' OR [d.created, d.id] < [last.created, last.id]
        WITH d, owner[1] AS booking ORDER BY d.created DESC, d.id DESC LIMIT $limit + 1
        RETURN d {.id, .event, .change, .state, .created, booking, next_attempt: d.due} AS delivery,
            d.attempts AS attempts
        """,
        owner=owner,
        before=before or "",
        limit=limit,
        within=None if runs_on is None else [*runs_on],
    )
    items = [
        Delivery(
            **row["delivery"], attempts=[*map(DeliveryAttempt.model_validate_json, row["attempts"])]
        )
        for row in rows[:limit]
    ]
    return Page(items=items, next=items[-1].id if len(rows) > limit else None)


def delete_all(runner: Runner, plan: str) -> None:
    runner.run("MATCH (d:QuickrouteDelivery {plan: $plan}) DELETE d", plan=plan)
