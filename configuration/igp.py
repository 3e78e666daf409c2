"""Where the IGP takes a packet that bears a node's label (RFC 8402 and RFC 8660)."""

import heapq
import math
from collections import Counter
from collections.abc import Sequence

from quickroute.configuration.hops import Hop
from quickroute.model.attributes import Values
from quickroute.model.network import Network

_USUAL_SRGB_START = 16_000


class Igp:
    """Links that are down count too, so that a label keeps its path when they come back."""

    def __init__(self, network: Network) -> None:
        self.unmeasured: str | None = None
        """A link without a metric. It might be on any shortest path, so then none is known."""
        self._positions = {node: position for position, node in enumerate(network.nodes)}
        self._arcs: list[list[tuple[int, int]]] = [[] for _ in network.nodes]
        columns = network.source.tolist(), network.target.tolist(), network.directed.tolist()
        for link, source, target, directed in zip(network.links, *columns, strict=True):
            metric = network.link_attributes.get(link, {}).get("metric")
            if metric is None:
                self.unmeasured = link
                break
            self._arcs[source].append((target, int(metric)))
            if not directed:
                self._arcs[target].append((source, int(metric)))
        self._nodes = network.node_attributes
        self._owners = Counter(map(_index, self._nodes.values()))

    def follows(self, hops: Sequence[Hop]) -> int:
        """How many of these hops, from the first, are the one shortest path to where they end."""
        if self.unmeasured is not None:
            return 0
        metrics = [int(hop.attributes["metric"]) for hop in hops]
        distances, ways_in = self._search(self._positions[hops[0].near], sum(metrics))
        length = 0
        for count, (hop, metric) in enumerate(zip(hops, metrics, strict=True)):
            length, node = length + metric, self._positions[hop.far]
            if distances[node] < length or ways_in[node] > 1:
                return count
        return len(hops)

    def label(self, hops: Sequence[Hop]) -> int | None:
        """The last node's label, as the first node reads it. None unless all between know it."""
        owner = self._nodes.get(hops[-1].far, {})
        readers = [self._nodes.get(hop.near, {}) for hop in hops]
        index = _index(owner)
        if index is None or self._owners[index] > 1:  # a shared SID leads to its nearest owner
            return None
        if not any("srgb_start" in node for node in (owner, *readers)):
            return index if index >= _USUAL_SRGB_START else None
        if all("srgb_start" in node and index < _block_size(node) for node in readers):
            return int(readers[0]["srgb_start"]) + index
        return None

    def _search(self, start: int, limit: int) -> tuple[dict[int, int], Counter[int]]:
        """Dijkstra's distances up to `limit`, and how many arcs reach each node at its distance."""
        distances, ways_in, queue = {start: 0}, Counter[int](), [(0, start)]
        while queue and queue[0][0] <= limit:
            distance, node = heapq.heappop(queue)
            if distance > distances[node]:
                continue
            for head, metric in self._arcs[node]:
                known = distances.get(head, math.inf)
                if distance + metric < known:
                    distances[head], ways_in[head] = distance + metric, 1
                    heapq.heappush(queue, (distance + metric, head))
                elif distance + metric == known:
                    ways_in[head] += 1
        return distances, ways_in


def _block_size(node: Values) -> int:
    """Where it is not stated, a block is taken to be too small to hold a label as an index."""
    start = int(node["srgb_start"])
    return min(int(node.get("srgb_size", min(start, _USUAL_SRGB_START))), 2**20 - start)


def _index(node: Values) -> int | None:
    """A node's SID less the start of its block, if it lies there. None if it could be either."""
    if "sid" not in node:
        return None
    sid = int(node["sid"])
    if "srgb_start" not in node or not 0 <= sid - int(node["srgb_start"]) < _block_size(node):
        return sid
    return None if sid < _block_size(node) else sid - int(node["srgb_start"])
