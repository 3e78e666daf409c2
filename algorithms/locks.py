"""Many queries at once, or one change: kernels run without the GIL, on arrays that change."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class SharedLock:
    """`with lock:` shares it, and `with lock.alone():` does not. Neither may be nested."""

    def __init__(self) -> None:
        self._door = threading.Lock()  # a waiting writer holds it, so it cannot be starved
        self._count = threading.Lock()
        self._empty = threading.Condition(self._count)
        self._readers = 0

    def __enter__(self) -> None:
        with self._door, self._count:
            self._readers += 1

    def __exit__(self, *error: object) -> None:
        with self._count:
            self._readers -= 1
            if not self._readers and self._door.locked():
                self._empty.notify()

    @contextmanager
    def alone(self) -> Iterator[None]:
        with self._door:
            with self._count:
                while self._readers:
                    self._empty.wait()
            yield
