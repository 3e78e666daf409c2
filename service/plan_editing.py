"""Making and editing plans. Each is planned before the answer, so mistakes are refused at once."""

import math
from collections.abc import Callable, Set
from contextlib import suppress
from typing import Any

from quickroute.algorithms.calendar.requests import check_units
from quickroute.algorithms.queries.risk_groups import checked_groups
from quickroute.algorithms.queries.translation import link_positions, node_positions
from quickroute.model.api.access import NOBODY, Authorship, Networks
from quickroute.model.api.plans import Cause, NewPlan, Plan, PlanEdit, PlanState, Terms
from quickroute.model.api.records import Page
from quickroute.model.api.refusals import Busy, NotFound, validated
from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.model.terms import AVOIDED
from quickroute.model.units import parse_duration
from quickroute.service import webhooks
from quickroute.service.calendar.competition import with_competition
from quickroute.service.calendar.tending import tend
from quickroute.service.planning import Planner, Round
from quickroute.service.routers.replicas import Replicas
from quickroute.store.connections.database import Row
from quickroute.store.networks import catalogue
from quickroute.store.records import jobs, outbox, plans
from quickroute.store.records.plans import StoredPlan, Write
from quickroute.store.store import Store

_TRANSFER = {"network", "source", "target", "size", "window", "split", "deadline", *AVOIDED}
_SCHEDULE = {"every", "cron", "timezone"}
_TRIES = 5
_LONGEST_DEADLINE = 366 * 86400


class PlanEditor:
    def __init__(self, store: Store, replicas: Replicas, by: Authorship = NOBODY) -> None:
        self._database, self._planner = store.database, Planner(store.database, replicas)
        self._calendars, self._by = replicas.calendars, by
        self._store, self._keyring = store, store.keyring

    def create(self, wanted: NewPlan) -> Plan:
        terms, fields = Terms(**wanted.model_dump()), Terms.model_fields.keys()
        plan = StoredPlan(jobs.new_id(), wanted.name, 0, "", "", "", wanted.paused, None, 0, 0)
        values = self._values(plan, terms, fields)
        made = webhooks.set_secret(
            self._keyring, values, wanted.webhook_secret, needed=terms.webhook is not None
        )
        plans.create(self._database, *self._plan(plan, terms, "created", values, fields))
        return self._shown(wanted.name, terms).model_copy(update={"webhook_secret": made})

    def get(self, name: str) -> Plan:
        return with_competition(self._calendars, [plans.get(self._database, name)])[0]

    def page(
        self, before: str | None, limit: int, state: PlanState | None, within: Networks
    ) -> Page[Plan]:
        page = plans.page(self._database, before, limit, state, within)
        return Page(items=with_competition(self._calendars, page.items), next=page.next)

    def pause(self, name: str) -> Plan:
        plan = plans.pause(self._database, name, self._by)
        return self._shown(name, plan) if plan.book else plan

    def delete(self, name: str) -> None:
        plan = plans.get(self._database, name)
        plans.delete(self._database, name)
        self._rebook(plan)

    def _shown(self, name: str, *terms: Terms) -> Plan:
        for network in {it.network: it for it in terms if it.book}.values():
            self._rebook(network)
        return self.get(name)

    def _rebook(self, terms: Terms) -> None:
        """At once, so that the answer says if the plan fits. The relay makes up for a failure."""
        with suppress(ServiceUnavailable, NotFound):
            if terms.book:
                tend(self._calendars, terms.network)
                # Even if that found nothing new: a worker may have found it a moment before.
                self._planner.sweep(terms.network, splits=False)

    def edit(self, name: str, edit: PlanEdit) -> Plan:
        given, made = edit.model_dump(exclude_unset=True, exclude={"webhook_secret"}), None

        def attempt(plan: StoredPlan, old: Terms) -> tuple[Write, str]:
            nonlocal made
            terms = _edited(old, given)
            fields = {key for key, value in terms if value != getattr(old, key)}
            values = self._values(plan, terms, fields)
            first = old.webhook is None and terms.webhook is not None
            needed = first or "webhook_secret" in edit.model_fields_set
            made = webhooks.set_secret(self._keyring, values, edit.webhook_secret, needed=needed)
            return self._plan(plan, terms, "edited", values, fields)

        return self._change(name, attempt).model_copy(update={"webhook_secret": made})

    def run(self, name: str) -> Plan:
        return self._change(
            name, lambda plan, terms: self._plan(plan, terms, "manual", {"runs": plan.runs + 1})
        )

    def resume(self, name: str) -> Plan:
        def attempt(plan: StoredPlan, terms: Terms) -> tuple[Write, str]:
            due = terms.next_due(plans.now()) if plan.paused else plan.due
            return self._plan(plan, terms, "resumed", {"paused": False, "due": due})

        return self._change(name, attempt)

    def _change(self, name: str, attempt: Callable[[StoredPlan, Terms], tuple[Write, str]]) -> Plan:
        for _ in range(_TRIES):
            plan = plans.find(self._database, name)
            old = Terms.model_validate_json(plan.terms)
            write, basis = attempt(plan, old)
            if plans.commit(self._database, [write], basis):
                new = Terms.model_validate_json(write.values.get("terms", plan.terms))
                return self._shown(name, old, new)
        raise Busy(f'Plan "{name}" keeps changing, and nothing was done. Try again.')

    def _values(self, plan: StoredPlan, terms: Terms, fields: Set[str]) -> Row:
        """What to store for terms in which `fields` are new. Raises InputError."""
        if terms.split and terms.window is not None:
            raise InputError("A window applies to a single path. Leave out window or split.")
        if any(isinstance(value, float) and not math.isfinite(value) for _, value in terms):
            raise InputError("A plan's size, window and deadline must be finite numbers.")
        shown = terms.model_copy(update={"webhook": outbox.shown_url(terms.webhook)})
        values: Row = {"terms": shown.model_dump_json(), "subject": terms.network}
        values["splits"] = terms.split is not None
        if terms.book:
            _check_bookable(terms)
        values |= {"books": terms.network} if terms.book else {"books": None, "unbooked": None}
        if fields & _SCHEDULE:
            terms.check_schedule()
            values["due"] = None if plan.paused else terms.next_due(plans.now())
        if "webhook" in fields:
            values |= webhooks.stored_address(self._store, terms.webhook)
        return values

    def _plan(
        self,
        plan: StoredPlan,
        terms: Terms,
        cause: Cause,
        values: Row,
        fields: Set[str] = frozenset(),
    ) -> tuple[Write, str]:
        """The write and its basis. Only a fault in the new `fields` is an error."""
        with self._planner.round(terms.network, slow=terms.split is not None) as round:
            self._check_names(round, terms, fields)
            decision = round.decide(plan, terms, by_profile=fields == {"size"})
            if decision[1].state == "invalid" and fields & _TRANSFER:
                raise InputError(decision[1].problem)
            values = values | self._by._asdict()
            return round.write(plan, terms, cause, decision, values, self._by), round.basis

    def _check_names(self, round: Round, terms: Terms, fields: Set[str]) -> None:
        if round.view is None:
            if fields & _TRANSFER:
                raise catalogue.no_network(terms.network)
            return
        if terms.book and fields & {"book", "network"}:
            check_units(round.view.state.network)
        checks: dict[str, Callable[..., object]] = {
            "avoid_links": link_positions,
            "avoid_risk_groups": checked_groups,
        }
        for key in ("source", "target", *AVOIDED):
            if key in fields:
                checks.get(key, node_positions)(round.view.state.network, getattr(terms, key))


def _check_bookable(terms: Terms) -> None:
    if terms.cron is None or terms.deadline is None:
        raise InputError("A plan that books needs a cron line and a deadline.")
    if terms.split or terms.window is not None:
        raise InputError(
            "A booking has one path and one rate. Leave out split and window, or book."
        )
    if not 0 < parse_duration(terms.deadline) <= _LONGEST_DEADLINE:
        raise InputError("A plan that books needs a deadline of more than 0, and a year at most.")


def _edited(old: Terms, given: dict[str, Any]) -> Terms:
    if given.get("every") is not None or given.get("cron") is not None:
        given = {"every": None, "cron": None} | given  # one schedule takes the other's place
    merged = old.model_dump() | given
    return validated(Terms, {key: value for key, value in merged.items() if value is not None})
