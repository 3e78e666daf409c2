"""What a user could assemble from other libraries. Each returns the time and the path.

All run the r* loop, stop as soon as even the top capacity could not win, and prepare what they
can beforehand, untimed. With few capacities that includes a graph for each level.
"""

import math
import warnings
from bisect import bisect_right

import numpy as np

FEW_LEVELS = 16


class RStarLoop:
    """A subclass gives `shortest`, which returns (delay, capacity, path) or None."""

    def __init__(self, network):
        both, self.count = ~network.directed, len(network.nodes)
        self.tail = np.concatenate([network.source, network.target[both]]).astype(np.int64)
        head = np.concatenate([network.target, network.source[both]])
        self.capacity, self.delay = (
            np.concatenate([by, by[both]]) for by in (network.capacity, network.delay)
        )
        # A non-transit node is entered through a twin that has no way out.
        closed = np.flatnonzero(~network.transit)
        entrance = np.arange(self.count)
        entrance[closed] = self.count + np.arange(len(closed))
        self.head, self.entrance = entrance[head], entrance.tolist()
        self.count += len(closed)
        self.levels = np.unique(self.capacity).tolist()
        self.network = network

    def by_level(self, make):
        """`make(arcs)` for each level, if there are few."""
        few = len(self.levels) <= FEW_LEVELS
        return [make(np.flatnonzero(self.capacity >= floor)) for floor in self.levels if few]

    def route(self, source, target, size):
        best, level, least = (math.inf, None), 0, size / self.levels[-1]
        while level < len(self.levels):
            found = self.shortest(level, source, self.entrance[target], best[0] - least)
            if found is None:
                break
            delay, capacity, path = found
            if delay + size / capacity < best[0]:
                best = delay + size / capacity, path
            if delay + least >= best[0]:
                break
            level = bisect_right(self.levels, capacity)
        return best


class NetworkX(RStarLoop):
    def __init__(self, network):
        import networkx

        super().__init__(network)
        self.nx, self.graph = networkx, networkx.DiGraph()
        self.graph.add_nodes_from(range(self.count))
        columns = (each.tolist() for each in (self.tail, self.head, self.capacity, self.delay))
        self.graph.add_edges_from(
            (u, v, {"capacity": c, "delay": d}) for u, v, c, d in zip(*columns, strict=True)
        )

    def shortest(self, level, source, target, limit):
        floor, graph = self.levels[level], self.graph

        def weight(u, v, arc):
            return arc["delay"] if arc["capacity"] >= floor else None

        try:
            delay, path = self.nx.bidirectional_dijkstra(graph, source, target, weight)
        except self.nx.NetworkXNoPath:
            return None
        return delay, min(graph[u][v]["capacity"] for u, v in self.nx.utils.pairwise(path)), path


class SciPy(RStarLoop):
    def __init__(self, network):
        from scipy import sparse

        super().__init__(network)
        self.sparse, shape = sparse, (self.count, self.count)
        tail, head = self.tail.astype(np.int32), self.head.astype(np.int32)
        self.whole, self.widths = (
            sparse.csr_array((values, (tail, head)), shape)
            for values in (self.delay, self.capacity)
        )
        self.delays = self.whole.data
        self.graphs = self.by_level(
            lambda arcs: sparse.csr_array((self.delay[arcs], (tail[arcs], head[arcs])), shape)
        )

    def shortest(self, level, source, target, limit):
        if not self.graphs:
            self.whole.data = np.where(self.widths.data >= self.levels[level], self.delays, np.inf)
        graph = self.graphs[level] if self.graphs else self.whole
        delay, parent = self.sparse.csgraph.dijkstra(
            graph, indices=source, return_predecessors=True, limit=limit
        )
        if delay[target] == np.inf:
            return None
        path = [target]
        while path[-1] != source:
            path.append(parent.item(path[-1]))
        return delay[target], self.widths[path[1:], path[:-1]].min(), path[::-1]


class IGraph(RStarLoop):
    def __init__(self, network):
        super().__init__(network)
        self.graphs = self.by_level(self.graph_of) or [self.graph_of(np.arange(len(self.tail)))]
        warnings.filterwarnings("ignore", "Couldn't reach")

    def graph_of(self, arcs):
        import igraph

        ends = np.column_stack([self.tail[arcs], self.head[arcs]])
        return igraph.Graph(self.count, ends, directed=True), arcs, self.delay[arcs].tolist()

    def shortest(self, level, source, target, limit):
        if len(self.graphs) == len(self.levels):
            graph, arcs, weights = self.graphs[level]
        else:
            graph, arcs, _ = self.graphs[0]
            weights = np.where(self.capacity >= self.levels[level], self.delay, np.inf).tolist()
        path = arcs[graph.get_shortest_path(source, target, weights, output="epath")]
        # igraph takes a link of infinite weight if there is no other way.
        if not len(path) or self.capacity[path].min() < self.levels[level]:
            return None
        return self.delay[path].sum(), self.capacity[path].min(), path


class RoutingKit(RStarLoop):
    """A metric a level, in nanoseconds. With no `order`, it uses its own inertial-flow order."""

    INFINITE = 2**31 - 1

    def __init__(self, network, order=None):
        import routingkit_cch as kit

        super().__init__(network)
        ends = self.tail.tolist(), self.head.tolist()
        if order is None:
            order = kit.compute_order_inertial(self.count, *ends, *network.coordinates.T.tolist())
        self.cch, whole = kit.CCH(order, *ends, False), np.rint(self.delay * 1e9).astype(np.int64)
        self.weights = [
            np.where(self.capacity >= floor, whole, self.INFINITE).tolist() for floor in self.levels
        ]
        self.kit, self.capacities = kit, self.capacity.tolist()
        self.metrics = self.customise()
        self.queries = [kit.CCHQuery(metric) for metric in self.metrics]

    def customise(self):
        return [self.kit.CCHMetric(self.cch, weights) for weights in self.weights]

    def shortest(self, level, source, target, limit):
        result = self.queries[level].run(source, target)
        if result.distance is None or result.distance * 1e-9 > limit:
            return None
        path = result.arc_path
        return result.distance * 1e-9, min(map(self.capacities.__getitem__, path)), path

    def route_by_distances(self, source, target, size):
        """The other way to use it: distances from the top level down, and only one path."""
        best, winner = math.inf, None
        for floor, query in zip(self.levels[::-1], self.queries[::-1], strict=True):
            if size / floor >= best:
                break
            result = query.run(source, target)
            if result.distance is not None and result.distance * 1e-9 + size / floor < best:
                best, winner = result.distance * 1e-9 + size / floor, result
        return best, winner and winner.arc_path
