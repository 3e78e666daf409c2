"""A transfer that is divided among several paths at once."""

from dataclasses import dataclass

from quickroute.model.json_form import JsonForm
from quickroute.model.names import NodeId


@dataclass(frozen=True, kw_only=True, slots=True)
class Part(JsonForm):
    """A share of the data, sent along one path at a steady rate from time 0."""

    nodes: list[NodeId]
    links: list[str]
    size: float
    """Bits; on a unitless network, in the network's own numbers."""
    rate: float
    """In bit/s; infinite if nothing limits it."""
    delay: float
    time: float
    """When the last of it arrives: `delay + size / rate`."""
    labels: list[str] | None = None
    """A name for each node, if the network has labels."""


@dataclass(frozen=True, kw_only=True, slots=True)
class Split(JsonForm):
    """Parts that together move `size`, and never put a link over its capacity."""

    time: float
    """When the last part has arrived. Never later than by the quickest single route."""
    lower_bound: float
    """The best time if data could be divided without end. No plan of any kind is quicker."""
    optimal: bool
    """Whether it is proved that no plan in whole units, in this model, is quicker."""
    parts: list[Part]
    """Largest first."""
    size: float
    """Bits; on a unitless network, the number given."""
    model: str
    """Either "paced" or "full-rate"."""
    unitless: bool
    deadline: float | None = None
    meets_deadline: bool | None = None
    """True if this plan does, False if no plan can, and None if undecided or not asked."""
    version: int | None = None
    """The version of the stored network that the plan is for; None in-process."""
