"""What callers do to a stored calendar. Each verb is one revision, and returns JSON."""

import hashlib
import json
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from quickroute.algorithms.calendar.ledger import Entry
from quickroute.algorithms.calendar.repair import repair
from quickroute.model.api.access import NOBODY, Authorship
from quickroute.model.api.bookings import (
    Batch,
    BookingEdit,
    CalendarEdit,
    Happening,
    Hooked,
    MaintenanceOrder,
    NewBooking,
    NewLoad,
)
from quickroute.model.api.changes import Request
from quickroute.model.api.refusals import Conflict, NotFound
from quickroute.model.booking import Maintenance, Move, Timetable
from quickroute.model.errors import InputError
from quickroute.model.instants import microseconds
from quickroute.model.units import parse_duration, parse_share
from quickroute.service import webhooks
from quickroute.service.calendar.replica import Calendars, Note, ServiceCalendar
from quickroute.service.calendar.revision import Revision, milliseconds, revise
from quickroute.store.connections.database import BULK, Row
from quickroute.store.networks.catalogue import Head
from quickroute.store.records import bookings, jobs, outbox
from quickroute.store.records.jobs import Attempt

MAX_HOLD_DAYS = 7
MAX_MAINTENANCE = 10_000

Finish = Callable[[], Row]

_NOT_TERMS = {"webhook", "webhook_secret", "hold", "kind", "network", "comment"}


def terms_of(request: Request) -> dict[str, Any]:
    """What was given, as the keywords of the calendar's verb."""
    return {name: getattr(request, name) for name in request.model_fields_set - _NOT_TERMS}


def _said(request: Request) -> dict[str, Any]:
    """A job is stored with all of its defaults, which must not hide those of its batch."""
    return {name: value for name, value in terms_of(request).items() if value not in (None, [])}


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


class CalendarEditor:
    def __init__(self, replicas: Calendars, by: Authorship = NOBODY) -> None:
        self._replicas, self._store, self._by = replicas, replicas.store, by

    def _revise(self, head: Head, work: Callable[[Revision], Finish]) -> Row:
        self._replicas.of(head).load(head)
        return revise(self._replicas, head.name, work, by=self._by)

    def book(self, head: Head, wanted: NewBooking, key: str | None) -> Row:
        """The booking that the request makes, now or when it first came with this key."""
        values, made = self._hook(wanted, is_new=True)
        if key is not None:
            values |= {"receipt": key, "digest": _digest(wanted.model_dump_json())}
        hold = None if wanted.hold is None else parse_duration(wanted.hold, what="hold")
        if hold is not None and not 0 < hold <= MAX_HOLD_DAYS * 86400:
            raise InputError(f"A hold lasts more than 0, and {MAX_HOLD_DAYS} days at most.")

        def work(revision: Revision) -> Finish:
            calendar, terms = revision.calendar, terms_of(wanted)
            if key is not None and (
                first := bookings.made_with(revision.transaction, revision.head, key)
            ):
                if first["digest"] != values["digest"]:
                    raise Conflict("That Idempotency-Key came with another request. Use a new key.")
                secret = first["secret"] if made else None
                return lambda: json.loads(first["record"]) | {"webhook_secret": secret}
            if wanted.id in calendar.ledger.entries:
                raise Conflict(
                    f'The booking "{wanted.id}" exists already. Edit it, or pick another id.'
                )
            expires = calendar.now + timedelta(seconds=hold) if hold else None
            terms["earliest"] = terms.get("earliest") or expires
            id = str(calendar.book(**terms).id)
            revision.notes[id] = Note(expires, None, outbox.shown_url(wanted.webhook))
            revision.values[id] = values
            return lambda: revision.records[id] | {"webhook_secret": made}

        return self._revise(head, work)

    def _hook(self, wanted: Hooked, is_new: bool) -> tuple[Row, str | None]:
        """The properties for a webhook, and its secret if that is made here."""
        values: Row = {}
        if "webhook" in wanted.model_fields_set:
            allowed, url = self._store.settings.allowed("webhook_hosts"), wanted.webhook
            values = {"webhook": url, "receiver": url and webhooks.check_url(url, allowed)}
        is_asked_for = not is_new and "webhook_secret" in wanted.model_fields_set
        needed = is_asked_for or (is_new and wanted.webhook is not None)
        return values, webhooks.set_secret(values, wanted.webhook_secret, needed=needed)

    def _on_booking(
        self, head: Head, id: str, what: Happening, act: Callable[[Revision, Entry], object]
    ) -> Row:
        """Asking for what has happened already is no error."""

        def work(revision: Revision) -> Finish:
            entry, lapsed = revision.calendar.ledger.entries.get(id), revision.lapsed(id)
            if entry and lapsed in (None, what):
                act(revision, entry)
            if id in revision.asked or revision.has_ended(id):
                return lambda: revision.records[id]
            record = bookings.get(revision.transaction, revision.head, id)
            if lapsed or not (entry or record["state"] == what):
                raise Conflict(f'The booking "{id}" has ended: it is {lapsed or record["state"]}.')
            return lambda: record

        return self._revise(head, work)

    def edit(self, head: Head, id: str, edit: BookingEdit) -> Row:
        secrets: list[str | None] = [None]

        def act(revision: Revision, entry: Entry) -> None:
            note, terms = revision.note(id), terms_of(edit)
            if note.plan and (terms.keys() - {"priority", "movable"} or edit.webhook):
                raise Conflict(f'"{id}" is a run of the plan "{note.plan}". Edit the plan instead.')
            revision.values[id], made = self._hook(edit, is_new=note.webhook is None)
            secrets[:] = [made]
            if "webhook" in edit.model_fields_set:
                revision.notes[id] = note._replace(webhook=outbox.shown_url(edit.webhook))
            revision.calendar.edit(id, **terms)
            revision.asked[id] = "edited"

        return self._on_booking(head, id, "edited", act) | {"webhook_secret": secrets[0]}

    def commit(self, head: Head, id: str) -> Row:
        """A hold whose start has passed is placed afresh, as nothing of it was sent."""

        def act(revision: Revision, entry: Entry) -> None:
            if (note := revision.note(id)).expires:
                if entry.booking.start and entry.booking.start < revision.calendar.now:
                    revision.calendar.edit(id, earliest=entry.booking.earliest)
                revision.touch(id)
                revision.notes[id], revision.asked[id] = note._replace(expires=None), "committed"

        return self._on_booking(head, id, "committed", act)

    def cancel(self, head: Head, id: str) -> Row:
        def act(revision: Revision, entry: Entry) -> None:
            revision.end(id, "cancelled")
            if revision.note(id).plan:  # only this record keeps the plan from booking it again
                kept_from = max(entry.booking.earliest, revision.calendar.now)
                revision.values[id] = {"ended": milliseconds(kept_from)}
            _retry(revision)

        return self._on_booking(head, id, "cancelled", act)

    def finish(self, head: Head, id: str) -> Row:
        """The transfer is done, so the rest of its booking is free."""

        def act(revision: Revision, entry: Entry) -> None:
            booking, now = entry.booking, revision.calendar.now
            has_begun = booking.start is not None and booking.start <= now
            if revision.note(id).expires or not (has_begun or booking.earlier):
                raise Conflict(f'The booking "{id}" has not started. Cancel it instead.')
            end = min(booking.end, now) if booking.end and has_begun else now
            start, late = min(booking.start or now, now), bool(booking.due and end > booking.due)
            revision.end(id, "done", start=start, end=end, late=late)
            _retry(revision)

        return self._on_booking(head, id, "done", act)

    def add_maintenance(self, head: Head, order: MaintenanceOrder, key: str | None) -> Row:
        """One with no id is named after the request and its key, so that a repeat finds it."""
        given: dict[str, Any] = terms_of(order) | {"dry_run": False}
        given.pop("replace", None)
        own_id = None
        if key is not None and order.id is None:
            given["id"] = own_id = _digest(key + order.model_dump_json())[:24]

        def add(calendar: ServiceCalendar) -> Maintenance:
            planned = calendar.ledger.capacity.maintenance
            if own_id in planned:
                return planned[own_id]
            if order.id in planned and not order.replace:
                raise Conflict(
                    f'The maintenance "{order.id}" exists already. Replace it, or pick another id.'
                )
            if order.id in planned:
                calendar.ledger.restrict("maintenance", order.id, None)
            if len(planned) >= MAX_MAINTENANCE:
                raise InputError(f"A network has at most {MAX_MAINTENANCE:,} maintenance windows.")
            return calendar.add_maintenance(**given)

        def work(revision: Revision) -> Finish:
            added = add(revision.calendar)
            revision.moves += added.moves
            return lambda: added.to_json() | self._by._asdict()

        if not order.dry_run:
            return self._revise(head, work)
        with self._replicas.of(head).at(head) as calendar, calendar.ledger.journal() as trial:
            trial.keep = False
            return add(calendar).to_json()

    def remove_maintenance(self, head: Head, id: str) -> Row:
        def work(revision: Revision) -> Finish:
            if id not in revision.calendar.ledger.capacity.maintenance:
                raise NotFound(f'No maintenance "{id}" in @{head.name}.')
            revision.calendar.remove_maintenance(id)
            return _moved(revision, revision.calendar.take_moves())

        return self._revise(head, work)

    def set_load(self, head: Head, wanted: NewLoad) -> Row:
        def work(revision: Revision) -> Finish:
            load: Any = wanted.load
            if isinstance(load, list):
                load = [(step.start, step.rate) for step in load]
            return _moved(revision, revision.calendar.set_load(**terms_of(wanted) | {"load": load}))

        return self._revise(head, work)

    def configure(self, head: Head, edit: CalendarEdit) -> Row:
        def work(revision: Revision) -> Finish:
            ledger = revision.calendar.ledger
            ledger.restrict("headroom", "", parse_share(edit.headroom, "headroom"))
            return _moved(revision, repair(ledger, microseconds(revision.calendar.now)))

        return self._revise(head, work)

    def book_all(self, head: Head, batch: Batch, attempt: Attempt) -> Row:
        """A job. It is worked out before the network is locked, and again only if that is stale."""
        given: dict[str, Any] = _said(batch) | {"transfers": [*map(_said, batch.transfers)]}
        given.pop("dry_run", None)
        with self._replicas.of(head).at(head) as calendar, calendar.ledger.journal() as trial:
            trial.keep = False
            calendar.take_moves()
            draft = calendar.book_all(**given)
            is_alone = not calendar.take_moves()
        if batch.dry_run:
            return draft.to_json()

        def work(revision: Revision) -> Finish:
            calendar, result = revision.calendar, draft
            if jobs.is_settled(revision.transaction, attempt.id):
                return dict  # by a commit that seemed to fail, and the job keeps that result
            if not (is_alone and _still_fits(revision, draft)):
                result = calendar.book_all(**given)

            def finish() -> Row:
                placed = [revision.records[str(it.id)] for it in result.bookings]
                document = result.to_json() | {"bookings": placed}
                jobs.settle(revision.transaction, attempt, document)
                return document

            return finish

        return revise(self._replicas, head.name, work, BULK, attempt.by)


def _still_fits(revision: Revision, draft: Timetable) -> bool:
    """Whether a timetable can be booked as it is, in which case it has been."""
    ledger, now = revision.calendar.ledger, microseconds(revision.calendar.now)
    revision.calendar.check_count(len(draft.bookings))
    with ledger.journal() as journal:
        for booking in draft.bookings:
            id = str(booking.id)
            is_new = id not in ledger.entries
            ledger.load(booking)
            slot = ledger.entries[id].slot
            # What would have started while it was being worked out has lost that time.
            journal.keep &= (
                is_new and slot is not None and slot.start >= now and id not in ledger.stale
            )
        journal.keep &= revision.calendar.conflicts().keys().isdisjoint(journal)
    return journal.keep


def _retry(revision: Revision) -> None:
    if revision.calendar.ledger.wanting:
        revision.moves += repair(revision.calendar.ledger, microseconds(revision.calendar.now))


def _moved(revision: Revision, moves: list[Move]) -> Finish:
    revision.moves += moves
    return lambda: {"moves": [move.to_json() for move in moves]}
