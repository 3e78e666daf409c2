"""A whole network as JSON columns: the form that is stored, and that the client sends and gets."""

import math
from typing import Any

import numpy as np
import pydantic_core
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from quickroute.model.api.refusals import describe_faults
from quickroute.model.errors import InputError
from quickroute.model.names import Names
from quickroute.model.network import Network

MEDIA_TYPE = "application/vnd.quickroute.network+json"


class NetworkDocument(BaseModel):
    """The fields of `Network`. Null stands for infinity, and in `coordinates` for unknown."""

    model_config = ConfigDict(strict=True)

    unitless: bool
    nodes: list[str | int] = Field(fail_fast=True)
    links: list[str] = Field(fail_fast=True)
    source: list[int] = Field(fail_fast=True, description="Positions in `nodes`.")
    target: list[int] = Field(fail_fast=True)
    capacity: list[float | None] = Field(fail_fast=True)
    delay: list[float | None] = Field(fail_fast=True)
    directed: list[bool] = Field(fail_fast=True)
    transit: list[bool] = Field(fail_fast=True)
    labels: list[str] | None = Field(None, fail_fast=True)
    coordinates: list[tuple[float | None, float | None]] | None = Field(None, fail_fast=True)
    estimated: list[int] | None = Field(None, fail_fast=True)
    risk_groups: dict[str, tuple[str, ...]] = {}
    link_attributes: dict[str, dict[str, str | int]] = {}
    node_attributes: list[tuple[str | int, dict[str, str | int]]] = Field([], fail_fast=True)
    """Pairs, as a key could not tell the node 7 from the node "7"."""
    report: dict[str, Any] = {}
    version: int | None = None


def encode_network(network: Network, version: int | None = None) -> bytes:
    document: dict[str, Any] = {"version": version}
    if network.link_attributes:
        document["link_attributes"] = {id: dict(it) for id, it in network.link_attributes.items()}
    if network.node_attributes:
        document["node_attributes"] = [(id, dict(it)) for id, it in network.node_attributes.items()]
    for name in NetworkDocument.model_fields.keys() - {
        "version",
        "link_attributes",
        "node_attributes",
    }:
        value = getattr(network, name)
        if isinstance(value, np.ndarray):
            value = value.tolist()
        elif name in ("risk_groups", "report"):
            value = dict(value)
        elif name != "unitless" and value is not None:
            value = list(value)
        document[name] = value
    return pydantic_core.to_json(dict(sorted(document.items())), inf_nan_mode="null")


def decode_network(text: bytes, name: str) -> Network:
    """Raises InputError if the text is not a consistent network."""
    try:
        document = NetworkDocument.model_validate_json(text)
    except ValidationError as error:
        raise InputError(f"Not a network document.\n{describe_faults(error.errors())}") from None
    for what, ids in (("node", document.nodes), ("link", document.links)):
        if len(set(ids)) < len(ids):
            raise InputError(f"The network document gives a {what} id twice.")
    if document.labels is not None and len(document.labels) != len(document.nodes):
        raise InputError("The network document must give one label for each node, or none.")

    columns = dict(document)
    del columns["version"]
    columns |= {"nodes": Names(document.nodes), "links": Names(document.links)}
    for quantity in ("capacity", "delay"):
        columns[quantity] = [math.inf if value is None else value for value in columns[quantity]]
    columns["node_attributes"] = dict(document.node_attributes)
    columns["coordinates"] = document.coordinates or None  # NumPy reads None as NaN
    return Network(name=name, **columns)
