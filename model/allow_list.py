"""The hosts that the operator lets the service connect to.

A name must be listed before it is even looked up. What it resolves to must then be public, or be
listed as an address too, so whoever controls a listed name cannot point it at the inside.
"""

import re
import socket
from collections.abc import Callable
from contextlib import suppress
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
from typing import NamedTuple

from quickroute.model.errors import InputError

Address = IPv4Address | IPv6Address
Resolver = Callable[[str, int], list[str]]

_NAME = re.compile(r"(\*\.)?([a-z0-9_-]+\.)*[a-z_][a-z0-9_-]*")
_WITH_PORT = re.compile(r"(?:\[(.+)\]|([^:]+)):([0-9]{1,5})")
_NAT64 = IPv6Network("64:ff9b::/96")
_getaddrinfo = socket.getaddrinfo  # the system's, even in a process that replaces it


def resolve(host: str, port: int) -> list[str]:
    """Raises OSError if the name has no address."""
    return [str(found[4][0]) for found in _getaddrinfo(host, port, type=socket.SOCK_STREAM)]


class _Rule(NamedTuple):
    hosts: str | IPv4Network | IPv6Network
    port: int | None


def _rule(entry: str) -> _Rule:
    match = _WITH_PORT.fullmatch(entry)
    host, port = (match[1] or match[2], int(match[3])) if match else (entry.strip("[]"), None)
    with suppress(ValueError):
        return _Rule(ip_network(host), port)
    if not _NAME.fullmatch(host := _plain(host)):
        raise InputError(
            f'"{entry}" is not a host. Write them like hooks.example.com, *.example.com, '
            "10.1.2.0/24 or 127.0.0.1:9000"
        )
    return _Rule(host, port)


def _plain(name: str) -> str:
    return name.lower().removesuffix(".")


def _address(text: str) -> Address | None:
    """The address that packets end up at, which for some IPv6 forms is an IPv4 one."""
    try:
        address = ip_address(text)
    except ValueError:
        return None
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(address.packed[-4:])
    return address.ipv4_mapped or address.sixtofour or address


class AllowList:
    """`entries` are separated by commas. `variable` is the setting that they came from."""

    def __init__(self, entries: str, variable: str, resolver: Resolver = resolve) -> None:
        self._rules = [_rule(entry) for entry in entries.replace(",", " ").split()]
        self._variable, self._resolver = variable, resolver

    def check(self, host: str, port: int) -> None:
        """Raises InputError unless the host is listed. Nothing is looked up."""
        address = _address(host)
        if not (self._has_address(address, port) if address else self._has_name(host, port)):
            raise InputError(
                f"The service may not connect to {host} on port {port}. "
                f"Its operator can allow that in {self._variable}."
            )

    def addresses(self, host: str, port: int) -> list[str]:
        """Where the host may be reached, by one look-up. Connect to these, never to the name.

        Raises InputError if there is no such address, and OSError if the look-up fails.
        """
        self.check(host, port)
        if _address(host):
            return [host]
        found = dict.fromkeys(self._resolver(host, port))
        if allowed := [text for text in found if self._may_stand_for(host, text, port)]:
            return allowed
        raise InputError(
            f"{host} resolves to {', '.join(found)}, which is not a public address. "
            f"The service's operator can list that address too in {self._variable}."
        )

    def _may_stand_for(self, host: str, text: str, port: int) -> bool:
        if (address := _address(text)) is None:
            return False
        public = address.is_global and not (address.is_multicast or address.is_reserved)
        local = _plain(host) == "localhost" and address.is_loopback
        return public or local or self._has_address(address, port)

    def _on(self, port: int) -> list[str | IPv4Network | IPv6Network]:
        return [rule.hosts for rule in self._rules if rule.port in (None, port)]

    def _has_address(self, address: Address, port: int) -> bool:
        return any(address in hosts for hosts in self._on(port) if not isinstance(hosts, str))

    def _has_name(self, host: str, port: int) -> bool:
        name = _plain(host)
        return bool(_NAME.fullmatch(name)) and any(
            name.endswith(hosts[1:]) if hosts.startswith("*") else name == hosts
            for hosts in self._on(port)
            if isinstance(hosts, str)
        )
