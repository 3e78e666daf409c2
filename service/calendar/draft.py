"""A decision while it is being made: the records, history entries and posts that it has so far."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from quickroute.algorithms.calendar.ledger import Journal
from quickroute.model.api.access import NOBODY
from quickroute.model.api.bookings import BookingChange, ChangeKind, LegAnswer
from quickroute.model.booking import Booking, Move
from quickroute.model.instants import rfc3339
from quickroute.service.calendar.calendar import ServiceCalendar, entry_of
from quickroute.service.calendar.events import (
    Change,
    describe_change,
    describe_end,
    describe_next_step,
)
from quickroute.store.connections.database import Row
from quickroute.store.networks.catalogue import Head
from quickroute.store.records.booking_record import BookingRecord
from quickroute.store.records.calendars import BookingWrite, Post

_PLACE = ("state", "late", "links", "rate", "start", "end")


class Draft:
    """Place bookings with the verbs of `calendar`, and then say here what was done to them."""

    def __init__(self, calendar: ServiceCalendar, head: Head, journal: Journal) -> None:
        self.calendar, self.ledger, self.now = calendar, calendar.ledger, calendar.now
        self.head, self._journal = head, journal
        self.by = NOBODY
        """The author of what is recorded next, and so also of the moves that follow from it."""
        self.writes: dict[str, BookingWrite] = {}
        """By uid."""
        self.moved = 0
        self._latest: dict[str, BookingRecord] = {}

    def record(self, id: str) -> BookingRecord | None:
        """Of the booking that has this id, unless that has ended."""
        record = self._latest.get(id) or self.calendar.records.get(id)
        return None if record is None or record.ended else record

    def latest(self, stored: BookingRecord) -> BookingRecord:
        write = self.writes.get(stored.uid)
        return write.record if write else stored

    def add(self, id: str, secrets: Row | None = None, **fields: Any) -> BookingRecord:
        """For a booking that the calendar has just been given. `fields` are of its record."""
        entry = self.ledger.entries[id]
        fields.setdefault("owner", self.by.author)
        new = BookingRecord(
            booking=entry.booking,
            uid=f"{self.head.revision + 1:012d}{len(self.writes):06d}",
            version=self.head.version,
            has_own_goal=entry.has_own_goal,
            **fields,
        )
        kind: ChangeKind = "held" if new.expires else "booked"
        return self._store(describe_change(None, new, self.now, kind), secrets)

    def amend(
        self,
        id: str,
        asked: ChangeKind | None,
        why: str | None = None,
        secrets: Row | None = None,
        **fields: Any,
    ) -> BookingRecord:
        """For a booking that the calendar may have changed."""
        entry = self.ledger.entries[id]
        old = self._pass_unseen_start(id, entry.booking)
        new = replace(
            old,
            booking=entry.booking,
            has_own_goal=entry.has_own_goal,
            displaced_from=entry.displaced_from,
            **fields,
        )
        return self._store(describe_change(old, new, self.now, asked, why), secrets)

    def restate(self, record: BookingRecord, why: str) -> None:
        """The same booking in other words, which is no news for its sender."""
        self.ledger.load(entry_of(record))
        self._store(Change(record, "edited", why, [], None))

    def end(self, booking: Booking, why: str | None = None, **fields: Any) -> BookingRecord:
        """Free what a booking holds. It is given as it is to be remembered."""
        old = self._existing(str(booking.id))
        new = replace(old, booking=booking, **fields)
        return self._store(describe_end(old, new, self.now, why))

    def record_moves(self, moves: Iterable[Move] = ()) -> None:
        """For every booking that has changed and is not yet recorded. The moves say why."""
        whys = {move.id: move.why for move in (*self.calendar.take_moves(), *moves)}
        for id in list(self._journal):
            entry, record = self.ledger.entries.get(id), self.record(id)
            if entry is None or record is None:
                continue
            if entry.booking.segments != record.booking.segments:
                self.amend(id, None, whys.get(id))
                self.moved += id in whys
            elif entry.displaced_from != record.displaced_from:
                self._write_of(replace(record, displaced_from=entry.displaced_from))

    def follow_clock(self, id: str) -> None:
        """Take each of its steps that is due, in order, however late that is."""
        while (record := self.record(id)) and record.next_step and record.next_step <= self.now:
            self._store(describe_next_step(record, self.now))

    def _existing(self, id: str) -> BookingRecord:
        record = self.record(id)
        assert record
        return record

    def _pass_unseen_start(self, id: str, new: Booking) -> BookingRecord:
        """A repair comes before the clock. If it keeps a segment, the history has that start."""
        old = self._existing(id)
        kept = {segment.start for segment in old.booking.segments}
        kept &= {segment.start for segment in new.segments if segment.start <= self.now}
        while kept and not old.expires and old.next_step and old.next_step <= max(kept):
            old = self._write(describe_next_step(old, self.now))
        return old

    def _store(self, change: Change, secrets: Row | None = None) -> BookingRecord:
        """Write the change, and have the ledger agree with the record."""
        record = self._write(change, secrets)
        if record.ended:
            self.ledger.set(record.id, None)
        else:
            self.ledger.mark(entry_of(record)._replace(slots=self.ledger.entries[record.id].slots))
        return record

    def _write(self, change: Change, secrets: Row | None = None) -> BookingRecord:
        first_number = change.record.events + 1
        write = self._write_of(change.record, len(change.events))
        record, booking = write.record, write.record.booking
        write.secrets.update(secrets or {})
        write.history.append(
            BookingChange(
                time=self.now,
                what=change.kind,
                why=change.why,
                events=change.events,
                version=self.head.version,
                meanwhile=LegAnswer(**booking.earlier[-1].to_json()) if record.postponed else None,
                **{name: getattr(booking, name) for name in _PLACE},
                **self.by._asdict(),
            )
        )
        if change.events and (record.webhook or record.plan):
            data = {"network": self.head.name, "why": change.why} | record.shown()
            data["old"] = change.old and change.old.to_json()
            for number, event in enumerate(change.events, first_number):
                body = {"type": f"booking.{event}", "timestamp": rfc3339(self.now)}
                write.posts.append(Post(event, body | {"data": data | {"number": number}}))
        return record

    def _write_of(self, record: BookingRecord, more_events: int = 0) -> BookingWrite:
        record = replace(record, version=self.head.version, events=record.events + more_events)
        write = self.writes.get(record.uid) or BookingWrite(record, [], [], {})
        self.writes[record.uid] = write._replace(record=record)
        self._latest[record.id] = record
        return self.writes[record.uid]
