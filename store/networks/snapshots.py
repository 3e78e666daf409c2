"""A whole network in a blob: its columns as NumPy arrays, and the rest as JSON beside them."""

import io
from dataclasses import fields
from typing import Any

import numpy as np
import pydantic_core

from quickroute.model.api.network_document import decode_network
from quickroute.model.names import Names
from quickroute.model.network import Network
from quickroute.store.connections import blobs
from quickroute.store.connections.database import Database, Runner


def write(database: Database, network: Network) -> str:
    """The blob's key."""
    values = {field.name: getattr(network, field.name) for field in fields(network)}
    arrays: dict[str, Any] = {name: it for name, it in values.items() if type(it) is np.ndarray}
    rest = {
        "unitless": network.unitless,
        "nodes": network.nodes[:],
        "links": network.links[:],
        "labels": network.labels and list(network.labels),
        "risk_groups": dict(network.risk_groups),
        "link_attributes": {id: dict(it) for id, it in network.link_attributes.items()},
        # Pairs, as a key could not tell the node 7 from the node "7".
        "node_attributes": [(id, dict(it)) for id, it in network.node_attributes.items()],
        "report": dict(network.report),
    }
    text, content = pydantic_core.to_json(rest, inf_nan_mode="null"), io.BytesIO()
    np.savez(content, rest=np.frombuffer(text, np.uint8), **arrays)
    content.seek(0)
    return blobs.write(database, content).key


def read(runner: Runner, key: str, name: str) -> Network:
    content = b"".join(blobs.read(runner, key))
    if content.startswith(b"{"):  # of format 3 or before, until it is next renewed
        return decode_network(content, name)
    with np.load(io.BytesIO(content)) as stored:
        values = dict(stored)
    values |= pydantic_core.from_json(values.pop("rest").tobytes(), cache_strings=False)
    values |= {
        "nodes": Names(values["nodes"]),
        "links": Names(values["links"]),
        "risk_groups": {id: tuple(it) for id, it in values["risk_groups"].items()},
        "node_attributes": dict(values["node_attributes"]),
    }
    return Network(name=name, **values)
