"""Finds the runs in an inventory, and names whatever gives none."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from quickroute.ingest.sources.netbox_inventory import Inventory
from quickroute.ingest.sources.netbox_paths import Path, find_ways
from quickroute.ingest.sources.netbox_records import Cable, Device, Interface, Reference
from quickroute.ingest.sources.netbox_runs import Crossing, End, Run, Span, port_rate
from quickroute.ingest.sources.netbox_wiring import Way


class _Unseen(Exception):
    """A run names a record that was not listed: it is brand new, or hidden from this token."""


class Survey:
    """Runs start from interfaces, so power and console cables are never met.

    A run that `is_wanted` refuses may come in several guesses, which the caller must drop.
    """

    def __init__(self, inventory: Inventory, is_wanted: Callable[[Run], bool]) -> None:
        self._inventory, self._is_wanted = inventory, is_wanted
        self.left_out: dict[str, list[str]] = defaultdict(list)
        """The names of the things that gave no run, by the reason."""
        self._crossings: dict[int, Crossing] = {}  # by the id of the near end
        for circuit in inventory.circuits.values():
            if (a := circuit.termination_a) and (z := circuit.termination_z):
                self._crossings[a.id] = Crossing(circuit, a, z)
                self._crossings[z.id] = Crossing(circuit, z, a)
        # A trunk end may list no peers while one of its branches is unfinished.
        self._peers: dict[int, set[int]] = defaultdict(set)
        for interface in inventory.interfaces.values():
            for peer in interface.peers:
                self._peers[interface.id].add(peer.id)
                self._peers[peer.id].add(interface.id)

    def runs(self, *, to_sites: bool) -> list[Run]:
        """Each run once. With `to_sites`, also the circuits that are cabled at one end or none."""
        runs = [*self._cabled_runs(), *self._wireless_runs()]
        whole = [run for run in runs if run.far.interface or run.far.provider_network]
        used = {circuit.id for run in whole for circuit in run.circuits}
        loose = [run for run in runs if not (run.far.interface or run.far.provider_network)]
        for run in [*loose, *self._bare_circuits()]:
            circuits = {circuit.id for circuit in run.circuits}
            sites = {end.site.id for end in run.ends if end.site}
            if circuits & used or not sites <= self._inventory.chosen:
                continue
            used |= circuits
            if to_sites:
                whole.append(run)
            else:
                reason = "circuits not cabled to devices (--nodes sites reads them)"
                self.left_out[reason].append("--".join(it.title for it in run.circuits))
        for kind, names in self._inventory.overlays.items():
            if names:
                self.left_out[f"{kind}, which add no capacity"] += names
        return whole

    @contextmanager
    def _unless_unseen(self, interface: Interface) -> Iterator[None]:
        try:
            yield
        except _Unseen:
            self.left_out["links through records that NetBox did not list"].append(interface.title)

    def _paths(self) -> list[Path]:
        """Each starts at its branch end, as a trace from a trunk end merges the branches."""
        interfaces = self._inventory.interfaces
        cabled = [interface for interface in interfaces.values() if interface.cable]
        between: dict[tuple[int, ...], Path] = {}
        for interface in sorted(cabled, key=lambda it: len(it.peers)):
            for peer in interface.peers:
                with self._unless_unseen(interface):
                    if peer.id in interfaces:
                        pair = tuple(sorted((interface.id, peer.id)))
                        between.setdefault(pair, Path(interface, peer))
                    elif self._device(peer.device).site.id in self._inventory.chosen:
                        raise _Unseen
        parents = {interface.parent.id for interface in cabled if interface.parent}
        for interface in cabled:
            goals = interface.connected_endpoints or []
            if not self._peers[interface.id]:
                branches = Counter(goal.id for goal in goals)
                between |= {
                    (interface.id, -it.id): Path(interface, it, branches[it.id]) for it in goals
                }
                if not goals and interface.id not in parents:
                    between[interface.id, 0] = Path(interface)
        return [between[key] for key in sorted(between)]

    def _cabled_runs(self) -> Iterator[Run]:
        paths = self._paths()
        for path, ways in zip(paths, find_ways(self._inventory, paths, self._matters), strict=True):
            with self._unless_unseen(path.start):
                if runs := [run for way in ways if (run := self._run(path, way))]:
                    yield from runs
                elif path.goal:
                    raise _Unseen
                else:
                    self.left_out["cables that reach no other interface"].append(path.start.title)

    def _matters(self, path: Path, way: Way) -> bool:
        try:
            run = self._run(path, way)
        except _Unseen:
            return True
        return run is None or self._is_wanted(run)

    def _run(self, path: Path, way: Way) -> Run | None:
        """Between two interfaces, it starts at the lower id."""
        near = self._end(path.start)
        peer = path.peer and self._inventory.interfaces[path.peer.id]
        far = self._end(peer) if peer else self._place(way[-1][2][0])
        if far is None:
            return None
        if peer and peer.id < path.start.id:
            near, far, way = far, near, [(ends, cable, starts) for starts, cable, ends in way[::-1]]
        run, listed = Run(near, far), self._inventory.cables
        for starts, cable, ends in way:
            if isinstance(cable, Cable):
                sites = {self._device(p.device).site.id for p in (*starts, *ends) if p.device}
                # A trace gives only the first cable of a step, and without its tags.
                beside = {port.cable.id for port in starts if port.cable} - {cable.id}
                if not beside <= listed.keys():
                    raise _Unseen
                cables = [listed.get(cable.id, cable), *(listed[id] for id in sorted(beside))]
                run.spans.append(Span(cables, local=len(sites) < 2))
            if ends and ends[0].kind == "circuit-terminations":
                if ends[0].id not in self._crossings:
                    raise _Unseen
                run.crossings.append(self._crossings[ends[0].id])
            elif ends and ends[0].kind in ("front-ports", "rear-ports"):
                run.panels.append(self._device(ends[0].device))
        return run

    def _wireless_runs(self) -> Iterator[Run]:
        ends: dict[int, list[Interface]] = defaultdict(list)
        for interface in self._inventory.interfaces.values():
            if interface.wireless_link:
                ends[interface.wireless_link.id].append(interface)
        for id, (near, *others) in ends.items():
            with self._unless_unseen(near):
                if others and (radio := self._inventory.wireless_links.get(id)):
                    yield Run(self._end(near), self._end(others[0]), radio=radio)
                elif others:
                    self.left_out["wireless links that the token may not view"].append(near.title)
                elif self._inventory.chosen == self._inventory.sites.keys():
                    raise _Unseen

    def _bare_circuits(self) -> Iterator[Run]:
        for circuit in self._inventory.circuits.values():
            crossing = circuit.termination_a and self._crossings.get(circuit.termination_a.id)
            near = self._place(crossing.near.place) if crossing else None
            far = self._place(crossing.far.place) if crossing else None
            if crossing and near and far:
                yield Run(near, far, crossings=[crossing])
            else:
                reason = "circuits that lack a site or provider network at an end"
                self.left_out[reason].append(circuit.title)

    def _device(self, reference: Reference | None) -> Device:
        device = self._inventory.devices.get(reference.id) if reference else None
        if device is None or device.site.id not in self._inventory.sites:
            raise _Unseen
        return device

    def _end(self, interface: Interface) -> End:
        device, bearers = self._device(interface.device), self._inventory.bearers(interface)
        share = self._branch_share(interface)
        for parent in bearers:
            if parent.channels and (rate := port_rate(parent)):
                share = rate if interface.speed else rate / parent.channels
        site = self._inventory.sites[device.site.id]
        return End(site=site, device=device, interface=interface, bearers=bearers, share=share)

    def _branch_share(self, trunk: Interface) -> float | None:
        """One lane of a breakout's port; or an equal part, unless the branches fit as they are."""
        peers, rate = self._peers[trunk.id], port_rate(trunk)
        branches = max(len(peers), len(trunk.connected_endpoints or ()))
        trunks = max((len(self._peers[peer]) for peer in peers), default=1)
        if branches <= trunks or not rate:
            return None
        cable = self._inventory.cables.get(trunk.cable.id) if trunk.cable else None
        if cable and cable.lanes:
            return rate / cable.lanes
        known = filter(None, map(self._inventory.interfaces.get, peers))
        rates = list(filter(None, map(port_rate, known)))
        fit = len(rates) == branches and sum(rates) <= rate * trunks
        return None if fit else rate * trunks / branches

    def _place(self, place: Reference | None) -> End | None:
        """Where a circuit leads, unless that is too vague to be a node, as a region is."""
        if place is None:
            return None
        if place.kind == "provider-networks":
            return End(provider_network=place)
        if place.kind == "locations" and place.id in self._inventory.locations:
            place = self._inventory.locations[place.id].site
        site = self._inventory.sites.get(place.id) if place.kind == "sites" else None
        return End(site=site) if site else None
