"""What Redis must allow, and the errors that it may raise. Nothing there has to last."""

import secrets
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import redis
from redis.exceptions import (
    ClusterError,
    NoPermissionError,
    OutOfMemoryError,
    ReadOnlyError,
    RedisError,
    ResponseError,
)

from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.store.connections.redis_address import RedisAddress, RedisSetting

PREFIX = "quickroute:1:"
"""The number is the format of what is cached. A release that changes it starts afresh."""

_ACL = "~quickroute* +@all -@dangerous"


@contextmanager
def reachable() -> Iterator[None]:
    """Turn any failure of Redis into ServiceUnavailable."""
    try:
        yield
    except (RedisError, OSError) as error:
        raise ServiceUnavailable(f"Redis cannot be used ({type(error).__name__}).") from error


def check(address: RedisAddress, use: RedisSetting) -> None:
    """Raises InputError if the server can never do its job, and ServiceUnavailable if not now."""
    server, variable = f"The Redis at {address.where}", address.variable
    with reachable(), address.client() as client:
        try:
            _rehearse(client, use)
        except OutOfMemoryError:
            raise
        except ReadOnlyError:
            raise InputError(
                f"{server} is a read-only replica. Name its primary, or its sentinels, in "
                f"{variable}."
            ) from None
        except NoPermissionError as error:
            raise InputError(
                f'{server} has an ACL that is too narrow: "{error}". Allow the user in {variable} '
                f"{_ACL}."
            ) from None
        except (ResponseError, ClusterError) as error:
            if _is_cluster(error):
                raise InputError(
                    f"{server} is in cluster mode, which Celery's queues cannot use. Name a single "
                    f"server, or sentinels, in {variable}."
                ) from None
            if "DB index" in str(error):
                raise InputError(
                    f"{server} has no database with the number in {variable}. (One in cluster "
                    "mode has only 0, and cannot be used.)"
                ) from None
            if "unknown command" in str(error):
                raise InputError(
                    f'{server} answers "{error}". Name another in {variable}.'
                ) from None
            raise
        except redis.ConnectionError as error:
            if isinstance(cause := error.__context__, ssl.SSLCertVerificationError):
                raise InputError(
                    f"{server} has a certificate that is not trusted: {cause.verify_message}. For "
                    "a private authority, name its certificate in QUICKROUTE_REDIS_CA_FILE."
                ) from None
            raise


def _rehearse(client: Any, use: RedisSetting) -> None:
    """Each sort of command that the service sends, on keys of its own that do not last."""
    name = secrets.token_hex(8)
    # The braces put the keys in different slots, which any cluster refuses.
    key, other, queue = f"{PREFIX}{{a}}{name}", f"{PREFIX}{{b}}{name}", f"quickroute.{name}"
    client.ping()
    client.mget(key, other)
    client.set(key, 1, px=10_000)
    with client.pipeline() as pipeline:
        if use == "redis_url":
            pipeline.eval("return redis.call('TIME')", 1, key).lpush(queue, 1).brpop([queue], 1)
        else:
            pipeline.watch(key)
            pipeline.multi()
            pipeline.expire(key, 10).scan(match=key, count=1)
        pipeline.unlink(key).execute()


def _is_cluster(error: Exception) -> bool:
    signs = (redis.exceptions.AskError, redis.exceptions.ClusterCrossSlotError, ClusterError)
    return isinstance(error, signs) or "cluster" in str(error).lower()
