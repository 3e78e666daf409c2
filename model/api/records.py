"""What the service says about the things that it stores."""

from datetime import datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

JobState = Literal["queued", "running", "done", "failed", "cancelled"]
Scope = Literal["read", "write"]
Origin = Literal["api", "cypher", "import"]
Item = TypeVar("Item")


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Problem(Record):
    """An error, as RFC 9457 describes."""

    type: str
    title: str
    status: int
    detail: str
    version: int | None = Field(None, description="The version in which there is no route.")


class Page(Record, Generic[Item]):
    items: list[Item]
    next: str | None = Field(default=None, description="Pass as `before` to get the next page.")


class Version(Record):
    version: int


class IndexInfo(Record):
    """The index in the cache. `none` is for a network that a plain search serves better."""

    state: Literal["ready", "behind", "building", "none", "unknown"]
    version: int | None = None
    levels: int = 0
    bytes: int = 0


class NetworkInfo(Record):
    """A stored network, without its nodes and links."""

    name: str
    version: int
    nodes: int
    links: int
    unitless: bool
    created: datetime
    updated: datetime
    problems: list[str] = Field(description="What Cypher edits have put out of use, and why.")
    index: IndexInfo


class NetworkDetail(NetworkInfo):
    report: dict[str, Any] = Field(description="What the last import found and assumed.")


class HistoryEntry(Record):
    """One version of a network. Each link or node has `id`, `before` and `after`."""

    version: int
    time: datetime
    origin: Origin
    counts: dict[str, int]
    links: list[dict[str, Any]] = Field(description="The first 1,000.")
    nodes: list[dict[str, Any]] = Field(description="The first 1,000.")


class Job(Record):
    """Work that the service has accepted. Lists of jobs leave `result` out."""

    id: str
    kind: str
    network: str
    state: JobState
    progress: float = Field(description="From 0 to 1.")
    stage: str | None = None
    attempts: int
    created: datetime
    started: datetime | None = None
    finished: datetime | None = None
    result: dict[str, Any] | None = None
    error: Problem | None = None


class Token(Record):
    """A bearer token. Only the answer that creates it holds the secret, `token`."""

    id: str
    name: str
    scope: Scope
    created: datetime
    revoked: datetime | None = None
    token: str | None = Field(None, repr=False)
