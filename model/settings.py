"""Where the service and its servers are. Every setting is a QUICKROUTE_* variable."""

import os
import shlex
from pathlib import Path
from typing import Self

from pydantic import SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from quickroute.model.errors import InputError

PREFIX = "QUICKROUTE_"
ENV_FILE = "env"


def default_directory() -> Path:
    """Where `quickroute up` keeps its data when it is given no --dir."""
    if chosen := os.environ.get(f"{PREFIX}DIR"):
        return Path(chosen).expanduser()
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "quickroute"


def read_env_file(directory: Path) -> dict[str, str]:
    """The variables that `quickroute up` wrote in a directory; none unless it is ready."""
    try:
        words = shlex.split((directory / ENV_FILE).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return dict(word.split("=", 1) for word in words if "=" in word)


class Settings(BaseSettings):
    """No address has a default, so nothing ever talks to a server that was not named."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, extra="ignore", hide_input_in_errors=True
    )

    url: str | None = None
    token: SecretStr | None = None
    neo4j_uri: str | None = None
    neo4j_user: str = "neo4j"
    neo4j_password: SecretStr | None = None
    neo4j_database: str = "neo4j"
    redis_url: SecretStr | None = None
    """The broker. A Redis URL carries its password, so it is a secret."""
    cache_url: SecretStr | None = None
    """The cache; `require` gives the broker's URL if this is unset."""

    @classmethod
    def load(cls) -> Self:
        """The settings in the environment. Raises InputError if one cannot be used."""
        try:
            return cls()
        except ValidationError as error:
            problems = (
                f"{PREFIX}{'_'.join(map(str, problem['loc'])).upper()}: {problem['msg']}."
                for problem in error.errors()
            )
            raise InputError("\n".join(problems)) from None

    @classmethod
    def discover(cls, url: str | None = None) -> Self:
        """A client's `url` and `token`: the environment's, else those of a running `up`.

        A `url` given here comes before both. The token of `up` goes only with its own address.
        `url` stays None if no service is named or running.
        """
        settings = cls.load()
        running = read_env_file(default_directory())
        running_url, running_token = running.get(f"{PREFIX}URL"), running.get(f"{PREFIX}TOKEN")
        url, token = url or settings.url or running_url, settings.token
        if token is None and running_token and url and url.rstrip("/") == running_url:
            token = SecretStr(running_token)
        return settings.model_copy(update={"url": url, "token": token})

    def reveal(self, name: str) -> str | None:
        """A setting as plain text, secret or not; None if it is unset."""
        value: str | SecretStr | None = getattr(self, name)
        return value.get_secret_value() if isinstance(value, SecretStr) else value

    def require(self, name: str) -> str:
        """A setting as plain text. Raises InputError if it is unset."""
        value = self.reveal(name)
        if value is None and name == "cache_url":
            return self.require("redis_url")
        if value is None:
            raise InputError(
                f"{PREFIX}{name.upper()} is not set. Set it, or let `quickroute up` "
                "start the whole service."
            )
        return value
