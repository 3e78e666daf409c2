"""Connections to Redis. Nothing there has to last."""

from collections.abc import Iterator
from contextlib import contextmanager

import redis
from redis.backoff import NoBackoff
from redis.exceptions import RedisError
from redis.retry import Retry

from quickroute.model.errors import InputError, ServiceUnavailable

PREFIX = "quickroute:1:"
"""The number is the format of what is cached. A release that changes it starts afresh."""


def connect(url: str) -> redis.Redis:
    """A client that gives up quickly. Make it after the fork."""
    try:
        return redis.Redis.from_url(
            url, socket_connect_timeout=1, socket_timeout=3, retry=Retry(NoBackoff(), 0)
        )
    except ValueError:
        raise InputError(
            "QUICKROUTE_REDIS_URL or QUICKROUTE_CACHE_URL cannot be used. "
            "Write it like redis://:password@host:6379/0."
        ) from None


@contextmanager
def reachable() -> Iterator[None]:
    """SyncCursor any failure of Redis into ServiceUnavailable."""
    try:
        yield
    except (RedisError, OSError) as error:
        raise ServiceUnavailable(f"Redis cannot be used ({type(error).__name__}).") from error
