"""What the clients of a fault run did and saw. Times in seconds are of one monotonic clock."""

from dataclasses import dataclass, field
from datetime import datetime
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
    """Committed Cypher transactions in order. Each has, by id, the link afterwards or None."""
    plans: dict = field(default_factory=dict)
    """The terms of each, by name."""
    sightings: list = field(default_factory=list)
    """Plans, as answers showed them."""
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
    plans: list
    """Each with its `history`, oldest first."""
    posts: list
    """The bodies of those that came with the right signature."""


class Window(NamedTuple):
    """A maintenance. It surely counts from when it was `acknowledged` until it was `withdrawn`."""

    link: str
    capacity: float
    start: datetime
    end: datetime
    acknowledged: datetime
    withdrawn: datetime | None = None


@dataclass
class Diary:
    """What the clients of a calendar did and saw, beside the history of its network."""

    acknowledged: list = field(default_factory=list)
    """Each a verb, and the booking that it answered."""
    asked: set = field(default_factory=set)
    """Each a booking's id and a verb, however that was answered."""
    windows: dict = field(default_factory=dict)
    repaired: dict = field(default_factory=dict)
    """By version: when the service had said that every booking fits it."""
    closed: datetime | None = None
    """When the clients had stopped."""


class CalendarEnding(NamedTuple):
    """What the service holds of a calendar once the run is over."""

    cut: datetime
    """Up to here the stories are whole."""
    log: list
    bookings: dict
    """By uid."""
    stories: dict
    """Each booking's history, oldest first."""
    maintenance: set
    plans: list
    posts: list
