"""What the service says of an import, and of the difference between two versions."""

from typing import Annotated, Any, Literal

from pydantic import Field, create_model

from quickroute.model.api.answers import Answer, Record, Shaped
from quickroute.model.attributes import LINK_ATTRIBUTES, NODE_ATTRIBUTES, Attribute

_Count = int | None
_Counts = dict[str, int] | None


class BothDirections(Record):
    count: int = Field(description="Pairs of nodes with a full-duplex link listed from each end.")
    pairs: list[list[str | int]] = Field(description="The first 20.")


class Report(Record):
    """What a reader found and assumed. Each key is there only where it applies."""

    format: str | None = Field(None, description="Of the source, such as csv or netbox.")
    nodes: _Count = Field(None, description="How many there are.")
    links: _Count = Field(None, description="How many there are, up or down.")
    unitless: bool | None = Field(None, description="Whether the numbers have no units.")
    generated_ids: _Count = Field(None, description="Links whose source gave them no id.")
    directed_links: _Count = Field(None, description="Links that run one way.")
    parallel_links: _Count = Field(None, description="Links past the first between two nodes.")
    self_loops: _Count = Field(None, description="Links from a node to itself.")
    links_down: _Count = Field(None, description="Links that no route can use.")
    skipped_links: _Count = Field(None, description="Links left out for lack of a value.")
    estimated_links: _Count = Field(None, description="Links with a value that was not stated.")
    estimated: _Counts = Field(None, description="Those links, by what stood in for the value.")
    non_transit_nodes: _Count = Field(None, description="Nodes that no route passes through.")
    placed_nodes: _Count = Field(None, description="Nodes placed among their neighbours.")
    capacities: _Count = Field(None, description="Distinct capacities of the links that are up.")
    capacity_range: list[float] | None = Field(None, description="The least and the greatest.")
    delay_range: list[float] | None = Field(None, description="The least and the greatest.")
    components: _Count = Field(None, description="Connected parts, whatever the links' state.")
    component_sizes: list[int] | None = Field(None, description="Nodes in the 20 largest.")
    repeated_labels: _Counts = Field(None, description="How many nodes share each such label.")
    risk_groups: _Count = Field(None, description="Distinct shared-risk groups.")
    both_directions: BothDirections | None = Field(None, description="Perhaps meant as one way.")
    encoding: str | None = Field(None, description="Of the text.")
    separator: str | None = Field(None, description="Of a table's cells.")
    decimal: str | None = Field(None, description="The decimal mark, if it is a comma.")
    sheet: str | None = Field(
        None, description="The sheet, or the RFC 8345 network, that was read."
    )
    columns: dict[str, str] | None = Field(None, description="The column read for each role.")
    unused_columns: list[str] | None = Field(None, description="The columns that were not read.")
    units: dict[str, str] | None = Field(None, description="Of the bare numbers of each role.")
    speeds_from_labels: _Count = Field(None, description="Zoo: capacities read from a label.")
    bundles: _Count = Field(None, description="Zoo: capacities that count a label's whole bundle.")
    left_out: _Counts = Field(None, description="NetBox: what became no link, by reason.")
    left_out_names: dict[str, list[str]] | None = Field(
        None, description="NetBox: up to 1,000 names for each reason."
    )
    circuits: dict[str, list[str]] | None = Field(
        None, description="NetBox: the links on each provider:circuit-id."
    )
    speeds_from_types: _Count = Field(
        None, description="NetBox: links rated by an interface's type."
    )
    down_because: _Counts = Field(None, description="NetBox: links that are down, by reason.")
    unrated_circuits: _Count = Field(None, description="NetBox: links on a circuit with no rate.")
    unmeasured_cables: _Count = Field(None, description="NetBox: links on a cable with no length.")
    warnings: list[str] | None = Field(None, description="What was assumed or left out.")


def _optional(attributes: dict[str, Attribute]) -> Any:
    fields: dict[str, Any] = {
        name: (it.kind.type | None, Field(None, description=it.description))
        for name, it in attributes.items()
    }
    return create_model("Attributes", __base__=Record, **fields)


_LinkAttributes: Any = _optional(LINK_ATTRIBUTES)
_NodeAttributes: Any = _optional(NODE_ATTRIBUTES)


class LinkValues(_LinkAttributes):  # type: ignore[misc]
    source: str | int = Field(description="A node's id.")
    target: str | int = Field(description="A node's id.")
    directed: bool = Field(description="Whether it runs only from the source to the target.")
    capacity: float | None = Field(description="In bit/s; null for infinity.")
    delay: float | None = Field(description="In seconds; null for infinity.")
    risk_groups: list[str] = Field(description="Its shared-risk groups.")
    estimated: int = Field(description="1 if the capacity was not stated, 2 the delay, 3 both.")


class NodeValues(_NodeAttributes):  # type: ignore[misc]
    label: str = Field(description="A name for people; empty for none.")
    transit: bool = Field(description="Whether a route may pass through it.")
    x: float | None = Field(description="Or the longitude.")
    y: float | None = Field(description="Or the latitude.")


class LinkChange(Record):
    id: str = Field(description="The link's.")
    before: LinkValues | None = Field(description="Null if it was added.")
    after: LinkValues | None = Field(description="Null if it was removed.")


class NodeChange(Record):
    id: str | int = Field(description="The node's.")
    before: NodeValues | None = Field(description="Null if it was added.")
    after: NodeValues | None = Field(description="Null if it was removed.")


class Difference(Record):
    """How a version differs from the one before."""

    counts: dict[str, int] = Field(description="Like links_added, or nodes_changed.")
    links: list[Annotated[dict[str, Any], Shaped(LinkChange)]] = Field(description="Up to 1,000.")
    nodes: list[Annotated[dict[str, Any], Shaped(NodeChange)]] = Field(description="Up to 1,000.")


class ImportResult(Answer):
    """Of an import, or of one run of a sync."""

    network: str = Field(description="Its name.")
    version: int | None = Field(description="As it now stands; null if a dry run would create it.")
    outcome: Literal["created", "synced", "unchanged"] = Field(description="Or what it would be.")
    dry_run: bool = Field(description="Whether this only reports, and changed nothing.")
    needs_force: bool | None = Field(None, description="In a dry run: if over half the links go.")
    nodes: int = Field(description="In the source.")
    links: int = Field(description="In the source.")
    changes: Difference | None = Field(description="Null for a new network.")
    report: Report = Field(description="Of the source.")
    renamed: dict[str, str] = Field(
        {}, description="Links' new ids, where maintenance, load or avoidance goes over to them."
    )
    warnings: list[str] = Field([], description="Each of those that has lost what it named.")
