"""A network under change: its ids, and the graph that holds its current values."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from quickroute.algorithms.core.graph import graph_of, set_link
from quickroute.model.errors import InputError
from quickroute.model.names import Names, NodeId
from quickroute.model.network import BY_LINK_ID, ESTIMATED_CAPACITY, ESTIMATED_DELAY, Network


class MutableNetwork:
    """Positions never move: a removed link keeps its own, and is down in the graph."""

    def __init__(self, network: Network) -> None:
        self.named = network
        """For ids and labels. Its capacities and delays may be out of date."""
        self.graph = graph_of(network)
        self.estimated = None if network.estimated is None else network.estimated.copy()
        self._capacity, self._delay = network.capacity.copy(), network.delay.copy()
        self._removed: set[int] = set()
        self._snapshot: Network | None = network

    def is_removed(self, link: str) -> bool:
        return self.named.links.position(link) in self._removed

    def find(self, link: str) -> int:
        """The position of a link that has not been removed."""
        position = self.named.find_link(link)
        if position in self._removed:
            raise InputError(f'Link "{link}" has been removed. Restore it, or add it again.')
        return position

    def set_values(self, link: int, capacity: float | None, delay: float | None) -> None:
        """Put a link in use with these values; None keeps one as it was."""
        for value, values, flag in (
            (capacity, self._capacity, ESTIMATED_CAPACITY),
            (delay, self._delay, ESTIMATED_DELAY),
        ):
            if value is not None:
                values[link] = value
                if self.estimated is not None:
                    self.estimated[link] &= 0xFF ^ flag
        self._removed.discard(link)
        self._snapshot = None
        set_link(self.graph, link, self._capacity.item(link), self._delay.item(link))

    def remove(self, link: int) -> None:
        self._removed.add(link)
        self._snapshot = None
        set_link(self.graph, link, 0.0, self._delay.item(link))

    def forget(self, link: str) -> None:
        """Drop what was known of a removed link, as a new one is taking its id."""
        if any(link in getattr(self.named, name) for name in BY_LINK_ID):
            self.named = replace(self.named, **self._entries(lambda id: id != link))

    def _entries(self, is_kept: Callable[[str], bool]) -> dict[str, Any]:
        tables = {name: getattr(self.named, name).items() for name in BY_LINK_ID}
        return {name: {id: it for id, it in rows if is_kept(id)} for name, rows in tables.items()}

    def same_place(self, link: str, ends: tuple[NodeId, NodeId], directed: bool) -> int | None:
        """The position of a removed link with this id, these ends and this direction."""
        named, position = self.named, self.named.links.position(link)
        if position is None or not all(map(named.has_node, ends)):
            return None
        was = named.source[position], named.target[position], named.directed[position]
        return position if was == (*map(named.find_node, ends), directed) else None

    def append(
        self, link: str, ends: tuple[NodeId, NodeId], values: tuple[float, float], directed: bool
    ) -> int:
        """Add a link, and those of its ends that are new, in a new graph. Returns its position."""
        old = self.named
        new = list({str(end): end for end in ends if not old.has_node(end)}.values())
        positions = {str(end): len(old.nodes) + offset for offset, end in enumerate(new)}
        source, target = (
            positions[str(end)] if str(end) in positions else old.find_node(end) for end in ends
        )
        self._capacity = np.append(self._capacity, values[0])
        self._delay = np.append(self._delay, values[1])
        if self.estimated is not None:
            self.estimated = np.append(self.estimated, np.uint8(0))
        unplaced = np.full((len(new), 2), np.nan)
        # If a removed link had this id, the id now finds the new position, which comes later.
        self.named = replace(
            old,
            nodes=old.nodes.extended(new),
            links=old.links.extended([link]),
            source=np.append(old.source, source),
            target=np.append(old.target, target),
            capacity=self._capacity,
            delay=self._delay,
            directed=np.append(old.directed, directed),
            transit=np.append(old.transit, np.ones(len(new), np.bool_)),
            labels=None if old.labels is None else [*old.labels, *[""] * len(new)],
            coordinates=None if old.coordinates is None else np.vstack([old.coordinates, unplaced]),
            estimated=self.estimated,
        )
        self.forget(link)
        self.graph, self._snapshot = graph_of(self.named), None
        for removed in self._removed:
            set_link(self.graph, removed, 0.0, self._delay.item(removed))
        return len(old.links)

    def snapshot(self) -> Network:
        """The network as it stands, without its removed links."""
        if self._snapshot is None:
            old = self.named
            kept = np.delete(np.arange(len(old.links)), list(self._removed))
            links = Names(old.links.take(kept)) if self._removed else old.links
            columns: dict[str, Any] = {
                "source": old.source[kept],
                "target": old.target[kept],
                "directed": old.directed[kept],
                "capacity": self._capacity[kept],
                "delay": self._delay[kept],
                "estimated": None if self.estimated is None else self.estimated[kept],
                **self._entries(links.__contains__),
            }
            self._snapshot = replace(old, links=links, **columns)
        return self._snapshot
