"""From a question to its answer as JSON, alike for the API and for jobs."""

from quickroute.model.api.refusals import NoRouteAt
from quickroute.model.errors import InputError, NoRoute
from quickroute.service.calendar_questions import ONLY_NOW, CalendarQuestion
from quickroute.service.free_routes import free_route
from quickroute.service.plan_exposure import plan_exposure
from quickroute.service.question_definition import Document, Progress, Question, method_of
from quickroute.service.questions import RouteQuestion
from quickroute.service.routers import past_views
from quickroute.service.routers.replicas import Replicas
from quickroute.service.what_if_questions import PlanExposureQuestion
from quickroute.store.networks.catalogue import Head


def is_quick(request: object) -> bool:
    """Whether it is a question that costs no more than a few routes."""
    if getattr(request, "free", False) or getattr(request, "version", None):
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
        if question.version:
            raise InputError(ONLY_NOW)
        return free_route(replicas.calendars, head, question)
    version, slow = getattr(question, "version", None), not is_quick(question)
    with past_views.reading(replicas, head, version, method_of(question), slow) as view:
        try:
            if isinstance(question, PlanExposureQuestion):
                database = replicas.calendars.store.database
                return plan_exposure(database, head.name, view, question, progress)
            return question.compute(view, progress) | {"version": view.state.version}
        except NoRoute as error:
            raise NoRouteAt(str(error), view.state.version) from None
