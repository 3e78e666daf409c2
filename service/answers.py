"""From a question to its answer as JSON, alike for the API and for jobs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from quickroute.model.api import questions
from quickroute.model.api.questions import Question
from quickroute.model.api.refusals import NoRouteAt, TooLarge, problem_of
from quickroute.model.errors import InputError, NoRoute
from quickroute.service.replicas import Replicas, View
from quickroute.store.networks.catalogue import Head

Document = dict[str, Any]
Progress = Callable[[float, str], None]


def is_quick(question: object) -> bool:
    """Whether the question costs no more than a few routes."""
    kinds = (questions.RouteQuestion, questions.ProfileQuestion, questions.BackupQuestion)
    return isinstance(question, kinds) and question.method in ("auto", "search")


def answer(
    replicas: Replicas, head: Head, question: Question, progress: Progress | None = None
) -> Document:
    """The answer, with the version that it is exact for. A job gives `progress`."""
    method = getattr(question, "method", "auto")
    with replicas.of(head).reading(head, method, slow=not is_quick(question)) as view:
        stamp = {"version": view.state.version}
        try:
            return _answer(view, question, stamp, progress) | stamp
        except NoRoute as error:
            raise NoRouteAt(str(error), view.state.version) from None


def _answer(view: View, question: Question, stamp: Document, progress: Progress | None) -> Document:
    if isinstance(question, questions.HammocksQuestion):
        from quickroute.algorithms.hammock.decomposition import hammocks

        return {"hammocks": [piece.to_json() for piece in hammocks(view.state.network)]}
    if isinstance(question, questions.RoutesQuestion):
        return _routes(view, question, progress)
    if isinstance(question, questions.MatrixQuestion):
        return _matrix(view, question, progress)

    router, ends = view.router(question.method), (question.source, question.target)
    avoid = _avoided(question)
    match question:
        case questions.RouteQuestion():
            verb = router.explain if question.explain else router.route
            return verb(*ends, question.size, window=question.window, **avoid).to_json()
        case questions.ProfileQuestion():
            document = router.profile(*ends, window=question.window, **avoid).to_json()
            for segment in document["segments"]:
                segment["route"] |= stamp
            return document
        case questions.AlternativesQuestion():
            routes = router.alternatives(*ends, question.size, question.k, **avoid)
            return {"routes": [route.to_json() | stamp for route in routes]}
        case questions.BackupQuestion():
            route = router.backup(*ends, question.size, disjoint=question.disjoint, **avoid)
            return route.to_json()
        case questions.SplitQuestion():
            if progress is None:
                limit = questions.MAX_SOLVER_SECONDS_AT_ONCE
                _check(question.time_limit, limit, "seconds of solving", progress)
            terms = avoid | question.model_dump(include={"model", "deadline", "time_limit"})
            return router.split(question.source, question.target, question.size, **terms).to_json()


def _avoided(question: Any) -> Document:
    return {"avoid_nodes": question.avoid_nodes, "avoid_links": question.avoid_links}


def _check(amount: float, limit: int, what: str, progress: Progress | None) -> None:
    if amount > limit:
        way_out = "Ask for it in parts." if progress else "Submit it as a job."
        raise TooLarge(f"This asks for {amount:,} {what}, and the limit is {limit:,}. {way_out}")


def _routes(view: View, question: questions.RoutesQuestion, progress: Progress | None) -> Document:
    """A transfer that has no route, or is mistyped, does not spoil the rest."""
    count, router = len(question.transfers), view.router(question.method)
    if progress is None:
        _check(count, questions.MAX_TRANSFERS_AT_ONCE, "routes", progress)
    options: Document = _avoided(question) | {"window": question.window}
    routes = []
    for number, transfer in enumerate(question.transfers):
        if progress:
            progress(number / count, "routing")
        try:
            route = router.route(transfer.source, transfer.target, transfer.size, **options)
            routes.append(route.to_json())
        except (NoRoute, InputError) as error:
            routes.append({"error": problem_of(error)})
    return {"routes": routes}


def _matrix(view: View, question: questions.MatrixQuestion, progress: Progress | None) -> Document:
    network, router = view.state.network, view.router(question.method)
    sources, targets = (
        list(network.nodes) if names is None else names
        for names in (question.sources, question.targets)
    )
    limit = questions.MAX_CELLS if progress else questions.MAX_CELLS_AT_ONCE
    _check(len(sources) * len(targets), limit, "times", progress)
    rows, step = [], 128
    for start in range(0, max(len(sources), 1), step):
        if progress:
            progress(start / max(len(sources), 1), "sweeping")
        some = sources[start : start + step]
        times = router.times(some, targets, question.size, **_avoided(question))
        rows += np.where(np.isinf(times), None, times).tolist()  # type: ignore[call-overload]
    return {"sources": sources, "targets": targets, "times": rows}
