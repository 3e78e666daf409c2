"""The parts of NetBox's REST answers that we read, for NetBox 3.3 and later."""

import re
from functools import cached_property
from typing import Any, ClassVar

from pydantic import BaseModel, IPvAnyInterface, NonNegativeFloat

_KILOMETRES = {"km": 1, "m": 1e-3, "cm": 1e-5, "mi": 1.609344, "ft": 3.048e-4, "in": 2.54e-5}


class Choice(BaseModel):
    value: str


class Reference(BaseModel):
    """A nested object. Only its address says what kind it is."""

    id: int
    url: str = ""
    name: str | None = None
    slug: str = ""

    @cached_property
    def kind(self) -> str:
        """The list that holds it, such as "interfaces" or "provider-networks"."""
        return self.url.rstrip("/").rpartition("/")[0].rpartition("/")[2]


class Port(Reference):
    """One end of a step of a trace: a device's port, a circuit's end, or where a circuit leads."""

    device: Reference | None = None
    cable: Reference | None = None


class Record(BaseModel):
    """Its fields are the ones asked for. NetBox passes over those that its version lacks."""

    path: ClassVar[str]

    id: int


class Tagged(Record):
    tags: list[Reference] = []


class Part(Tagged):
    """Something that a link is made of."""

    custom_fields: dict[str, Any] = {}


class Site(Tagged):
    path = "dcim/sites"

    name: str
    slug: str
    status: Choice | None = None
    latitude: float | None = None
    longitude: float | None = None


class Location(Record):
    path = "dcim/locations"

    site: Reference


class Device(Tagged):
    path = "dcim/devices"

    name: str | None
    site: Reference
    status: Choice
    latitude: float | None = None
    longitude: float | None = None
    virtual_chassis: Reference | None = None


class Interface(Part):
    path = "dcim/interfaces"

    name: str
    device: Reference
    type: Choice
    enabled: bool
    mgmt_only: bool
    speed: NonNegativeFloat | None
    """kbit/s"""
    cable: Reference | None
    connected_endpoints: list[Port] | None
    connected_endpoints_reachable: bool | None = None
    """Whether all the cables on the way are connected."""
    lag: Reference | None = None
    parent: Reference | None = None
    channels: int | None = None
    """How many it is divided into. Each is an interface, with this one as its parent."""
    wireless_link: Reference | None = None
    count_ipaddresses: int = 0

    @property
    def title(self) -> str:
        return f"{self.device.name or f'device#{self.device.id}'}:{self.name}"

    @property
    def peers(self) -> list[Port]:
        """The interfaces that it reaches: several, if it is the trunk end of a breakout."""
        return [port for port in self.connected_endpoints or () if port.kind == "interfaces"]


class Address(Record):
    path = "ipam/ip-addresses"

    address: IPvAnyInterface
    status: Choice
    assigned_object_id: int | None


class Cable(Part):
    path = "dcim/cables"

    status: Choice | str
    """A trace gives choices as bare text."""
    length: NonNegativeFloat | None = None
    length_unit: Choice | str | None = None
    profile: Choice | str | None = None

    @property
    def title(self) -> str:
        return f"cable#{self.id}"

    @property
    def lanes(self) -> int | None:
        """How many branches its profile divides a port into, if it is a breakout's."""
        match = re.match(r"breakout-\d+c(\d+)p-\d+c(\d+)p", _text(self.profile))
        return int(match[1]) // int(match[2]) if match else None

    @property
    def state(self) -> str:
        return _text(self.status)

    @property
    def kilometres(self) -> float | None:
        return _kilometres(self.length, self.length_unit)


class Termination(BaseModel):
    object: Port


class CableEnds(Record):
    """Apart from `Cable`, as each end costs NetBox two queries."""

    path = "dcim/cables"

    a_terminations: list[Termination] = []
    b_terminations: list[Termination] = []


class PortMapping(BaseModel):
    rear_port: int


class FrontPort(Record):
    path = "dcim/front-ports"

    rear_ports: list[PortMapping] = []
    # NetBox 4.5 put `rear_ports` in place of this.
    rear_port: Reference | None = None

    @property
    def behind(self) -> set[int]:
        """The ids of the rear ports that it leads to."""
        return {self.rear_port.id} if self.rear_port else {it.rear_port for it in self.rear_ports}


class Distant(Part):
    status: Choice
    distance: NonNegativeFloat | None = None
    distance_unit: Choice | None = None

    @property
    def state(self) -> str:
        return self.status.value

    @property
    def kilometres(self) -> float | None:
        return _kilometres(self.distance, self.distance_unit)


class WirelessLink(Distant):
    path = "wireless/wireless-links"

    @property
    def title(self) -> str:
        return f"wireless-link#{self.id}"


class CircuitEnd(BaseModel):
    id: int
    port_speed: NonNegativeFloat | None = None
    """kbit/s, towards this end"""
    upstream_speed: NonNegativeFloat | None = None
    """kbit/s, from this end, where that differs"""
    termination: Reference | None = None
    # NetBox 4.2 put `termination` in place of these two.
    site: Reference | None = None
    provider_network: Reference | None = None

    @property
    def place(self) -> Reference | None:
        return self.termination or self.site or self.provider_network


class Circuit(Distant):
    path = "circuits/circuits"

    cid: str
    provider: Reference
    commit_rate: NonNegativeFloat | None = None
    """kbit/s"""
    termination_a: CircuitEnd | None = None
    termination_z: CircuitEnd | None = None

    @property
    def title(self) -> str:
        return f"{self.provider.slug}:{self.cid}"


class VirtualCircuit(Record):
    path = "circuits/virtual-circuits"

    cid: str


class Tunnel(Record):
    path = "vpn/tunnels"

    name: str


Step = tuple[list[Port], Cable | tuple[()] | None, list[Port]]
"""Near ends, cable and far ends. The last step, from a circuit to its site, has no cable."""


def _text(choice: Choice | str | None) -> str:
    return choice.value if isinstance(choice, Choice) else choice or ""


def _kilometres(amount: float | None, unit: Choice | str | None) -> float | None:
    scale = _KILOMETRES.get(_text(unit))
    return None if amount is None or scale is None else amount * scale
