"""The networks that the benchmarks run on. All that is random is seeded."""

import os
import sys
from pathlib import Path

import numpy as np

import quickroute as qr
from quickroute.model.names import Names

_SPEEDS = np.array([1, 2.5, 10, 25, 40, 100, 200, 400]) * 1e9
_SHARES = np.array([2, 2, 4, 4, 8, 20, 20, 40]) / 100


def _duplex(name, source, target, delay, coordinates=None, distinct=False):
    """Eight speeds; if `distinct`, each link has only a random 50 to 100% of its speed free."""
    draw, count = np.random.default_rng(2), int(max(source.max(), target.max())) + 1
    capacity = draw.choice(_SPEEDS, len(source), p=_SHARES)
    return qr.Network(
        name=name,
        unitless=False,
        nodes=Names(range(count)),
        links=Names(map(str, range(len(source)))),
        source=source,
        target=target,
        capacity=capacity * draw.uniform(0.5, 1, len(source)) if distinct else capacity,
        delay=np.round(delay, 9),  # whole nanoseconds, which integer weights can hold exactly
        directed=np.zeros(len(source), bool),
        transit=np.ones(count, bool),
        coordinates=coordinates,
    )


def mesh(nodes, distinct=False):
    """A Delaunay triangulation, thinned to its spanning tree and a fifth of its edges."""
    from scipy import sparse, spatial

    draw = np.random.default_rng(1)
    points = draw.random((nodes, 2))
    first, neighbours = spatial.Delaunay(points).vertex_neighbor_vertices
    source = np.repeat(np.arange(nodes), np.diff(first))
    source, target = source[source < neighbours], neighbours[source < neighbours]
    length = np.hypot(*(points[source] - points[target]).T)
    tree = sparse.csgraph.minimum_spanning_tree(
        sparse.csr_array((length, (source, target)), (nodes, nodes))
    )
    kept = (tree[source, target] > 0) | (draw.random(len(source)) < 0.2)
    name = f"mesh {nodes:,}" + (", all distinct" if distinct else "")
    delay = length[kept] * 0.02  # the square is 4,000 km of fibre across
    return _duplex(name, source[kept], target[kept], delay, points, distinct)


def world():
    import topohub

    topology = topohub.get("backbone/world")
    place = {node["id"]: at for at, node in enumerate(topology["nodes"])}
    source, target = (
        np.array([place[edge[end]] for edge in topology["edges"]]) for end in ("source", "target")
    )
    delay = np.array([edge["dist"] for edge in topology["edges"]]) * 5e-6
    points = np.array([node["pos"] for node in topology["nodes"]])
    return _duplex("backbone/world", source, target, delay, points)


def hubs(nodes):
    """Preferential attachment, three links a new node."""
    import networkx as nx

    source, target = np.array(nx.barabasi_albert_graph(nodes, 3, seed=1).edges).T
    delay = np.random.default_rng(1).uniform(1e-4, 1e-2, len(source))
    return _duplex(f"hubs {nodes:,}", source, target, delay)


def fat_tree(ports):
    """Three tiers of switches with this many ports, and their hosts."""
    half = ports // 2
    pod, one, two = (axis.ravel() for axis in np.indices((ports, half, half)))
    edge, middle = half * half + pod * ports + one, half * half + pod * ports + half
    host = half * half + ports * ports + np.arange(len(pod))
    source = np.concatenate([host, edge, middle + one])
    target = np.concatenate([edge, middle + two, one * half + two])
    delay = np.random.default_rng(1).uniform(1e-6, 5e-6, len(source))
    return _duplex(f"fat tree, {ports} ports", source, target, delay)


def tntp(name):
    """One of the road networks, or None if no folder is named for them."""
    if folder := os.environ.get("QUICKROUTE_BENCH_TNTP"):
        return qr.read(Path(folder, f"{name}_net.tntp"))
    print(f"{name} is left out, as QUICKROUTE_BENCH_TNTP is not set.", file=sys.stderr)
    return None
