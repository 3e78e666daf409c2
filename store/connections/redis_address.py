"""A Redis URL, read once, so that Celery and our own clients reach one server in one way."""

from dataclasses import dataclass
from typing import Any, Literal, Self
from urllib.parse import quote, urlsplit

import redis
import redis.asyncio
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.exceptions import RedisError
from redis.retry import Retry

from quickroute.model.errors import InputError
from quickroute.model.service_settings import ServiceSettings
from quickroute.model.settings import PREFIX

RedisSetting = Literal["redis_url", "cache_url"]

_SENTINEL, _SENTINEL_PORT = "sentinel://", 26379


@dataclass(frozen=True, repr=False)
class RedisAddress:
    variable: str
    """The setting that it came from."""
    where: str
    """The URL without its secrets."""
    options: dict[str, Any]
    """As redis-py names them. There is a `host` or a `path`, unless there are `sentinels`."""
    tls: dict[str, Any]
    """Empty for a plain connection."""
    sentinels: list[tuple[str, int]]
    master_name: str | None
    sentinel_password: str | None

    @classmethod
    def of(cls, settings: ServiceSettings, setting: RedisSetting) -> Self:
        """Raises InputError if the setting is missing, or has a part that cannot be used."""
        url = settings.require(setting)
        variable = PREFIX + (setting if settings.reveal(setting) else "redis_url").upper()
        try:
            options, sentinels = _parse(url)
        except ValueError:
            raise InputError(
                f"{variable} must look like redis://:password@host:6379/0, or begin with "
                "rediss://, unix:// or sentinel://."
            ) from None
        master_name = sentinel_password = None
        secure = options.pop("connection_class", None) is redis.SSLConnection
        if sentinels:
            if not (master_name := options.pop("master_name", None)):
                raise InputError(f"{variable} names no master. End it with ?master_name=NAME.")
            sentinel_password = options.pop("sentinel_password", None)
            if secure := options.get("ssl") == "true":
                del options["ssl"]
        tls = _take_tls(options, settings) if secure else {}
        _refuse_unknown(variable, options, tls)
        parts = map(urlsplit, url.split(";") if sentinels else [url])
        where = ";".join(f"{it.scheme}://{it.netloc.rpartition('@')[2]}{it.path}" for it in parts)
        return cls(variable, where, options, tls, sentinels, master_name, sentinel_password)

    def client(self) -> redis.Redis:
        """A client that gives up quickly. Make it after the fork."""
        options = _impatience() | self.options | self.tls
        if self.master_name:
            finder: Any = redis.Sentinel
            watched = finder(self.sentinels, sentinel_kwargs=self._for_sentinels())
            master: redis.Redis = watched.master_for(
                self.master_name, ssl=bool(self.tls), **options
            )
            return master
        kind = _connection_class(redis, self.options, self.tls)
        return redis.Redis.from_pool(redis.ConnectionPool(kind, **options))

    def async_connection(self) -> Any:
        """One connection with no timeout. None under Sentinel, where no one server is the Redis."""
        if self.sentinels:
            return None
        kind = _connection_class(redis.asyncio, self.options, self.tls)
        return kind(**self.options | self.tls | {"socket_timeout": None})

    def broker_url(self) -> str:
        """For Celery, whose URLs take none of redis-py's options."""
        user, password = (quote(self.options.get(it, ""), "") for it in ("username", "password"))
        login, database = f"{user}:{password}@" if user or password else "", self.options["db"]
        if path := self.options.get("path"):
            return f"redis+socket://{login}{quote(path)}?virtual_host={database}"
        scheme = _SENTINEL if self.sentinels else "redis://"
        servers = self.sentinels or [(self.options["host"], self.options.get("port", 6379))]
        hosts = (f"[{host}]:{port}" if ":" in host else f"{host}:{port}" for host, port in servers)
        return ";".join(f"{scheme}{login}{host}/{database}" for host in hosts)

    def transport_options(self) -> dict[str, Any]:
        """What Celery needs beside `broker_url` and `tls`."""
        if not self.sentinels:
            return {}
        return {"master_name": self.master_name, "sentinel_kwargs": self._for_sentinels()}

    def _for_sentinels(self) -> dict[str, Any]:
        login = {"password": self.sentinel_password, "ssl": bool(self.tls)}
        return _impatience() | login | self.tls


def _impatience() -> dict[str, Any]:
    return {"socket_connect_timeout": 1, "socket_timeout": 3, "retry": Retry(NoBackoff(), 0)}


def _parse(url: str) -> tuple[dict[str, Any], list[tuple[str, int]]]:
    parse: Any = parse_url
    if not url.startswith(_SENTINEL):
        options = {"db": 0} | parse(url)
        if "path" not in options:
            options.setdefault("host", "localhost")
        return options, []
    options, sentinels = {"db": 0}, []
    for part in url.split(";"):
        options |= parse(part.replace(_SENTINEL, "redis://", 1))
        if not part.startswith(_SENTINEL) or "host" not in options:
            raise ValueError
        sentinels.append((options.pop("host"), options.pop("port", _SENTINEL_PORT)))
    return options, sentinels


def _take_tls(options: dict[str, Any], settings: ServiceSettings) -> dict[str, Any]:
    """The certificate and its host name are verified, unless the URL itself says otherwise."""
    given = {name: options.pop(name) for name in list(options) if name.startswith("ssl_")}
    # Celery's manual writes CERT_NONE where redis-py wants none.
    demand = given.pop("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    tls = {"ssl_cert_reqs": demand, "ssl_check_hostname": demand != "none"}
    if settings.redis_ca_file:
        tls["ssl_ca_certs"] = str(settings.redis_ca_file)
    return tls | given


def _connection_class(library: Any, options: dict[str, Any], tls: dict[str, Any]) -> Any:
    if "path" in options:
        return library.UnixDomainSocketConnection
    return library.SSLConnection if tls else library.Connection


def _refuse_unknown(variable: str, options: dict[str, Any], tls: dict[str, Any]) -> None:
    kind = _connection_class(redis, options, tls)
    for name, value in (options | tls).items():
        try:
            if name == "decode_responses":  # blocks are bytes
                raise ValueError
            if name != "max_connections":  # the pool's, not a connection's
                kind(**{name: value})
        except (TypeError, ValueError, RedisError):
            raise InputError(
                f'{variable} has the option "{name}", which cannot be used as given. Remove it.'
            ) from None
