"""Which tasks are already on their way or running, so that they are not sent over and over.

These marks only save work: every task is safe to run twice. They lie in the broker's Redis, so
whatever loses the messages loses their marks as well.
"""

import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import cast

import redis

from quickroute.model.errors import ServiceUnavailable
from quickroute.store.connections.cache import PREFIX, reachable

_SENT_MS = 300_000
_RAN_MS = 30_000
_BEGUN_SECONDS = 86400

SENT_HEADER = "quickroute_sent"

# A message that has left its queue, and that no worker has taken up in a while, was lost. Queues
# are first in, first out, so it has left if the oldest one that waits there was sent later.
_RESERVE = f"""
if redis.call('EXISTS', KEYS[2]) == 1 then return nil end
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local sent = tonumber(redis.call('GET', KEYS[1]))
if sent then
    if math.abs(now - sent) <= tonumber(ARGV[2]) then return nil end
    local oldest = redis.call('LINDEX', KEYS[3], -1)
    if oldest and tonumber(oldest:match('"{SENT_HEADER}":%s*(%d+)') or 0) <= sent then
        return nil
    end
end
redis.call('SET', KEYS[1], string.format('%.0f', now), 'PX', ARGV[1])
return now
"""
_RENEW = """
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return 1
"""
_RELEASE = "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end"


class Claims:
    def __init__(self, broker: redis.Redis, lease_seconds: float) -> None:
        self._broker, self._lease_ms = broker, round(lease_seconds * 1000)

    def reserve(self, task: str, queue: str) -> int | None:
        """The value for the message's SENT_HEADER, or None if the task need not be sent now."""
        keys = (_sent(task), _held(task), queue)
        with reachable():
            now = self._broker.eval(_RESERVE, 3, *keys, _SENT_MS, self._lease_ms // 3)
        return cast(int | None, now)

    def under_way(self, task: str) -> bool:
        with reachable():
            return bool(self._broker.exists(_sent(task), _held(task)))

    def waiting(self, queue: str) -> int:
        with reachable():
            return self._broker.llen(queue)

    def clear(self, task: str) -> None:
        """Let the task be sent again at once."""
        with suppress(ServiceUnavailable), reachable():
            self._broker.delete(_sent(task))

    def mark_run(self, task: str) -> None:
        with reachable():
            self._broker.set(_ran(task), 1, px=_RAN_MS)

    def has_run(self, task: str) -> bool:
        """Whether a worker has called `mark_run` for the task in the last half minute."""
        with reachable():
            return bool(self._broker.exists(_ran(task)))

    @contextmanager
    def attempt(self, task: str) -> Iterator[int]:
        """Gives how many processes in a row have died in this block. For the task's holder."""
        key = f"{PREFIX}begun:{task}"
        with reachable(), self._broker.pipeline() as pipeline:
            pipeline.incr(key)
            pipeline.expire(key, _BEGUN_SECONDS)
            begun, _ = pipeline.execute()
        try:
            yield begun - 1
        finally:
            with suppress(ServiceUnavailable), reachable():
                self._broker.delete(key)

    def run_alone(self, task: str, work: Callable[[], None]) -> bool:
        """Do the work unless another process is doing it. After a failure, resending waits."""
        holder = secrets.token_hex(8)

        def renew() -> bool:
            with reachable():
                return bool(self._broker.eval(_RENEW, 1, _held(task), holder, self._lease_ms))

        if not renew():
            return False
        try:
            with repeating(renew, self._lease_ms / 10_000):
                work()
            self.clear(task)
        finally:
            with suppress(ServiceUnavailable), reachable():
                self._broker.eval(_RELEASE, 1, _held(task), holder)
        return True


def _sent(task: str) -> str:
    return f"{PREFIX}sent:{task}"


def _held(task: str) -> str:
    return f"{PREFIX}held:{task}"


def _ran(task: str) -> str:
    return f"{PREFIX}ran:{task}"


@contextmanager
def repeating(action: Callable[[], object], seconds: float) -> Iterator[None]:
    """Call `action` now and then from another thread, through any outage, while the block runs."""
    done = threading.Event()

    def repeat() -> None:
        while not done.wait(seconds):
            with suppress(ServiceUnavailable):
                action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
