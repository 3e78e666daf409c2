"""Routes over what a stored calendar has free now."""

from typing import Any

from quickroute.algorithms.calendar.usage import free_at
from quickroute.ingest.telemetry.overlay import BACK, with_capacities
from quickroute.model.api.refusals import NoRouteAt
from quickroute.model.errors import NoRoute
from quickroute.model.instants import microseconds
from quickroute.service.calendar.replica import Calendars
from quickroute.service.question_definition import Document
from quickroute.service.questions import RouteQuestion
from quickroute.service.routers.replicas import View
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.state import State


def free_route(calendars: Calendars, head: Head, question: RouteQuestion) -> Document:
    """The search needs a one-way link for each direction. The answer has the stored links' ids."""
    replica = calendars.of(head)
    with replica.at(head) as calendar:
        stored, version = calendar.ledger.network, replica.version
        free = free_at(calendar.ledger, microseconds(calendar.now))
    network = with_capacities(stored, free)
    backs = {it: it.removesuffix(BACK) for it in network.links if it not in stored.links}
    avoided = [*question.avoid_links]
    avoided += [back for it in avoided if (back := f"{it}{BACK}") in backs]
    view = View(State(uid=head.uid, version=version, base=network))
    try:
        answer = question.model_copy(update={"avoid_links": avoided}).compute(view, None)
    except NoRoute as error:
        raise NoRouteAt(str(error), version) from None
    routes: list[Any] = [answer, answer.get("lowest_delay"), answer.get("widest")]
    for route in filter(None, routes):
        for key in route.keys() & {"links", "estimated"}:
            route[key] = [backs.get(link, link) for link in route[key]]
    return answer | {"version": version}
