"""From a question to its answer as JSON, alike for the API and for jobs."""

from quickroute.model.api.refusals import NoRouteAt
from quickroute.model.errors import NoRoute
from quickroute.service.calendar_questions import CalendarQuestion
from quickroute.service.free_routes import free_route
from quickroute.service.plan_exposure import plan_exposure
from quickroute.service.questions import (
    Document,
    PlanExposureQuestion,
    Progress,
    Question,
    RouteQuestion,
    method_of,
)
from quickroute.service.replicas import Replicas
from quickroute.store.networks.catalogue import Head


def is_quick(request: object) -> bool:
    """Whether it is a question that costs no more than a few routes."""
    if getattr(request, "free", False):
        return False
    return getattr(request, "quick", False) and method_of(request) in ("auto", "search")


def answer(
    replicas: Replicas, head: Head, question: Question, progress: Progress = None
) -> Document:
    """The answer, with the version that it is exact for."""
    if isinstance(question, CalendarQuestion):
        replica = replicas.calendars.of(head)
        with replica.at(head) as calendar:
            return question.put_to(calendar) | {"version": replica.version}
    if isinstance(question, RouteQuestion) and question.free:
        return free_route(replicas.calendars, head, question)
    with replicas.of(head).reading(head, method_of(question), slow=not is_quick(question)) as view:
        try:
            if isinstance(question, PlanExposureQuestion):
                database = replicas.calendars.store.database
                return plan_exposure(database, head.name, view, question, progress)
            return question.compute(view, progress) | {"version": view.state.version}
        except NoRoute as error:
            raise NoRouteAt(str(error), view.state.version) from None
