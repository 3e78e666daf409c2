"""Many queries at once, or one change: kernels run without the GIL, on arrays that change."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class SharedLock:
    """`with lock:` shares it, and `with lock.alone():` does not. Neither may be nested."""

    def __init__(self) -> None:
        self._door = threading.Lock()  # a waiting writer holds it, so it cannot be starved
        self._left = threading.Condition()
        self._readers: list[None] = []  # a count that needs no lock of its own

    def __enter__(self) -> None:
        with self._door:
            self._readers.append(None)

    def __exit__(self, *error: object) -> None:
        self._readers.pop()
        if self._door.locked():
            with self._left:
                self._left.notify()

    @contextmanager
    def alone(self) -> Iterator[None]:
        with self._door:
            with self._left:
                while self._readers:
                    self._left.wait()
            yield
