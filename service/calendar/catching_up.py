"""The task that keeps a calendar true: it follows the network, the clock and the plans."""

import logging
from functools import partial

from quickroute.algorithms.calendar.conflicts import LinkChange
from quickroute.algorithms.calendar.requests import check_units
from quickroute.model.errors import InputError
from quickroute.service.calendar.decision import is_behind
from quickroute.service.calendar.network_changes import link_changes
from quickroute.service.calendar.plan_runs import book_runs
from quickroute.service.calendar.replica import Calendars
from quickroute.service.calendar.revision import Revision, revise
from quickroute.service.logs import note
from quickroute.store.connections.database import BULK, Transaction
from quickroute.store.networks import catalogue, history
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import calendars

log = logging.getLogger(__name__)


def catch_up(replicas: Calendars, name: str) -> None:
    """It is safe to run at any time."""
    store = replicas.store
    head = catalogue.find(store.database, name)
    if head is None or head.status != "ready":
        return
    try:
        check_units(store.states.at(store.database, head).network)
    except InputError as error:
        store.database.transact(partial(_refuse_plans, head, str(error)))
        return

    def work(revision: Revision) -> int:
        transaction, locked = revision.transaction, revision.head
        agenda = calendars.agenda(transaction, locked, store.now())
        decision = revision.decide(lambda draft: book_runs(draft, agenda))
        outcomes = revision.write(decision)
        problems = {plan: outcome.problem for plan, outcome in outcomes.items()}
        calendars.set_unbooked(transaction, agenda.plans, problems)
        calendars.mark_caught_up(transaction, locked, agenda.plans)
        return decision.moved

    if moved := revise(replicas, head, work, BULK):
        note(log, "calendar repaired", network=name, moved=moved)


def unrepaired_changes(replicas: Calendars, head: Head) -> list[LinkChange]:
    """What `conflicts` needs to find a booking whose time has run out since its link failed."""
    if is_behind(head) and replicas.of(head).has_steps_due(head):
        return link_changes(history.after(replicas.store.database, head, head.repaired))
    return []


def _refuse_plans(head: Head, why: str, transaction: Transaction) -> None:
    """The network can have no calendar. Unless that is settled, the task is sent for ever."""
    plans = calendars.agenda(transaction, head, 0).plans
    calendars.mark_caught_up(transaction, head, plans)
    calendars.set_unbooked(transaction, plans, {plan.id: why for plan in plans})
