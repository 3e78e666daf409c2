"""The import report: what a network holds, and what looks like a slip in its source."""

import re
import unicodedata
from collections import Counter
from typing import Any

import numpy as np

from quickroute.ingest.assembly.link_ids import repeated
from quickroute.ingest.common.draft import Draft, counted, listed, quoted
from quickroute.model.arrays import Floats, Ints
from quickroute.model.network import Network

_EXAMPLES = 20


def component_sizes(network: Network) -> list[int]:
    """The number of nodes in each connected part, largest first, whatever the links' state."""
    root = np.arange(len(network.nodes), dtype=np.int32)
    one: Ints = network.source
    other: Ints = network.target
    while len(one):
        # Hang each root below its smallest neighbouring root, then flatten the trees.
        np.minimum.at(root, np.maximum(one, other), np.minimum(one, other))
        while ((above := root[root]) != root).any():
            root = above
        one, other = root[one], root[other]
        apart = one != other
        one, other = one[apart], other[apart]
    sizes = np.bincount(root)
    return sorted(sizes[sizes > 0].tolist(), reverse=True)


def _span(values: Floats) -> list[float] | None:
    finite = values[np.isfinite(values)]
    return [float(finite.min()), float(finite.max())] if len(finite) else None


def _pairs(network: Network) -> Ints:
    """A number for each link, which the links with the same ends and direction share."""
    source, target = network.source.astype(np.int64), network.target.astype(np.int64)
    turned = ~network.directed & (source > target)
    first, second = np.where(turned, target, source), np.where(turned, source, target)
    pairs: Ints = (first * len(network.nodes) + second) * 2 + network.directed
    return pairs


def census(network: Network) -> dict[str, Any]:
    """The part of the report that any network has, wherever it came from."""
    up = (network.capacity > 0) & np.isfinite(network.delay)
    labels = Counter(label for label in network.labels or () if label)
    sizes, pairs = component_sizes(network), np.sort(_pairs(network))
    capacities = np.sort(network.capacity[up])
    return {
        "nodes": len(network.nodes),
        "links": len(network.links),
        "unitless": network.unitless,
        "directed_links": int(network.directed.sum()),
        "parallel_links": int((pairs[1:] == pairs[:-1]).sum()),
        "self_loops": int((network.source == network.target).sum()),
        "links_down": int((~up).sum()),
        "estimated_links": 0 if network.estimated is None else int((network.estimated > 0).sum()),
        "non_transit_nodes": int((~network.transit).sum()),
        "capacities": int((capacities[1:] != capacities[:-1]).sum() + up.any()),
        "capacity_range": _span(capacities),
        "delay_range": _span(network.delay[up]),
        "components": len(sizes),
        "component_sizes": sizes[:_EXAMPLES],
        "repeated_labels": {label: count for label, count in labels.items() if count > 1},
        "risk_groups": len({group for groups in network.risk_groups.values() for group in groups}),
    }


def _both_ways(network: Network) -> list[tuple[int, int]]:
    """The pairs of nodes that have a full-duplex link listed from each end."""
    links = repeated(_pairs(network))
    links = links[~network.directed[links]]
    ends = set(zip(network.source[links].tolist(), network.target[links].tolist(), strict=True))
    return sorted((one, other) for one, other in ends if one < other and (other, one) in ends)


def _name_slips(network: Network) -> list[str]:
    names = list(map(str, network.nodes))
    joined = "\0".join(names) + "\0"
    folded = unicodedata.normalize("NFKC", joined).lower()
    if " " in folded:  # between digits, a gap makes another name
        folded = re.sub(r"[ _-](?:(?<!\d.)|(?!\d))", "", folded)
    for mark in ".,;":
        folded = folded.replace(mark + "\0", "\0")
    if folded == joined or len(keys := folded.split("\0")[:-1]) != len(names):
        return []
    if len(set(keys)) == len(keys):
        return []
    counts = Counter(keys)
    alike = sorted((key, name) for key, name in zip(keys, names, strict=True) if counts[key] > 1)
    shown = listed([quoted(name) for _, name in alike], most=6)
    spaced = len({name.count(" ") for key, name in alike if key == alike[0][0]}) > 1
    how = "white space" if spaced else "letter case"
    return [f"Names that differ only in {how} or punctuation are different nodes: {shown}."]


def import_report(draft: Draft, network: Network) -> dict[str, Any]:
    """All that `inspect` shows of a network that has just been read."""
    report = {"format": draft.format} | census(network)
    warnings = list(draft.warnings)
    both_ways = _both_ways(network) if draft.tabular and report["parallel_links"] else []
    pairs = [[network.nodes[end] for end in pair] for pair in both_ways[:_EXAMPLES]]
    if pairs:
        shown = listed([f"{one}/{other}" for one, other in pairs], len(both_ways))
        warnings.append(
            f"Listed in both directions, and kept as parallel full-duplex links: "
            f"{counted(len(both_ways), 'pair')} ({shown}). If each row is one way, pass --directed."
        )
    if draft.tabular:
        warnings += _name_slips(network)
    both = {"count": len(both_ways), "pairs": pairs}
    return report | draft.details | {"both_directions": both, "warnings": warnings}
