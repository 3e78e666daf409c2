"""The task that keeps a calendar true: it follows the clock, the network and the plans."""

import logging
from collections.abc import Callable

from quickroute.algorithms.calendar.repair import repair
from quickroute.model.instants import microseconds
from quickroute.service.calendar.plan_runs import Runs
from quickroute.service.calendar.replica import Calendars
from quickroute.service.calendar.revision import Revision, revise
from quickroute.service.logs import note
from quickroute.store.connections.database import BULK
from quickroute.store.networks import catalogue
from quickroute.store.records import calendars

log = logging.getLogger(__name__)


def tend(replicas: Calendars, name: str) -> bool:
    """Whether any plan must now be planned again. It is safe to run at any time."""
    head = catalogue.find(replicas.store.database, name)
    if head is None or head.status != "ready":
        return False
    replicas.of(head).load(head)
    moved, problems = revise(replicas, name, _tend, BULK)
    if moved:
        note(log, "calendar repaired", network=name, moved=moved)
    return problems


def _tend(revision: Revision) -> Callable[[], tuple[int, bool]]:
    transaction, head, calendar = revision.transaction, revision.head, revision.calendar
    ledger, now = calendar.ledger, calendar.now
    agenda = calendars.agenda(transaction, head, microseconds(now) // 1000)
    runs = Runs(revision, agenda.plans)
    runs.cancel_unwanted()
    for id in sorted(ledger.entries.keys() & agenda.due):
        end, expires = ledger.entries[id].booking.end, revision.note(id).expires
        if expires and min(expires, end or expires) <= now:
            revision.end(id, "expired", "It was not committed in time.")
        elif end and end <= now:
            revision.end(id, "done")
        else:
            revision.touch(id)
    revision.moves += repair(ledger, microseconds(now))
    problems = runs.book_wanted()

    def finish() -> tuple[int, bool]:
        calendars.set_unbooked(transaction, problems)
        calendars.mark_tended(
            transaction, head, agenda.plans, head.revision + bool(revision.records)
        )
        return len(revision.moves), bool(problems)

    return finish
