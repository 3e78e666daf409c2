"""One process's connections, and the networks that it holds in memory."""

import logging
import time

from quickroute.model.errors import ServiceUnavailable
from quickroute.model.service_settings import ServiceSettings
from quickroute.store.connections import cache, schema
from quickroute.store.connections.claims import Claims
from quickroute.store.connections.database import Database
from quickroute.store.networks import directory
from quickroute.store.networks.history import States
from quickroute.store.networks.index_cache import IndexCache

log = logging.getLogger(__name__)


class Store:
    """Make one after the fork. Threads may share it. Nothing connects until it is used."""

    def __init__(self, settings: ServiceSettings) -> None:
        self.settings = settings
        self._broker = cache.connect(settings.require("redis_url"))
        self._cache = cache.connect(settings.require("cache_url"))
        self.database = Database(settings)
        self.states = States(settings.loaded_networks)
        self.indexes = IndexCache(self._cache)
        self.claims = Claims(self._broker, settings.task_lease_seconds)

    def announce(self) -> None:
        """Call between the commit and the acknowledgement of a write to a network or a token."""
        directory.announce(self._cache)

    def ping_redis(self) -> None:
        with cache.reachable():
            self._broker.ping()
            self._cache.ping()

    def prepare(self, *, needs_redis: bool = True) -> None:
        """Wait for the servers, and set up the schema."""
        last_complaint = ""
        while True:
            try:
                schema.set_up(self.database)
                if needs_redis:
                    self.ping_redis()
                return
            except ServiceUnavailable as error:
                if str(error) != last_complaint:
                    log.warning("Waiting for the servers. %s", error)
                last_complaint = str(error)
                time.sleep(0.5)

    def close(self) -> None:
        self.database.close()
        self._broker.close()
        self._cache.close()
