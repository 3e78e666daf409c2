"""A link's use over time, the load that other traffic puts on it, and the most that still fits."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from quickroute.algorithms.calendar.capacity import channel_from
from quickroute.algorithms.calendar.ledger import Ledger
from quickroute.algorithms.calendar.steps import NEVER, StepFunction, merged
from quickroute.model.arrays import Floats
from quickroute.model.booking import Booking, Usage, changed
from quickroute.model.errors import InputError
from quickroute.model.instants import InstantReader, microseconds, moment_at
from quickroute.model.names import NodeId
from quickroute.model.terms import MAX_RATE, MAX_SIZE
from quickroute.model.units import parse_rate


def channels_from(ledger: Ledger, link: str, source: NodeId | None) -> list[int]:
    """The direction that leaves `source`; or with None each, the link's own first."""
    network = ledger.network
    at = network.find_link(link)
    if source is None:
        return [2 * at, 2 * at + 1][: 1 if network.directed[at] else 2]
    channel = channel_from(network, network.links[at], network.nodes[network.find_node(source)])
    if channel is None:
        raise InputError(f'Link "{link}" does not leave "{source}".')
    return [channel]


def step_function(load: object, instants: InstantReader) -> StepFunction:
    """From a rate, or from (instant, rate) pairs, before the first of which it is 0."""
    if isinstance(load, str) or not isinstance(load, Iterable):
        return StepFunction(np.array([-NEVER]), np.array([_whole(load)]))
    steps = [(-NEVER, 0)]
    for pair in load.items() if hasattr(load, "items") else load:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"Each step of a load must be (instant, rate), not {pair!r}.")
        steps.append((microseconds(instants.read(pair[0], "load's instant")), _whole(pair[1])))
        if steps[-1][0] <= steps[-2][0]:
            raise InputError(f'The steps of a load must be in order, and "{pair[0]}" is not.')
    return merged(*np.array(steps).T)


def _whole(load: object) -> int:
    return int(np.ceil(min(parse_rate(load, "load"), MAX_RATE)))  # type: ignore[arg-type]


def over_time(ledger: Ledger, channel: int, start: int, end: int) -> list[Usage]:
    edges, in_force = ledger.capacity.in_force(channel)
    taken, load = ledger.arena.taken(channel), ledger.capacity.load_on(channel)
    inside = taken.time[slice(*taken.time.searchsorted([start, end]))]
    time = np.unique(np.concatenate([[start], inside, edges, load.time]))
    time = time[(time >= start) & (time < end)]
    columns = (
        in_force[edges.searchsorted(time, "right") - 1],
        load.at(time),
        taken.at(time) - ledger.capacity.set_aside(channel).at(time),
        np.maximum(ledger.arena.capacity(channel) - taken.at(time), 0),
    )
    values = np.column_stack(columns)
    values[np.isinf(values[:, 0]), 3] = np.inf
    changes = np.concatenate([[True], (values[1:] != values[:-1]).any(axis=1)])
    spans = pairwise(map(moment_at, [*time[changes].tolist(), end]))
    return [
        Usage(start=first, end=last, capacity=capacity, load=other, booked=booked, free=free)
        for (first, last), (capacity, other, booked, free) in zip(
            spans, values[changes].tolist(), strict=True
        )
    ]


def largest(ledger: Ledger, least: Booking, now: int) -> Booking:
    """The transfer of the most whole bytes that fits, by bisection: if one fits, any less does."""

    def sized(count: int) -> Booking:
        size = float(round(8 * count * (1 + least.overhead)))
        return changed(least, payload=8.0 * count, size=size)

    fits, fails = 1, int(MAX_SIZE / 8) + 1
    while fails - fits > 1:
        middle = (fits + fails) // 2
        fits, fails = (middle, fails) if ledger.find(sized(middle), now) else (fits, middle)
    return sized(fits)


def at_instant(ledger: Ledger, time: int) -> Iterator[tuple[str, NodeId, Usage]]:
    """The link, the node left and the use of each direction on which anything is taken."""
    for channel in ledger.arena.in_use(time):
        link, source = ledger.capacity.name_of(channel)
        if channel_from(ledger.network, link, source) == channel:
            yield link, source, over_time(ledger, channel, time, time + 1)[0]


def free_at(ledger: Ledger, time: int) -> Floats:
    """By link and direction, what is left after maintenance, load, headroom and bookings."""
    channels = np.arange(2 * len(ledger.network.links))[:, None]
    free = np.array([ledger.arena.free(it, time, time + 1) for it in channels], np.float64)
    free[(free > MAX_RATE) & np.isinf(ledger.network.capacity).repeat(2)] = np.inf
    return free.reshape(-1, 2)
