"""Measurements laid over a network. The inventory's own values stay apart, so neither is lost."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from math import isinf
from typing import NamedTuple

import numpy as np

from quickroute.ingest.telemetry.forecast import Forecast
from quickroute.ingest.telemetry.matching import directions
from quickroute.ingest.telemetry.reading import Condition
from quickroute.model.arrays import Floats
from quickroute.model.attributes import Values
from quickroute.model.errors import InputError
from quickroute.model.names import NodeId
from quickroute.model.network import ESTIMATED_CAPACITY, ESTIMATED_DELAY, Network

BACK = ":back"
"""Ends the id of the one-way link that runs against the link that it was made from."""

Loads = Mapping[str, Mapping[str, Forecast]]
Conditions = Mapping[str, Mapping[Condition, float]]


class Figures(NamedTuple):
    capacity: float
    delay: float
    estimated: int


def measured_figures(stated: Figures, values: Mapping[Condition, float]) -> Figures:
    """A link that is down gets capacity 0, and one that the inventory has down stays so.

    A port's speed replaces an estimate, and otherwise only lowers a capacity: a circuit is often
    sold at less than its port's speed.
    """
    capacity, delay, estimated = stated
    if values.get("state") == 0:
        capacity = 0.0
    if "speed" in values and capacity > 0:
        is_guess = estimated & ESTIMATED_CAPACITY
        capacity = values["speed"] if is_guess else min(capacity, values["speed"])
        estimated &= ~ESTIMATED_CAPACITY
    if "delay" in values and not isinf(delay):
        delay, estimated = values["delay"], estimated & ~ESTIMATED_DELAY
    return Figures(capacity, delay, estimated)


def as_measured(network: Network, conditions: Conditions) -> Network:
    capacity, delay = network.capacity.copy(), network.delay.copy()
    guessed = (
        np.zeros(len(delay), np.uint8) if network.estimated is None else network.estimated.copy()
    )
    for link, values in conditions.items():
        if (at := network.links.position(link)) is not None:
            stated = Figures(capacity.item(at), delay.item(at), guessed.item(at))
            capacity[at], delay[at], guessed[at] = measured_figures(stated, values)
    estimated = None if network.estimated is None else guessed
    return replace(network, capacity=capacity, delay=delay, estimated=estimated)


def load_steps(
    network: Network, loads: Loads, start: datetime, end: datetime, unmeasured_load: float | None
) -> Iterator[tuple[int, NodeId, list[tuple[datetime, float]]]]:
    """For every arc: its link's position, the node left, and its load as `Forecast.steps`."""
    for link, near, _ in directions(network):
        if (load := loads.get(near.link, {}).get(str(near.node))) is None:
            share = 1 if unmeasured_load is None else unmeasured_load
            capacity = network.capacity.item(link)
            load = Forecast(recent=0 if isinf(capacity) else share * capacity, seen=start)
        yield link, near.node, load.steps(start, end)


def free_at(network: Network, loads: Loads, at: datetime, unmeasured_load: float | None) -> Network:
    """The network less its load."""
    free = network.capacity[:, None].repeat(2, axis=1)
    for link, node, steps in load_steps(network, loads, at, at, unmeasured_load):
        is_back = node != network.nodes[network.source.item(link)]
        free[link, int(is_back)] = max(network.capacity[link] - steps[0][1], 0)
    return with_capacities(network, free)


def with_capacities(network: Network, free: Floats) -> Network:
    """Given by link and direction. A link whose directions differ becomes two one-way links."""
    is_split = ~network.directed & (free[:, 0] != free[:, 1])
    split = np.flatnonzero(is_split)
    back = {link: link + BACK for link in network.links.take(split)}
    if taken := [link for link in back.values() if link in network.links]:
        raise InputError(f'The id "{taken[0]}" is needed for one direction of a link. Rename it.')
    rows = np.concatenate([np.arange(len(free)), split])
    risks, attributes = network.risk_groups, network.link_attributes
    return replace(
        network,
        links=network.links.extended([*back.values()]),
        source=np.concatenate([network.source, network.target[split]]),
        target=np.concatenate([network.target, network.source[split]]),
        capacity=np.concatenate([free[:, 0], free[split, 1]]),
        delay=network.delay[rows],
        directed=(network.directed | is_split)[rows],
        estimated=None if network.estimated is None else network.estimated[rows],
        risk_groups={**risks, **{back[it]: risks[it] for it in back if it in risks}},
        link_attributes={
            **attributes,
            **{back[it]: _turned(attributes[it]) for it in back if it in attributes},
        },
    )


def _turned(values: Values) -> Values:
    other = {"source": "target", "target": "source"}
    parts = ((name.partition("_"), value) for name, value in values.items())
    return {other.get(end, end) + joint + rest: value for (end, joint, rest), value in parts}
