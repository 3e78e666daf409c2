"""NetBox as a network: devices or sites are the nodes, and each run of cable is a link."""

from collections import Counter
from collections.abc import Sequence

from quickroute.ingest.assembly.assembler import assemble
from quickroute.ingest.common.draft import Column, Draft, counted
from quickroute.ingest.sources.live_source import NetBoxSource
from quickroute.ingest.sources.netbox_api import NetBoxApi
from quickroute.ingest.sources.netbox_inventory import Inventory
from quickroute.ingest.sources.netbox_records import Device, Record
from quickroute.ingest.sources.netbox_runs import End, Run
from quickroute.model.errors import InputError, suggestion
from quickroute.model.network import Network


def read_netbox_source(source: NetBoxSource) -> Network:
    options = source.read_options()
    token = source.token.get_secret_value() if source.token else None
    with NetBoxApi(source.url, token) as api:
        inventory = Inventory(api, source.site)
        runs = inventory.runs(to_sites=source.nodes == "sites")
    draft = Draft(name=source.url, format="netbox", units={"capacity": "bit/s", "length": "km"})
    left_out = inventory.left_out
    _check_tags(source, runs)
    runs = [run for run in runs if not source.tag or _is_tagged(run, source.tag)]
    runs = [run for run in runs if _is_link(run, source, left_out)]

    draft.details["left_out"] = dict(left_out)
    draft.warnings += [f"Left out: {what}: {count:,}." for what, count in left_out.items()]
    if not runs:
        problem = f"{source.url} has no links between {source.nodes} that match."
        raise InputError("\n".join([problem, *draft.warnings]))
    _fill(draft, runs, _Namer(inventory, by_site=source.nodes == "sites"))
    _note_assumptions(draft, runs)
    return assemble(draft, options)


def _tags(*records: Record | None) -> set[str]:
    tags = [tag for record in records if record for tag in record.tags]
    return {name for tag in tags for name in (tag.slug, tag.name) if name}


def _check_tags(source: NetBoxSource, runs: list[Run]) -> None:
    known: set[str] = set()
    for run in runs if source.tag else ():
        known |= _tags(*run.parts, run.near.device, run.near.site, run.far.device, run.far.site)
    for tag in source.tag:
        if tag not in known:
            raise InputError(
                f'No link in {source.url} has the tag "{tag}".{suggestion(tag, sorted(known))}'
            )


def _is_tagged(run: Run, wanted: Sequence[str]) -> bool:
    """Whether a part of the run has one of the tags, or else each of its ends has."""
    ends = [_tags(end.device, end.site) for end in (run.near, run.far) if end.site]
    on_each_end = bool(ends) and all(tags.intersection(wanted) for tags in ends)
    return on_each_end or bool(_tags(*run.parts).intersection(wanted))


def _is_link(run: Run, source: NetBoxSource, left_out: Counter[str]) -> bool:
    if any(interface.mgmt_only for interface in run.interfaces):
        left_out["links of management interfaces"] += 1
        return False
    return not (source.nodes == "sites" and run.near.site and run.near.site is run.far.site)


class _Namer:
    """Ids that people can type, and that no filter or order of reading changes."""

    def __init__(self, inventory: Inventory, *, by_site: bool) -> None:
        self.by_site = by_site
        # A name is unique only within a site and tenant, and a device need not have one.
        self._uses = Counter(device.name for device in inventory.devices.values())

    def device(self, device: Device) -> str:
        if device.name and self._uses[device.name] == 1:
            return device.name
        return f"{device.name or 'device'}#{device.id}"

    def add_node(self, draft: Draft, end: End) -> str:
        if end.site is None:
            assert end.provider_network is not None
            id = f"provider-network#{end.provider_network.id}"
            draft.add_node(id, label=end.provider_network.name or "")
            return id
        device = None if self.by_site else end.device
        place = device if device and device.latitude is not None else end.site
        id, label = (self.device(device), device.name) if device else (end.site.slug, end.site.name)
        draft.add_node(id, label=label or "", longitude=place.longitude, latitude=place.latitude)
        return id

    def link(self, run: Run) -> str:
        """Its two interfaces; or its circuit, if one end has no interface."""
        ports = [
            f"{self.device(end.device)}:{end.interface.name}"
            for end in (run.near, run.far)
            if end.device and end.interface
        ]
        if len(ports) == 2:
            return "--".join(sorted(ports))
        circuits = sorted(crossing.circuit.name for crossing in run.crossings)
        return "--".join([*(ports if run.far.provider_network else ()), *circuits])


def _conduits(run: Run) -> list[str]:
    cables = [f"cable#{span.cable.id}" for span in run.spans]
    return sorted({*cables, *(crossing.circuit.name for crossing in run.crossings)})


def _fill(draft: Draft, runs: list[Run], namer: _Namer) -> None:
    # Links that share a trunk cable or a circuit fail together.
    users = Counter(conduit for run in runs for conduit in _conduits(run))
    estimated = Column()
    for run in runs:
        near, far = (namer.add_node(draft, end) for end in (run.near, run.far))
        id, out, back = namer.link(run), run.capacity(), run.capacity(backward=True)
        ways = [(near, far, id, out)]
        if out != back:
            ways = [(near, far, f"{id}:from:{near}", out), (far, near, f"{id}:from:{far}", back)]
        for source, target, link, capacity in ways:
            draft.add_link(
                source,
                target,
                where=link,
                id=link,
                capacity=capacity,
                length=run.kilometres(),
                directed=out != back,
                down=run.outage() is not None,
                risk_groups=[conduit for conduit in _conduits(run) if users[conduit] > 1],
            )
            estimated.values.append("capacity" if run.has_unrated_circuit() else "")
    draft.links["estimated"] = estimated


def _note_assumptions(draft: Draft, runs: list[Run]) -> None:
    outages = Counter(run.outage() for run in runs)
    draft.details["down_because"] = {why: count for why, count in outages.items() if why}
    working = [run for run in runs if run.outage() is None and run.capacity()]
    for key, count, sentence in (
        (
            "speeds_from_types",
            sum(not all(interface.speed for interface in run.interfaces) for run in working),
            "An interface with no speed counts at the rate of its type, on {}.",
        ),
        (
            "unrated_circuits",
            sum(run.has_unrated_circuit() for run in working),
            "A circuit with no commit rate or port speed counts as no limit, on {}.",
        ),
        (
            "unmeasured_cables",
            sum(run.has_unmeasured_local_cable() for run in working),
            "A cable inside a site with no length counts as 0 m, on {}.",
        ),
    ):
        if count:
            draft.details[key] = count
            draft.warnings.append(sentence.format(counted(count, "link")))
