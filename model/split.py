"""A transfer that is divided among several paths at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from quickroute.model.names import NodeId
from quickroute.model.route import from_json_number, to_json_number
from quickroute.model.units import format_size


@dataclass(frozen=True, kw_only=True, slots=True)
class Part:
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

    def to_json(self) -> dict[str, Any]:
        document = {name: getattr(self, name) for name in self.__dataclass_fields__}
        if self.labels is None:
            del document["labels"]
        return document | {"rate": to_json_number(self.rate)}

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Part":
        known = {name: document[name] for name in cls.__dataclass_fields__ if name in document}
        known["rate"] = from_json_number(known["rate"])
        return cls(**known)


@dataclass(frozen=True, kw_only=True, slots=True)
class Split:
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

    def to_json(self) -> dict[str, Any]:
        """The plan as `split --json` prints it."""
        document = {name: getattr(self, name) for name in self.__dataclass_fields__}
        document["parts"] = [part.to_json() for part in self.parts]
        document["size_text"] = format_size(self.size, self.unitless)
        if self.version is None:
            del document["version"]
        return document

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Split":
        """The reverse of `to_json`. Unknown keys are ignored."""
        known = {name: document[name] for name in cls.__dataclass_fields__ if name in document}
        known["parts"] = [Part.from_json(part) for part in known["parts"]]
        return cls(**known)
