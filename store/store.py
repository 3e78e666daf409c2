"""One process's connections, and the networks that it holds in memory."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import cached_property

import redis

from quickroute.model.errors import ServiceUnavailable
from quickroute.model.instants import microseconds
from quickroute.model.service_settings import ServiceSettings, split_keys
from quickroute.store import encryption
from quickroute.store.connections import cache, schema
from quickroute.store.connections.claims import Claims
from quickroute.store.connections.database import Database
from quickroute.store.connections.group_commit import GroupCommit
from quickroute.store.connections.heartbeats import Heartbeats
from quickroute.store.connections.keyring import Keyring
from quickroute.store.connections.redis_address import RedisAddress, RedisSetting
from quickroute.store.networks import directory
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.history import States
from quickroute.store.networks.index_cache import IndexCache

log = logging.getLogger(__name__)

_REDIS: tuple[RedisSetting, ...] = ("redis_url", "cache_url")


def _utc_now() -> datetime:
    return datetime.now(UTC)


class Store:
    """Make one after the fork. Threads may share it. Nothing connects until it is used.

    Redis need not be named for work on Neo4j alone.
    """

    def __init__(self, settings: ServiceSettings, clock: Callable[[], datetime] = _utc_now) -> None:
        self.settings = settings
        self.clock = clock
        """For calendars and plans: what is due, under way or over."""
        self._clients: dict[RedisSetting, redis.Redis] = {}
        self.database = Database(settings)
        self.keyring = Keyring(split_keys(settings.reveal("encryption_key")))
        self.states = States(settings.loaded_networks)
        self.groups = GroupCommit()
        self.on_new_version: Callable[[Head, bytes, bytes], None] = lambda *_: None
        """Hears of a version that this process made, with the stamp before and after."""

    def now(self) -> int:
        """By its clock, in whole milliseconds since 1970."""
        return microseconds(self.clock()) // 1000

    def _redis(self, use: RedisSetting) -> redis.Redis:
        if use not in self._clients:
            self._clients[use] = RedisAddress.of(self.settings, use).client()
        return self._clients[use]

    @cached_property
    def indexes(self) -> IndexCache:
        return IndexCache(self._redis("cache_url"))

    @cached_property
    def claims(self) -> Claims:
        return Claims(self._redis("redis_url"), self.settings.task_lease_seconds)

    @cached_property
    def heartbeats(self) -> Heartbeats:
        return Heartbeats(self._redis("redis_url"))

    def announce(self, changed: Head | None = None) -> None:
        """Call between the commit and the acknowledgement of a write to a network or a token.

        A write that did nothing but bring a network to a new version may name it.
        """
        if not (self.settings.cache_url or self.settings.redis_url):
            time.sleep(directory.LEASE * 1.01)  # as when Redis is down
        elif (stamps := directory.announce(self._redis("cache_url"))) and changed:
            self.on_new_version(changed, *stamps)

    def ping_redis(self) -> None:
        with cache.reachable():
            for use in _REDIS:
                self._redis(use).ping()

    def prepare(self, *, needs_redis: bool = True) -> None:
        """Wait for the servers, and set up the schema. Raises InputError if one will never do."""
        addresses = {use: RedisAddress.of(self.settings, use) for use in _REDIS}
        excused = () if needs_redis else (ServiceUnavailable,)
        last_complaint = ""
        while True:
            try:
                self.database.check()
                schema.set_up(self.database)
                for use, address in addresses.items():
                    with suppress(*excused):
                        cache.check(address, use)
                encryption.set_up(self.database, self.keyring)
                return
            except ServiceUnavailable as error:
                if str(error) != last_complaint:
                    log.warning("Waiting for the servers. %s", error)
                last_complaint = str(error)
                time.sleep(0.5)

    def close(self) -> None:
        self.database.close()
        for client in self._clients.values():
            client.close()
