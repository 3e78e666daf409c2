"""What a plan that does not book would meet on its route: other such plans, and bookings."""

import json
from collections import defaultdict
from contextlib import suppress

from quickroute.algorithms.calendar.capacity import channel_from
from quickroute.model.api.plans import Competition, Plan, Terms
from quickroute.model.api.refusals import Busy
from quickroute.model.errors import InputError
from quickroute.model.names import NodeId
from quickroute.service.calendar.replica import Calendars
from quickroute.store.connections.database import Row
from quickroute.store.networks import catalogue
from quickroute.store.records import plans

MAX_NAMED = 20

Hops = set[tuple[str, NodeId]]


def with_competition(replicas: Calendars, found: list[Plan]) -> list[Plan]:
    """Each plan with what shares a link, in its direction, during its next run."""
    by_network, competing = defaultdict(list), {}
    for plan in found:
        if plan.current and not (plan.book or plan.paused):
            by_network[plan.network].append(plan)
    for network, own in by_network.items():
        links = sorted({link for plan in own for link, _ in _hops(plan.current or {})})
        others = [_Other(row) for row in plans.using(replicas.store.database, network, links)]
        bookings = _bookings(replicas, network, own)
        for plan in own:
            hops, span = _hops(plan.current or {}), _next_run(plan)
            met = (it.name for it in others if it.name != plan.name and it.meets(plan, hops, span))
            names = [name for name, _ in zip(met, range(MAX_NAMED), strict=False)]
            competing[plan.name] = Competition(plans=sorted(names), bookings=bookings[plan.name])
    return [
        it.model_copy(update={"competing": competing[it.name]}) if it.name in competing else it
        for it in found
    ]


def _hops(current: Row) -> Hops:
    paths = current.get("parts", [current])
    return {hop for path in paths for hop in zip(path["links"], path["nodes"], strict=False)}


def _next_run(plan: Plan) -> tuple[int, int]:
    """In milliseconds. One with no schedule is taken to start now."""
    start = round(plan.next_run.timestamp() * 1000) if plan.next_run else plans.now()
    return start, start + _length(plan.current or {})


def _length(current: Row) -> int:
    return int(min(current["time"], 1e9) * 1000) + 1


class _Other:
    def __init__(self, row: Row) -> None:
        current = json.loads(row["outcome"])["current"]
        self.name, self._terms, self._due = row["name"], row["terms"], row["due"]
        self._hops, self._length = (_hops(current), _length(current)) if current else (set(), 0)

    def meets(self, plan: Plan, hops: Hops, span: tuple[int, int]) -> bool:
        """A plan with no schedule may run at any time."""
        if hops.isdisjoint(self._hops):
            return False
        if plan.next_run is None or self._due is None:
            return True
        start = Terms.model_validate_json(self._terms).next_due(span[0] - self._length, self._due)
        return start is not None and start < span[1]


def _bookings(replicas: Calendars, network: str, own: list[Plan]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = defaultdict(list)
    head = catalogue.find(replicas.store.database, network)
    if head is None or head.status != "ready" or not head.revision:
        return found
    with suppress(Busy, InputError), replicas.of(head).at(head) as calendar:
        ledger = calendar.ledger
        for plan in own:
            start, end = (1000 * moment for moment in _next_run(plan))
            channels = (channel_from(ledger.network, *hop) for hop in _hops(plan.current or {}))
            ids = {id for it in channels if it is not None for id in ledger.holders(it, start, end)}
            found[plan.name] = sorted(ids)[:MAX_NAMED]
    return found
