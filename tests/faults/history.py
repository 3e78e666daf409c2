"""What the clients of a fault run did and saw. Times are those of one monotonic clock."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Call(NamedTuple):
    """One HTTP request. `status` is "unreachable" if its API was dead, and "hung" on a timeout."""

    what: str
    status: int | str
    began: float
    seconds: float
    retry_after: str | None = None


class Write(NamedTuple):
    """An acknowledged batch. `values` has, by link, the fields that it set, or None to remove."""

    values: dict
    version: int
    acknowledged: float


class Answer(NamedTuple):
    """`route` is the JSON of a route, or None if the service said that there is none."""

    asked: float
    question: dict
    version: int
    route: dict | None


class Submitted(NamedTuple):
    id: str
    asked: float
    request: dict
    doomed: bool = False
    """Every process that takes it up is killed, so it must end as failed."""


class Imported(NamedTuple):
    """An import that has ended: the version and links that it should give, and those it gave."""

    id: str
    wanted: tuple
    found: tuple


@dataclass
class History:
    start: dict
    """The links of version 1, by id."""
    calls: list = field(default_factory=list)
    writes: list = field(default_factory=list)
    edits: list = field(default_factory=list)
    """Committed Cypher edits in order: the link's id, and the link afterwards or None."""
    answers: list = field(default_factory=list)
    jobs: list = field(default_factory=list)
    imports: list = field(default_factory=list)
    caches: list = field(default_factory=list)
    """For each look at the cached index: its version, and whether it equalled a rebuild."""
    recoveries: list = field(default_factory=list)
    """Seconds from the end of each round of faults until everything worked again."""
    outages: list = field(default_factory=list)
    """The moments at which Neo4j was killed, stopped or frozen."""


class Ending(NamedTuple):
    """What the service holds once the run is over."""

    log: list
    """The network's history, oldest first."""
    graph: dict
    """The links in Neo4j, by id."""
    export: dict
    jobs: dict
    """By id; None for one that the service does not know."""
