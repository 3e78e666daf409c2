"""The bookings of plans that `book`: one for each coming run, due within the plan's deadline."""

from datetime import datetime, timedelta
from typing import Any

from quickroute.algorithms.calendar import requests
from quickroute.algorithms.queries.risk_groups import members
from quickroute.model.api.plans import Terms
from quickroute.model.booking import Booking
from quickroute.model.errors import InputError, NoRoute
from quickroute.model.instants import InstantReader, format_instant, microseconds, moment_at
from quickroute.model.terms import AVOIDED
from quickroute.model.units import parse_duration
from quickroute.service.calendar.replica import Note
from quickroute.service.calendar.revision import Revision
from quickroute.store.connections.database import Row

_COMPARED = ("source", "target", "payload", "due", *AVOIDED)


class Runs:
    """Plans take their turns in the order in which they were made."""

    def __init__(self, revision: Revision, plans: list[Row]) -> None:
        self._revision, self._calendar = revision, revision.calendar
        self._plans = {plan["name"]: plan for plan in plans}
        self._wanted = {name: self._coming(plan) for name, plan in self._plans.items()}

    def _coming(self, plan: Row) -> dict[str, dict[str, Any]]:
        """The terms of the next runs, by their bookings' ids."""
        terms, network = Terms.model_validate_json(plan["terms"]), self._calendar.ledger.network
        assert terms.deadline is not None
        window = timedelta(seconds=parse_duration(terms.deadline))
        runs: dict[str, dict[str, Any]] = {}
        tick: int | None = microseconds(self._calendar.now) // 1000
        while len(runs) < terms.book_ahead and tick and (tick := terms.next_due(tick)):
            start = moment_at(tick * 1000)
            runs[f"{plan['name']}@{start:%Y%m%dT%H%MZ}"] = {
                **{name: getattr(terms, name) for name in ("source", "target", "size")},
                "earliest": start,
                "due": start + window,
                "avoid_nodes": [it for it in terms.avoid_nodes if network.has_node(it)],
                "avoid_links": [it for it in terms.avoid_links if it in network.links],
                "avoid_risk_groups": [
                    it for it in terms.avoid_risk_groups if it in members(network)
                ],
            }
        return runs

    def cancel_unwanted(self) -> None:
        """A run that is under way is left to itself, as is one whose time has come."""
        revision, ledger = self._revision, self._calendar.ledger
        for id, note in self._calendar.notes.items():
            booking = ledger.entries[id].booking
            if note.plan in self._plans and booking.earliest <= self._calendar.now:
                continue
            if note.plan and not _is_under_way(booking, self._calendar.now):
                terms = self._wanted.get(note.plan, {}).get(id)
                if terms is None:
                    revision.end(id, "cancelled", "Its plan no longer wants it.")
                    revision.values[id] = {"earliest": 0}  # so that the plan may book it again

    def book_wanted(self) -> dict[str, str | None]:
        """What is now wrong with each plan, by its id, if that has changed."""
        problems = {name: self._book(plan) for name, plan in self._plans.items()}
        ledger, notes = self._calendar.ledger, self._calendar.notes
        for id in sorted(ledger.wanting & notes.keys()):
            booking, plan = ledger.entries[id].booking, notes[id].plan
            if plan in problems and not problems[plan]:
                fate = (
                    f"ends late, at {format_instant(booking.end)} UTC"
                    if booking.end
                    else "is stranded"
                )
                problems[plan] = f"Its run at {format_instant(booking.earliest)} UTC {fate}."
        plans = self._plans.items()
        return {it["id"]: problems[name] for name, it in plans if problems[name] != it["unbooked"]}

    def _book(self, plan: Row) -> str | None:
        problem = None
        for id, terms in self._wanted[plan["name"]].items():
            try:
                if id not in plan["called_off"]:
                    self._book_run(plan, id, terms)
            except (InputError, NoRoute) as error:
                when = format_instant(terms["earliest"])
                problem = problem or f"Its run at {when} UTC is not booked. {error}"
        return problem

    def _book_run(self, plan: Row, id: str, terms: dict[str, Any]) -> None:
        revision, calendar = self._revision, self._calendar
        entry = calendar.ledger.entries.get(id)
        if entry is None or revision.note(id).plan != plan["name"]:
            calendar.book(id=id, **terms)
            revision.notes[id], revision.values[id] = Note(plan=plan["name"]), {"plan": plan["id"]}
            return
        wanted = requests.unplaced(calendar.ledger.network, id, terms, InstantReader(calendar.now))
        if any(getattr(wanted, name) != getattr(entry.booking, name) for name in _COMPARED):
            try:
                calendar.edit(id, **terms)
            except NoRoute:
                revision.end(id, "cancelled", "Its plan's new terms do not fit.")
                revision.values[id] = {"earliest": 0}
                raise
            revision.asked[id] = "edited"


def _is_under_way(booking: Booking, now: datetime) -> bool:
    return booking.start is not None and booking.start <= now
