"""The one form between a source and a Network: nodes and links, as the source states them.

A reader fills a Draft and decides nothing else. `assembly.assemble(draft, options)` then reads
the units, estimates delays, deals with gaps, makes up ids and writes the report:

    draft = Draft(name="NetBox", format="netbox")
    draft.add_node("lon1", label="London", longitude=-0.13, latitude=51.51)
    draft.add_link("lon1", "par1", where="cable 7", id="cable-7", capacity="10GE", length="344 km")
    network = assemble(draft, ReadOptions.of(options))

A capacity, delay, rtt or length is None where unknown, text as people write it ("2x10GE",
"100gbase-x-qsfp28", "4.5 ms"), or a bare number. `draft.units["capacity"] = "kbps"` says what
the bare numbers of a role mean; failing that, the caller's options do.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quickroute.ingest.common import limits
from quickroute.model.arrays import Bools, Ints
from quickroute.model.errors import InputError
from quickroute.model.names import NodeId


@dataclass
class Column:
    """One value for each link. Row i holds `values[codes[i]]`, or `values[i]` without codes.

    Work is done on `values` and then spread, so a value that a million rows share is read once.
    """

    values: list[Any] = field(default_factory=list)
    codes: Ints | None = None

    def __getitem__(self, row: int) -> Any:
        return self.values[row if self.codes is None else self.codes[row]]

    def spread(self, for_each_value: Any, dtype: type) -> NDArray[Any]:
        """An array with an entry for each row, from one with an entry for each value."""
        array: NDArray[Any] = np.asarray(for_each_value, dtype)
        return array if self.codes is None else array[self.codes]

    def where(self, test: Callable[[Any], object]) -> Bools:
        """The rows whose value passes the test."""
        return self.spread([bool(test(value)) for value in self.values], np.bool_)

    def take(self, rows: Ints) -> "Column":
        """The column with only these rows, and only their values."""
        if self.codes is None:
            return Column([self.values[row] for row in rows.tolist()])
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        values = [self.values[code] for code in np.flatnonzero(used).tolist()]
        return Column(values, (np.cumsum(used) - 1)[codes])


class Node(NamedTuple):
    label: str = ""
    longitude: float | None = None
    latitude: float | None = None
    transit: bool = True
    attributes: Mapping[str, object] = {}
    """The raw values of any optional attributes."""
    statuses: Mapping[str, object] = {}
    """The raw value under each header that gives a status. A node that is down has no links up."""


@dataclass(kw_only=True)
class Draft:
    """A network in the making. See the module's description."""

    name: str
    """What messages call the source."""
    format: str
    nodes: dict[NodeId, Node] = field(default_factory=dict)
    """A node with nothing to say about it need only be the end of a link."""
    links: dict[str, Column] = field(default_factory=dict)
    """By role. Use `add_link`, or else set whole columns and `places`.

    A role that several columns can have is followed by the header, as in "status:Admin state".
    """
    places: Any = field(default_factory=list)
    """Where each link stands in the source: a line number, or text such as "cable 7"."""
    place_word: str = "line"
    units: dict[str, str] = field(default_factory=dict)
    """What bare numbers mean, for the roles capacity, delay, rtt and length."""
    directed: bool = False
    """For the links that do not say."""
    geographic: bool = True
    """Whether coordinates are degrees. If not, they are x and y, and no basis for a delay."""
    tabular: bool = False
    """Whether people typed the links as rows: then names and ids get a closer look."""
    decimal: str | None = "."
    """The mark to assume for 1.234 if no other number shows it; None if either is likely."""
    details: dict[str, Any] = field(default_factory=dict)
    """More keys for the report, ready for JSON."""
    warnings: list[str] = field(default_factory=list)
    """Sentences on what was assumed or left out."""
    facts: set[str] = field(default_factory=set)
    """Those of the warnings that assume nothing, and so do not stop a strict read."""
    errors: list[str] = field(default_factory=list)
    """Sentences on what is wrong. Assembly adds its own, and raises them all at once."""

    def add_node(self, id: NodeId, **known: Any) -> None:
        """Add a node with these fields of `Node`, or replace what is known of it."""
        if id == "":  # which is how a link says that it lacks an end
            self.errors.append(f"{self.name} has a node with no id.")
            return
        self.nodes[id] = Node(**known)
        limits.check(self.name, len(self.nodes), limits.MAX_LINKS, "nodes")

    def add_link(
        self,
        source: NodeId | None,
        target: NodeId | None,
        *,
        where: int | str,
        down: bool = False,
        risk_groups: Iterable[str] = (),
        **roles: object,
    ) -> None:
        """Add a link, with values by role. One that is `down` gets capacity 0, and needs none."""
        roles |= {"source": source, "target": target, "srlg": tuple(risk_groups)}
        roles["status"] = "down" if down else None
        for role in {"capacity", "delay", "rtt", "length", *roles} - self.links.keys():
            self.links[role] = Column([None] * len(self.places))
        for role, column in self.links.items():
            column.values.append(roles.get(role))
        self.places.append(where)
        limits.check(self.name, len(self.places), limits.MAX_LINKS, "links")

    def tell(self, fact: str) -> None:
        """Warn of what the source plainly says, or of what the caller asked for."""
        self.warnings.append(fact)
        self.facts.add(fact)

    def columns_of(self, role: str) -> Iterator[tuple[str, str, Column]]:
        """The key, the header and the values of each column that has this role."""
        for key, column in self.links.items():
            if key.partition(":")[0] == role:
                yield key, key.partition(":")[2], column

    def place(self, row: int) -> str:
        """Where a link stands, such as "line 14"."""
        place = self.places[row]
        return place if isinstance(place, str) else f"{self.place_word} {place}"

    def refuse(self, where: int | str, problem: str) -> None:
        """Record an error at a line number or other place, and carry on."""
        place = where if isinstance(where, str) else f"{self.place_word} {where}"
        self.errors.append(f"{self.name} {place}: {problem}")
        if len(self.errors) > limits.MAX_ERRORS:
            stop = f"... and more. I stopped reading after {limits.MAX_ERRORS:,} errors."
            raise InputError("\n".join([*self.errors[:20], stop]))


def counted(count: int, noun: str) -> str:
    """Such as "1 link" or "2,000 links"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object], total: int | None = None, most: int = 5) -> str:
    """The first few items, and how many more there are."""
    more = (len(items) if total is None else total) - most
    return ", ".join(map(str, items[:most])) + (f" and {more:,} more" if more > 0 else "")


def quoted(value: object) -> str:
    """A value from a source, cut to a length that suits a message."""
    text = str(value).replace("\r", "\\r").replace("\n", "\\n")
    return f'"{text[:57]}..."' if len(text) > 60 else f'"{text}"'
