"""The requests that a job can hold: one kind for each question, and those that are no question."""

from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, TypeAdapter, create_model

from quickroute.model.api.bookings import Batch
from quickroute.model.api.changes import NetworkName, Request
from quickroute.service.question_definition import Question
from quickroute.service.questions import QUESTIONS

_KIND = "The question to answer, or preprocess, or schedule."


class _Job(Request):
    network: NetworkName


class PreprocessJob(_Job):
    """Build the network's index afresh."""

    kind: Literal["preprocess"] = Field(description=_KIND)


class ScheduleJob(Batch, _Job):
    """Book a table of transfers together. The terms given here are defaults for its rows."""

    kind: Literal["schedule"] = Field(description=_KIND)


class ImportJob(_Job):
    """What an upload becomes."""

    kind: Literal["import"] = "import"
    is_document: bool
    """Whether the upload is a network document, and not a file for the readers."""
    options: dict[str, Any]
    dry_run: bool
    force: bool


def _as_job(question: type[Question]) -> Any:
    kind: Any = Literal[question.name], Field(description=_KIND)
    name = f"{question.name.title().replace('-', '')}Job"
    return create_model(name, __base__=(question, _Job), __doc__=question.__doc__, kind=kind)


_SUBMITTED = reduce(or_, map(_as_job, QUESTIONS)) | PreprocessJob | ScheduleJob
_STORED: Any = Annotated[_SUBMITTED | ImportJob, Field(discriminator="kind")]
STORED_REQUEST = TypeAdapter[Any](_STORED)
if TYPE_CHECKING:
    JobRequest = PreprocessJob  # and any of the others
else:
    JobRequest = Annotated[_SUBMITTED, Field(discriminator="kind")]
