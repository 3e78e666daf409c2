"""A run: the cables and circuits between two ends, and the speed and length that they give."""

import re
from dataclasses import dataclass, field

from quickroute.ingest.sources.netbox_records import (
    Cable,
    Circuit,
    CircuitEnd,
    Device,
    Interface,
    Record,
    Reference,
    Site,
)

_KILOBIT = 1e3
_WORKING = ("active", "connected")
_SERIAL_RATES = {"t1": 1.544e6, "e1": 2.048e6, "t3": 44.736e6, "e3": 34.368e6}
_TYPE_RATES = (
    (r"(\d+)base-", 1e6),
    (r"([\d.]+)g(?:base|fc)-", 1e9),
    (r"([\d.]+)tbase-", 1e12),
    (r"sonet-oc(\d+)$", 51.84e6),
)


def type_rate(interface_type: str) -> float | None:
    """The bit/s that a type names, such as 10gbase-x-sfpp; None if it names no one rate."""
    for pattern, unit in _TYPE_RATES:
        if match := re.match(pattern, interface_type):
            return float(match[1]) * unit
    return _SERIAL_RATES.get(interface_type)


@dataclass(frozen=True, kw_only=True)
class End:
    """A device's interface, a site with no device named, or a provider network."""

    site: Site | None = None
    device: Device | None = None
    interface: Interface | None = None
    provider_network: Reference | None = None


@dataclass(frozen=True)
class Crossing:
    """A circuit, with its ends in the order in which the run meets them."""

    circuit: Circuit
    near: CircuitEnd
    far: CircuitEnd


@dataclass(frozen=True)
class Span:
    cable: Cable
    local: bool
    """Whether it stays inside one site, where a missing length hardly matters."""


@dataclass(frozen=True)
class Run:
    near: End
    far: End
    spans: list[Span] = field(default_factory=list)
    crossings: list[Crossing] = field(default_factory=list)

    @property
    def interfaces(self) -> list[Interface]:
        return [end.interface for end in (self.near, self.far) if end.interface]

    @property
    def parts(self) -> list[Record]:
        cables = [span.cable for span in self.spans]
        return [*self.interfaces, *cables, *(crossing.circuit for crossing in self.crossings)]

    def outage(self) -> str | None:
        """Why it carries no traffic, if it does not."""
        devices = [end.device for end in (self.near, self.far) if end.device]
        states = [
            *(("an interface", "active" if i.enabled else "disabled") for i in self.interfaces),
            *(("a device", device.status.value) for device in devices),
            *(("a circuit", crossing.circuit.status.value) for crossing in self.crossings),
            *(("a cable", span.cable.state) for span in self.spans),
        ]
        idle = (f"{part} is {state}" for part, state in states if state not in _WORKING)
        return next(idle, None)

    def capacity(self, *, backward: bool = False) -> float | None:
        """The least of the rates along it, in bit/s. A rate of 0 is a field left unfilled."""
        rates = [
            interface.speed * _KILOBIT if interface.speed else type_rate(interface.type.value)
            for interface in self.interfaces
        ]
        for crossing in self.crossings:
            sender, receiver = crossing.near, crossing.far
            if backward:
                sender, receiver = receiver, sender
            sent = sender.upstream_speed or sender.port_speed
            limits = (sent, crossing.circuit.commit_rate, receiver.port_speed)
            rates += [limit * _KILOBIT for limit in limits if limit]
        return min((rate for rate in rates if rate), default=None)

    def kilometres(self) -> float | None:
        """Its length; None if a part between sites has none, as patch cords alone would mislead."""
        lengths = [crossing.circuit.kilometres for crossing in self.crossings]
        lengths += [
            (span.cable.kilometres or 0.0) if span.local else span.cable.kilometres
            for span in self.spans
        ]
        known = [length for length in lengths if length is not None]
        return sum(known) if len(known) == len(lengths) else None

    def has_unrated_circuit(self) -> bool:
        """If so, its capacity is only an upper bound."""
        return any(
            not (each.circuit.commit_rate or each.near.port_speed or each.far.port_speed)
            for each in self.crossings
        )

    def has_unmeasured_local_cable(self) -> bool:
        return any(span.local and span.cable.kilometres is None for span in self.spans)
