"""Writing a file so that a failure leaves the old one as it was."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from quickroute.model.errors import InputError


@contextmanager
def replacing(path: Path, mode: str, *, private: bool = False) -> Iterator[IO[Any]]:
    """A new file, which takes the place of `path` once it is whole.

    It keeps the old file's permissions, unless it is `private`: then only its owner may read it.
    """
    text: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            with path.open(mode, **text) as file:
                yield file
            return
        target = path.resolve()
        partial = target.with_name(f".{target.name}.{os.urandom(4).hex()}")
        partial.touch(0o600 if private else 0o666, exist_ok=False)
        try:
            with partial.open(mode, **text) as file:
                if target.exists() and not private:
                    partial.chmod(target.stat().st_mode)
                yield file
                if private:  # secrets and backups must outlive a power cut
                    file.flush()
                    os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
