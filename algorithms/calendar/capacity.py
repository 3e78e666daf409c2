"""What a channel offers before any booking: its capacity, less maintenance, load and headroom."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from quickroute.algorithms.calendar.measured import Measured
from quickroute.algorithms.calendar.steps import NEVER, ZERO, Arena, StepFunction, merged
from quickroute.algorithms.queries.risk_groups import links_in
from quickroute.model.arrays import Bools, Floats, Ints
from quickroute.model.booking import Maintenance
from quickroute.model.instants import microseconds
from quickroute.model.names import Names, NodeId
from quickroute.model.network import Network

Loads = dict[tuple[str, NodeId], StepFunction]
"""By link, and the node that the load leaves."""


def channel_from(network: Network, link: str, node: NodeId) -> int | None:
    """None if the network has no such link, or it does not leave that node."""
    at, tail = network.links.position(link), network.nodes.position(node)
    if at is None or tail is None:
        return None
    if network.source.item(at) == tail:
        return 2 * at
    return 2 * at + 1 if network.target.item(at) == tail and not network.directed[at] else None


def links_under(network: Network, work: Maintenance) -> list[int]:
    """The positions of the links that a maintenance covers. Unknown names cover none."""
    found = {network.links.position(link) for link in work.links}
    if nodes := [at for at in map(network.nodes.position, work.nodes) if at is not None]:
        touched = np.isin(network.source, nodes) | np.isin(network.target, nodes)
        found.update(np.flatnonzero(touched).tolist())
    found.update(links_in(network, work.risk_groups))
    return sorted(at for at in found if at is not None)


def renumbering(old: Network, new: Network) -> Ints:
    """For each old channel its new number, or -1 if its link is gone or has other ends."""
    link, node = _positions(old.links, new.links), _positions(old.nodes, new.nodes)
    kept = np.flatnonzero(link >= 0)
    is_same = new.source[link[kept]] == node[old.source[kept]]
    is_same &= new.target[link[kept]] == node[old.target[kept]]
    is_same &= new.directed[link[kept]] == old.directed[kept]
    link[kept[~is_same]] = -1
    channels: Ints = np.where(link[:, None] < 0, -1, 2 * link[:, None] + [0, 1]).ravel()
    return channels


def _positions(old: Names[Any], new: Names[Any]) -> Ints:
    if old is new:
        return np.arange(len(old))
    return np.array([-1 if at is None else at for at in map(new.position, old)], np.int64)


class Capacity:
    """Keeps an arena's capacities, and its share of what is taken, in line with a network.

    Maintenance and load are kept by id, so they outlast a link that goes and comes back.
    """

    def __init__(self, network: Network, headroom: float) -> None:
        self.headroom = headroom
        self.maintenance: dict[str, Maintenance] = {}
        self.loads: Loads = {}
        self.measured = Measured()
        self.arena, self.network = Arena(), network
        self.arena.set_capacities(self._bookable(_in_use(network)).repeat(2))
        self._set_aside: dict[int, StepFunction] = {}
        self._work: dict[int, dict[str, Maintenance]] = defaultdict(dict)

    def reshape(self, network: Network, new_channel: Ints) -> None:
        """Follow a network with other nodes, links or risk groups. See `renumbering`."""
        self.network = network
        self.arena.renumber(new_channel, self._bookable(_in_use(network)).repeat(2))
        renumbered = ((new_channel.item(old), it) for old, it in self._set_aside.items())
        self._set_aside = {channel: it for channel, it in renumbered if channel >= 0}
        self._work.clear()
        for work in self.maintenance.values():
            for link in links_under(network, work):
                self._work[link][work.id] = work
        loaded = network.links if self.measured.recent else (link for link, _ in self.loads)
        restricted = {channel >> 1 for channel in self._set_aside}
        self._refresh({*restricted, *self._work, *map(network.links.position, loaded)})

    def revalue(self, network: Network) -> None:
        """Follow a network whose capacities and delays alone differ."""
        old, new, self.network = _in_use(self.network), _in_use(network), network
        self.arena.set_capacities(self._bookable(new).repeat(2))
        changed = np.flatnonzero(old != new).tolist()
        self._refresh(changed if self.measured.recent else self._work.keys() & changed)

    @contextmanager
    def assuming(self, capacities: Mapping[int, float]) -> Iterator[None]:
        """Meanwhile the links at these positions have these capacities, as they once had."""
        network = self.network
        capacity, delay = network.capacity.copy(), network.delay.copy()
        capacity[[*capacities]], delay[[*capacities]] = [*capacities.values()], 0.0
        self.revalue(replace(network, capacity=capacity, delay=delay))
        try:
            yield
        finally:
            self.revalue(network)

    def get(self, kind: str, key: Any) -> Any:
        """A restriction: maintenance by id, load by name, a part of `Measured`, or the headroom."""
        tables: dict[str, Any] = {"maintenance": self.maintenance, "load": self.loads}
        tables["measured"] = self.measured._asdict()
        return tables[kind].get(key) if kind in tables else self.headroom

    def put(self, kind: str, key: Any, value: Any) -> None:
        """Add a restriction, replace it, or with None remove it."""
        if kind == "maintenance":
            self._set_maintenance(key, value)
        elif kind == "load":
            self.loads.pop(key, None)
            self.loads |= {} if value is None else {key: value}
            self._refresh({self.network.links.position(key[0])})
        elif kind == "measured":
            old, self.measured = self.measured, self.measured._replace(**{key: value})
            unlike, links = old.links_unlike(self.measured), self.network.links
            self._refresh(range(len(links)) if unlike is None else map(links.position, unlike))
        else:
            self.headroom = value
            self.arena.set_capacities(self._bookable(_in_use(self.network)).repeat(2))
            self._refresh(self._work)

    def _set_maintenance(self, id: str, work: Maintenance | None) -> None:
        old = self.maintenance.pop(id, None)
        links = set(links_under(self.network, old) if old else ())
        for link in links:
            del self._work[link][id]
        if work:
            self.maintenance[id] = work
            for link in links_under(self.network, work):
                self._work[link][id] = work
                links.add(link)
        self._refresh(links)

    def load_on(self, channel: int) -> StepFunction:
        """What is stated and what is measured describe the same traffic, so the higher counts."""
        link, node = self.name_of(channel)
        stated = self.loads.get((link, node), ZERO)
        measured = self.measured.on((link, str(node)), self.network.capacity.item(channel >> 1))
        if stated is ZERO or measured is ZERO:
            return measured if stated is ZERO else stated
        time = np.union1d(stated.time, measured.time)
        return merged(time, np.maximum(stated.at(time), measured.at(time)))

    def name_of(self, channel: int) -> tuple[str, NodeId]:
        network, link = self.network, channel >> 1
        tail = (network.target if channel & 1 else network.source).item(link)
        return network.links[link], network.nodes[tail]

    def work_on(self, channel: int, start: int, end: int) -> list[Maintenance]:
        planned = self._work.get(channel >> 1, {}).values()
        return [
            it for it in planned if microseconds(it.start) < end and microseconds(it.end) > start
        ]

    def in_force(self, channel: int) -> tuple[Ints, Floats]:
        """The times at which maintenance changes the channel's capacity, and what it then is."""
        link = channel >> 1
        spans = [
            (microseconds(it.start), microseconds(it.end), it.capacity)
            for it in self._work.get(link, {}).values()
        ]
        time = np.unique([-NEVER, *(edge for span in spans for edge in span[:2])])
        is_up = self.network.delay[link] < np.inf
        capacity = np.full(len(time), self.network.capacity[link] if is_up else 0.0)
        for start, end, left in spans:
            during = slice(*time.searchsorted([start, end]))
            capacity[during] = np.minimum(capacity[during], left)
        return time, capacity

    def set_aside(self, channel: int) -> StepFunction:
        """The part of what is taken that is no booking."""
        return self._set_aside.get(channel, ZERO)

    def _bookable(self, capacity: Floats) -> Ints:
        kept = np.ceil(np.minimum(capacity, NEVER) * self.headroom - 1e-3)
        return (np.minimum(capacity, NEVER) - kept).astype(np.int64)

    def _refresh(self, links: Iterable[int | None]) -> None:
        for link in [it for it in links if it is not None]:
            edges, capacity = self.in_force(2 * link)
            left = self._bookable(capacity)
            lost = StepFunction(edges, left[0] - left)
            for channel in (2 * link, 2 * link + 1):
                new = load = self.load_on(channel)
                if len(edges) > 1:
                    time = np.union1d(edges, load.time)
                    new = merged(time, lost.at(time) + load.at(time))
                self.arena.exchange(channel, self.set_aside(channel), new)
                self._set_aside[channel] = new


def _in_use(network: Network) -> Floats:
    is_up: Bools = np.isfinite(network.delay)
    return np.where(is_up, network.capacity, 0.0)
