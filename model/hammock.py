"""One piece of a hammock decomposition."""

from dataclasses import dataclass

from quickroute.model.json_form import JsonForm
from quickroute.model.names import NodeId


@dataclass(frozen=True, kw_only=True, slots=True)
class Hammock(JsonForm):
    """A connected, outerplanar set of links that meets the other links at four nodes or fewer."""

    links: list[str]
    nodes: list[NodeId]
    """The ends of its links, attachments included."""
    attachments: list[NodeId]
    """The nodes that it shares with other hammocks."""
