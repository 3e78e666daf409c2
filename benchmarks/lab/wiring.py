"""Shaped links between the lab's nodes, and the quickroute network that describes them."""

import csv
import io
import json
from functools import partial
from typing import NamedTuple

import quickroute as qr
from benchmarks.lab.namespaces import wait_for


class Link(NamedTuple):
    id: str
    """Also the name of the interface at each end."""
    source: str
    target: str
    capacity: int
    """Bit/s, in each direction."""


DIAMOND = [
    Link("a-b", "A", "B", 200_000_000),
    Link("b-d", "B", "D", 200_000_000),
    Link("a-c", "A", "C", 150_000_000),
    Link("c-d", "C", "D", 150_000_000),
]

# The reverse-path filter is strict, so that a path that works here needs no lenient one.
# Send buffers are small, so that what iperf3 has written is nearly all delivered.
_SETTINGS = """
    sysctl -q net.ipv4.ip_forward=1 net.ipv4.conf.all.rp_filter=1 net.ipv4.conf.default.rp_filter=1
    sysctl -q net.ipv6.conf.all.forwarding=1 net.ipv6.conf.default.accept_dad=0
    sysctl -q net.ipv4.tcp_wmem='4096 16384 1048576'
"""


class Wiring:
    """Builds the links in a lab. `network` has their interfaces and addresses.

    Unless `routed` is false, ordinary routes join the nodes' own addresses along a spanning tree of
    the first links. They are static, so they do not go round a link that is cut.
    """

    def __init__(self, lab, links, *, family=4, routed=True):
        self.lab, self.links, self.family = lab, {link.id: link for link in links}, family
        self.nodes = list(dict.fromkeys(node for it in links for node in (it.source, it.target)))
        scripts = {}
        for node in self.nodes:
            lab.add_node(node)
            lab.apply({node: _SETTINGS})
            scripts[node] = f"ip address add {self.address(node)} dev lo\n"
        for link in links:
            peer = "peer", "name", link.id, "netns", lab.namespace(link.target)
            lab.run(link.source, "ip", "link", "add", "name", link.id, "type", "veth", *peer)
            for node in (link.source, link.target):
                scripts[node] += self._interface(link, node)
        lab.apply(scripts)
        for node in self.nodes:
            wait_for(f"the links of {node}", partial(self._is_up, node))
        if routed:
            lab.apply({node: self._routes(node) for node in self.nodes})
        self.network = qr.read(io.StringIO(self.table()))

    def address(self, node):
        """The node's own."""
        return ("192.0.2.{}" if self.family == 4 else "2001:db8::{}").format(
            self.nodes.index(node) + 1
        )

    def end_address(self, link, node):
        form = "198.18.{}.{}" if self.family == 4 else "2001:db8:1:{}::{}"
        return form.format(list(self.links).index(link.id), 1 if node == link.source else 2)

    def traffic(self, source, target, port):
        """The terms that name a transfer between two nodes' own addresses."""
        return {"source_ip": self.address(source), "target_ip": self.address(target), "port": port}

    def table(self):
        """The network as CSV. The links add no delay worth the name."""
        rows = [
            {"id": it.id, "source": it.source, "target": it.target}
            | {"capacity": f"{it.capacity}bps", "delay": "0.1ms"}
            | {f"{end}_interface": it.id for end in ("source", "target")}
            | {
                f"{end}_address": self.end_address(it, getattr(it, end))
                for end in ("source", "target")
            }
            for it in self.links.values()
        ]
        text = io.StringIO()
        writer = csv.DictWriter(text, rows[0])
        writer.writeheader()
        writer.writerows(rows)
        return text.getvalue()

    def cut(self, id):
        self.lab.run(self.links[id].source, "ip", "link", "set", "dev", id, "down")

    def carried(self):
        """The bytes that each link has sent from its source so far."""
        found = {}
        for id, link in self.links.items():
            shown = self.lab.run(link.source, "ip", "-j", "-s", "link", "show", "dev", id)
            found[id] = json.loads(shown)[0]["stats64"]["tx"]["bytes"]
        return found

    def _is_up(self, node):
        ids = (id for id, link in self.links.items() if node in (link.source, link.target))
        return all("state UP" in self.lab.run(node, "ip", "link", "show", "dev", id) for id in ids)

    def _interface(self, link, node):
        length = "/24" if self.family == 4 else "/64 nodad"
        burst = max(link.capacity // 800, 20_000)
        return f"""
            ip address add {self.end_address(link, node)}{length} dev {link.id}
            tc qdisc add dev {link.id} root tbf rate {link.capacity}bit burst {burst} latency 50ms
            ip link set dev {link.id} up
        """

    def _routes(self, node):
        tree, reached = [], {self.nodes[0]}
        while link := next(_leaving(self.links.values(), reached), None):
            tree.append(link)
            reached |= {link.source, link.target}
        via = {node: None}
        while link := next(_leaving(tree, via), None):
            near, far = (link.source, link.target)[:: 1 if link.source in via else -1]
            via[far] = via[near] or self.end_address(link, far)
        return "".join(
            f"ip route add {self.address(far)} via {hop}\n" for far, hop in via.items() if hop
        )


def _leaving(links, nodes):
    return (link for link in links if (link.source in nodes) != (link.target in nodes))
