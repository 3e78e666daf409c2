"""The directory of `quickroute up`: its lock, its lasting secrets, and the env file."""

import fcntl
import os
import secrets
import shlex
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from quickroute.launcher.processes import after_our_exit, write_private
from quickroute.model.errors import InputError
from quickroute.model.settings import ENV_FILE, PREFIX, read_env_file

_FOLDERS = ("neo4j", "redis", "cache", "logs")


def _secret() -> str:
    return secrets.token_hex(24)


class State(BaseModel):
    """What must be the same after a restart, so that a copy of the env file stays good."""

    model_config = ConfigDict(extra="allow")

    token: str = Field(default_factory=_secret, repr=False)
    neo4j_password: str = Field(default_factory=_secret, repr=False)
    redis_password: str = Field(default_factory=_secret, repr=False)
    encryption_key: str = Field(default_factory=_secret, repr=False)
    ports: dict[str, int] = Field(default_factory=dict)


class ServiceDirectory:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()
        self.env_file = self.path / ENV_FILE
        self._state_file = self.path / "state.json"

    def log(self, part: str) -> Path:
        return self.path / "logs" / f"{part}.log"

    @contextmanager
    def claimed(self) -> Iterator[State]:
        """Hold the directory alone. Raises InputError if it is in use or cannot be used."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = (self.path / "up.lock").open("a+")
        except OSError as error:
            raise self._unusable(error) from None
        with lock:
            self._lock(lock)
            try:
                self._refuse_foreign_files()
                self.env_file.unlink(missing_ok=True)
                state = self._load()
                self.save(state)
                for folder in _FOLDERS:
                    (self.path / folder).mkdir(mode=0o700, exist_ok=True)
            except OSError as error:
                raise self._unusable(error) from None
            yield state

    def save(self, state: State) -> None:
        write_private(self._state_file, state.model_dump_json(indent=2) + "\n")

    @contextmanager
    def published(self, variables: Mapping[str, str]) -> Iterator[None]:
        """The env file says "ready", so it lasts no longer than we do, however we end."""
        remover = after_our_exit('rm -f -- "$1"', str(self.env_file))
        try:
            lines = (f"{name}={shlex.quote(value)}\n" for name, value in variables.items())
            write_private(self.env_file, "".join(lines))
            yield
        finally:
            remover.communicate()

    def _lock(self, lock: TextIO) -> None:
        # An `up` that was killed a moment ago may not have let go yet.
        for _ in range(10):
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                time.sleep(0.05)
                continue
            lock.truncate(0)
            print(os.getpid(), file=lock, flush=True)
            return
        lock.seek(0)
        url = read_env_file(self.path).get(f"{PREFIX}URL")
        doing = f"at {url}" if url else "starting or stopping"
        raise InputError(
            f"quickroute is already running in {self.path} (process {lock.read().strip()}, "
            f"{doing}). Use that one, stop it first, or pass another --dir and --port."
        )

    def _refuse_foreign_files(self) -> None:
        """On first use, nothing that we would overwrite may be there."""
        if self._state_file.exists():
            return
        foreign = [name for name in _FOLDERS[:-1] if (self.path / name).exists()]
        stale = any(name.startswith(PREFIX) for name in read_env_file(self.path))
        if self.env_file.exists() and self.env_file.stat().st_size and not stale:
            foreign.append(ENV_FILE)
        if foreign:
            raise InputError(
                f"{self.path} holds {' and '.join(foreign)} but no state.json, so it is not a "
                "directory of quickroute's. Pass another --dir, or put state.json back."
            )

    def _load(self) -> State:
        if not self._state_file.exists():
            return State()
        try:
            state = State.model_validate_json(self._state_file.read_bytes())
        except ValidationError:
            state = State()
        if "neo4j_password" not in state.model_fields_set:
            raise InputError(
                f"{self._state_file} is damaged, or is not quickroute's. It holds the password "
                "of the stored data: restore it from a backup, or pass another --dir."
            )
        return state

    def _unusable(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot keep the service's data in {self.path}: {error.strerror} "
            f"({error.filename}). Pass another --dir."
        )
