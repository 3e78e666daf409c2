"""A run: the cables and circuits between two ends, and the speed and length that they give."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from quickroute.ingest.sources.netbox_records import (
    Cable,
    Circuit,
    CircuitEnd,
    Device,
    Interface,
    Reference,
    Site,
    WirelessLink,
)

Medium = Cable | Circuit | WirelessLink

_KILOBIT = 1e3
_WORKING = ("active", "connected")
_SERIAL_RATES = {"t1": 1.544e6, "e1": 2.048e6, "t3": 44.736e6, "e3": 34.368e6}
_TYPE_RATES = (
    (r"(\d+)base-", 1e6),
    (r"([\d.]+)g(?:base|fc)-", 1e9),
    (r"([\d.]+)tbase-", 1e12),
    (r"sonet-oc(\d+)$", 51.84e6),
    (r".*stack\w*-(\d+)$", 1e9),
    (r".*stack\w*-(\d+)t$", 1e12),
)
_STACKING = re.compile("stack|juniper-vcp|synergy-interconnect")


def type_rate(interface_type: str) -> float | None:
    """The bit/s that a type names, such as 10gbase-x-sfpp; None if it names no one rate.

    A stacking port stands for a backplane, so one that names no rate is no limit.
    """
    for pattern, unit in _TYPE_RATES:
        if match := re.match(pattern, interface_type):
            return float(match[1]) * unit
    return math.inf if _STACKING.search(interface_type) else _SERIAL_RATES.get(interface_type)


def port_rate(interface: Interface) -> float | None:
    return interface.speed * _KILOBIT if interface.speed else type_rate(interface.type.value)


@dataclass(frozen=True, kw_only=True)
class End:
    """A device's interface, a device or a site with no more said, or a provider network."""

    site: Site | None = None
    device: Device | None = None
    interface: Interface | None = None
    bearers: list[Interface] = field(default_factory=list)
    """The interface's LAG and parent."""
    share: float | None = None
    """The bit/s that this link gets of a port which several divide."""
    provider_network: Reference | None = None

    @property
    def ports(self) -> list[Interface]:
        return [self.interface, *self.bearers] if self.interface else []

    @property
    def place(self) -> Device | Site | None:
        """Whichever of its device and its site has coordinates."""
        return next((it for it in (self.device, self.site) if it and it.latitude is not None), None)


class Crossing(NamedTuple):
    """A circuit, with its ends in the order in which the run meets them."""

    circuit: Circuit
    near: CircuitEnd
    far: CircuitEnd


class Span(NamedTuple):
    cables: list[Cable]
    """Several where strands run side by side, as a transmit and a receive fibre do."""
    local: bool
    """Whether it stays inside one site, where a missing length hardly matters."""


class Stretch(NamedTuple):
    """A part of a run that takes time to cross."""

    medium: Medium
    kilometres: float | None
    local: bool


@dataclass(frozen=True)
class Run:
    near: End
    far: End
    spans: list[Span] = field(default_factory=list)
    crossings: list[Crossing] = field(default_factory=list)
    panels: list[Device] = field(default_factory=list)
    radio: WirelessLink | None = None
    chassis: Reference | None = None
    """The virtual chassis that joins its ends, where no cable does."""
    up: Collection[str] = ()
    """More statuses that the user says mean in service."""

    @property
    def ends(self) -> tuple[End, End]:
        return self.near, self.far

    @property
    def interfaces(self) -> list[Interface]:
        return [end.interface for end in self.ends if end.interface]

    @property
    def cables(self) -> list[Cable]:
        return [cable for span in self.spans for cable in span.cables]

    @property
    def circuits(self) -> list[Circuit]:
        return [crossing.circuit for crossing in self.crossings]

    @property
    def parts(self) -> list[Interface | Medium]:
        return [*self.interfaces, *self.cables, *self.circuits, *filter(None, [self.radio])]

    @property
    def is_local(self) -> bool:
        return self.near.site is not None and self.near.site is self.far.site

    def outage(self) -> str | None:
        """Why it carries no traffic, if it does not."""
        bearers = [bearer for end in self.ends for bearer in end.bearers]
        states = [
            *(("an interface", "disabled") for it in self.interfaces if not it.enabled),
            *(("a device", end.device.status.value) for end in self.ends if end.device),
            *(("a circuit", circuit.state) for circuit in self.circuits),
            *(("a cable", cable.state) for cable in self.cables),
            *(("a wireless link", radio.state) for radio in [self.radio] if radio),
            *(("a LAG or parent interface", "disabled") for it in bearers if not it.enabled),
            *(("a device on the way", panel.status.value) for panel in self.panels),
        ]
        idle = (f"{part} is {state}" for part, state in states if not self.is_working(state))
        return next(idle, None)

    def is_working(self, status: str) -> bool:
        return status in _WORKING or status.lower() in self.up

    def capacity(self, *, backward: bool = False) -> float | None:
        """The least of the rates along it, in bit/s. A rate of 0 is a field left unfilled."""
        if self.chassis:
            return math.inf
        rates = [*map(port_rate, self.interfaces), self.near.share, self.far.share]
        for crossing in self.crossings:
            sender, receiver = crossing.near, crossing.far
            if backward:
                sender, receiver = receiver, sender
            sent = sender.upstream_speed or sender.port_speed
            limits = (sent, crossing.circuit.commit_rate, receiver.port_speed)
            rates += [limit * _KILOBIT for limit in limits if limit]
        return min((rate for rate in rates if rate), default=None)

    def is_held_to_share(self) -> bool:
        """Whether a port's share, and none of the interfaces' own rates, sets its capacity."""
        capacity = self.capacity()
        is_share = capacity in {end.share for end in self.ends if end.share}
        return is_share and capacity not in map(port_rate, self.interfaces)

    def stretches(self) -> list[Stretch]:
        """Between sites, a length of 0 is a field left unfilled. Inside one, no length is 0."""
        found = []
        for circuit, near, far in self.crossings:
            to_provider = any(
                it and it.kind == "provider-networks" for it in (near.place, far.place)
            )
            may_be_zero = self.is_local or to_provider or near.place == far.place
            length = circuit.kilometres if may_be_zero else circuit.kilometres or None
            found.append(Stretch(circuit, length, local=False))
        media: list[tuple[Medium, bool]] = [
            (max(span.cables, key=lambda cable: cable.kilometres or 0), span.local)
            for span in self.spans
        ]
        if self.radio:
            media.append((self.radio, self.is_local))
        for medium, local in media:
            found.append(Stretch(medium, medium.kilometres or (0.0 if local else None), local))
        return found

    def unrated_circuits(self) -> list[Circuit]:
        """If there are any, its capacity is only an upper bound."""
        return [
            circuit
            for circuit, near, far in self.crossings
            if not (circuit.commit_rate or near.port_speed or far.port_speed)
        ]
