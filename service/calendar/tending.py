"""The task that keeps a calendar true: it follows the clock, the network and the plans."""

import logging
from collections.abc import Callable
from functools import partial

from quickroute.algorithms.calendar.repair import repair
from quickroute.algorithms.calendar.requests import check_units
from quickroute.model.errors import InputError
from quickroute.model.instants import microseconds
from quickroute.service.calendar.plan_runs import Runs
from quickroute.service.calendar.replica import Calendars
from quickroute.service.calendar.revision import Revision, revise
from quickroute.service.logs import note
from quickroute.store.connections.database import BULK, Transaction
from quickroute.store.networks import catalogue
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import calendars

log = logging.getLogger(__name__)


def tend(replicas: Calendars, name: str) -> None:
    """It is safe to run at any time."""
    database = replicas.store.database
    head = catalogue.find(database, name)
    if head is None or head.status != "ready":
        return
    try:
        check_units(replicas.store.states.at(database, head).network)
    except InputError as error:
        database.transact(partial(_refuse_plans, head, str(error)))
        return
    replicas.of(head).load(head)
    if moved := revise(replicas, name, _tend, BULK):
        note(log, "calendar repaired", network=name, moved=moved)


def _refuse_plans(head: Head, why: str, transaction: Transaction) -> None:
    """The network can have no calendar. Unless that is settled, the task is sent for ever."""
    plans = calendars.agenda(transaction, head, 0).plans
    calendars.mark_tended(transaction, head, plans, head.revision)
    problems: dict[str, str | None] = {it["id"]: why for it in plans if it["unbooked"] != why}
    calendars.set_unbooked(transaction, problems)


def _tend(revision: Revision) -> Callable[[], int]:
    transaction, head, calendar = revision.transaction, revision.head, revision.calendar
    ledger, now = calendar.ledger, calendar.now
    agenda = calendars.agenda(transaction, head, microseconds(now) // 1000)
    runs = Runs(revision, agenda.plans)
    runs.cancel_unwanted()
    for id in sorted(ledger.entries.keys() & agenda.due):
        if state := revision.lapsed(id):
            revision.end(id, state, "It was not committed in time." if state == "expired" else None)
        else:
            revision.touch(id)
    revision.moves += repair(ledger, microseconds(now))
    problems = runs.book_wanted()

    def finish() -> int:
        calendars.set_unbooked(transaction, problems)
        # What this wrote may have left room for a plan whose turn was over, so they get another.
        calendars.mark_tended(transaction, head, agenda.plans, head.revision)
        return len(revision.moves)

    return finish
