"""What NetBox holds, and the runs between its interfaces and sites."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

from quickroute.ingest.sources.netbox_api import NetBoxApi
from quickroute.ingest.sources.netbox_records import (
    Cable,
    Circuit,
    Device,
    Interface,
    Location,
    Port,
    Reference,
    Site,
    Step,
)
from quickroute.ingest.sources.netbox_runs import Crossing, End, Run, Span
from quickroute.model.errors import InputError, suggestion


class _Unseen(Exception):
    """A run names a record that was not listed: it is brand new, or hidden from this token."""


class Inventory:
    """Reads the lists at once, and a trace for each run that is more than one cable.

    Runs start from interfaces, so power and console cables are never met. `wanted_sites` are
    names or slugs; if there are any, only the runs that end in them are found.
    """

    def __init__(self, api: NetBoxApi, wanted_sites: Sequence[str]) -> None:
        self._api = api
        self.sites = api.records(Site)
        slugs = sorted({self._slug(name) for name in wanted_sites})
        self._chosen = {id for id, site in self.sites.items() if not slugs or site.slug in slugs}
        self.devices = api.records(Device, exclude="config_context")
        self.interfaces = api.records(Interface, cabled="true", site=slugs)
        self.cables = api.records(Cable)
        self.circuits = api.records(Circuit)
        self.left_out: Counter[str] = Counter()
        """How many things gave no run, by the reason."""

        self._crossings: dict[int, Crossing] = {}  # by the id of the near end
        for circuit in self.circuits.values():
            if (a := circuit.termination_a) and (z := circuit.termination_z):
                self._crossings[a.id] = Crossing(circuit, a, z)
                self._crossings[z.id] = Crossing(circuit, z, a)

    def runs(self, *, to_sites: bool) -> list[Run]:
        """Each run once. With `to_sites`, also the circuits that are cabled at one end or none."""
        runs: list[Run] = []
        for interface in self.interfaces.values():
            try:
                runs += self._runs_from(interface)
            except _Unseen:
                self.left_out["links through records that NetBox did not list"] += 1

        cabled = [run for run in runs if run.far.interface or run.far.provider_network]
        used = {crossing.circuit.id for run in cabled for crossing in run.crossings}
        loose = [run for run in runs if not (run.far.interface or run.far.provider_network)]
        for run in [*loose, *self._bare_circuits()]:
            circuits = {crossing.circuit.id for crossing in run.crossings}
            if circuits & used or not self._in_scope(run):
                continue
            used |= circuits
            if to_sites:
                cabled.append(run)
            else:
                self.left_out["circuits not cabled to devices (--nodes sites reads them)"] += 1
        return cabled

    def _slug(self, name: str) -> str:
        slugs = {site.name: site.slug for site in self.sites.values()}
        slugs |= {slug: slug for slug in slugs.values()}
        if name not in slugs:
            raise InputError(f'No site "{name}" in {self._api.url}.{suggestion(name, slugs)}')
        return slugs[name]

    def _in_scope(self, run: Run) -> bool:
        return all(end.site.id in self._chosen for end in (run.near, run.far) if end.site)

    def _runs_from(self, interface: Interface) -> Iterator[Run]:
        # A breakout cable gives an interface several peers. The lower id speaks for each pair.
        endpoints = interface.connected_endpoints or []
        peers = [port for port in endpoints if port.kind == "interfaces"]
        if peers:
            for peer in peers:
                if peer.id > interface.id and self._is_wanted(peer):
                    yield self._run_between(interface, self.interfaces[peer.id])
        elif endpoints or interface.link_peers_type == "circuits.circuittermination":
            steps = self._steps(interface)
            arrived = steps and steps[-1][2] and self._place(steps[-1][2][0])
            if arrived:
                yield self._run(self._end(interface), arrived, steps)
            else:
                self.left_out["cables that reach no other interface"] += 1
        else:
            self.left_out["cables that reach no other interface"] += 1

    def _is_wanted(self, peer: Port) -> bool:
        if peer.id in self.interfaces:
            return True
        if self._device(peer.device).site.id in self._chosen:
            raise _Unseen
        return False

    def _run_between(self, near: Interface, far: Interface) -> Run:
        cable = self.cables.get(near.cable.id) if near.cable else None
        if cable and near.link_peers_type == "dcim.interface":
            ends = [[Port(id=end.id, device=end.device)] for end in (near, far)]
            steps: list[Step] = [(ends[0], cable, ends[1])]
        else:
            steps = self._steps(near)
            if not steps or far.id not in (port.id for port in steps[-1][2]):
                raise _Unseen
        return self._run(self._end(near), self._end(far), steps)

    def _steps(self, interface: Interface) -> list[Step]:
        """The trace, up to the first interface: NetBox goes on through a bridged one."""
        steps = []
        for step in self._api.trace(interface.id):
            steps.append(step)
            if any(port.kind == "interfaces" for port in step[2]):
                break
        return steps

    def _run(self, near: End, far: End, steps: list[Step]) -> Run:
        run = Run(near, far)
        for starts, cable, ends in steps:
            if isinstance(cable, Cable):
                sites = {self._device(p.device).site.id for p in (*starts, *ends) if p.device}
                # Only the list of cables has their tags.
                run.spans.append(Span(self.cables.get(cable.id, cable), local=len(sites) < 2))
            if ends and ends[0].kind == "circuit-terminations":
                if ends[0].id not in self._crossings:
                    raise _Unseen
                run.crossings.append(self._crossings[ends[0].id])
        return run

    def _bare_circuits(self) -> Iterator[Run]:
        for circuit in self.circuits.values():
            crossing = circuit.termination_a and self._crossings.get(circuit.termination_a.id)
            near = self._place(crossing.near.place) if crossing else None
            far = self._place(crossing.far.place) if crossing else None
            if crossing and near and far:
                yield Run(near, far, crossings=[crossing])
            else:
                self.left_out["circuits that lack a site or provider network at an end"] += 1

    def _device(self, reference: Reference | None) -> Device:
        device = self.devices.get(reference.id) if reference else None
        if device is None or device.site.id not in self.sites:
            raise _Unseen
        return device

    def _end(self, interface: Interface) -> End:
        device = self._device(interface.device)
        return End(site=self.sites[device.site.id], device=device, interface=interface)

    def _place(self, place: Reference | None) -> End | None:
        """Where a circuit leads, unless that is too vague to be a node, as a region is."""
        if place is None:
            return None
        if place.kind == "provider-networks":
            return End(provider_network=place)
        if place.kind == "locations" and place.id in self._locations:
            place = self._locations[place.id].site
        site = self.sites.get(place.id) if place.kind == "sites" else None
        return End(site=site) if site else None

    @cached_property
    def _locations(self) -> dict[int, Location]:
        return self._api.records(Location)
