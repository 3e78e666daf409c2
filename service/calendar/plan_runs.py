"""The bookings of plans that `book`: one for each coming run, due within the plan's deadline."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from quickroute.algorithms.calendar import requests
from quickroute.algorithms.calendar.segments import Entry
from quickroute.model.booking import changed
from quickroute.model.errors import InputError, NoRoute
from quickroute.model.instants import InstantReader, format_instant, microseconds, moment_at
from quickroute.model.terms import AVOIDED, OF_RUNS, TERMS
from quickroute.model.units import parse_duration
from quickroute.service.calendar.draft import Draft
from quickroute.service.calendar.verbs import end_as_cancelled
from quickroute.store.records.booking_record import BookingRecord
from quickroute.store.records.calendars import Agenda, BookingPlan

_COMPARED = ("source", "target", "payload", *TERMS)


@dataclass
class RunsOutcome:
    booked: int = 0
    """How many of the plan's coming runs are booked on its terms as they are now."""
    problem: str | None = None
    """The first thing that is wrong with them."""


class _Run(NamedTuple):
    id: str
    plan: BookingPlan
    earliest: datetime


def book_runs(draft: Draft, agenda: Agenda) -> dict[str, RunsOutcome]:
    """Bring the runs in line with their plans. Returns how each plan stands, by its id.

    Runs that exist take their new terms first, which may leave room. Then the missing ones are
    booked, older plans first. All that are placed here may be moved for each other.
    """
    coming = [run for plan in agenda.plans for run in _coming_runs(plan, draft.now)]
    wanted = [run for run in coming if (run.plan.id, run.id) not in agenda.called_off]
    has_freed_room = _cancel_unwanted(draft, agenda, wanted)

    placing = _Placing(draft, agenda)
    missing = [run for run in wanted if _record_of(draft, run) is None]
    for run in wanted:
        if record := _record_of(draft, run):
            placing.update(run, record)
    if has_freed_room or placing.placed:
        draft.calendar.retry(placing.placed)
    for run in missing:
        placing.book(run)
    placing.record()

    for id in sorted(draft.ledger.late_or_stranded & draft.calendar.runs):
        if (record := draft.record(id)) and record.plan_id in placing.outcomes:
            outcome = placing.outcomes[str(record.plan_id)]
            outcome.problem = outcome.problem or _why_not_in_time(record)
    return placing.outcomes


def _coming_runs(plan: BookingPlan, now: datetime) -> Iterator[_Run]:
    tick: int | None = microseconds(now) // 1000
    for _ in range(plan.terms.book_ahead):
        if tick := tick and plan.terms.next_due(tick):
            start = moment_at(tick * 1000)
            yield _Run(f"{plan.name}@{start:%Y%m%dT%H%MZ}", plan, start)


def _record_of(draft: Draft, run: _Run) -> BookingRecord | None:
    record = draft.record(run.id)
    return record if record and record.plan_id == run.plan.id else None


def _cancel_unwanted(draft: Draft, agenda: Agenda, wanted: list[_Run]) -> bool:
    """Whether there were any. A run that has begun is left to itself, as is one whose time came."""
    plans, kept = {plan.id for plan in agenda.plans}, {(run.plan.id, run.id) for run in wanted}
    has_cancelled = False
    for record in filter(None, map(draft.record, sorted(draft.calendar.runs))):
        booking = record.booking
        has_begun = bool(booking.segments) and booking.segments[0].start <= draft.now
        is_its_time = record.plan_id in plans and booking.earliest <= draft.now
        if not (has_begun or is_its_time or (record.plan_id, record.id) in kept):
            end_as_cancelled(draft, record, "Its plan no longer wants it.")
            has_cancelled = True
    return has_cancelled


class _Placing:
    """The runs that one decision books or edits. They are recorded once all have their place."""

    def __init__(self, draft: Draft, agenda: Agenda) -> None:
        self._draft = draft
        self.outcomes = {plan.id: RunsOutcome() for plan in agenda.plans}
        self.placed: set[str] = set()
        self._booked: list[_Run] = []
        self._edited: list[_Run] = []

    def book(self, run: _Run) -> None:
        try:
            requests.free_id(run.id, self._draft.ledger.entries, iter(()), "booking")
            self._place(self._entry_for(run))
        except (InputError, NoRoute) as error:
            self._note_problem(run, f"is not booked. {error}")
        else:
            self._booked.append(run)
            self.outcomes[run.plan.id].booked += 1

    def update(self, run: _Run, record: BookingRecord) -> None:
        """If the plan's terms do not fit, the run keeps its place and the terms that it had."""
        try:
            if self._take_terms(self._entry_for(run, record)):
                self._edited.append(run)
        except (InputError, NoRoute) as error:
            self._note_problem(run, f"stays booked as it was, as the new terms do not fit. {error}")
        else:
            self.outcomes[run.plan.id].booked += 1

    def record(self) -> None:
        for id, plan, _ in self._booked:
            self._draft.add(id, plan=plan.name, plan_id=plan.id, owner=plan.author)
        for run in self._edited:
            self._draft.amend(run.id, "edited")
        self._draft.record_moves()

    def _entry_for(self, run: _Run, record: BookingRecord | None = None) -> Entry:
        terms = run.plan.terms
        assert terms.deadline is not None
        given = {name: getattr(terms, name) for name in ("source", "target", "size", *OF_RUNS)}
        given["earliest"] = run.earliest
        given["due"] = run.earliest + timedelta(seconds=parse_duration(terms.deadline))
        if record:
            given |= {name: getattr(record.booking, name) for name in record.own_terms}
        known = {name: given[name] for name in AVOIDED}
        network, instants = self._draft.ledger.network, InstantReader(self._draft.now)
        return requests.new_entry(network, run.id, given, instants, known)

    def _take_terms(self, wanted: Entry) -> bool:
        """Whether they differ from those that it has."""
        old = self._draft.ledger.entries[wanted.id]
        values = {name: getattr(wanted.booking, name) for name in _COMPARED}
        new = {name: value for name, value in values.items() if value != getattr(old.booking, name)}
        if any(name not in TERMS or TERMS[name].bears_on != "nothing" for name in new):
            self._place(wanted)
        elif new:
            self._draft.ledger.mark(old._replace(booking=changed(old.booking, **new)))
        return bool(new)

    def _place(self, entry: Entry) -> None:
        self._draft.calendar.place(entry, self.placed)
        self.placed.add(entry.id)

    def _note_problem(self, run: _Run, fate: str) -> None:
        outcome = self.outcomes[run.plan.id]
        outcome.problem = outcome.problem or f"Its run at {format_instant(run.earliest)} UTC {fate}"


def _why_not_in_time(record: BookingRecord) -> str:
    booking = record.booking
    fate = f"ends late, at {format_instant(booking.end)} UTC" if booking.end else "is stranded"
    return f"Its run at {format_instant(booking.earliest)} UTC {fate}."
