"""Which packets a configuration steers."""

from dataclasses import dataclass
from datetime import UTC, datetime

from quickroute.model.booking import Booking
from quickroute.model.errors import InputError
from quickroute.model.instants import InstantReader
from quickroute.model.route import Route
from quickroute.model.terms import read_term


@dataclass(frozen=True, slots=True)
class Traffic:
    """Addresses or prefixes, and a TCP port at the target. None matches any."""

    source_ip: str | None
    target_ip: str | None
    port: int | None

    @property
    def family(self) -> int:
        return family_of(self.target_ip or self.source_ip or "")

    @property
    def breadth(self) -> int:
        """From 0 to 3. Where a packet belongs to two transfers, the narrower one takes it."""
        hosts = all(it and "/" not in it for it in (self.source_ip, self.target_ip))
        return 2 * (self.port is None) + (not hosts)


def family_of(address: str) -> int:
    return 6 if ":" in address else 4


def traffic_of(path: Route | Booking, **given: str | int | None) -> Traffic:
    """The terms that are given, or else the booking's own. Raises InputError."""
    instants, terms = InstantReader(datetime.now(UTC)), {}
    for name, value in given.items():
        value = getattr(path, name, None) if value is None else value
        terms[name] = None if value is None else read_term(name, value, instants)
    source_ip, target_ip = terms["source_ip"], terms["target_ip"]
    if source_ip and target_ip and family_of(source_ip) != family_of(target_ip):
        raise InputError(
            f"The source_ip {source_ip} and the target_ip {target_ip} must both be IPv4, "
            "or both IPv6."
        )
    return Traffic(source_ip, target_ip, terms["port"])
