"""Runs as a draft's links, with ids that people can type and that no filter or order changes."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import product

from quickroute.ingest.assembly.values import SECONDS_PER_KM
from quickroute.ingest.common.draft import Draft, counted, listed
from quickroute.ingest.sources.netbox_fields import CustomFields, Delay
from quickroute.ingest.sources.netbox_inventory import Addresses, Inventory
from quickroute.ingest.sources.netbox_joins import ProviderNetwork
from quickroute.ingest.sources.netbox_records import Device
from quickroute.ingest.sources.netbox_report import is_unrated
from quickroute.ingest.sources.netbox_runs import End, Run


class LinkWriter:
    def __init__(
        self,
        draft: Draft,
        inventory: Inventory,
        providers: Mapping[int, ProviderNetwork],
        fields: CustomFields,
        addresses: Addresses,
        *,
        by_site: bool,
    ) -> None:
        self._draft, self._providers, self._fields = draft, providers, fields
        self._addresses, self._by_site = addresses, by_site
        # A name is unique only within a site and tenant, and a device need not have one.
        self._uses = Counter(device.name for device in inventory.devices.values())

    def link_id(self, run: Run) -> str:
        """Its two interfaces; or its circuit, if one end has no interface."""
        if run.chassis:
            members = sorted(self._device_id(end.device) for end in run.ends if end.device)
            return f"virtual-chassis#{run.chassis.id}:{'--'.join(members)}"
        ports = [
            f"{self._device_id(end.device)}:{end.interface.name}"
            for end in run.ends
            if end.device and end.interface
        ]
        if len(ports) == 2:
            return "--".join(sorted(ports))
        circuits = sorted(circuit.title for circuit in run.circuits)
        return "--".join([*(ports if run.far.provider_network else ()), *circuits])

    def write(self, links: list[tuple[str, Run]]) -> None:
        # Links that share a trunk cable or a circuit fail together.
        users = Counter(conduit for _, run in links for conduit in _conduits(run))
        on_circuit: dict[str, list[str]] = defaultdict(list)
        for id, run in links:
            ids = self._add_run(id, run, [it for it in _conduits(run) if users[it] > 1])
            for circuit in run.circuits:
                on_circuit[circuit.title] += ids
        self._draft.details["circuits"] = dict(sorted(on_circuit.items()))
        for provider in self._providers.values():
            provider.add_links(self._draft)
        self._warn_of_addresses(links)

    def _add_run(self, id: str, run: Run, shared: list[str]) -> list[str]:
        """One full-duplex link, or one for each way if their capacities differ. Returns the ids."""
        fields, delay = self._fields, self._fields.delay(run)
        nodes = self._add_node(run.near, run.far), self._add_node(run.far, run.near)
        capacities = fields.capacity(run), fields.capacity(run, backward=True)
        directed = capacities[0] != capacities[1]
        ids = [f"{id}:from:{node}" for node in nodes] if directed else [id]
        guessed = {"capacity": is_unrated(run, fields), "delay": delay.estimated}
        names = [end.interface.name if end.interface else None for end in run.ends]
        addresses = self._address_pair(run)
        least = Delay() if delay.is_known else fields.delay(run, trust_zeros=True)
        if least.kilometres is not None:
            least = Delay(least.kilometres * SECONDS_PER_KM)
        if delay.seconds is not None:
            self._draft.units["delay"] = "s"
        for start, link in enumerate(ids):
            self._draft.add_link(
                nodes[start],
                nodes[1 - start],
                where=link,
                id=link,
                capacity=capacities[start],
                delay=delay.seconds,
                length=delay.kilometres,
                least_delay=least.seconds,
                estimated=" ".join(role for role, is_guess in guessed.items() if is_guess),
                directed=directed,
                down=run.outage() is not None,
                risk_groups=sorted({*shared, *fields.risk_groups(run)}),
                source_interface=names[start],
                target_interface=names[1 - start],
                source_address=addresses[start],
                target_address=addresses[1 - start],
                metric=fields.metric(run),
                circuit=", ".join(sorted(circuit.cid for circuit in run.circuits)),
            )
        return ids

    def _device_id(self, device: Device) -> str:
        if device.name and self._uses[device.name] == 1:
            return device.name
        return f"{device.name or 'device'}#{device.id}"

    def _add_node(self, end: End, other: End) -> str:
        if end.site is None:
            assert end.provider_network is not None
            return self._providers[end.provider_network.id].add_node(self._draft, other)
        device = None if self._by_site else end.device
        place = device if device and device.latitude is not None else end.site
        id, label = (
            (self._device_id(device), device.name) if device else (end.site.slug, end.site.name)
        )
        self._draft.add_node(
            id, label=label or "", longitude=place.longitude, latitude=place.latitude
        )
        return id

    def _address_pair(self, run: Run) -> list[str | None]:
        """Each end's own, or else its LAG's: two in one subnet if possible, and IPv4 first."""
        choices = []
        for end in run.ends:
            found = next(filter(None, (self._addresses.get(port.id) for port in end.ports)), [])
            choices.append(sorted(found, key=lambda address: address.version))
        facing = ((one, other) for one, other in product(*choices) if one.network == other.network)
        pair = next(facing, None) or [found[0] if found else None for found in choices]
        return [str(address) if address else None for address in pair]

    def _warn_of_addresses(self, links: list[tuple[str, Run]]) -> None:
        ports = {it.id: it for _, run in links for end in run.ends for it in end.ports}.values()
        if hidden := [
            it.title for it in ports if it.count_ipaddresses and it.id not in self._addresses
        ]:
            self._draft.warnings.append(
                f"The token may not view the IP addresses of {counted(len(hidden), 'interface')} "
                f"({listed(hidden, most=3)}), so links lack them."
            )


def _conduits(run: Run) -> set[str]:
    return {*(cable.title for cable in run.cables), *(circuit.title for circuit in run.circuits)}
