"""Signs of life of workers and relays, for monitoring alone. Redis's clock times them all."""

import secrets
import time
from typing import Any, Literal

import redis

from quickroute.model.errors import ServiceUnavailable
from quickroute.store.connections.cache import PREFIX, reachable

Role = Literal["worker", "relay"]

_PAUSE, _PAUSE_AFTER_FAILURE = 1.0, 5.0
_KEPT_SECONDS = 86400
_BEAT = """
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6
redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, now - ARGV[3])
redis.call('ZADD', KEYS[1], now - ARGV[2], ARGV[1])
redis.call('EXPIRE', KEYS[1], ARGV[3])
"""


class Heartbeats:
    def __init__(self, broker: redis.Redis) -> None:
        self._broker, self._name, self._next = broker, secrets.token_hex(8), 0.0

    def beat(self, role: Role, behind: float = 0.0) -> None:
        """Say that this process was up to date `behind` seconds ago. Call it as often as suits."""
        if time.monotonic() < self._next:
            return
        try:
            with reachable():
                self._broker.eval(_BEAT, 1, _key(role), self._name, behind, _KEPT_SECONDS)
            self._next = time.monotonic() + _PAUSE
        except ServiceUnavailable:
            self._next = time.monotonic() + _PAUSE_AFTER_FAILURE

    def ages(self, role: Role) -> list[float]:
        """Seconds since each process's last, for those of the last day."""
        broker: Any = self._broker
        with reachable():
            beats = broker.zrange(_key(role), 0, -1, withscores=True)
            seconds, microseconds = broker.time()
        return [max(seconds + microseconds / 1e6 - moment, 0.0) for _, moment in beats]


def _key(role: Role) -> str:
    return f"{PREFIX}heartbeats:{role}"
