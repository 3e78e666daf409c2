"""Which series belongs to which end of a link. Where two could be meant, neither is taken."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from quickroute.ingest.telemetry.prometheus_api import Port
from quickroute.model.errors import suggestion
from quickroute.model.names import NodeId
from quickroute.model.network import Network

_WITH_PORT = re.compile(r"\[(.+)\](?::\d+)?|([^:]+):\d+")
_INTERFACE = re.compile(r"([a-z-]{2,}) ?(\d.*)")


class End(NamedTuple):
    """One end of a link, and so also the direction that leaves it."""

    link: str
    node: NodeId
    column: str
    interface: str | None


def ends_of(network: Network, link: int) -> tuple[End, End]:
    id = network.links[link]
    stated = network.link_attributes.get(id, {})

    def end(column: str, node: int) -> End:
        return End(id, network.nodes[node], column, str(stated.get(column, "")) or None)

    return (
        end("source_interface", network.source.item(link)),
        end("target_interface", network.target.item(link)),
    )


def directions(network: Network) -> Iterator[tuple[int, End, End]]:
    """For each arc: its link's position, the end that it leaves, and the end that it reaches."""
    for link in range(len(network.links)):
        source, target = ends_of(network, link)
        yield link, source, target
        if not network.directed[link]:
            yield link, target, source


class Matcher:
    def __init__(self, network: Network, ports: Iterable[Port]) -> None:
        ports = list(dict.fromkeys(ports))
        nodes = _nodes_by_host(network, {_host(host) for host, _ in ports} | {h for h, _ in ports})
        self._strangers: dict[str, None] = {}
        self._seen: dict[NodeId, dict[str, list[Port]]] = defaultdict(dict)
        for port in ports:
            node = nodes.get(port[0], nodes.get(_host(port[0])))
            if node is None:
                self._strangers[_host(port[0])] = None
            else:
                self._seen[node].setdefault(port[1], []).append(port)
        self._stated: dict[NodeId, set[str | None]] = defaultdict(set)
        for link in range(len(network.links)):
            for end in ends_of(network, link):
                self._stated[end.node].add(end.interface)

    def ports(self, end: End) -> list[Port]:
        """There are several if a node is scraped under several names."""
        if end.interface is None:
            return []
        seen = self._seen[end.node]
        if end.interface in seen:
            return seen[end.interface]
        alike = [name for name in self._spare(end) if _same_interface(name, end.interface)]
        return seen[alike[0]] if len(alike) == 1 else []

    def reason(self, end: End) -> str:
        """Why the end has no load."""
        if end.interface is None:
            return f"The link has no {end.column}."
        if not self._seen[end.node]:
            return f'No series has the node "{end.node}".'
        if self.ports(end):
            return f'The load of "{end.interface}" on "{end.node}" is missing, stale or NaN.'
        return f'No series of "{end.node}" has the interface "{end.interface}".'

    def near_miss(self, end: End) -> str:
        """A question that names what the series have instead, or ""."""
        if end.interface is None or self.ports(end):
            return ""
        if self._seen[end.node]:
            return suggestion(end.interface, self._spare(end)).strip()
        return suggestion(end.node, self._strangers).strip()

    def _spare(self, end: End) -> list[str]:
        return [name for name in self._seen[end.node] if name not in self._stated[end.node]]


def _host(label: str) -> str:
    match = _WITH_PORT.fullmatch(label)
    return match[1] or match[2] if match else label


def _nodes_by_host(network: Network, hosts: set[str]) -> dict[str, NodeId]:
    """By id; else by id, label or address in any case; else by a host's name without its domain."""
    ids = {str(node): node for node in network.nodes}
    named: dict[str, set[NodeId]] = defaultdict(set)
    for at, node in enumerate(network.nodes):
        address = str(network.node_attributes.get(node, {}).get("address", "")).partition("/")[0]
        for name in filter(None, (str(node), network.labels and network.labels[at], address)):
            named[str(name).casefold()].add(node)
    only = {name: nodes.pop() for name, nodes in named.items() if len(nodes) == 1}
    found = {host: only[host.casefold()] for host in hosts if host.casefold() in only}
    found |= {host: ids[host] for host in hosts if host in ids}
    shortened: dict[NodeId, list[str]] = defaultdict(list)
    for host in hosts - found.keys():
        short = host.partition(".")[0].casefold()
        if host == _host(host) and short in only and not short.isdecimal():
            shortened[only[short]].append(host)
    taken = set(found.values())
    return found | {its[0]: n for n, its in shortened.items() if len(its) == 1 and n not in taken}


def _same_interface(one: str, other: str) -> bool:
    """In any case, and with the type cut short, as Gi0/1 is GigabitEthernet0/1."""
    first, second = (_INTERFACE.fullmatch(name.casefold()) for name in (one, other))
    if not (first and second):
        return one.casefold() == other.casefold()
    short, long = sorted((first[1], second[1]), key=len)
    return first[2] == second[2] and long.startswith(short)
