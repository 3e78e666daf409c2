"""Label stacks, against a replay that knows only the routers' forwarding rules."""

import io
import random
import re
from collections import Counter
from itertools import combinations, pairwise

import networkx as nx
import pytest

import quickroute as qr
from quickroute.configuration.rendering import configure

HEADER = (
    "id,source,target,capacity,delay,directed,source_sid,target_sid,metric,"
    "node,address,sid,srgb_start,srgb_size,msd"
)


def read(rows):
    lines = [",".join(str(row.get(name, "")) for name in HEADER.split(",")) for row in rows]
    return qr.read(io.StringIO("\n".join([HEADER, *lines])))


def labels_in(text):
    return [int(label) for label in re.findall(r"^[^!#].* label (\d+)$", text, re.MULTILINE)]


class Domain:
    """Random routers, with ties, parallel and one-way links, unlike blocks, and gaps."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.graph, rows, count = nx.MultiDiGraph(), [], rng.randint(4, 9)
        names = [f"n{number}" for number in range(count)]
        self.starts = {name: rng.choice([16000, 16000, 40000]) for name in names}
        self.sizes = {name: rng.choice([8000] * 7 + [4]) for name in names}
        self.owners = {index: name for index, name in enumerate(names) if rng.random() < 0.85}
        ends = [*pairwise(names), *(rng.sample(names, 2) for _ in range(rng.randint(0, count)))]
        for number, (source, target) in enumerate(ends):
            id, metric = f"l{number}", rng.randint(1, 3)
            row = {"id": id, "source": source, "target": target, "metric": metric}
            row |= {"capacity": "1Gbps", "delay": f"{rng.randint(1, 50)}ms"}
            row["directed"] = number >= count - 1 and rng.random() < 0.3
            arcs = [("source_sid", source, target), ("target_sid", target, source)]
            for side, (column, near, far) in enumerate(arcs[: 2 - row["directed"]]):
                if rng.random() < 0.9:
                    row[column] = 100_000 + 2 * number + side
                self.graph.add_edge(near, far, id, metric=metric, label=row.get(column))
            rows.append(row)
        for index, name in enumerate(names):
            row = {"node": name, "address": f"192.0.2.{index + 1}"}
            row |= {"srgb_start": self.starts[name], "srgb_size": self.sizes[name]}
            if index in self.owners:
                as_label = rng.random() < 0.5 and index < self.sizes[name]
                row["sid"] = index + self.starts[name] * as_label
            rows.append(row)
        self.network = read(rows)
        self.distance = dict(nx.all_pairs_dijkstra_path_length(self.graph, weight="metric"))

    def forward(self, node, label):
        """The links that a label takes from a node, and the end. None if it is dropped or split."""
        for _, far, id, its in self.graph.out_edges(node, keys=True, data="label"):
            if its == label:
                return [id], far
        index, links = label - self.starts[node], []
        if (owner := self.owners.get(index)) is None:
            return None
        while node != owner:
            ways = [
                (id, far)
                for _, far, id, metric in self.graph.out_edges(node, keys=True, data="metric")
                if metric + self.distance[far][owner] == self.distance[node][owner]
            ]
            if len(ways) != 1 or index >= self.sizes[node]:
                return None
            ((id, node),) = ways
            links.append(id)
        return links, node

    def replay(self, node, labels):
        links = []
        for label in labels:
            more, node = self.forward(node, label)
            links += more
        return links

    def fewest(self, route):
        """By trying every label at every node. None if no stack gives the route."""
        steps = nx.DiGraph()
        steps.add_nodes_from(range(len(route.nodes)))
        for start, end in combinations(steps, 2):
            node = route.nodes[start]
            labels = [label for *_, label in self.graph.out_edges(node, data="label") if label]
            labels += [self.starts[node] + index for index in self.owners]
            wanted = route.links[start:end], route.nodes[end]
            if any(self.forward(node, label) == wanted for label in labels):
                steps.add_edge(start, end)
        return nx.shortest_path_length(steps, 0).get(len(route.links))


def test_a_replay_gives_the_path_and_no_stack_is_shorter():
    seen = Counter()
    for seed in range(120):
        domain = Domain(seed)
        router, rng = qr.Router(domain.network, "search"), random.Random(seed)
        for kind in ("frr", "iosxr", "junos") * 2:
            source, target = rng.sample(list(domain.graph), 2)
            route = router.route(source, target, "1MB")
            if (fewest := domain.fewest(route)) is None:
                with pytest.raises(qr.InputError, match=r'Link "l\d+" has no (source|target)_sid'):
                    configure(domain.network, route, kind)
                seen["refused"] += 1
                continue
            labels = labels_in(configure(domain.network, route, kind).apply[source])
            assert domain.replay(source, labels) == route.links, seed
            assert len(labels) == fewest, seed
            seen["shortened" if fewest < len(route.links) else "whole"] += 1
            seen["mixed"] += 1 < fewest < len(route.links)
    assert min(seen[it] for it in ("refused", "shortened", "whole", "mixed")) >= 15, seen


def line(*more, a=(), b=(), c=()):
    """The stack from A over B to C, with further rows, and other values for these nodes."""
    link = {"capacity": "1Gbps", "delay": "1ms", "metric": 10}
    rows = [
        link | {"id": "ab", "source": "A", "target": "B", "source_sid": 24001},
        link | {"id": "bc", "source": "B", "target": "C", "source_sid": 24002},
        *(link | row for row in more),
    ]
    for sid, (node, values) in enumerate({"A": a, "B": b, "C": c}.items(), 1):
        rows.append({"node": node, "address": f"192.0.2.{sid}", "sid": sid, "srgb_start": 16000})
        rows[-1].update(values)
    network = read(rows)
    route = qr.Router(network, "search").route("A", "C", "1MB")
    return labels_in(configure(network, route, "frr").apply["A"])


RIVAL = {"id": "ac", "source": "A", "target": "C", "delay": "1s"}
NO_BLOCK = {"srgb_start": ""}


def test_a_node_label_is_used_only_where_it_is_sure():
    assert line() == line(RIVAL | {"metric": 21}) == [16003]
    assert line(a=NO_BLOCK, b=NO_BLOCK, c=NO_BLOCK | {"sid": 17003}) == [17003]
    for unsure in (
        line(RIVAL | {"metric": 20}),
        line(RIVAL | {"metric": ""}),
        line(RIVAL | {"metric": 5, "capacity": "0Gbps"}),
        line(b={"sid": 3}),
        line(a=NO_BLOCK, b=NO_BLOCK, c=NO_BLOCK),
        line(b=NO_BLOCK, c={"sid": ""}),
    ):
        assert unsure == [24001, 24002]


def test_a_stack_deeper_than_the_head_end_allows_is_refused():
    assert line(a={"msd": 1}) == [16003]
    with pytest.raises(qr.InputError, match='stack of 2 labels, and the msd of "A" is 1'):
        line(RIVAL, a={"msd": 1})
    with pytest.raises(qr.InputError, match='link "ac" has no metric'):
        line(RIVAL | {"metric": ""}, a={"msd": 1})


def test_a_policy_needs_an_endpoint():
    with pytest.raises(qr.InputError, match='Node "C" has no address'):
        line(c={"address": ""})
