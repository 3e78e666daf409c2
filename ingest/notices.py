"""From the events of an iCalendar file to maintenance windows.

It follows RFC 5545, and the X-MAINTNOTE properties of the Maintenance Notification BCOP.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, tzinfo
from typing import Any, NamedTuple

from icalendar import Calendar

from quickroute.ingest.circuits import Circuits
from quickroute.ingest.common.cells import plain
from quickroute.ingest.common.draft import Draft, listed, quoted
from quickroute.ingest.occurrences import Clock, every, repeats
from quickroute.ingest.revisions import Revision, Subject
from quickroute.model.errors import InputError, raise_faults
from quickroute.model.instants import zone_named
from quickroute.model.network import Network

_OVER = {"cancelled": "cancelled", "canceled": "cancelled", "completed": "completed"}
_GOING_AHEAD = ("", "confirmed", "inprocess", "rescheduled", "nochange")
_HARMLESS = ("noimpact", "reducedredundancy")
_CALLED_OFF = re.compile(r"(?i)\b(?:cancell?ed|postponed|withdrawn|completed|no impact)\b")
_NEEDED = {"DTSTART", "DTEND", "DURATION", "RRULE", "RDATE", "EXDATE", "RECURRENCE-ID", "SEQUENCE"}


def _text(event: Any, name: str) -> str:
    return " ".join(str(it).strip() for it in every(event, name))


def _events(name: str, text: str) -> Iterator[tuple[Any, Any]]:
    """Each event with its calendar. Notices may have been joined into one file."""
    text = re.sub(r"\r\n?", "\n", text.replace("\ufeff", ""))
    text = "\n".join(map(str.rstrip, re.sub(r"\n[ \t]", "", text).split("\n")))
    marks = [len(re.findall(rf"(?im)^{it}:VCALENDAR", text)) for it in ("BEGIN", "END")]
    if marks[0] != marks[1]:
        raise InputError(f"{name} is cut short: a BEGIN:VCALENDAR has no END:VCALENDAR.")
    try:
        # As bytes, since icalendar takes a line of text for a path.
        calendars = Calendar.from_ical(text.strip().encode(), multiple=True)
    except (ValueError, LookupError, TypeError, AttributeError, OSError) as error:
        raise InputError(f"{name} is a damaged iCalendar file: {quoted(error)}.") from None
    return ((calendar, event) for calendar in calendars for event in calendar.walk("VEVENT"))


class _Notice(NamedTuple):
    event: Any
    place: str
    revision: Revision
    over: str | None
    """Why there is no work to come."""
    clock: Clock


class Notices:
    """The windows in a file, and the last notice about each subject that it settles."""

    def __init__(self, draft: Draft, text: str, network: Network, zone: tzinfo | None) -> None:
        self.rows: list[dict[str, Any]] = []
        self.revisions: dict[Subject, Revision] = {}
        self._draft, self._network, self._circuits = draft, network, Circuits(network)
        self._faults: list[str] = []
        history: dict[Subject, list[_Notice]] = {}
        for number, (calendar, event) in enumerate(_events(draft.name, text), 1):
            title = _text(event, "X-MAINTNOTE-MAINTENANCE-ID") or _text(event, "SUMMARY")
            place = f"{draft.name} event {number}" + f" ({quoted(title)})" * bool(title)
            with self._reading(place):
                notice = self._notice(calendar, event, place, title, zone)
                history.setdefault(notice.revision.subject, []).append(notice)
        if not history:
            draft.warnings.append(f"{draft.name} has no events.")
        for notices in history.values():
            notices.sort(key=lambda it: (it.revision.sequence, _stamp(it.event)))
        for subject, notices in history.items():
            with self._reading(notices[-1].place):
                series = history.get(Subject(subject.event), []) if subject.occurrence else []
                if not (series and series[-1].over):
                    self._add([*series, *notices], history)
        raise_faults(self._faults)
        self._note_namesakes([notices[-1] for notices in history.values()])

    @contextmanager
    def _reading(self, place: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._faults.append(f"{place}: {error}")
        except (ValueError, TypeError, OverflowError) as error:
            self._faults.append(f"{place}: I cannot read its times: {quoted(error)}.")

    def _notice(
        self, calendar: Any, event: Any, place: str, title: str, zone: tzinfo | None
    ) -> _Notice:
        def assume(sentence: str) -> None:
            self._draft.warnings.append(f"{place}: {sentence}")

        for name, fault in event.errors:
            if name in _NEEDED:
                raise InputError(f"Its {name} cannot be read: {quoted(fault)}.")
            if not name:
                assume(f"I skipped a line that cannot be read: {quoted(fault)}.")
        with suppress(InputError):
            zone = zone or zone_named(_text(calendar, "X-WR-TIMEZONE"))
        clock = Clock(datetime.now(UTC), zone, assume)
        uid = _text(event, "UID") or _text(event, "X-MAINTNOTE-MAINTENANCE-ID")
        subject = Subject.of(_text(event, "X-MAINTNOTE-PROVIDER"), uid or event.to_ical().decode())
        if "RECURRENCE-ID" in event:
            subject = subject.at(clock.stated(event, "RECURRENCE-ID"))
            if "RANGE" in event["RECURRENCE-ID"].params:
                raise InputError("It changes a range of repeats. Write them as a new series.")
        name = re.sub(r"[^\w.]+", "-", title)[:40].strip("-") or "event"
        sequence = max(0, int(_text(event, "SEQUENCE") or 0))
        statuses = (plain(_text(event, it)) for it in ("X-MAINTNOTE-STATUS", "STATUS"))
        over = next(filter(None, map(_OVER.get, statuses)), None)
        if plain(_text(calendar, "METHOD")) == "cancel":
            over = "cancelled"
        return _Notice(event, place, Revision(name, subject, sequence), over, clock)

    def _add(self, notices: list[_Notice], history: dict[Subject, list[_Notice]]) -> None:
        """The windows of the last of these notices."""
        event, place, revision, over, clock = notices[-1]
        if over:
            clock.assume(f"It is {over}, so it holds no link.")
            self.revisions[revision.subject] = revision
            return
        # An update may give only the new times.
        found = (self._links(it.event, clock) for it in reversed(notices))
        links = next((it for it in found if it is not None), None)
        if links is None:
            clock.assume(f"It names no circuit or link of {self._network.name}.")
            return
        self.revisions[revision.subject] = revision
        if not links:
            return
        status = _text(event, "X-MAINTNOTE-STATUS") or _text(event, "STATUS")
        if plain(status) not in _GOING_AHEAD:
            clock.assume(f"Its status is {quoted(status)}, and I take it to go ahead.")
        elif not status and (said := _CALLED_OFF.search(_text(event, "SUMMARY"))):
            clock.assume(f"It says {quoted(said[0])} and has no STATUS, so I take it to go ahead.")
        for begin, (start, end) in sorted(clock.windows(event).items()):
            own = revision
            if repeats(event) and not revision.subject.occurrence:
                own = revision._replace(subject=revision.subject.at(begin))
                if own.subject in history:
                    continue
            self.rows.append(
                {"place": place, "id": own.id, "start": start, "end": end, "links": links}
            )

    def _links(self, event: Any, clock: Clock) -> list[str] | None:
        """Those that the work takes down. None if the event names no circuit at all."""
        usual = _text(event, "X-MAINTNOTE-IMPACT") or "OUTAGE"
        impacts = [
            (str(it).strip(), str(it.params.get("X-MAINTNOTE-OBJECT-IMPACT", usual)))
            for it in every(event, "X-MAINTNOTE-OBJECT-ID")
            if str(it).strip()
        ]
        if not impacts:
            prose = "\n".join(_text(event, it) for it in ("SUMMARY", "DESCRIPTION", "LOCATION"))
            if not (names := [*dict.fromkeys(self._circuits.named_in(prose))]):
                return None
            shown = listed([*map(quoted, names)], most=20)
            clock.assume(f"I take it to be about {shown}, which its text names, and no other.")
            impacts = [(name, usual) for name in names]
        links: list[str] = []
        for given, impact in impacts:
            for name in [given] if self._circuits.links(given) else re.split(r"\s*,\s*", given):
                links += self._affected(name, impact, clock)
        return [*dict.fromkeys(links)]

    def _affected(self, name: str, impact: str, clock: Clock) -> list[str]:
        links = self._circuits.links(name)
        if not links and (alike := self._circuits.alike(name)):
            clock.assume(f"I take the circuit {quoted(name)} to be {quoted(alike)}.")
            links = self._circuits.links(alike)
        if not links:
            clock.assume(f"The circuit {quoted(name)} matches no link of {self._network.name}.")
        elif plain(impact) != "outage":
            harmless = plain(impact) in _HARMLESS
            verdict = "up" if harmless else "down"
            clock.assume(f"The impact on {quoted(name)} is {impact}, so I take it to be {verdict}.")
            return [] if harmless else links
        return links

    def _note_namesakes(self, notices: list[_Notice]) -> None:
        """One job may have several windows, but some carriers give each update a new UID."""
        first: dict[tuple[str, str], _Notice] = {}
        for it in notices:
            job = _text(it.event, "X-MAINTNOTE-MAINTENANCE-ID")
            other = first.setdefault((_text(it.event, "X-MAINTNOTE-PROVIDER"), job), it)
            if job and other.revision.subject.event != it.revision.subject.event:
                it.clock.assume(f"It has another UID than {other.place}, so it leaves that as is.")


def _stamp(event: Any) -> str:
    """Text that sorts as the times at which notices were written."""
    return "".join(str(it.to_ical()) for it in every(event, "DTSTAMP"))
