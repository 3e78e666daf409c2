"""What every request must know: the tokens in force, and the version of each network.

Asking Neo4j each time is slow, so an API process keeps a copy. The copy is good while the *stamp*,
a random value in Redis, is the one that was there before the copy was read, and for `LEASE` seconds
at most. Between its commit and its acknowledgement, a writer changes the stamp or, if it cannot,
waits out the lease. Either way no older copy is used after the acknowledgement, so Redis decides
only how often Neo4j is asked.
"""

import asyncio
import secrets
import time
from contextlib import suppress
from typing import Any, NamedTuple, cast

import redis
from redis.exceptions import RedisError

from quickroute.model.api.access import Caller
from quickroute.model.errors import ServiceUnavailable
from quickroute.store.connections.cache import PREFIX, reachable
from quickroute.store.connections.database import Runner
from quickroute.store.connections.redis_address import RedisAddress
from quickroute.store.networks.catalogue import HEAD, Head, no_network

LEASE = 1.0

_STAMP = f"{PREFIX}stamp"
_STAMP_TIMEOUT = 0.25


class Directory(NamedTuple):
    callers: dict[str, Caller]
    """By the digest of the token."""
    networks: dict[str, Head]

    def head(self, name: str, caller: Caller) -> Head:
        caller.check(name)
        if name not in self.networks:
            raise no_network(name, [*filter(caller.reaches, self.networks)])
        return self.networks[name]


def read(runner: Runner) -> Directory:
    (row,) = runner.run(
        f"""
        RETURN COLLECT {{
            MATCH (t:QuickrouteToken) WHERE t.revoked IS NULL
            RETURN [t.digest, t.id, t.name, t.scope, t.networks, t.expires]
        }} AS tokens, COLLECT {{
            MATCH (n:QuickrouteNetwork {{status: 'ready'}}) RETURN {HEAD}
        }} AS heads
        """
    )
    callers = {
        digest: Caller(id, name, scope, None if networks is None else frozenset(networks), expires)
        for digest, id, name, scope, networks, expires in row["tokens"]
    }
    return Directory(callers, {head[0]: Head(*head) for head in row["heads"]})


def announce(cache: redis.Redis) -> tuple[bytes, bytes] | None:
    """Return once no API process can use a directory that was read before this call.

    The result is the stamp before and after, if it could be changed.
    """
    deadline = time.monotonic() + LEASE * 1.01  # clocks differ slightly in rate
    try:
        with reachable():
            new = secrets.token_bytes(12)
            return cast(bytes, cache.getset(_STAMP, new) or b""), new
    except ServiceUnavailable:
        time.sleep(max(deadline - time.monotonic(), 0))
        return None


class StampReader:
    """Reads the stamp over one connection that it never renews unawares.

    A Redis that restarts from its disk may bring back an old stamp, so each connection gives its
    stamps a number of their own.
    """

    def __init__(self, address: RedisAddress) -> None:
        # None under Sentinel, where a deposed primary could go on showing an old stamp.
        self._connection = address.async_connection()
        self._lock = asyncio.Lock()
        self._connections = 0
        self._rest_until = 0.0

    async def read(self) -> tuple[int, bytes] | None:
        """The stamp, or None if there is none to be had now."""
        async with self._lock:
            if self._connection is None or time.monotonic() < self._rest_until:
                return None
            try:
                async with asyncio.timeout(_STAMP_TIMEOUT):
                    if not self._connection.is_connected:
                        self._connections += 1
                    if stamp := await self._ask("GET", _STAMP):
                        return self._connections, stamp
                    await self._ask("SET", _STAMP, secrets.token_bytes(12))
            except (RedisError, OSError):
                self._rest_until = time.monotonic() + LEASE
                await self.close()
        return None

    async def _ask(self, *command: str | bytes) -> Any:
        await self._connection.send_command(*command, check_health=False)
        return await self._connection.read_response()

    async def close(self) -> None:
        with suppress(RedisError, OSError):
            await self._connection.disconnect(nowait=True)
