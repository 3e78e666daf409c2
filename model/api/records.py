"""What the service says about the things that it stores."""

from datetime import datetime
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import Field

from quickroute.model.api.access import Authored, Scope
from quickroute.model.api.answers import Answer, Problem, Record, Shaped, Unitless
from quickroute.model.api.reports import Difference, Report

JobState = Literal["queued", "running", "done", "failed", "cancelled"]
Origin = Literal["api", "cypher", "import", "telemetry"]

Item = TypeVar("Item")


class Page(Record, Generic[Item]):
    items: list[Item] = Field(description="Those on this page.")
    next: str | None = Field(default=None, description="Pass as `before` to get the next page.")


class Version(Record):
    version: int = Field(description="The one that the changes made.")


class IndexInfo(Record):
    """The index in the cache."""

    state: Literal["ready", "behind", "building", "none", "unknown"] = Field(
        description="none is for a network that a plain search serves better."
    )
    version: int | None = Field(default=None, description="Of the network that it is for.")
    levels: int = Field(default=0, description="How many capacity levels it has.")
    bytes: int = Field(default=0, description="Its size.")


class NetworkInfo(Authored):
    """A stored network, without its nodes and links. Its author is that of version 1."""

    name: str = Field(description="As it stands in paths.")
    version: int = Field(description="The newest. The first is 1.")
    nodes: int = Field(description="How many it has.")
    links: int = Field(description="How many it has, up or down.")
    unitless: Unitless
    created: datetime = Field(description="When it was first imported.")
    updated: datetime = Field(description="When it last changed.")
    problems: list[str] = Field(description="What Cypher edits have put out of use, and why.")
    index: IndexInfo = Field(description="Its index in the cache.")


class NetworkDetail(NetworkInfo):
    report: Annotated[dict[str, Any], Shaped(Report)] = Field(description="Of the last import.")
    cypher_edits: Literal["trigger", "comparison"] = Field(
        default="comparison",
        description="How edits made in Cypher are found: by Neo4j's note, or by reading it all.",
    )


class _Commit(Authored):
    version: int = Field(description="The one that this change made.")
    time: datetime = Field(description="When it was recorded.")
    origin: Origin = Field(description="The way by which it came.")


class HistoryEntry(Difference, _Commit):
    """One version of a network."""


class PreprocessResult(Answer):
    version: int = Field(description="Of the network that was indexed.")
    index: IndexInfo = Field(description="The new index.")


class BackupContents(Answer):
    """How many of each a backup holds. It is the result of a restore."""

    networks: int = Field(description="Each with its history and its telemetry.")
    plans: int = Field(description="Each with its history and deliveries.")
    syncs: int = Field(description="Each with its credential.")
    tokens: int = Field(description="Revoked ones too.")
    bookings: int = Field(0, description="Ended ones too, each with its history.")


class Job(Authored):
    """Work that the service has accepted."""

    id: str = Field(description="Ids sort by time.")
    kind: str = Field(
        description="A question's name, or schedule, preprocess, import, sync or restore."
    )
    network: str = Field(description="The name of the network that it is for.")
    state: JobState = Field(description="It has ended unless it is queued or running.")
    progress: float = Field(description="From 0 to 1.")
    stage: str | None = Field(None, description="What it is doing, while it runs.")
    attempts: int = Field(description="How often a worker has taken it.")
    created: datetime = Field(description="When it was accepted.")
    started: datetime | None = Field(None, description="When a worker first took it.")
    finished: datetime | None = Field(None, description="When it ended.")
    result: Annotated[dict[str, Any], Shaped(Answer)] | None = Field(
        None, description="Once it is done. Lists of jobs leave it out."
    )
    error: Problem | None = Field(None, description="Why it failed.")


class Token(Authored):
    """A bearer token."""

    id: str = Field(description="For revoking it. It is no secret.")
    name: str = Field(description="Who or what it is for.")
    scope: Scope = Field(description="A read token may ask, and may change nothing.")
    networks: list[str] | None = Field(None, description="All that it reaches; null for any.")
    expires: datetime | None = Field(None, description="When it stops working by itself.")
    created: datetime = Field(description="When it was made.")
    revoked: datetime | None = Field(None, description="When it stopped working.")
    token: str | None = Field(None, repr=False, description="The secret, in its first answer only.")
