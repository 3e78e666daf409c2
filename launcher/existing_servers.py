"""Checks on the Neo4j and Redis that settings name, so that `up` fails early and says why."""

from contextlib import closing

import neo4j
import redis

from quickroute.drawing.terminal import complain
from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.model.service_settings import ServiceSettings
from quickroute.model.settings import PREFIX, Settings
from quickroute.store.connections import cache
from quickroute.store.connections.database import Database
from quickroute.store.connections.redis_address import RedisAddress, RedisSetting


def check_neo4j(settings: Settings) -> None:
    uri, password = settings.require("neo4j_uri"), settings.reveal("neo4j_password")
    auth = (settings.neo4j_user, password) if password else None
    try:
        driver = neo4j.GraphDatabase.driver(uri, auth=auth, connection_timeout=10)
    except (neo4j.exceptions.ConfigurationError, ValueError):
        raise InputError(
            f"{PREFIX}NEO4J_URI must look like bolt://host:7687 or neo4j+s://host, with the "
            f"password in {PREFIX}NEO4J_PASSWORD."
        ) from None
    try:
        with driver:
            driver.verify_connectivity()
    except neo4j.exceptions.AuthError:
        raise InputError(
            f'The Neo4j at {uri} refuses the user "{settings.neo4j_user}". Check '
            f"{PREFIX}NEO4J_USER and {PREFIX}NEO4J_PASSWORD."
        ) from None
    except (neo4j.exceptions.GqlError, OSError, ValueError):
        raise ServiceUnavailable(
            f"No Neo4j answers at {uri}. Start it, or unset {PREFIX}NEO4J_URI to let "
            "quickroute start its own."
        ) from None
    with closing(Database(settings)) as database:
        database.check()
    complain(f"Using the Neo4j at {uri}.")


def check_redis(settings: ServiceSettings, setting: RedisSetting) -> None:
    address = RedisAddress.of(settings, setting)
    variable, where = address.variable, address.where
    try:
        cache.check(address, setting)
    except ServiceUnavailable as error:
        if isinstance(error.__cause__, redis.AuthenticationError):
            raise InputError(f"The Redis at {where} refuses the password in {variable}.") from None
        raise ServiceUnavailable(
            f"No Redis answers at {where}. {error} Start it, or unset {variable} to let "
            "quickroute start its own."
        ) from None
    with cache.reachable(), address.client() as client:
        if setting == "redis_url" and _evicts_any_key(client):
            raise InputError(
                f"The Redis at {where} evicts any key when it is full, so it could drop queued "
                f"tasks. Set its maxmemory-policy to noeviction, or name it in {PREFIX}CACHE_URL "
                f"and not in {variable}."
            )
    complain(f"Using the Redis at {where}.")


def _evicts_any_key(client: redis.Redis) -> bool:
    try:
        memory = client.info("memory")
    except redis.ResponseError:  # Hosted servers may not allow the command.
        return False
    policy = str(memory.get("maxmemory_policy"))
    return bool(memory.get("maxmemory")) and policy.startswith("allkeys")
