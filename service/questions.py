"""What the service can be asked. Routes, job kinds and the client's verbs follow from these."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from quickroute.model.api import changes
from quickroute.model.api.answers import Answer, Problem, Record, RouteAnswer, SplitAnswer, Version
from quickroute.model.api.changes import Request, Size, Source, Target, Window
from quickroute.model.api.refusals import error_of, problem_of
from quickroute.model.arrays import Floats
from quickroute.model.errors import InputError, NoRoute
from quickroute.model.hammock import Hammock
from quickroute.model.profile import Profile
from quickroute.model.route import Explanation, Route, Segment
from quickroute.model.split import Split
from quickroute.model.terms import AVOIDED
from quickroute.model.what_if import Pair
from quickroute.service.question_definition import (
    EACH_ALONE,
    Ask,
    Constrained,
    Document,
    Links,
    Nodes,
    OfAnyVersion,
    Progress,
    Question,
    WithEnds,
    WithSize,
    check_limit,
    in_parts,
    stamped,
)
from quickroute.service.what_if_questions import (
    ExposureQuestion,
    FailuresQuestion,
    PlanExposureQuestion,
    UpgradesQuestion,
)

if TYPE_CHECKING:
    from quickroute.service.routers.replicas import View


MAX_CELLS = 4_000_000
MAX_SOLVER_SECONDS = 3600

# Limits for an answer that the caller waits for.
MAX_TRANSFERS_AT_ONCE = 1000
MAX_CELLS_AT_ONCE = 250_000
MAX_SOLVER_SECONDS_AT_ONCE = 15

_Disjoint = Annotated[str, Field(max_length=100, description="link, node or risk.")]


class ExplainedRouteAnswer(RouteAnswer):
    """A route, with four keys more if `explain` was asked for."""

    capacities: list[float | None] | None = Field(None, description="Of each of its links.")
    delays: list[float] | None = Field(None, description="Of each of its links.")
    lowest_delay: RouteAnswer | None = Field(
        None, description="The same size on the shortest path."
    )
    widest: RouteAnswer | None = Field(None, description="The same size on the widest path.")


class RouteQuestion(WithSize):
    """The route that moves `size` soonest."""

    name = verb = "route"
    answer, returns, quick = ExplainedRouteAnswer, Route, True
    window: Window = None
    explain: bool = Field(False, description="Add the links' values and two paths to compare.")
    free: bool = Field(
        False,
        exclude_if=lambda free: not free,
        description="Use only what load, bookings, maintenance and headroom leave free now.",
    )

    def compute(self, view: "View", progress: Progress) -> Document:
        found: Route | Explanation = self._put_to(view, "explain" if self.explain else "route")
        return found.to_json()


class ExplainQuestion(RouteQuestion):
    """The route with each link's values, beside the lowest-delay path and the widest."""

    verb = "explain"

    @classmethod
    def result(cls, ask: Ask) -> Any:
        return Explanation.from_json(ask(explain=True))


class SegmentAnswer(Record):
    """The route that is quickest for a range of sizes."""

    min_size: float = Field(description="In bits. The route's own size and time are at this size.")
    max_size: float | None = Field(description="Where the next begins; null for the last.")
    route: RouteAnswer = Field(description="The quickest in between.")


class ProfileAnswer(Answer):
    segments: list[SegmentAnswer] = Field(description="By rising size.")
    version: Version


class ProfileQuestion(WithEnds):
    """The best route for every size."""

    name = verb = "profile"
    answer, quick, positional = ProfileAnswer, True, ("source", "target")
    window: Window = None

    def compute(self, view: "View", progress: Progress) -> Document:
        document = super().compute(view, progress)
        return document | {"segments": [stamped(it, view) for it in document["segments"]]}

    @classmethod
    def result(cls, ask: Ask) -> Any:
        def current() -> list[Segment]:  # each use asks again, so it follows anyone's changes
            return [Segment.from_json(entry) for entry in ask()["segments"]]

        current()
        return Profile(current)


class AlternativesAnswer(Answer):
    routes: list[RouteAnswer] = Field(description="Quickest first; fewer than k if that is all.")
    version: Version


class AlternativesQuestion(WithSize):
    """The `k` quickest loopless routes."""

    name = verb = "alternatives"
    answer, positional = AlternativesAnswer, ("source", "target", "size", "k")
    k: int = Field(3, description="How many routes.")

    def compute(self, view: "View", progress: Progress) -> Document:
        stamp = {"version": view.state.version}
        return {"routes": [route.to_json() | stamp for route in self._put_to(view)]}

    @classmethod
    def result(cls, ask: Ask) -> Any:
        return [Route.from_json(route) for route in ask()["routes"]]


class BackupQuestion(WithSize):
    """The quickest route that shares no link, node or risk group with the primary."""

    name = verb = "backup"
    answer, returns, quick = RouteAnswer, Route, True
    disjoint: _Disjoint = "link"
    # Left out when empty, so that a job stored without it still matches its Idempotency-Key.
    primary: Links = Field(
        [],
        exclude_if=lambda links: not links,
        description="The links of the route that you hold, in order. By default a quickest route.",
    )


class PairAnswer(Answer):
    primary: RouteAnswer = Field(description="The quicker; it need not be the quickest of all.")
    backup: RouteAnswer = Field(description="The slower.")
    optimal: bool = Field(description="Whether no pair has a quicker slower route, by proof.")
    lower_bound: float = Field(description="A time that the slower route of no pair beats.")
    version: Version


class PairQuestion(WithSize):
    """Two routes that share no link, node or risk group, even if the quickest has no backup."""

    name = verb = "pair"
    answer, returns = PairAnswer, Pair
    disjoint: _Disjoint = "link"

    def compute(self, view: "View", progress: Progress) -> Document:
        return stamped(super().compute(view, progress), view, ("primary", "backup"))


class SplitQuestion(WithSize):
    """The quickest way to send `size` over several paths at once."""

    name = verb = "split"
    answer, returns, positional = SplitAnswer, Split, ("source", "target", "size", "model")
    model: str = Field("paced", max_length=100, description="paced or full-rate.")
    deadline: changes.Deadline = None
    time_limit: float = Field(10.0, le=MAX_SOLVER_SECONDS, description="Seconds for full-rate.")

    def compute(self, view: "View", progress: Progress) -> Document:
        if progress is None:
            check_limit(self.time_limit, MAX_SOLVER_SECONDS_AT_ONCE, "seconds of solving", progress)
        return super().compute(view, progress)


class Transfer(Request):
    source: Source
    target: Target
    size: Size


class FailedTransfer(Record):
    error: Problem = Field(description="Why this transfer has no route.")


class RoutesAnswer(Answer):
    routes: list[RouteAnswer | FailedTransfer] = Field(description="One for each transfer.")
    version: Version


class RoutesQuestion(Constrained):
    """Many routes on one version. A transfer that has none does not spoil the rest."""

    name = verb = "routes"
    answer, by_get, positional = RoutesAnswer, False, ("transfers",)
    transfers: Annotated[list[Transfer], EACH_ALONE]
    window: Window = None

    def compute(self, view: "View", progress: Progress) -> Document:
        if progress is None:
            check_limit(len(self.transfers), MAX_TRANSFERS_AT_ONCE, "routes", progress)
        router, entries = view.router(self.method), []
        terms = self.model_dump(include={*AVOIDED, "window"})
        for some in in_parts(self.transfers, 100, progress, "routing"):
            rows, routes = [(it.source, it.target, it.size) for it in some], [None] * len(some)
            with suppress(InputError):
                routes = self._put_to(view, transfers=rows)
            for row, route in zip(rows, routes, strict=True):
                try:  # a single call says why the batch gave no route
                    entries.append((route or router.route(*row, **terms)).to_json())
                except (NoRoute, InputError) as error:
                    entries.append({"error": problem_of(error)})
        return {"routes": entries}

    @classmethod
    def result(cls, ask: Ask) -> Any:
        answer, routes = ask(), list[Route | None]()
        for number, entry in enumerate(answer["routes"], 1):
            error = error_of(entry["error"]) if "error" in entry else None
            if isinstance(error, InputError):
                raise InputError(f"Transfer {number}: {error}")
            routes.append(
                None if error else Route.from_json(entry | {"version": answer["version"]})
            )
        return routes


class MatrixAnswer(Answer):
    sources: list[str | int] = Field(description="The node of each row.")
    targets: list[str | int] = Field(description="The node of each column.")
    times: list[list[float | None]] = Field(description="Seconds; null where there is no route.")
    version: Version


class MatrixQuestion(Constrained):
    """The quickest time from each source to each target."""

    name, verb = "matrix", "times"
    answer, by_get, positional = MatrixAnswer, False, ("sources", "targets", "size")
    sources: Nodes | None = Field(None, description="Null for every node.")
    targets: Nodes | None = Field(None, description="Null for every node.")
    size: Size

    def compute(self, view: "View", progress: Progress) -> Document:
        sources, targets = (
            list(view.state.network.nodes) if names is None else names
            for names in (self.sources, self.targets)
        )
        limit, rows = MAX_CELLS if progress else MAX_CELLS_AT_ONCE, []
        check_limit(len(sources) * len(targets), limit, "times", progress)
        for some in in_parts(sources, 128, progress, "sweeping"):
            times: Floats = self._put_to(view, sources=some, targets=targets)
            rows += np.where(np.isinf(times), None, times).tolist()  # type: ignore[call-overload]
        return {"sources": sources, "targets": targets, "times": rows}

    @classmethod
    def result(cls, ask: Ask) -> Any:
        answer = ask()
        times = np.array(answer["times"], np.float64)  # null becomes NaN
        times[np.isnan(times)] = np.inf
        return times.reshape(len(answer["sources"]), len(answer["targets"]))


class HammockAnswer(Record):
    """An outerplanar set of links that meets the others at four nodes or fewer."""

    links: list[str] = Field(description="Their ids.")
    nodes: list[str | int] = Field(description="The ends of its links.")
    attachments: list[str | int] = Field(description="The nodes that it shares with others.")


class HammocksAnswer(Answer):
    hammocks: list[HammockAnswer] = Field(description="Each link is in just one.")
    version: Version


class HammocksQuestion(OfAnyVersion):
    """The network's hammock decomposition."""

    name = verb = "hammocks"
    answer, positional = HammocksAnswer, ()

    def compute(self, view: "View", progress: Progress) -> Document:
        from quickroute.algorithms.hammock.decomposition import hammocks

        return {"hammocks": [piece.to_json() for piece in hammocks(view.state.network)]}

    @classmethod
    def result(cls, ask: Ask) -> Any:
        return [Hammock.from_json(piece) for piece in ask()["hammocks"]]


QUESTIONS: tuple[type[Question], ...] = (
    *(RouteQuestion, RoutesQuestion, ProfileQuestion, AlternativesQuestion, BackupQuestion),
    *(SplitQuestion, MatrixQuestion, HammocksQuestion, FailuresQuestion, UpgradesQuestion),
    *(PairQuestion, ExposureQuestion, PlanExposureQuestion),
)
