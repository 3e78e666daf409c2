"""Reading a plan's history. A plan may have been on networks that the caller cannot reach."""

import json

from quickroute.model.api.access import Networks
from quickroute.model.api.plans import PlanChange
from quickroute.model.api.records import Page
from quickroute.store.connections.database import Row, Runner
from quickroute.store.records import plans


def page(
    runner: Runner, name: str, before: int | None, limit: int, within: Networks = None
) -> Page[PlanChange]:
    """Newest first. An entry shows nothing of a network that is not `within`."""
    plan = plans.find(runner, name)
    before = min(before or plan.entries + 1, plan.entries + 1)
    # An entry's network may be known only from the entries after it.
    newer = 0 if within is None else plan.entries + 1 - before
    rows = runner.run(
        """
        MATCH (c:QuickroutePlanChange {plan: $id}) WHERE c.number < $before
        WITH c ORDER BY c.number DESC LIMIT $limit + 1 RETURN c.entry AS entry
        """,
        id=plan.id,
        before=before + newer,
        limit=limit + newer,
    )
    entries = [json.loads(row["entry"]) for row in rows]
    if within is not None:
        entries = censored(entries, plan.subject, within)
    entries = [entry for entry in entries if entry["number"] < before]
    items = [*map(PlanChange.model_validate, entries[:limit])]
    return Page(items=items, next=str(items[-1].number) if len(entries) > limit else None)


def censored(entries: list[Row], network: str | None, within: frozenset[str]) -> list[Row]:
    """They are newest first, and the plan is now on `network`.

    An entry of format 4 names no network. Any edit may have moved the plan, so before the latest
    such edit its network is unknown.
    """
    shown = []
    for entry in entries:
        network = entry.get("network", network)
        if network not in within:
            hidden = dict.fromkeys(("network", "version", "problem", "new", "author", "comment"))
            entry = entry | hidden | {"links": []}
        network = entry.get("old_network", None if entry["cause"] == "edited" else network)
        shown.append(entry if network in within else entry | {"old": None})
    return shown
