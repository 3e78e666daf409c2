"""One write to a stored calendar, in three steps: lock, decide, write.

Deciding leaves the process's copy as it was, and the copy takes a decision in only once that has
committed. So a transaction that fails, or whose outcome is unknown, leaves the copy true.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from quickroute.algorithms.calendar.requests import check_units
from quickroute.model.api.access import NOBODY, Authorship
from quickroute.service.calendar import restrictions
from quickroute.service.calendar.decision import Decision, decide, is_behind
from quickroute.service.calendar.draft import Draft
from quickroute.service.calendar.replica import Calendars
from quickroute.store import comparison
from quickroute.store.connections.database import QUICK, Transaction
from quickroute.store.networks import catalogue, history
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import calendars

Result = TypeVar("Result")


class Revision:
    """It holds the network's lock. Decide once, and write once."""

    def __init__(
        self, replicas: Calendars, transaction: Transaction, head: Head, by: Authorship
    ) -> None:
        self.transaction, self.head, self.by = transaction, head, by
        self.written: Decision[Any] | None = None
        self._store, self._replica = replicas.store, replicas.of(head)

    def decide(self, verb: Callable[[Draft], Result]) -> Decision[Result]:
        transaction, head = self.transaction, self.head
        missed = history.after(transaction, head, head.repaired) if is_behind(head) else []
        with self._replica.at(head, transaction) as calendar:
            check_units(calendar.ledger.network)  # a sync may have taken them since it was loaded
            return decide(calendar, head, missed, verb, self.by)

    def write(self, decision: Decision[Result]) -> Result:
        """Returns the decision's answer."""
        transaction, head, now = self.transaction, self.head, self._store.now()
        if decision.bookings or decision.restrictions:
            encoded = [restrictions.encode(each, now) for each in decision.restrictions]
            calendars.write(transaction, head, decision.bookings, encoded, now)
            self.written = decision
        elif is_behind(head):
            catalogue.amend(transaction, head, repaired=head.version)
        return decision.answer


def revise(
    replicas: Calendars,
    head: Head,
    work: Callable[[Revision], Result],
    timeout: float = QUICK,
    by: Authorship = NOBODY,
) -> Result:
    """Do `work` as one transaction, on the network as it is once that has the lock."""
    store = replicas.store
    # An edit in Cypher that the relay has yet to see may have cut off a transfer that seems done.
    if replicas.of(head).has_steps_due(head):
        comparison.record_waiting(store, head)

    def attempt(transaction: Transaction) -> tuple[Result, Revision]:
        locked = catalogue.lock_ready(transaction, head.name)
        revision = Revision(replicas, transaction, locked, by)
        return work(revision), revision

    result, revision = store.database.transact(attempt, timeout)
    if revision.written:
        replicas.of(revision.head).committed(revision.head, revision.written)
    # Even if it wrote nothing: it may answer for a writer that died before it could announce.
    store.announce()
    return result


def apply(
    replicas: Calendars, head: Head, verb: Callable[[Draft], Result], by: Authorship = NOBODY
) -> Result:
    """A revision that reads and writes nothing else."""
    return revise(replicas, head, lambda revision: revision.write(revision.decide(verb)), by=by)
