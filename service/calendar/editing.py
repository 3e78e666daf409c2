"""From a caller's request to one revision of a stored calendar, and to the JSON of its answer."""

import hashlib
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from quickroute.model.api.access import NOBODY, Authorship
from quickroute.model.api.bookings import (
    Batch,
    BookingEdit,
    CalendarEdit,
    Hooked,
    MaintenanceOrder,
    NewBooking,
    NewLoad,
    NewMaintenance,
)
from quickroute.model.api.changes import Request
from quickroute.model.api.refusals import Conflict
from quickroute.model.api.terms import is_unsaid
from quickroute.model.booking import Maintenance, Move
from quickroute.model.errors import InputError
from quickroute.model.units import parse_duration, parse_share
from quickroute.service import webhooks
from quickroute.service.calendar import verbs
from quickroute.service.calendar.decision import decide
from quickroute.service.calendar.draft import Draft
from quickroute.service.calendar.replica import Calendars
from quickroute.service.calendar.revision import Revision, apply, revise
from quickroute.store import imports
from quickroute.store.connections.database import BULK, Row, Transaction
from quickroute.store.networks import catalogue
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import bookings, jobs, outbox
from quickroute.store.records.booking_record import BookingRecord
from quickroute.store.records.jobs import Attempt

MAX_HOLD_DAYS = 7

_NOT_TERMS = {"webhook", "webhook_secret", "hold", "kind", "network", "comment"}


def _given(request: Request) -> dict[str, Any]:
    """What the request states, as the keywords of the calendar's verb."""
    return {name: getattr(request, name) for name in request.model_fields_set - _NOT_TERMS}


def _said(request: Request) -> dict[str, Any]:
    """A job is stored with all of its defaults, which must not hide those of its batch."""
    return {name: value for name, value in _given(request).items() if not is_unsaid(value)}


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _with_moves(moves: Iterable[Move]) -> Row:
    return {"moves": [move.to_json() for move in moves]}


class CalendarEditor:
    """A `reference` is a booking's id or its uid."""

    def __init__(self, replicas: Calendars, by: Authorship = NOBODY) -> None:
        self._replicas, self._store, self._by = replicas, replicas.store, by

    def book(self, head: Head, wanted: NewBooking, key: str | None) -> Row:
        """The booking that the request makes, now or when it first came with this key."""
        hook, made_secret = self._hook(wanted, is_first=True)
        if key is not None:
            hook.secrets.update(receipt=key, digest=_digest(wanted.model_dump_json()))
        hold = None if wanted.hold is None else parse_duration(wanted.hold, what="hold")
        if hold is not None and not 0 < hold <= MAX_HOLD_DAYS * 86400:
            raise InputError(f"A hold lasts more than 0, and {MAX_HOLD_DAYS} days at most.")
        book = partial(verbs.book, given=_given(wanted), hold=hold, hook=hook)

        def work(revision: Revision) -> Row:
            first = key and bookings.made_with(revision.transaction, revision.head, key)
            if not first:
                record = revision.write(revision.decide(book))
                return record.shown() | {"webhook_secret": made_secret}
            if first.digest != hook.secrets["digest"]:
                raise Conflict("That Idempotency-Key came with another request. Use a new key.")
            secret = made_secret and first.secret and self._store.keyring.decrypt(first.secret)
            return first.record.shown() | {"webhook_secret": secret}

        return revise(self._replicas, head, work, by=self._by)

    def _hook(self, wanted: Hooked, *, is_first: bool) -> tuple[verbs.Hook, str | None]:
        """With the webhook's secret, if that is made here."""
        stated, hook = wanted.model_fields_set, verbs.Hook({}, {})
        if "webhook" in stated:
            hook.fields["webhook"] = outbox.shown_url(wanted.webhook or None)
            hook.secrets.update(webhooks.stored_address(self._store, wanted.webhook or None))
        needed = wanted.webhook is not None if is_first else "webhook_secret" in stated
        keyring = self._store.keyring
        return hook, webhooks.set_secret(
            keyring, hook.secrets, wanted.webhook_secret, needed=needed
        )

    def edit(self, head: Head, reference: str, edit: BookingEdit) -> Row:
        def work(revision: Revision) -> Row:
            stored = bookings.get(revision.transaction, revision.head, reference)
            hook, made_secret = self._hook(edit, is_first=stored.webhook is None)
            decision = revision.decide(lambda draft: verbs.edit(draft, stored, _given(edit), hook))
            return revision.write(decision).shown() | {"webhook_secret": made_secret}

        return revise(self._replicas, head, work, by=self._by)

    def commit(self, head: Head, reference: str) -> Row:
        return self._on_booking(head, reference, verbs.commit)

    def cancel(self, head: Head, reference: str) -> Row:
        return self._on_booking(head, reference, verbs.cancel)

    def finish(self, head: Head, reference: str) -> Row:
        return self._on_booking(head, reference, verbs.finish)

    def _on_booking(
        self, head: Head, reference: str, verb: Callable[[Draft, BookingRecord], BookingRecord]
    ) -> Row:
        def work(revision: Revision) -> Row:
            stored = bookings.get(revision.transaction, revision.head, reference)
            decision = revision.decide(lambda draft: verb(draft, stored))
            return revision.write(decision).shown()

        return revise(self._replicas, head, work, by=self._by)

    def add_maintenance(self, head: Head, order: MaintenanceOrder, key: str | None) -> Row:
        """One with no id is named after the request and its key, so that a repeat finds it."""
        given = {name: getattr(order, name) for name in NewMaintenance.model_fields}
        own_id = None
        if key is not None and order.id is None:
            given["id"] = own_id = _digest(key + order.model_dump_json())[:24]

        def add(draft: Draft) -> Maintenance:
            if own_id and own_id in draft.ledger.capacity.maintenance:
                return draft.ledger.capacity.maintenance[own_id]
            return verbs.add_maintenance(draft, given, may_replace=order.replace)

        if order.dry_run:
            with self._replicas.of(head).at(head) as calendar:
                return decide(calendar, head, [], add).answer.to_json()
        return apply(self._replicas, head, add, self._by).to_json() | self._by._asdict()

    def remove_maintenance(self, head: Head, id: str) -> Row:
        verb = partial(verbs.remove_maintenance, id=id)
        return _with_moves(apply(self._replicas, head, verb, self._by))

    def set_load(self, head: Head, wanted: NewLoad) -> Row:
        load: Any = wanted.load
        if isinstance(load, list):
            load = [(step.start, step.rate) for step in load]
        verb = partial(verbs.set_load, given=_given(wanted) | {"load": load})
        return _with_moves(apply(self._replicas, head, verb, self._by))

    def configure(self, head: Head, edit: CalendarEdit) -> Row:
        verb = partial(verbs.set_headroom, share=parse_share(edit.headroom, "headroom"))
        return _with_moves(apply(self._replicas, head, verb, self._by))

    def book_all(self, head: Head, batch: Batch, attempt: Attempt) -> Row:
        """A job. It is worked out before the network is locked."""
        given: dict[str, Any] = _said(batch) | {"transfers": [*map(_said, batch.transfers)]}
        given.pop("dry_run", None)
        with self._replicas.of(head).at(head) as calendar:
            drafted = verbs.work_out_batch(calendar, given)
        if batch.dry_run:
            return drafted.timetable.to_json()

        def work(revision: Revision) -> Row:
            if jobs.is_settled(revision.transaction, attempt.id):
                return {}  # by a commit that seemed to fail, and the job keeps that result
            decision = revision.decide(lambda draft: verbs.book_all(draft, given, drafted))
            result = revision.write(decision)
            jobs.settle(revision.transaction, attempt, result)
            return result

        return revise(self._replicas, head, work, BULK, attempt.by)

    def delete_network(self, head: Head) -> Head:
        """Hide it, for `imports.purge` to clear away. Its bookings' webhooks are told."""

        def hide_if_nobody_listens(transaction: Transaction) -> Head | None:
            locked = catalogue.lock_ready(transaction, head.name)
            if bookings.have_receivers(transaction, locked):
                return None
            imports.hide(transaction, locked)
            return locked

        def tell_and_hide(revision: Revision) -> Head:
            revision.write(revision.decide(verbs.cancel_for_deletion))
            imports.hide(revision.transaction, revision.head)
            return revision.head

        if hidden := self._store.database.transact(hide_if_nobody_listens):
            self._store.announce()
            return hidden
        return revise(self._replicas, head, tell_and_hide, BULK, self._by)
