"""Re-planning: many plans at once in a worker, or one while its owner waits.

Any change may improve any plan, and a route costs less than finding out whether it could. So every
plan of a changed network is routed again, between one read and one write of the whole batch.
"""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import lru_cache
from itertools import chain, islice
from weakref import WeakKeyDictionary

from quickroute.model.api.access import NOBODY, Authorship
from quickroute.model.api.plans import Cause, Event, Reason, Terms
from quickroute.model.errors import ServiceUnavailable
from quickroute.service import decisions
from quickroute.service.decisions import Document, Outcome, Profiles
from quickroute.service.logs import note
from quickroute.service.routers.replicas import Replicas, View
from quickroute.store.connections.database import Row
from quickroute.store.networks import catalogue, history
from quickroute.store.records import plans
from quickroute.store.records.plans import StoredPlan, Write
from quickroute.store.store import Store

log = logging.getLogger(__name__)

_BATCH = 2000
_BATCH_OF_SPLITS = 4  # each may take seconds, and its events wait for the batch
_LINKS_SHOWN = 100
_VERSIONS_TRACED = 1000
_CALENDAR_CHANGED = "The calendar of its network changed."

# A profile follows its router's changes, so it is good for as long as the view is.
_PROFILES: WeakKeyDictionary[View, Profiles] = WeakKeyDictionary()


class Round:
    """Plans one version of a network. `view` is None if there is no such network."""

    def __init__(self, store: Store, view: View | None) -> None:
        self._database, self.view = store.database, view
        self.version = view.state.version if view else None
        self.basis = f"{view.state.uid}:{self.version}" if view else ""
        self.now = store.now()
        self._changed: dict[str, dict[str, None]] = {}

    def decide(
        self, plan: StoredPlan, terms: Terms, *, by_profile: bool = False
    ) -> tuple[Outcome | None, Outcome, Reason]:
        """The outcome before, if the plan has had one, the outcome now, and the reason for it."""
        old, view = Outcome(**json.loads(plan.outcome)) if plan.outcome else None, self.view
        if view is None:
            problem = f'There is no network "{terms.network}". Import it again, or delete the plan.'
            return old, Outcome("no_network", problem), "lost"
        router, profiles = view.router("auto"), None
        if by_profile:
            profiles = _PROFILES.setdefault(view, lru_cache(256)(router.profile))
        try:
            current = old.current if old else None
            new, reason = decisions.decide(router, view.state, terms, current, profiles)
            return old, new, reason
        except Exception:  # one plan must not keep the others from their routes
            log.exception("Plan %s crashed.", plan.name)
            problem = "Planning met an error in quickroute itself. Its log has the details."
            return old, Outcome("invalid", problem), "lost"

    def write(
        self,
        plan: StoredPlan,
        terms: Terms,
        cause: Cause,
        decision: tuple[Outcome | None, Outcome, Reason],
        values: Row,
        by: Authorship = NOBODY,
        why: str | None = None,
    ) -> Write:
        """What to store for a decision, beside `values`."""
        old, new, reason = decision
        unbooked = values.get("unbooked", plan.unbooked)
        if new.state in ("ok", "at_risk") and terms.book and unbooked:
            problem = " ".join(filter(None, [new.problem, unbooked]))
            new = new._replace(state="at_risk", problem=problem)
        needs_entry = bool(by.comment) or plan.subject != terms.network
        if old and new.repeats(old) and not needs_entry:
            return Write(plan, values)
        values = values | {"outcome": json.dumps(new._asdict()), "state": new.state}
        if old and not decisions.is_news(old, new) and not needs_entry:
            return Write(plan, values)
        events = decisions.events_between(old, new) if old else []
        before = _stamped(old.current if old else None, plans.split_basis(plan.basis)[1])
        entry = {
            "number": plan.entries + 1,
            "time": datetime.fromtimestamp(self.now / 1000, UTC).isoformat(),
            "cause": cause,
            "why": why,
            "network": terms.network,
            "old_network": plan.subject,
            "reason": reason,
            "events": events,
            "state": new.state,
            "problem": new.problem,
            "version": self.version,
            "links": self._links_since(plan.basis, before, new.current),
            "old": before,
            "new": _stamped(new.current, self.version),
            **by._asdict(),
        }
        posts = [_post(plan, entry, *each) for each in enumerate(events) if terms.webhook]
        return Write(plan, values | {"entries": plan.entries + 1}, json.dumps(entry), posts)

    def routinely(self, plan: StoredPlan) -> Write:
        """Re-plan because the network or its calendar has changed, or the time has come."""
        terms, values = Terms.model_validate_json(plan.terms), {}
        if plan.due is not None and plan.due <= self.now:
            values = {"due": terms.next_due(self.now, plan.due), "runs": plan.runs + 1}
        decision = self.decide(plan, terms)
        if plan.basis != self.basis:
            return self.write(plan, terms, "network", decision, values)
        if plan.stale:
            return self.write(plan, terms, "network", decision, values, why=_CALENDAR_CHANGED)
        return self.write(plan, terms, "schedule", decision, values)

    def _links_since(self, basis: str, *routes: Document | None) -> list[str]:
        if basis not in self._changed:
            (uid, since), deltas = plans.split_basis(basis), None
            if self.view and since and self.version and uid == self.view.state.uid:
                since = max(since, self.version - _VERSIONS_TRACED)
                deltas = history.between(self._database, uid, since, self.version)
            self._changed[basis] = dict.fromkeys(id for delta in deltas or () for id in delta.links)
        changed = self._changed[basis]
        used = (
            id for route in routes for path in decisions.paths_of(route) for id in path["links"]
        )
        first = chain((id for id in used if id in changed), islice(changed, _LINKS_SHOWN))
        return list(dict.fromkeys(first))[:_LINKS_SHOWN]


def _stamped(current: Document | None, version: int | None) -> Document | None:
    return current and current | {"version": version}


def _post(plan: StoredPlan, entry: Document, place: int, event: Event) -> Row:
    data = {"plan": plan.name} | entry
    del data["old_network"]
    return {
        "id": f"msg_{plan.id}_{entry['number']:010d}_{place}",  # a plan's ids sort in order
        "plan": plan.id,
        "change": entry["number"],
        "event": event,
        "body": json.dumps({"type": f"plan.{event}", "timestamp": entry["time"], "data": data}),
    }


class Planner:
    def __init__(self, store: Store, replicas: Replicas) -> None:
        self._store, self._database, self._replicas = store, store.database, replicas

    @contextmanager
    def round(self, network: str, *, slow: bool) -> Iterator[Round]:
        """Read plans before this, so that none of them has seen a later version."""
        head = catalogue.find(self._database, network)
        if head is None or head.status != "ready":
            yield Round(self._store, None)
            return
        with self._replicas.of(head).reading(head, "auto", slow) as view:
            yield Round(self._store, view)

    def sweep(self, network: str, splits: bool) -> None:
        """Re-plan the network's splits, or its other plans, where they are behind or due."""
        try:
            self._sweep(network, splits)
        except ServiceUnavailable:
            self._sweep(network, splits)  # the usual cause is a plan deleted in mid-batch

    def _sweep(self, network: str, splits: bool) -> None:
        database, limit, after = self._database, _BATCH_OF_SPLITS if splits else _BATCH, ""
        basis = plans.basis_of(catalogue.find(database, network))
        now = self._store.now()
        while batch := plans.needing_work(database, network, splits, basis, after, limit, now):
            with self.round(network, slow=splits) as round:
                writes = [round.routinely(plan) for plan in batch]
            stored = plans.commit(database, writes, round.basis)
            changed = sum(bool(write.entry) for write in writes if write.plan.id in stored)
            facts = {"network": network, "version": round.version, "changed": changed}
            note(log, "plans checked", plans=len(stored), **facts)
            if len(batch) < limit:
                return
            basis, after = round.basis, batch[-1].id
