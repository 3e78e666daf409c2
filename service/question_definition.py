"""What defines a question, and the parameters and steps that definitions share."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import Field

from quickroute.model.api import changes
from quickroute.model.api.answers import Record
from quickroute.model.api.changes import Request, Size, Source, Target
from quickroute.model.api.refusals import TooLarge

if TYPE_CHECKING:
    from quickroute.service.routers.replicas import View

MAX_TRANSFERS = 100_000
MAX_AVOIDED = 10_000

Document = dict[str, Any]
Progress = Callable[[float, str], None] | None
"""A job's way to report how far it is. None while the caller waits."""
Ask = Callable[..., Document]

# Lists stop at their first fault, as a million faults would fill the memory.
Nodes = Annotated[list[changes.Node], Field(fail_fast=True)]
Links = Annotated[list[changes.LinkId], Field(fail_fast=True)]
EACH_ALONE = Field(
    max_length=MAX_TRANSFERS, fail_fast=True, description="Each is alone on the network."
)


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


def check_limit(amount: float, limit: int, what: str, progress: Progress) -> None:
    if amount > limit:
        way_out = "Ask for it in parts." if progress else "Submit it as a job."
        raise TooLarge(f"This asks for {amount:,} {what}, and the limit is {limit:,}. {way_out}")


def in_parts(items: Sequence[Any], size: int, progress: Progress, stage: str) -> Iterator[Any]:
    count = max(len(items), 1)
    for start in range(0, count, size):
        if progress:
            progress(start / count, stage)
        yield items[start : start + size]


def stamped(document: Document, view: "View", routes: Sequence[str] = ("route",)) -> Document:
    """Its routes, where it has them, get the version."""
    stamp = {"version": view.state.version}
    return document | {key: document[key] | stamp for key in routes if document[key]}


class OfAnyVersion(Question):
    version: changes.AtVersion = Field(None, exclude_if=lambda version: version is None)


class Constrained(OfAnyVersion):
    avoid_nodes: Nodes = Field([], max_length=MAX_AVOIDED, description="As if these had failed.")
    avoid_links: Links = Field([], max_length=MAX_AVOIDED, description="As if these had failed.")
    # Left out when empty, so that a job stored without it still matches its Idempotency-Key.
    avoid_risk_groups: Links = Field(
        [],
        max_length=MAX_AVOIDED,
        exclude_if=lambda groups: not groups,
        description="As if all of their links had failed.",
    )
    method: str = Field("auto", max_length=100, description="Any but auto is for comparison.")


class WithEnds(Constrained):
    source: Source
    target: Target


class WithSize(WithEnds):
    size: Size
