"""Plans and their history.

A plan is worked out away from the database, and the result is stored only if the plan still has
the `revision` that was read. So of two workers or schedulers that do the same work, one has no
effect. A plan's `basis` names the network and version that its outcome is exact for.
"""

import json
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from quickroute.model.api.access import Authorship, Networks
from quickroute.model.api.plans import Plan, PlanState
from quickroute.model.api.records import Page
from quickroute.model.api.refusals import Busy, Conflict, NotFound
from quickroute.store.connections.database import BULK, Database, Row, Runner, Transaction
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import outbox

MAX_COMPARED = 200
"""Plans that are looked at for competition, in one answer."""


class StoredPlan(NamedTuple):
    """The defaults are those of a plan that has never been planned."""

    id: str
    name: str
    paused: bool
    revision: int = 0
    terms: str = ""
    """JSON, as is `outcome`."""
    outcome: str = ""
    subject: str | None = None
    """Its network's name."""
    basis: str = ""
    due: int | None = None
    runs: int = 0
    entries: int = 0
    unbooked: str | None = None
    """Why its runs are not all booked in time."""
    stale: bool | None = None
    """Whether its calendar has changed `unbooked` since it was last planned."""


class Write(NamedTuple):
    """New values for a plan, with the history entry and the deliveries that they call for."""

    plan: StoredPlan
    values: Row
    entry: str | None = None
    deliveries: Sequence[Row] = ()


_STORED = f"[{', '.join(f'p.{name}' for name in StoredPlan._fields)}] AS plan"
_SHOWN = """p {.id, .name, .terms, .outcome, .basis, .paused, .created, .checked, .runs,
    .author, .comment, next_run: p.due} AS plan"""


def now() -> int:
    """Milliseconds since 1970, as every stored moment is."""
    return time.time_ns() // 1_000_000


def basis_of(head: Head | None) -> str:
    return f"{head.uid}:{head.version}" if head and head.status == "ready" else ""


def split_basis(basis: str) -> tuple[str, int | None]:
    """The network's uid and its version."""
    uid, _, version = basis.partition(":")
    return uid, int(version) if version else None


def _one(runner: Runner, name: str, columns: str, within: Networks = None) -> Any:
    query = f"MATCH (p:QuickroutePlan {{name: $name}}) RETURN {columns}, p.subject AS network"
    rows = runner.run(query, name=name)
    if rows and (within is None or rows[0]["network"] in within):
        return rows[0]["plan"]
    raise NotFound(f'No plan "{name}". `quickroute plans` lists them all.')


def find(runner: Runner, name: str, within: Networks = None) -> StoredPlan:
    return StoredPlan(*_one(runner, name, _STORED, within))


def get(runner: Runner, name: str) -> Plan:
    return _shown(_one(runner, name, _SHOWN))


def page(
    runner: Runner, before: str | None, limit: int, state: PlanState | None, within: Networks
) -> Page[Plan]:
    rows = runner.run(
        f"""
        MATCH (p:QuickroutePlan) WHERE p.id < $before
            AND p.state = coalesce($state, p.state) AND ($within IS NULL OR p.subject IN $within)
        WITH p ORDER BY p.id DESC LIMIT $limit + 1 RETURN {_SHOWN}
        """,
        before=before or "z",
        limit=limit,
        state=state,
        within=None if within is None else [*within],
    )
    last = rows[limit - 1]["plan"]["id"] if len(rows) > limit else None
    return Page(items=[_shown(row["plan"]) for row in rows[:limit]], next=last)


def _shown(row: Row) -> Plan:
    _, version = split_basis(row["basis"])
    plan = row | json.loads(row["terms"]) | json.loads(row["outcome"]) | {"version": version}
    if plan["current"]:
        plan["current"]["version"] = version
    return Plan.model_validate(plan | {"webhook": outbox.shown_url(plan["webhook"])})


def using(runner: Runner, network: str, links: list[str]) -> list[Row]:
    """Some of the plans that do not book, and whose routes may have one of these links."""
    return runner.run(
        """
        MATCH (p:QuickroutePlan {subject: $network})
        WHERE NOT p.paused AND p.books IS NULL AND any(it IN $quoted WHERE p.outcome CONTAINS it)
        RETURN p.name AS name, p.terms AS terms, p.outcome AS outcome, p.due AS due LIMIT $limit
        """,
        network=network,
        quoted=[*map(json.dumps, links)],
        limit=MAX_COMPARED,
    )


def terms_on(runner: Runner, network: str) -> dict[str, str]:
    """The terms of all of a network's plans, as JSON, by rising name."""
    rows = runner.run(
        """
        MATCH (p:QuickroutePlan {subject: $network})
        RETURN p.name AS name, p.terms AS terms ORDER BY name
        """,
        network=network,
    )
    return {row["name"]: row["terms"] for row in rows}


def set_terms(transaction: Transaction, name: str, old: str, new: str) -> None:
    """Raises Busy if the plan's terms are no longer the `old` ones."""
    rows = transaction.run(
        """
        MATCH (p:QuickroutePlan {name: $name}) SET p.revision = p.revision + 1
        WITH p WHERE p.terms = $old SET p.terms = $new RETURN 1
        """,
        name=name,
        old=old,
        new=new,
    )
    if not rows:
        raise Busy(f'Plan "{name}" changed meanwhile, and nothing was done. Try again.')


def waiting(runner: Runner, heads: list[Head]) -> set[tuple[str, bool]]:
    """The networks whose plans are behind, each with whether those plans are splits."""
    rows = runner.run(
        """
        MATCH (p:QuickroutePlan) WHERE NOT p.paused
        RETURN DISTINCT p.subject AS name, p.splits AS splits,
            CASE WHEN p.stale THEN 'stale' ELSE p.basis END AS basis
        """
    )
    bases = {head.name: basis_of(head) for head in heads}
    behind = (row for row in rows if row["basis"] != bases.get(row["name"], ""))
    return {(row["name"], row["splits"]) for row in behind}


def sorts_on(runner: Runner, network: str) -> list[bool]:
    """False if the network has plans of single routes, and True if it has plans of splits."""
    rows = runner.run(
        """
        MATCH (p:QuickroutePlan {subject: $network}) WHERE NOT p.paused
        RETURN DISTINCT p.splits AS splits
        """,
        network=network,
    )
    return [row["splits"] for row in rows]


def due(runner: Runner, now: int) -> set[tuple[str, bool]]:
    """The networks with plans whose time has come, each with whether those are splits."""
    rows = runner.run(
        """
        MATCH (p:QuickroutePlan) WHERE p.due <= $now
        RETURN DISTINCT p.subject AS name, p.splits AS splits
        """,
        now=now,
    )
    return {(row["name"], row["splits"]) for row in rows}


def needing_work(
    runner: Runner, network: str, splits: bool, basis: str, after: str, limit: int, now: int
) -> list[StoredPlan]:
    """The plans that are due or have another basis, by rising id from `after`."""
    rows = runner.run(
        f"""
        MATCH (p:QuickroutePlan {{subject: $network}})
        WHERE p.splits = $splits AND NOT p.paused AND p.id > $after
            AND (p.basis <> $basis OR p.due <= $now OR p.stale)
        WITH p ORDER BY p.id LIMIT $limit RETURN {_STORED}
        """,
        network=network,
        splits=splits,
        basis=basis,
        after=after,
        limit=limit,
        now=now,
    )
    return [StoredPlan(*row["plan"]) for row in rows]


def store(transaction: Transaction, write: Write, basis: str) -> bool:
    """Create a plan or change one. False if another write has overtaken this one.

    Raises Conflict if a new plan's name is in use.
    """
    if not write.plan.terms:
        (row,) = transaction.run(
            """
            MERGE (p:QuickroutePlan {name: $plan.name})
            ON CREATE SET p += $plan, p.created = $now RETURN p.id AS id
            """,
            plan=write.plan._asdict(),
            now=now(),
        )
        if row["id"] != write.plan.id:
            raise Conflict(f'Plan "{write.plan.name}" exists already. Edit it, or delete it first.')
    return bool(_commit(transaction, [write], basis))


def commit(database: Database, writes: list[Write], basis: str) -> set[str]:
    """Store the writes, in one transaction. Returns the ids of those that were not overtaken."""
    return database.transact(lambda transaction: _commit(transaction, writes, basis))


def _commit(transaction: Transaction, writes: list[Write], basis: str) -> set[str]:
    # A plan that the network's change left alone gets its new basis, and nothing else.
    def row_of(write: Write) -> list[Any]:
        plan, values = write.plan, write.values
        return [plan.id, plan.revision, values and values | {"revision": plan.revision + 1}]

    (row,) = transaction.run(
        """
        UNWIND $rows AS row MATCH (p:QuickroutePlan {id: row[0]})
        SET p.lock = true REMOVE p.lock
        WITH p, row WHERE p.revision = row[1]
        SET p += row[2], p.basis = $basis, p.checked = $now, p.stale = null
        RETURN collect(row[0]) AS ids
        """,
        rows=[row_of(write) for write in writes],
        basis=basis,
        now=now(),
    )
    stored = set(row["ids"])
    if noted := [write for write in writes if write.entry and write.plan.id in stored]:
        transaction.run(
            """
            UNWIND $rows AS row
            CREATE (:QuickroutePlanChange {plan: row[0], number: row[1], entry: row[2], time: $now})
            """,
            rows=[[write.plan.id, write.values["entries"], write.entry] for write in noted],
            now=now(),
        )
        outbox.add(transaction, [row for write in noted for row in write.deliveries], now())
    return stored


def pause(runner: Runner, name: str, by: Authorship) -> Plan:
    runner.run(
        """
        MATCH (p:QuickroutePlan {name: $name})
        SET p.revision = p.revision + 1, p.paused = true, p.due = null, p += $by
        """,
        name=name,
        by=by._asdict(),
    )
    return get(runner, name)


def delete(database: Database, name: str) -> None:
    """Delete a plan with its history and its deliveries.

    Its webhook goes to those of its runs that still have something to tell, such as their end.
    """

    def work(transaction: Transaction) -> None:
        id = find(transaction, name).id
        transaction.run(
            """
            MATCH (p:QuickroutePlan {id: $id})
            FOREACH (run IN COLLECT {
                MATCH (b:QuickrouteBooking {plan: $id}) WHERE b.ended IS NULL
                    OR EXISTS { MATCH (:QuickrouteDelivery {plan: b.key, state: 'pending'}) }
                RETURN b
            } | SET run += p {.webhook, .secret, .receiver})
            DELETE p
            """,
            id=id,
        )
        transaction.run(
            "MATCH (c:QuickroutePlanChange {plan: $id}) WHERE c.number > 0 DELETE c", id=id
        )
        outbox.delete_all(transaction, id)

    database.transact(work, BULK)
