"""The one object through which a network is asked and changed."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING
from weakref import WeakSet

import numpy as np

from quickroute.algorithms.core.locks import SharedLock
from quickroute.algorithms.core.mutable_network import MutableNetwork
from quickroute.algorithms.questions import Questions
from quickroute.model.errors import InputError, suggestion
from quickroute.model.names import NodeId
from quickroute.model.network import Network
from quickroute.model.units import Quantity, parse_capacity, parse_delay

if TYPE_CHECKING:
    from quickroute.algorithms.cch.contraction import Hierarchy
    from quickroute.algorithms.cch.index import Blocks, Index
    from quickroute.algorithms.cch.levels import Level

# Each method's module loads, and so compiles, only when it is used.
METHODS = {
    "auto": "cch.auto.Auto",
    "index": "cch.index.IndexMethod",
    "search": "search.bidirectional.Search",
    "rstar": "search.baselines.RStar",
    "levels": "search.baselines.Levels",
    "hammock": "hammock.methods.HammockMethod",
    "planar": "hammock.methods.PlanarMethod",
}


class Router(Questions):
    """Answers questions about a network, and keeps up as its links change.

    Every method gives the same, exact times. The network given is never altered. A router may
    be shared by threads: questions run side by side, and a change waits its turn.

    Sizes, capacities and delays are numbers (bytes, bit/s, seconds) or text with units. All
    verbs raise InputError for bad input, and NoRoute where they would return no route.

    >>> router = Router(Network.from_arrays([0, 0, 1], [2, 1, 2], [1, 10, 10], [1, 1, 1]))
    >>> router.route(0, 2, 1).nodes, router.route(0, 2, 100).nodes
    ([0, 2], [0, 1, 2])
    >>> router.update("1", capacity=0)
    >>> router.route(0, 2, 100).time
    101.0
    """

    def __init__(self, network: Network, method: str = "auto") -> None:
        if not isinstance(network, Network):
            raise InputError("A router needs a Network. Get one with quickroute.read(path).")
        if not isinstance(method, str) or method not in METHODS:
            hint = suggestion(method, METHODS) or f" Use one of: {', '.join(METHODS)}."
            raise InputError(f'No method "{method}".{hint}')
        module, _, name = METHODS[method].rpartition(".")
        kind = getattr(import_module(f"quickroute.algorithms.{module}"), name)
        self._mutable, self._lock, self._changes = MutableNetwork(network), SharedLock(), 0
        self._engine = kind(self._mutable.graph)
        self._logs: WeakSet[ChangeLog] = WeakSet()

    @property
    def network(self) -> Network:
        """The network as it now stands, with every change made so far."""
        with self._lock:
            return self._mutable.snapshot()

    def prepare(self) -> None:
        """Have `auto` build its index now, if the network is worth one, instead of later."""
        with self._lock:
            self._index()

    def update(
        self, link: str, capacity: Quantity | None = None, delay: Quantity | None = None
    ) -> None:
        """Change a link's capacity, its delay or both. Capacity 0 takes it down."""
        if capacity is None and delay is None:
            raise InputError(f'Nothing to change on link "{link}". Give a capacity or a delay.')
        unitless = self._mutable.named.unitless
        rate = None if capacity is None else parse_capacity(capacity, unitless)
        seconds = None if delay is None else parse_delay(delay, unitless)
        with self._lock.alone():
            self._set_values(self._mutable.find(link), rate, seconds)

    def remove(self, link: str) -> None:
        """Take a link out of the network. Its nodes stay."""
        with self._lock.alone():
            position = self._mutable.find(link)
            old = self._mutable.graph.capacity.item(position)
            self._mutable.remove(position)
            self._changed(position, old)

    def restore(self, link: str) -> None:
        """Put a removed link back as it was."""
        with self._lock.alone():
            position = self._mutable.named.find_link(link)
            if not self._mutable.is_removed(str(link)):
                raise InputError(f'Link "{link}" has not been removed.')
            self._set_values(position, None, None)

    def add(
        self,
        link: str,
        source: NodeId,
        target: NodeId,
        capacity: Quantity,
        delay: Quantity,
        directed: bool = False,
    ) -> None:
        """Add a link, and either end that is not yet a node."""
        mutable = self._mutable
        unitless, ends = mutable.named.unitless, (_node_id(source), _node_id(target))
        values = parse_capacity(capacity, unitless), parse_delay(delay, unitless)
        if not isinstance(link, str) or not link:
            raise InputError(f"A link's id must be text that is not empty, and {link!r} is not.")
        with self._lock.alone():
            if link in mutable.named.links and not mutable.is_removed(link):
                raise InputError(f'Link "{link}" exists already. Update it, or pick another id.')
            position = mutable.same_place(link, ends, bool(directed))
            if position is not None:
                mutable.forget(link)
                self._set_values(position, *values)
                return
            position = mutable.append(link, ends, values, bool(directed))
            self._changes += 1
            self._engine.extended(mutable.graph, [position])

    def _set_values(self, link: int, capacity: float | None, delay: float | None) -> None:
        old = self._mutable.graph.capacity.item(link)
        self._mutable.set_values(link, capacity, delay)
        self._changed(link, old)

    def _changed(self, link: int, old_capacity: float) -> None:
        self._changes += 1
        self._engine.changed([link], [old_capacity])
        if self._logs:
            id, capacity = self._mutable.named.links[link], self._mutable.graph.capacity.item(link)
            for log in self._logs:
                log.note(id, old_capacity, capacity)


class ChangeLog:
    """When a router's capacities changed, by its reader's clock. With no time, nothing is noted."""

    def __init__(self, router: Router, clock: Callable[[], int | None]) -> None:
        self._router, self._clock = router, clock
        self._rows: list[tuple[int, str, float, float]] = []
        with router._lock.alone():
            router._logs.add(self)

    def note(self, link: str, before: float, after: float) -> None:
        if before != after and (time := self._clock()) is not None:
            self._rows.append((time, link, before, after))

    def take(self) -> tuple[Network, list[tuple[int, str, float, float]]]:
        """The network as it now stands, and the changes that have led there since the last call."""
        with self._router._lock:
            rows, self._rows = self._rows, []
            return self._router._mutable.snapshot(), rows


def _node_id(name: object) -> NodeId:
    if isinstance(name, int | np.integer) and not isinstance(name, bool):
        return int(name)
    if not isinstance(name, str) or not name:
        raise InputError(f"A node's id must be an integer or some text, and {name!r} is not.")
    return name


def adopt_index(
    router: Router, hierarchy: "Hierarchy", levels: "Sequence[Level] | Blocks"
) -> "Index":
    """Have the router answer from levels built elsewhere for its network as it now stands.

    It repairs them as links change. After a link that does not fit it goes back to `search`,
    and never builds an index itself. Raises ValueError if the parts do not belong together.
    """
    from quickroute.algorithms.cch.auto import Auto
    from quickroute.algorithms.cch.index import Index

    with router._lock.alone():
        graph = router._mutable.graph
        index = Index(graph, hierarchy, levels)
        router._engine = Auto(graph, index, builds=False)
        return index
