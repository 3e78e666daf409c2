"""What single failures would do to the plans of a network."""

import math
from dataclasses import replace

from quickroute.model.api.plans import Terms
from quickroute.model.errors import InputError
from quickroute.model.units import parse_duration, parse_size
from quickroute.model.what_if import Timing
from quickroute.service.decisions import closed_by
from quickroute.service.question_definition import Document, Progress
from quickroute.service.routers.replicas import View
from quickroute.service.what_if_questions import PlanExposureQuestion
from quickroute.store.connections.database import Database
from quickroute.store.networks.state import State
from quickroute.store.records import plans


def plan_exposure(
    database: Database, network: str, view: View, question: PlanExposureQuestion, progress: Progress
) -> Document:
    """Paused plans count too. One that is invalid on this version is listed as having no route."""
    stored = plans.terms_on(database, network).items()
    rows = {name: _row(view.state, Terms.model_validate_json(terms)) for name, terms in stored}
    found = question.of_rows(view, [it | {"id": name} for name, it in rows.items() if it], progress)
    timings = {name: Timing(id=name, time=math.inf, deadline=math.inf) for name in rows}
    timings |= {it.id: it for it in found.transfers}
    return replace(found, transfers=[*timings.values()]).to_json() | {"version": view.state.version}


def _row(state: State, terms: Terms) -> Document | None:
    network = state.network
    try:
        closed = closed_by(state, terms)
        network.find_node(terms.source), network.find_node(terms.target)
        parse_size(terms.size, network.unitless), parse_size(terms.window or 0, network.unitless)
        parse_duration(terms.deadline or 0, network.unitless)
    except InputError:
        return None
    transfer = terms.model_dump(include={"source", "target", "size", "deadline", "window", "split"})
    return transfer | {"avoid_nodes": closed.nodes, "avoid_links": closed.links}
