"""What NetBox holds. Lists that do not depend on each other are read side by side."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from ipaddress import IPv4Interface, IPv6Interface

from quickroute.ingest.sources.netbox_api import Filter, NetBoxApi, R, Withheld
from quickroute.ingest.sources.netbox_records import (
    Address,
    Cable,
    CableEnds,
    Circuit,
    Device,
    FrontPort,
    Interface,
    Location,
    Part,
    Site,
    Tunnel,
    VirtualCircuit,
    WirelessLink,
)
from quickroute.ingest.sources.netbox_wiring import Wiring
from quickroute.model.errors import InputError, suggestion

Addresses = dict[int, list[IPv4Interface | IPv6Interface]]

_CABLES_A_TRACE = 12  # the ends of this many cables cost NetBox about as much as one trace


class Inventory:
    """`wanted_sites` are names or slugs; if there are any, only their interfaces are listed."""

    def __init__(self, api: NetBoxApi, wanted_sites: Sequence[str]) -> None:
        self.api = api
        self.sites = api.records(Site)
        slugs = sorted({self._slug(name) for name in wanted_sites})
        self.chosen = {id for id, site in self.sites.items() if not slugs or site.slug in slugs}
        """The ids of the wanted sites."""

        cables, circuits = self._later(Cable), self._later(Circuit)
        devices = self._later(Device, exclude="config_context")
        radios = self._later(Interface, kind="wireless", site=slugs)
        wireless = self._later(WirelessLink)
        virtual, tunnels = self._later(VirtualCircuit), self._later(Tunnel)
        cabled = api.long_list(Interface, cabled="true", site=slugs)
        self.devices, self.cables, self.circuits = devices(), cables(), circuits()
        self.interfaces = cabled | {id: it for id, it in radios().items() if it.wireless_link}
        self.wireless_links = _if_allowed(wireless)
        self.overlays = {
            "virtual circuits": [it.cid for it in _if_allowed(virtual).values()],
            "tunnels": [it.name for it in _if_allowed(tunnels).values()],
        }
        self._bearers = dict(self.interfaces)
        newest = self.interfaces
        while newest:
            above = {it.id for one in newest.values() for it in (one.lag, one.parent) if it}
            missing = above - self._bearers.keys()
            newest = {id: it for id, it in api.among(Interface, missing).items() if id in missing}
            self._bearers |= newest

    def _later(self, kind: type[R], /, **filters: Filter) -> Callable[[], dict[int, R]]:
        return self.api.pool.submit(self.api.records, kind, **filters).result

    def _slug(self, name: str) -> str:
        slugs = {site.name: site.slug for site in self.sites.values()}
        slugs |= {slug: slug for slug in slugs.values()}
        if name not in slugs:
            raise InputError(f'No site "{name}" in {self.api.url}.{suggestion(name, slugs)}')
        return slugs[name]

    def parts(self) -> list[Part]:
        lists = self.interfaces, self.cables, self.circuits, self.wireless_links
        return [part for each in lists for part in each.values()]

    def bearers(self, interface: Interface) -> list[Interface]:
        """Its LAG and its parent, and theirs."""
        chain = [interface]
        for each in chain:
            above = (self._bearers.get(it.id) for it in (each.lag, each.parent) if it)
            chain += [it for it in above if it and it not in chain]
        return chain[1:]

    @cached_property
    def locations(self) -> dict[int, Location]:
        return self.api.records(Location)

    def wiring(self, direct: Collection[int], paths: int) -> Wiring:
        """Of the cables other than `direct`; or of none, if it is better to trace the `paths`."""
        others = self.cables.keys() - direct
        hidden = any(it.cable and it.cable.id not in self.cables for it in self.interfaces.values())
        if hidden or len(others) > paths * _CABLES_A_TRACE:
            others = set()
        fronts = self._later(FrontPort, cabled="true") if others else dict
        ends = self.api.among(CableEnds, others)
        cables = [(self.cables[id], ends[id]) for id in sorted(others & ends.keys())]
        return Wiring(cables, _if_allowed(fronts), self.circuits.values())

    def addresses(self, interfaces: Collection[Interface]) -> Addresses:
        """The active ones that the token may view, by the id of their interface."""
        ids = {interface.id for interface in interfaces if interface.count_ipaddresses}
        found: Addresses = defaultdict(list)
        for each in _if_allowed(lambda: self.api.among(Address, ids, "interface_id")).values():
            if each.assigned_object_id:
                found[each.assigned_object_id] += [each.address] * (each.status.value == "active")
        return dict(found)


def _if_allowed(read: Callable[[], dict[int, R]]) -> dict[int, R]:
    """A list that a token need not be allowed to view."""
    try:
        return read()
    except Withheld:
        return {}
