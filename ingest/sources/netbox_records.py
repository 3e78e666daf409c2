"""The parts of NetBox's REST answers that we read, for NetBox 3.3 and later."""

from typing import ClassVar

from pydantic import BaseModel, NonNegativeFloat

_KILOMETRES = {"km": 1, "m": 1e-3, "cm": 1e-5, "mi": 1.609344, "ft": 3.048e-4, "in": 2.54e-5}


class Choice(BaseModel):
    value: str


class Reference(BaseModel):
    """A nested object. Only its address says what kind it is."""

    id: int
    url: str = ""
    name: str | None = None
    slug: str = ""

    @property
    def kind(self) -> str:
        """The list that holds it, such as "interfaces" or "provider-networks"."""
        return self.url.rstrip("/").rpartition("/")[0].rpartition("/")[2]


class Port(Reference):
    """One end of a step of a trace: a device's port, a circuit's end, or where a circuit leads."""

    device: Reference | None = None


class Record(BaseModel):
    path: ClassVar[str]

    id: int
    tags: list[Reference] = []


class Site(Record):
    path = "dcim/sites"

    name: str
    slug: str
    latitude: float | None = None
    longitude: float | None = None


class Location(Record):
    path = "dcim/locations"

    site: Reference


class Device(Record):
    path = "dcim/devices"

    name: str | None
    site: Reference
    status: Choice
    latitude: float | None = None
    longitude: float | None = None


class Interface(Record):
    path = "dcim/interfaces"

    name: str
    device: Reference
    type: Choice
    enabled: bool
    mgmt_only: bool
    speed: NonNegativeFloat | None
    """kbit/s"""
    cable: Reference | None
    link_peers_type: str | None
    connected_endpoints: list[Port] | None


class Cable(Record):
    path = "dcim/cables"

    status: Choice | str
    """A trace gives choices as bare text."""
    length: NonNegativeFloat | None = None
    length_unit: Choice | str | None = None

    @property
    def state(self) -> str:
        return _text(self.status)

    @property
    def kilometres(self) -> float | None:
        return _kilometres(self.length, self.length_unit)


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


class Circuit(Record):
    path = "circuits/circuits"

    cid: str
    provider: Reference
    status: Choice
    commit_rate: NonNegativeFloat | None = None
    """kbit/s"""
    distance: NonNegativeFloat | None = None
    distance_unit: Choice | None = None
    termination_a: CircuitEnd | None = None
    termination_z: CircuitEnd | None = None

    @property
    def name(self) -> str:
        return f"{self.provider.slug}:{self.cid}"

    @property
    def kilometres(self) -> float | None:
        return _kilometres(self.distance, self.distance_unit)


Step = tuple[list[Port], Cable | tuple[()] | None, list[Port]]
"""Near ends, cable and far ends. The last step, from a circuit to its site, has no cable."""


def _text(choice: Choice | str | None) -> str:
    return choice.value if isinstance(choice, Choice) else choice or ""


def _kilometres(amount: float | None, unit: Choice | str | None) -> float | None:
    scale = _KILOMETRES.get(_text(unit))
    return None if amount is None or scale is None else amount * scale
