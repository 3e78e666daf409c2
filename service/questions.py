"""What the service can be asked. Routes, job kinds and the client's verbs follow from these."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from quickroute.model.api import changes
from quickroute.model.api.answers import (
    Answer,
    Problem,
    Record,
    RouteAnswer,
    SplitAnswer,
    Unitless,
    Version,
)
from quickroute.model.api.bookings import TransferRow
from quickroute.model.api.changes import Request, Size, Source, Target, Window
from quickroute.model.api.plans import SplitModel
from quickroute.model.api.refusals import TooLarge, error_of, problem_of
from quickroute.model.arrays import Floats
from quickroute.model.errors import InputError, NoRoute
from quickroute.model.hammock import Hammock
from quickroute.model.profile import Profile
from quickroute.model.route import Explanation, Route, Segment
from quickroute.model.split import Split
from quickroute.model.terms import AVOIDED
from quickroute.model.what_if import Exposure, Failure, Pair, Upgrade, merged

if TYPE_CHECKING:
    from quickroute.service.routers.replicas import View

MAX_TRANSFERS = 100_000
MAX_CELLS = 4_000_000
MAX_SOLVER_SECONDS = 3600
MAX_AVOIDED = 10_000

# Limits for an answer that the caller waits for.
MAX_TRANSFERS_AT_ONCE = 1000
MAX_EXPOSED_AT_ONCE = 200
MAX_CELLS_AT_ONCE = 250_000
MAX_SOLVER_SECONDS_AT_ONCE = 15

Document = dict[str, Any]
Progress = Callable[[float, str], None] | None
"""A job's way to report how far it is. None while the caller waits."""
Ask = Callable[..., Document]

# Lists stop at their first fault, as a million faults would fill the memory.
_Nodes = Annotated[list[changes.Node], Field(fail_fast=True)]
_Links = Annotated[list[changes.LinkId], Field(fail_fast=True)]
_By = Annotated[str, Field(max_length=100, description="What fails: link, node or risk.")]
_Disjoint = Annotated[str, Field(max_length=100, description="link, node or risk.")]


class Question(Request):
    """One definition. Its fields are the parameters, and its docstring goes into the reference."""

    name: ClassVar[str]
    """The last step of its path, and its kind of job."""
    verb: ClassVar[str]
    """The method of the router and of the client. Its first parameters are `positional`."""
    positional: ClassVar[tuple[str, ...]] = ("source", "target", "size")
    answer: ClassVar[type[Record]]
    returns: ClassVar[Any]
    """The class whose `from_json` reads that answer, unless `result` is overridden."""
    by_get: ClassVar[bool] = True
    """Whether it fits a query string. Every question can be posted."""
    quick: ClassVar[bool] = False
    """Whether it costs no more than a few routes."""

    def compute(self, view: "View", progress: Progress) -> Document:
        """In the service: the JSON of `answer`, less its version."""
        document: Document = self._put_to(view).to_json()
        return document

    @classmethod
    def result(cls, ask: Ask) -> Any:
        """In the client: what the router's verb would return, given a way to get that JSON."""
        return cls.returns.from_json(ask())

    def _put_to(self, view: "View", verb: str | None = None, /, **instead: Any) -> Any:
        arguments = {key: it for key, it in vars(self).items() if key not in NOT_ARGUMENTS}
        return getattr(view.router(method_of(self)), verb or self.verb)(**arguments | instead)


NOT_ARGUMENTS = {"method", "explain", "free", "version", "kind", "network"}
"""The fields of a question or its job that the verb does not take."""


def method_of(question: object) -> str:
    return getattr(question, "method", "auto")


def _check(amount: float, limit: int, what: str, progress: Progress) -> None:
    if amount > limit:
        way_out = "Ask for it in parts." if progress else "Submit it as a job."
        raise TooLarge(f"This asks for {amount:,} {what}, and the limit is {limit:,}. {way_out}")


def _in_parts(items: Sequence[Any], size: int, progress: Progress, stage: str) -> Iterator[Any]:
    count = max(len(items), 1)
    for start in range(0, count, size):
        if progress:
            progress(start / count, stage)
        yield items[start : start + size]


class _OfAnyVersion(Question):
    version: changes.AtVersion = Field(None, exclude_if=lambda version: version is None)


class _Constrained(_OfAnyVersion):
    avoid_nodes: _Nodes = Field([], max_length=MAX_AVOIDED, description="As if these had failed.")
    avoid_links: _Links = Field([], max_length=MAX_AVOIDED, description="As if these had failed.")
    # Left out when empty, so that a job stored without it still matches its Idempotency-Key.
    avoid_risk_groups: _Links = Field(
        [],
        max_length=MAX_AVOIDED,
        exclude_if=lambda groups: not groups,
        description="As if all of their links had failed.",
    )
    method: str = Field("auto", max_length=100, description="Any but auto is for comparison.")


class _Ends(_Constrained):
    source: Source
    target: Target


class _Sized(_Ends):
    size: Size


class ExplainedRouteAnswer(RouteAnswer):
    """A route, with four keys more if `explain` was asked for."""

    capacities: list[float | None] | None = Field(None, description="Of each of its links.")
    delays: list[float] | None = Field(None, description="Of each of its links.")
    lowest_delay: RouteAnswer | None = Field(
        None, description="The same size on the shortest path."
    )
    widest: RouteAnswer | None = Field(None, description="The same size on the widest path.")


class RouteQuestion(_Sized):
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


class ProfileQuestion(_Ends):
    """The best route for every size."""

    name = verb = "profile"
    answer, quick, positional = ProfileAnswer, True, ("source", "target")
    window: Window = None

    def compute(self, view: "View", progress: Progress) -> Document:
        document = super().compute(view, progress)
        for segment in document["segments"]:
            segment["route"]["version"] = view.state.version
        return document

    @classmethod
    def result(cls, ask: Ask) -> Any:
        def current() -> list[Segment]:  # each use asks again, so it follows anyone's changes
            return [Segment.from_json(entry) for entry in ask()["segments"]]

        current()
        return Profile(current)


class AlternativesAnswer(Answer):
    routes: list[RouteAnswer] = Field(description="Quickest first; fewer than k if that is all.")
    version: Version


class AlternativesQuestion(_Sized):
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


class FailureAnswer(Record):
    failed: str | int = Field(description="The id of the link, the node or the risk group.")
    time: float | None = Field(description="Of the transfer without it; null if it is cut off.")
    route: RouteAnswer | None = Field(description="The quickest that is then left.")


class FailuresAnswer(Answer):
    failures: list[FailureAnswer] = Field(description="Those that make it slower, worst first.")
    version: Version


class FailuresQuestion(_Sized):
    """The single failures that would slow a transfer."""

    name = verb = "failures"
    answer, positional = FailuresAnswer, ("source", "target", "size", "by")
    by: _By = "link"

    def compute(self, view: "View", progress: Progress) -> Document:
        return {"failures": [_stamped(failure.to_json(), view) for failure in self._put_to(view)]}

    @classmethod
    def result(cls, ask: Ask) -> Any:
        return [Failure.from_json(failure) for failure in ask()["failures"]]


class TimingAnswer(Record):
    id: str = Field(description="The plan's name, or the transfer's id; by default its number.")
    time: float | None = Field(description="In seconds; null if it has no route.")
    deadline: float | None = Field(description="In seconds; null if it has none.")


class SharedFailureAnswer(Record):
    failed: str | int = Field(description="The id of the link, the node or the risk group.")
    missed: list[TimingAnswer] = Field(description="In time now, and then late or cut off.")
    slowed: list[TimingAnswer] = Field(description="The others that it makes slower.")


class ExposureAnswer(Answer):
    transfers: list[TimingAnswer] = Field(description="With nothing failed.")
    failures: list[SharedFailureAnswer] = Field(description="The most missed first.")
    unitless: Unitless
    version: Version


class ExposedTransfer(TransferRow):
    """A transfer as for a schedule. It may take from `earliest` to `due`, or else `deadline`."""

    deadline: changes.Deadline = None
    window: Window = None
    split: SplitModel | None = Field(None, description="Use several paths.")


class _Exposed(_Constrained):
    answer, returns = ExposureAnswer, Exposure
    by: _By = "link"
    deadline: changes.Amount | None = Field(None, description="For those that have none.")

    def of_rows(self, view: "View", rows: list[Document], progress: Progress) -> Exposure:
        if progress is None:
            _check(len(rows), MAX_EXPOSED_AT_ONCE, "transfers' failures", progress)
            solved = sum(row.get("split") == "full-rate" for row in rows)
            _check(solved, 0, "full-rate splits' failures", progress)
        parts = _in_parts(rows, 20, progress, "failing")
        found = (self._put_to(view, "exposure", transfers=some) for some in parts)
        return merged(found, view.state.base.unitless)


class ExposureQuestion(_Exposed):
    """The single failures that would make the most of these transfers miss their deadlines."""

    name = verb = "exposure"
    by_get, positional = False, ("transfers", "by")
    transfers: list[ExposedTransfer] = Field(
        max_length=MAX_TRANSFERS, fail_fast=True, description="Each is alone on the network."
    )

    def compute(self, view: "View", progress: Progress) -> Document:
        rows = [
            {"id": number, "place": f"Transfer {number}"} | it.model_dump(exclude_none=True)
            for number, it in enumerate(self.transfers, 1)
        ]
        return self.of_rows(view, rows, progress).to_json()


class PlanExposureQuestion(_Exposed):
    """The single failures that would make the most of the network's plans miss their deadlines."""

    name, verb, positional = "plan-exposure", "plan_exposure", ("by",)


class UpgradeAnswer(Answer):
    links: list[str] = Field(description="The fewest to widen; none if it is in time already.")
    capacity: float | None = Field(description="The least that each of them needs.")
    route: RouteAnswer = Field(description="As it would then be.")
    version: Version


class UpgradesQuestion(_Sized):
    """The fewest links to widen, and to what, so that a transfer meets a deadline."""

    name = verb = "upgrades"
    answer, returns = UpgradeAnswer, Upgrade
    positional = ("source", "target", "size", "deadline")
    deadline: changes.Amount = Field(description="How long it may take, like 1h30m.")

    def compute(self, view: "View", progress: Progress) -> Document:
        return _stamped(super().compute(view, progress), view)


def _stamped(document: Document, view: "View", routes: Sequence[str] = ("route",)) -> Document:
    """Its routes, where it has them, get the version."""
    stamp = {"version": view.state.version}
    return document | {key: document[key] | stamp for key in routes if document[key]}


class BackupQuestion(_Sized):
    """The quickest route that shares no link, node or risk group with the primary."""

    name = verb = "backup"
    answer, returns, quick = RouteAnswer, Route, True
    disjoint: _Disjoint = "link"
    # Left out when empty, so that a job stored without it still matches its Idempotency-Key.
    primary: _Links = Field(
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


class PairQuestion(_Sized):
    """Two routes that share no link, node or risk group, even if the quickest has no backup."""

    name = verb = "pair"
    answer, returns = PairAnswer, Pair
    disjoint: _Disjoint = "link"

    def compute(self, view: "View", progress: Progress) -> Document:
        return _stamped(super().compute(view, progress), view, ("primary", "backup"))


class SplitQuestion(_Sized):
    """The quickest way to send `size` over several paths at once."""

    name = verb = "split"
    answer, returns, positional = SplitAnswer, Split, ("source", "target", "size", "model")
    model: str = Field("paced", max_length=100, description="paced or full-rate.")
    deadline: changes.Deadline = None
    time_limit: float = Field(10.0, le=MAX_SOLVER_SECONDS, description="Seconds for full-rate.")

    def compute(self, view: "View", progress: Progress) -> Document:
        if progress is None:
            _check(self.time_limit, MAX_SOLVER_SECONDS_AT_ONCE, "seconds of solving", progress)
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


class RoutesQuestion(_Constrained):
    """Many routes on one version. A transfer that has none does not spoil the rest."""

    name = verb = "routes"
    answer, by_get, positional = RoutesAnswer, False, ("transfers",)
    transfers: list[Transfer] = Field(
        max_length=MAX_TRANSFERS, fail_fast=True, description="Each is alone on the network."
    )
    window: Window = None

    def compute(self, view: "View", progress: Progress) -> Document:
        if progress is None:
            _check(len(self.transfers), MAX_TRANSFERS_AT_ONCE, "routes", progress)
        router, entries = view.router(self.method), []
        terms = self.model_dump(include={*AVOIDED, "window"})
        for some in _in_parts(self.transfers, 100, progress, "routing"):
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


class MatrixQuestion(_Constrained):
    """The quickest time from each source to each target."""

    name, verb = "matrix", "times"
    answer, by_get, positional = MatrixAnswer, False, ("sources", "targets", "size")
    sources: _Nodes | None = Field(None, description="Null for every node.")
    targets: _Nodes | None = Field(None, description="Null for every node.")
    size: Size

    def compute(self, view: "View", progress: Progress) -> Document:
        sources, targets = (
            list(view.state.network.nodes) if names is None else names
            for names in (self.sources, self.targets)
        )
        limit, rows = MAX_CELLS if progress else MAX_CELLS_AT_ONCE, []
        _check(len(sources) * len(targets), limit, "times", progress)
        for some in _in_parts(sources, 128, progress, "sweeping"):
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


class HammocksQuestion(_OfAnyVersion):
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
