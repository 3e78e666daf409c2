"""What the service can be asked, at once or as a job."""

from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter

from quickroute.model.api.changes import Amount, Id, Node, Request

MAX_TRANSFERS = 100_000
MAX_CELLS = 4_000_000
MAX_SOLVER_SECONDS = 3600
MAX_AVOIDED = 10_000

# Limits for an answer that the caller waits for.
MAX_TRANSFERS_AT_ONCE = 1000
MAX_CELLS_AT_ONCE = 250_000
MAX_SOLVER_SECONDS_AT_ONCE = 15

_SIZE = "Like 500GB, 1.5TiB or 80Gb. A bare number is bytes."
_WINDOW = "A TCP window: at most this much a round trip."

# Lists stop at their first fault, as a million faults would fill the memory.
_Nodes = Annotated[list[Node], Field(fail_fast=True)]
_Links = Annotated[list[Id], Field(fail_fast=True)]


class _Constrained(Request):
    avoid_nodes: _Nodes = Field([], max_length=MAX_AVOIDED, description="As if these had failed.")
    avoid_links: _Links = Field([], max_length=MAX_AVOIDED, description="As if these had failed.")
    method: str = Field("auto", max_length=100)


class _Pair(_Constrained):
    source: Node = Field(description="A node's id or label.")
    target: Node


class _Sized(_Pair):
    size: Amount = Field(description=_SIZE)


class RouteQuestion(_Sized):
    window: Amount | None = Field(None, description=_WINDOW)
    explain: bool = Field(False, description="Add the links' values and two paths to compare.")


class ProfileQuestion(_Pair):
    window: Amount | None = Field(None, description=_WINDOW)


class AlternativesQuestion(_Sized):
    k: int = 3


class BackupQuestion(_Sized):
    disjoint: str = Field("link", description="link, node or risk.", max_length=100)


class SplitQuestion(_Sized):
    model: str = Field("paced", description="paced or full-rate.", max_length=100)
    deadline: Amount | None = None
    time_limit: float = Field(10.0, le=MAX_SOLVER_SECONDS)


class Transfer(Request):
    source: Node
    target: Node
    size: Amount


class RoutesQuestion(_Constrained):
    transfers: list[Transfer] = Field(max_length=MAX_TRANSFERS, fail_fast=True)
    window: Amount | None = Field(None, description=_WINDOW)


class MatrixQuestion(_Constrained):
    sources: _Nodes | None = Field(None, description="Null for every node.")
    targets: _Nodes | None = None
    size: Amount = Field(description=_SIZE)


class HammocksQuestion(Request):
    pass


Question = (
    RouteQuestion
    | ProfileQuestion
    | AlternativesQuestion
    | BackupQuestion
    | SplitQuestion
    | RoutesQuestion
    | MatrixQuestion
    | HammocksQuestion
)


class _Job(Request):
    network: str = Field(max_length=100)


class RouteJob(RouteQuestion, _Job):
    kind: Literal["route"]


class ProfileJob(ProfileQuestion, _Job):
    kind: Literal["profile"]


class AlternativesJob(AlternativesQuestion, _Job):
    kind: Literal["alternatives"]


class BackupJob(BackupQuestion, _Job):
    kind: Literal["backup"]


class SplitJob(SplitQuestion, _Job):
    kind: Literal["split"]


class RoutesJob(RoutesQuestion, _Job):
    kind: Literal["routes"]


class MatrixJob(MatrixQuestion, _Job):
    kind: Literal["matrix"]


class HammocksJob(HammocksQuestion, _Job):
    kind: Literal["hammocks"]


class PreprocessJob(_Job):
    """Build the network's index afresh."""

    kind: Literal["preprocess"]


class ImportJob(_Job):
    """What an upload becomes."""

    kind: Literal["import"] = "import"
    is_document: bool
    """Whether the upload is a network document, and not a file for the readers."""
    options: dict[str, Any]
    dry_run: bool
    force: bool


_Submitted = (
    RouteJob
    | RoutesJob
    | ProfileJob
    | AlternativesJob
    | BackupJob
    | SplitJob
    | MatrixJob
    | HammocksJob
    | PreprocessJob
)
JobRequest = Annotated[_Submitted, Field(discriminator="kind")]
StoredRequest = Annotated[_Submitted | ImportJob, Field(discriminator="kind")]
STORED_REQUEST: TypeAdapter[StoredRequest] = TypeAdapter(StoredRequest)
