"""One piece of a hammock decomposition."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from quickroute.model.names import NodeId


@dataclass(frozen=True, kw_only=True, slots=True)
class Hammock:
    """A connected, outerplanar set of links that meets the other links at four nodes or fewer."""

    links: list[str]
    nodes: list[NodeId]
    """The ends of its links, attachments included."""
    attachments: list[NodeId]
    """The nodes that it shares with other hammocks."""

    def to_json(self) -> dict[str, Any]:
        """The three lists, by name."""
        return {name: list(getattr(self, name)) for name in self.__dataclass_fields__}

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Hammock":
        """The reverse of `to_json`. Unknown keys are ignored."""
        return cls(**{name: list(document[name]) for name in cls.__dataclass_fields__})
