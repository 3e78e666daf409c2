"""Links that NetBox implies and does not list: in a virtual chassis, and across a provider."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations

import numpy as np

from quickroute.ingest.assembly.geography import great_circle
from quickroute.ingest.common.draft import Draft, Node, listed, quoted
from quickroute.ingest.sources.netbox_records import Reference
from quickroute.ingest.sources.netbox_runs import End, Run
from quickroute.model.network import PROVIDER

MESHED_EDGES = 64  # a full mesh of these has 2,016 links
_UPLINKS = 3


def chassis_runs(runs: list[Run]) -> Iterator[Run]:
    """A run for each two members of a virtual chassis that have links, unless cables join them."""
    members: dict[int, dict[int, End]] = defaultdict(dict)
    stacked: dict[int, set[int]] = {}  # the members that cables join to each
    for run in runs:
        ends = [(end, end.device) for end in run.ends if end.device]
        inside = [(end, it.id, it.virtual_chassis.id) for end, it in ends if it.virtual_chassis]
        for end, device, chassis in inside:
            members[chassis][device] = End(site=end.site, device=end.device)
            stacked.setdefault(device, {device})
        if len(inside) == 2 and inside[0][2] == inside[1][2]:
            joined = stacked[inside[0][1]] | stacked[inside[1][1]]
            stacked |= dict.fromkeys(joined, joined)
    for ends_by_id in members.values():
        for one, other in combinations(sorted(ends_by_id), 2):
            near, far = ends_by_id[one], ends_by_id[other]
            if other not in stacked[one] and near.device:
                yield Run(near, far, chassis=near.device.virtual_chassis)


class ProviderNetwork:
    """An edge node at each site that it serves, and links between them as the crow flies.

    Its own node is then only somewhere to send to. With no basis for a delay, that one node stands
    for all the edges, and is crossed in no time.
    """

    def __init__(self, network: Reference, served: Iterable[End], has_default_delay: bool) -> None:
        self.id, self.name = f"{PROVIDER}{network.id}", network.name or ""
        self._edges: dict[str, Node] = {}
        for end in served:
            key, label = _where(end)
            place = end.site if end.site and end.site.latitude is not None else end.place
            if key not in self._edges or place:
                point = (place.longitude, place.latitude) if place else (None, None)
                self._edges[key] = Node(f"{self.name} at {label}", *point)
        located = any(edge.latitude is not None for edge in self._edges.values())
        self._can_be_crossed = len(self._edges) > 1
        self._has_edges = self._can_be_crossed and (located or has_default_delay)

    def add_node(self, draft: Draft, served: End) -> str:
        """The node at which a circuit from `served` arrives."""
        draft.add_node(self.id, label=self.name, transit=not self._has_edges)
        if not self._has_edges:
            return self.id
        key, _ = _where(served)
        draft.add_node(f"{self.id}@{key}", **self._edges[key]._asdict())
        return f"{self.id}@{key}"

    def add_links(self, draft: Draft) -> None:
        if not self._has_edges:
            if self._can_be_crossed:
                draft.warnings.append(
                    f"Routes cross the provider network {quoted(self.name)} in no time, as none of "
                    "its sites has coordinates. Fill them in, or pass --default-delay."
                )
            return
        unplaced = sorted(key for key, edge in self._edges.items() if edge.latitude is None)
        draft.warnings.append(
            f"NetBox has no delays for the provider network {quoted(self.name)}. Routes cross it "
            "by the distance between its sites, and the true delay is longer."
            + (f" These have no coordinates: {listed(unplaced)}." if unplaced else "")
        )
        # Only the circuits into it have rates. Assembly finds each delay from the coordinates.
        for one, other in _mesh(self._edges):
            id, ends = f"{self.id}:{one}--{other}", (f"{self.id}@{one}", f"{self.id}@{other}")
            draft.add_link(*ends, where=id, id=id, capacity=math.inf, risk_groups=[self.id])
        for key in sorted(self._edges):
            id = f"{self.id}:{key}"
            draft.add_link(
                f"{self.id}@{key}", self.id, where=id, id=id, capacity=math.inf, length=0
            )


def provider_networks(runs: list[Run], *, has_default_delay: bool) -> dict[int, ProviderNetwork]:
    served: dict[int, tuple[Reference, list[End]]] = {}
    for run in runs:
        for end, other in (run.ends, run.ends[::-1]):
            if network := end.provider_network:
                served.setdefault(network.id, (network, []))[1].append(other)
    return {id: ProviderNetwork(*it, has_default_delay) for id, it in served.items()}


def _where(end: End) -> tuple[str, str]:
    if end.site:
        return end.site.slug, end.site.name
    assert end.provider_network is not None
    return f"{PROVIDER}{end.provider_network.id}", end.provider_network.name or ""


def _mesh(edges: Mapping[str, Node]) -> list[tuple[str, str]]:
    """All pairs; or those of the most widely spread edges, with the rest on the nearest ones."""
    keys = sorted(edges, key=lambda key: (edges[key].latitude is None, key))
    if len(keys) <= MESHED_EDGES:
        return list(combinations(sorted(keys), 2))
    points = np.array([(edges[key].longitude, edges[key].latitude) for key in keys], float)
    core: list[int] = []
    distances, gaps = [], np.full(len(keys), np.inf)
    while len(core) < MESHED_EDGES:  # farthest-point sampling
        core.append(int(gaps.argmax()))
        distances.append(np.nan_to_num(great_circle(points[core[-1:]], points)))
        gaps = np.minimum(gaps, distances[-1])
        gaps[core] = -1
    nearest = np.argsort(distances, axis=0, kind="stable")[:_UPLINKS].T.tolist()
    pairs = [*combinations(core, 2)]
    pairs += [(at, core[hub]) for at, hubs in enumerate(nearest) if gaps[at] >= 0 for hub in hubs]
    return sorted((min(keys[a], keys[b]), max(keys[a], keys[b])) for a, b in pairs)
