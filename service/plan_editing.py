"""Making and editing plans. Each is planned before the answer, so mistakes are refused at once."""

import math
from collections.abc import Callable, Set
from contextlib import suppress
from typing import Any, NamedTuple

from quickroute.algorithms.calendar.requests import check_units
from quickroute.algorithms.queries.risk_groups import checked_groups
from quickroute.algorithms.queries.translation import link_positions, node_positions
from quickroute.model.api.access import NOBODY, Authorship, Networks
from quickroute.model.api.plans import Cause, NewPlan, Plan, PlanEdit, PlanState, Terms
from quickroute.model.api.records import Page
from quickroute.model.api.refusals import Busy, Conflict, NotFound, validated
from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.model.instants import InstantReader
from quickroute.model.terms import AVOIDED, OF_RUNS, read_transfer
from quickroute.model.units import parse_duration
from quickroute.service import webhooks
from quickroute.service.calendar.catching_up import catch_up
from quickroute.service.calendar.competition import with_competition
from quickroute.service.calendar.plan_runs import RunsOutcome, book_runs
from quickroute.service.calendar.revision import Revision, revise
from quickroute.service.planning import Planner, Round
from quickroute.service.routers.replicas import Replicas
from quickroute.store.connections.database import BULK, Row, Runner, Transaction
from quickroute.store.networks import catalogue
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import bookings, calendars, jobs, outbox, plans
from quickroute.store.records.calendars import BookingPlan
from quickroute.store.records.plans import StoredPlan
from quickroute.store.store import Store

_TRANSFER = {"network", "source", "target", "size", "window", "split", "deadline", *AVOIDED}
_SCHEDULE = {"every", "cron", "timezone"}
_OTHER_RUNS = {"network", "source", "target", "cron", "timezone"}
"""With another value for one of these, the runs that are booked are of no use."""
_TRIES = 5
_LONGEST_DEADLINE = 366 * 86400


class _Change(NamedTuple):
    """What a request does to a plan."""

    plan: StoredPlan
    terms: Terms
    cause: Cause
    values: Row
    fields: Set[str] = frozenset()
    """The terms that are new. Only a fault in these is an error."""
    made_secret: str | None = None

    @property
    def books(self) -> bool:
        return self.terms.book and not self.values.get("paused", self.plan.paused)


class PlanEditor:
    def __init__(self, store: Store, replicas: Replicas, by: Authorship = NOBODY) -> None:
        self._database, self._planner = store.database, Planner(store, replicas)
        self._calendars, self._by = replicas.calendars, by
        self._store, self._keyring = store, store.keyring

    def create(self, wanted: NewPlan) -> Plan:
        terms, fields = Terms(**wanted.model_dump()), Terms.model_fields.keys()
        plan = StoredPlan(id=jobs.new_id(), name=wanted.name, paused=wanted.paused)
        values = self._values(plan, terms, fields)
        made = webhooks.set_secret(
            self._keyring, values, wanted.webhook_secret, needed=terms.webhook is not None
        )
        change = _Change(plan, terms, "created", values, fields, made)
        self._store_change(change)
        return self._shown(change, terms)

    def get(self, name: str) -> Plan:
        return with_competition(self._calendars, [plans.get(self._database, name)])[0]

    def page(
        self, before: str | None, limit: int, state: PlanState | None, within: Networks
    ) -> Page[Plan]:
        page = plans.page(self._database, before, limit, state, within)
        return Page(items=with_competition(self._calendars, page.items), next=page.next)

    def pause(self, name: str) -> Plan:
        self._rebook(plans.pause(self._database, name, self._by))
        return self.get(name)

    def delete(self, name: str) -> None:
        plan = plans.get(self._database, name)
        plans.delete(self._database, name)
        self._rebook(plan)

    def edit(self, name: str, edit: PlanEdit) -> Plan:
        given = edit.model_dump(exclude_unset=True, exclude={"webhook_secret"})

        def edited(plan: StoredPlan, old: Terms) -> _Change:
            terms = _edited(old, given)
            fields = {key for key, value in terms if value != getattr(old, key)}
            values = self._values(plan, terms, fields)
            first = old.webhook is None and terms.webhook is not None
            needed = first or "webhook_secret" in edit.model_fields_set
            made = webhooks.set_secret(self._keyring, values, edit.webhook_secret, needed=needed)
            return _Change(plan, terms, "edited", values, fields, made)

        return self._change(name, edited)

    def run(self, name: str) -> Plan:
        return self._change(
            name, lambda plan, terms: _Change(plan, terms, "manual", {"runs": plan.runs + 1})
        )

    def resume(self, name: str) -> Plan:
        def resumed(plan: StoredPlan, terms: Terms) -> _Change:
            due = terms.next_due(self._store.now()) if plan.paused else plan.due
            return _Change(plan, terms, "resumed", {"paused": False, "due": due})

        return self._change(name, resumed)

    def _change(self, name: str, change_of: Callable[[StoredPlan, Terms], _Change]) -> Plan:
        for _ in range(_TRIES):
            plan = plans.find(self._database, name)
            old = Terms.model_validate_json(plan.terms)
            change = change_of(plan, old)
            if self._store_change(change):
                return self._shown(change, old)
        raise Busy(f'Plan "{name}" keeps changing, and nothing was done. Try again.')

    def _shown(self, change: _Change, old: Terms) -> Plan:
        if not (change.books and change.terms.network == old.network):
            self._rebook(old)
        if change.books:
            self._replan_others(change.terms.network)
        plan = self.get(change.plan.name)
        return plan.model_copy(update={"webhook_secret": change.made_secret})

    def _rebook(self, terms: Terms) -> None:
        """At once, so that the runs are gone with the answer. The relay makes up for a failure."""
        if terms.book:
            with suppress(ServiceUnavailable, NotFound):
                catch_up(self._calendars, terms.network)
            self._replan_others(terms.network)

    def _replan_others(self, network: str) -> None:
        with suppress(ServiceUnavailable):
            self._planner.sweep(network, splits=False)

    def _store_change(self, change: _Change) -> bool:
        """False if another write has overtaken it.

        A plan that books is stored together with its runs, so that its state tells of them.
        """
        plan, terms, cause, values, fields, _ = change
        with self._planner.round(terms.network, slow=terms.split is not None) as round:
            self._check_names(round, terms, fields)
            decision = round.decide(plan, terms, by_profile=fields == {"size"})
        if decision[1].state == "invalid" and fields & _TRANSFER:
            raise InputError(decision[1].problem)

        def store(transaction: Transaction, **more: Any) -> bool:
            new_values = values | more | self._by._asdict()
            write = round.write(plan, terms, cause, decision, new_values, self._by)
            return plans.store(transaction, write, round.basis)

        def store_with_runs(revision: Revision) -> bool:
            transaction = revision.transaction
            agenda = calendars.agenda(transaction, revision.head, self._store.now())
            others = [other for other in agenda.plans if other.id != plan.id]
            own = BookingPlan(plan.id, plan.name, terms, author=self._by.author)
            agenda = agenda._replace(plans=sorted([*others, own], key=lambda each: each.id))
            runs = revision.decide(lambda draft: book_runs(draft, agenda))
            self._check_runs_kept(transaction, change, runs.answer[plan.id])
            problems = {id: outcome.problem for id, outcome in runs.answer.items()}
            if not store(transaction, unbooked=problems[plan.id]):
                return False
            revision.write(runs)
            calendars.set_unbooked(transaction, others, problems)
            return True

        if change.books and (head := self._head_with_calendar(round, terms)):
            return revise(self._calendars, head, store_with_runs, BULK, self._by)
        return self._database.transact(store)

    def _head_with_calendar(self, round: Round, terms: Terms) -> Head | None:
        if round.view is None or round.view.state.base.unitless:
            return None
        head = catalogue.find(self._database, terms.network)
        return head if head and head.status == "ready" else None

    def _check_runs_kept(self, runner: Runner, change: _Change, outcome: RunsOutcome) -> None:
        if not (outcome.problem and change.fields & _OTHER_RUNS):
            return
        now = self._store.clock()
        runs = [record.booking for record in bookings.runs_of(runner, change.plan.id)]
        had = sum(run.earliest > now and run.start is not None for run in runs)
        if outcome.booked < min(had, change.terms.book_ahead):
            raise Conflict(
                f'Plan "{change.plan.name}" would lose runs that are booked, so nothing was '
                f"changed. To give them up, pause it first. With this edit: {outcome.problem}"
            )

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
        if not fields.isdisjoint(OF_RUNS):
            self._check_terms_of_runs(terms)
        values |= {"books": terms.network} if terms.book else {"books": None, "unbooked": None}
        if terms.book and plan.unbooked and "network" in fields:
            values["unbooked"] = f"Its runs are not booked on @{terms.network}."
        if fields & _SCHEDULE:
            terms.check_schedule()
            values["due"] = None if plan.paused else terms.next_due(self._store.now())
        if "webhook" in fields:
            values |= webhooks.stored_address(self._store, terms.webhook)
        return values

    def _check_terms_of_runs(self, terms: Terms) -> None:
        given = {name: getattr(terms, name) for name in ("source", "target", *OF_RUNS)}
        read_transfer(given | {"size": 1, "due": "+1h"}, InstantReader(self._store.clock()))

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
