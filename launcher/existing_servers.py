"""Checks on the Neo4j and Redis that settings name, so that `up` fails early and says why."""

from urllib.parse import urlsplit

import neo4j
import redis

from quickroute.drawing.terminal import complain
from quickroute.launcher.redis_server import connect
from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.model.settings import PREFIX, Settings


def _without_secrets(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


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
    complain(f"Using the Neo4j at {uri}.")


def check_redis(url: str, setting: str) -> None:
    variable = f"{PREFIX}{setting.upper()}"
    try:
        client, where = connect(url), _without_secrets(url)
    except ValueError:
        raise InputError(f"{variable} must look like redis://:password@host:6379/0.") from None
    with client:
        try:
            client.ping()
        except redis.AuthenticationError:
            raise InputError(f"The Redis at {where} refuses the password in {variable}.") from None
        except redis.RedisError:
            raise ServiceUnavailable(
                f"No Redis answers at {where}. Start it, or unset {variable} to let quickroute "
                "start its own."
            ) from None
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
