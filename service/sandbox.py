"""Reading a live source or telemetry in a process that can connect only to allowed addresses.

The client libraries look names up for themselves, and a Neo4j server names further servers to
connect to. So the guard sits below them, at the sockets, which takes a process of its own.
"""

import base64
import json
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache
from typing import Any
from urllib.parse import urlsplit

from quickroute.ingest.sources.live_source import LiveSource, NetBoxSource, describe
from quickroute.ingest.telemetry.reading import Reading, take_reading
from quickroute.ingest.telemetry.source import SECRETS, TelemetrySource, describe_telemetry
from quickroute.model.allow_list import AllowList
from quickroute.model.api.network_document import decode_network, encode_network
from quickroute.model.errors import InputError, QuickrouteError
from quickroute.model.network import Network
from quickroute.model.settings import PREFIX

_SECONDS = 1800
_PORTS = {"http": 80, "https": 443}
_BOLT_PORT = 7687
_BAD_INPUT, _NO_ANSWER = 12, 13


def endpoint(source: LiveSource | TelemetrySource) -> tuple[str, int]:
    address = urlsplit(
        source.url if isinstance(source, NetBoxSource | TelemetrySource) else source.uri
    )
    return address.hostname or "", address.port or _PORTS.get(address.scheme, _BOLT_PORT)


def confine(allowed: AllowList) -> None:
    """For the rest of this process, look each host up once, and connect only to what passed."""
    passed: set[tuple[str, int]] = set()
    addresses, numeric = cache(allowed.addresses), socket.getaddrinfo

    def getaddrinfo(host: Any, port: Any, *_: Any, **__: Any) -> list[Any]:
        name = host.decode() if isinstance(host, bytes) else host
        hints: dict[str, Any] = {"type": socket.SOCK_STREAM, "flags": socket.AI_NUMERICHOST}
        found = [it for each in addresses(name, int(port)) for it in numeric(each, port, **hints)]
        passed.update((str(it[4][0]), int(port)) for it in found)
        return found

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "socket.connect" and tuple(arguments[1][:2]) not in passed:
            raise InputError(f"The service may not connect to {arguments[1]}.")

    socket.getaddrinfo = getaddrinfo
    sys.addaudithook(audit)


def read_confined(access: dict[str, Any], hosts: str, name: str) -> Network:
    """Read the source that `access` describes."""
    return decode_network(_ask_child({"access": access}, hosts), name)


def measure_confined(
    access: dict[str, Any],
    hosts: str,
    network: Network,
    at: datetime,
    own_traffic: Sequence[object],
    history: bool,
) -> Reading:
    """Take a reading of the telemetry that `access` describes."""
    terms = {"at": at.isoformat(), "own_traffic": own_traffic, "history": history}
    answer = _ask_child({"access": access, "reading": terms}, hosts, encode_network(network))
    return Reading.model_validate_json(answer)


def _ask_child(request: dict[str, Any], hosts: str, document: bytes = b"") -> bytes:
    """Credentials travel on standard input."""
    environment = {
        key: value
        for key, value in os.environ.items()
        if not key.startswith(PREFIX) and not key.lower().endswith("_proxy")
    }
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__, str(os.getpid())],
            input=f"{json.dumps(request)}\n".encode() + document,
            env=environment | {f"{PREFIX}SOURCE_HOSTS": hosts, "no_proxy": "*"},
            capture_output=True,
            timeout=_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise QuickrouteError(f"Reading the source took over {_SECONDS} s.") from None
    if child.returncode == 0:
        return child.stdout
    if child.returncode not in (_BAD_INPUT, _NO_ANSWER):
        raise QuickrouteError(f"Reading the source ended with code {child.returncode}.")
    message, access = child.stdout.decode(), request["access"]
    basic = base64.b64encode(f"{access.get('user')}:{access.get('password')}".encode()).decode()
    for credential in sorted(filter(None, [basic, *map(access.get, SECRETS)]), key=len)[::-1]:
        message = message.replace(credential, "…")  # a source may quote it back
    # Not ServiceUnavailable, for which a job waits: the next run is the next try.
    raise (InputError if child.returncode == _BAD_INPUT else QuickrouteError)(message)


def _read_from_standard_input() -> bytes:
    variable = f"{PREFIX}SOURCE_HOSTS"
    confine(AllowList(os.environ.get(variable, ""), variable))
    request = json.loads(sys.stdin.buffer.readline())
    source = (
        describe_telemetry(request["access"])
        if "reading" in request
        else describe(request["access"])
    )
    host, port = endpoint(source)
    try:
        socket.getaddrinfo(host, port)  # so that no library rewords a refusal
    except OSError as error:
        raise QuickrouteError(f"{host} cannot be looked up ({error.strerror}).") from None
    if isinstance(source, TelemetrySource):
        return _measure(source, **request["reading"])
    from quickroute.store.live_sources import read_live

    return encode_network(read_live(source))


def _measure(source: TelemetrySource, at: str, own_traffic: list[Any], history: bool) -> bytes:
    network = decode_network(sys.stdin.buffer.read(), "the network")
    booked = {
        (link, node): [(datetime.fromtimestamp(time, UTC), rate) for time, rate in steps]
        for link, node, steps in own_traffic
    }
    reading = take_reading(source, network, datetime.fromisoformat(at), booked, history=history)
    return reading.model_dump_json().encode()


def _leave_with(parent: int) -> None:
    """The parent keeps the time limit, and exits if its job is cancelled."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_leave_with, args=[int(sys.argv[1])], daemon=True).start()
    try:
        sys.stdout.buffer.write(_read_from_standard_input())
    except Exception as error:
        crash = f"Reading the source met an error in quickroute itself ({type(error).__name__})."
        text = str(error) if isinstance(error, QuickrouteError) else crash
        sys.stdout.buffer.write(text.encode(errors="replace"))
        sys.exit(_BAD_INPUT if isinstance(error, InputError) else _NO_ANSWER)
