"""A network: nodes and links, as parallel arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quickroute.model.arrays import Bools, Floats, Ints
from quickroute.model.attributes import Values
from quickroute.model.errors import InputError, suggestion
from quickroute.model.names import Names, NodeId

# Bits of Network.estimated.
ESTIMATED_CAPACITY = 1
ESTIMATED_DELAY = 2

PROVIDER = "provider-network#"

BY_LINK_ID = ("risk_groups", "link_attributes")
"""The fields of Network that only some links have an entry in."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Network:
    """An immutable network. Make one with `quickroute.read` or `Network.from_arrays`.

    Link `links[i]` runs from `nodes[source[i]]` to `nodes[target[i]]`, and back as well unless
    `directed[i]`. Capacity is in bit/s and delay in seconds, unless the network is `unitless`.
    A link with capacity 0 or infinite delay is down.
    """

    name: str = "the network"
    unitless: bool
    nodes: Names[NodeId]
    links: Names[str]
    source: Ints
    target: Ints
    capacity: Floats
    delay: Floats
    directed: Bools
    transit: Bools
    """For each node, whether a route may pass through it."""
    labels: Sequence[str] | None = None
    """For each node, a name for people; several nodes may share one, and "" is none."""
    coordinates: Floats | None = None
    """For each node, longitude and latitude (or x and y); NaN where unknown."""
    estimated: NDArray[np.uint8] | None = None
    """For each link: bit 1 if its capacity was not stated by the source, bit 2 for its delay."""
    risk_groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The shared-risk groups of the links that have any, by link id."""
    link_attributes: Mapping[str, Values] = field(default_factory=dict)
    """The interfaces, addresses, labels and metric of the links that have any, by link id."""
    node_attributes: Mapping[NodeId, Values] = field(default_factory=dict)
    """Likewise the address and the segment-routing values of nodes, by node id."""
    report: Mapping[str, Any] = field(default_factory=dict)
    """What the reader found and assumed, ready for JSON."""

    def __post_init__(self) -> None:
        # Kernels do not check bounds, so nothing inconsistent may get past this point.
        links, nodes = (len(self.links),), (len(self.nodes),)
        for name, dtype, shape in (
            ("source", np.int32, links),
            ("target", np.int32, links),
            ("capacity", np.float64, links),
            ("delay", np.float64, links),
            ("directed", np.bool_, links),
            ("estimated", np.uint8, links),
            ("transit", np.bool_, nodes),
            ("coordinates", np.float64, (*nodes, 2)),
        ):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _frozen(name, getattr(self, name), dtype, shape))
        for name in ("source", "target"):
            ends = getattr(self, name)
            self._refuse((ends < 0) | (ends >= len(self.nodes)), name, "is not a node's position")
        for name in ("capacity", "delay"):
            self._refuse(~(getattr(self, name) >= 0), name, "must be a number, 0 or more")

    def _refuse(self, bad: Bools, name: str, why: str) -> None:
        if bad.any():
            first = int(bad.argmax())
            value = getattr(self, name)[first]
            raise InputError(f'Link "{self.links[first]}" has {name} {value}, which {why}.')

    @classmethod
    def from_arrays(
        cls, source: ArrayLike, target: ArrayLike, capacity: ArrayLike, delay: ArrayLike
    ) -> "Network":
        """A directed, unitless network. Nodes are the integers given; links are "0", "1", ...

        Raises InputError if the arrays differ in length or hold a negative value or NaN.

        >>> Network.from_arrays([1, 2], [2, 3], [10, 20], [1, 1]).nodes
        [1, 2, 3]
        """
        tails, heads = _node_numbers("source", source), _node_numbers("target", target)
        count = len(tails)
        nodes, positions = np.unique(np.concatenate([tails, heads]), return_inverse=True)
        return cls(
            unitless=True,
            nodes=Names(nodes.tolist()),
            links=Names(map(str, range(count))),
            source=positions[:count],
            target=positions[count:],
            capacity=_frozen("capacity", capacity, np.float64, (count,)),
            delay=_frozen("delay", delay, np.float64, (count,)),
            directed=np.ones(count, np.bool_),
            transit=np.ones(len(nodes), np.bool_),
        )

    @cached_property
    def _labelled(self) -> dict[str, list[int]]:
        labelled: dict[str, list[int]] = {}
        for position, label in enumerate(self.labels or ()):
            if label:
                labelled.setdefault(label, []).append(position)
        return labelled

    def has_node(self, name: NodeId) -> bool:
        """Whether `name` is the id or the label of any node."""
        return bool(self._matches(name))

    def _matches(self, name: NodeId) -> list[int]:
        text = str(name)
        digits = text.removeprefix("-")
        number = int(text) if digits.isdecimal() and len(digits) < 20 else None
        for spelling in (name, text, number if str(number) == text else None):
            if (position := self.nodes.position(spelling)) is not None:
                return [position]
        return self._labelled.get(text, [])

    def find_node(self, name: NodeId) -> int:
        """The position of the node with this id, or else with this label. 7 and "7" are alike.

        Raises InputError if no node has the name, or several have it as their label.
        """
        if (position := self.nodes.position(name)) is not None:
            return position
        matches = self._matches(name)
        if not matches:
            hint = suggestion(name, [*self.nodes, *self._labelled])
            raise InputError(f'No node "{name}" in {self.name}.{hint}')
        if len(matches) > 1:
            ids = ", ".join(str(self.nodes[match]) for match in matches)
            raise InputError(
                f'{len(matches)} nodes in {self.name} are labelled "{name}". Use an id: {ids}.'
            )
        return matches[0]

    def find_link(self, link: str) -> int:
        """The position of the link with this id. Raises InputError if there is none."""
        position = self.links.position(str(link))
        if position is None:
            raise InputError(f'No link "{link}" in {self.name}.{suggestion(link, self.links)}')
        return position

    def __repr__(self) -> str:
        return f"<Network {self.name!r}: {len(self.nodes)} nodes, {len(self.links)} links>"


def name_at(network: Network, node: int) -> str:
    """The node at this position as people know it: by its label, or else its id."""
    return (network.labels[node] if network.labels else "") or str(network.nodes[node])


def with_edges(network: Network, nodes: Iterable[int]) -> list[int]:
    """These positions, and after a provider network from NetBox those of its edges in each site.

    Routes cross the edges, so to avoid the provider or to work on it means them too.
    """
    found = []
    for node in nodes:
        found.append(node)
        if (name := str(network.nodes[node])).startswith(PROVIDER):
            found += [at for at, it in enumerate(network.nodes) if str(it).startswith(f"{name}@")]
    return list(dict.fromkeys(found))


def _frozen(name: str, values: ArrayLike, dtype: type, shape: tuple[int, ...]) -> NDArray[Any]:
    """A read-only array of `values`, which is a copy unless they are such an array already."""
    settled = isinstance(values, np.ndarray) and values.flags.owndata and not values.flags.writeable
    try:
        array: NDArray[Any] = np.array(values, dtype, order="C", copy=None if settled else True)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The {name} values must be numbers.") from None
    if array.shape != shape:
        raise InputError(f"Expected {shape[0]} {name} values, and got shape {array.shape}.")
    array.flags.writeable = False
    return array


def _node_numbers(name: str, values: ArrayLike) -> Ints:
    problem = InputError(f"The {name} nodes must be a flat list of integers.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise problem from None
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        raise problem
    with np.errstate(invalid="ignore"):
        numbers = array.astype(np.int64)
    if (numbers != array).any():
        raise problem
    return numbers
