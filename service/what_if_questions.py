"""What the service can be asked about failures and upgrades."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from quickroute.model.api import changes
from quickroute.model.api.answers import Answer, Record, RouteAnswer, Unitless, Version
from quickroute.model.api.bookings import TransferRow
from quickroute.model.api.changes import Window
from quickroute.model.api.plans import SplitModel
from quickroute.model.what_if import Exposure, Failure, Upgrade, merged
from quickroute.service.question_definition import (
    EACH_ALONE,
    Ask,
    Constrained,
    Document,
    Progress,
    WithSize,
    check_limit,
    in_parts,
    stamped,
)

if TYPE_CHECKING:
    from quickroute.service.routers.replicas import View

MAX_EXPOSED_AT_ONCE = 200
"""For an answer that the caller waits for."""

_By = Annotated[str, Field(max_length=100, description="What fails: link, node or risk.")]


class FailureAnswer(Record):
    failed: str | int = Field(description="The id of the link, the node or the risk group.")
    time: float | None = Field(description="Of the transfer without it; null if it is cut off.")
    route: RouteAnswer | None = Field(description="The quickest that is then left.")


class FailuresAnswer(Answer):
    failures: list[FailureAnswer] = Field(description="Those that make it slower, worst first.")
    version: Version


class FailuresQuestion(WithSize):
    """The single failures that would slow a transfer."""

    name = verb = "failures"
    answer, positional = FailuresAnswer, ("source", "target", "size", "by")
    by: _By = "link"

    def compute(self, view: "View", progress: Progress) -> Document:
        return {"failures": [stamped(failure.to_json(), view) for failure in self._put_to(view)]}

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


class _Exposed(Constrained):
    answer, returns = ExposureAnswer, Exposure
    by: _By = "link"
    deadline: changes.Amount | None = Field(None, description="For those that have none.")

    def of_rows(self, view: "View", rows: list[Document], progress: Progress) -> Exposure:
        if progress is None:
            check_limit(len(rows), MAX_EXPOSED_AT_ONCE, "transfers' failures", progress)
            solved = sum(row.get("split") == "full-rate" for row in rows)
            check_limit(solved, 0, "full-rate splits' failures", progress)
        parts = in_parts(rows, 20, progress, "failing")
        found = (self._put_to(view, "exposure", transfers=some) for some in parts)
        return merged(found, view.state.base.unitless)


class ExposureQuestion(_Exposed):
    """The single failures that would make the most of these transfers miss their deadlines."""

    name = verb = "exposure"
    by_get, positional = False, ("transfers", "by")
    transfers: Annotated[list[ExposedTransfer], EACH_ALONE]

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


class UpgradesQuestion(WithSize):
    """The fewest links to widen, and to what, so that a transfer meets a deadline."""

    name = verb = "upgrades"
    answer, returns = UpgradeAnswer, Upgrade
    positional = ("source", "target", "size", "deadline")
    deadline: changes.Amount = Field(description="How long it may take, like 1h30m.")

    def compute(self, view: "View", progress: Progress) -> Document:
        return stamped(super().compute(view, progress), view)
