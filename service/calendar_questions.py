"""What a stored calendar can be asked. Each is answered from memory, and holds nothing."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pydantic import Field, model_validator

from quickroute.model.api import bookings, changes
from quickroute.model.api.bookings import BookingAnswer, Limits, Moment, Terms, Zone
from quickroute.model.api.changes import Size, Source, Target
from quickroute.model.booking import Maintenance
from quickroute.service.question_definition import Document, Question

if TYPE_CHECKING:
    from quickroute.service.calendar.calendar import ServiceCalendar

ONLY_NOW = "A calendar is kept only as it is now, so this cannot take a version. Leave it out."


class CalendarQuestion(Question):
    quick = True

    @model_validator(mode="before")
    @classmethod
    def _names_no_version(cls, given: Any) -> Any:
        if isinstance(given, dict) and "version" in given:
            raise ValueError(ONLY_NOW)
        return given

    def put_to(self, calendar: "ServiceCalendar") -> Document:
        """The JSON of `answer`, less its version."""
        document: Document = self._ask(calendar).to_json()
        return document

    def _ask(self, calendar: "ServiceCalendar") -> Any:
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return getattr(calendar, self.verb)(**given)


class QuoteQuestion(CalendarQuestion, Terms):
    """What booking this would give. 409 if there is no room."""

    name = verb = "quote"
    answer = BookingAnswer
    source: Source
    target: Target
    size: Size


class MostQuestion(CalendarQuestion, Limits):
    """The largest transfer that fits in a window. 409 if there is no room."""

    name = verb = "most"
    answer = BookingAnswer
    source: Source
    target: Target
    start: Moment
    end: Moment


class UsageQuestion(CalendarQuestion):
    """What is booked and free on one direction of a link, over time."""

    name = verb = "usage"
    answer = bookings.UsageAnswer
    link: changes.LinkId = Field(description="The link's id.")
    start: Moment
    end: Moment
    source: changes.Node | None = Field(None, description="The node that it leaves; else its own.")
    timezone: Zone = None

    def put_to(self, calendar: "ServiceCalendar") -> Document:
        return {"steps": [step.to_json() for step in self._ask(calendar)]}


class UtilizationQuestion(CalendarQuestion):
    """The use of every link at one instant."""

    name = verb = "utilization"
    answer = bookings.UtilizationAnswer
    at: Moment
    timezone: Zone = None

    def put_to(self, calendar: "ServiceCalendar") -> Document:
        return {"links": calendar.utilization(self.at, self.timezone)}


class ImpactQuestion(CalendarQuestion, bookings.NewMaintenance):
    """What a maintenance would move: its dry run, which a read-only token may ask for too."""

    name, verb, by_get = "impact", "add_maintenance", False
    answer = bookings.MaintenanceAnswer

    def put_to(self, calendar: "ServiceCalendar") -> Document:
        with calendar.ledger.journal(keep=False):
            work: Maintenance = self._ask(calendar)
            return replace(work, moves=calendar.with_states(work.moves)).to_json()


CALENDAR_QUESTIONS: tuple[type[Question], ...] = (
    QuoteQuestion,
    MostQuestion,
    UsageQuestion,
    UtilizationQuestion,
    ImpactQuestion,
)
