"""What a process keeps in memory for the networks that it used last."""

import threading
from typing import Generic, TypeVar

from cachetools import LRUCache

from quickroute.store.networks.catalogue import Head

Value = TypeVar("Value")


class Recent(Generic[Value]):
    """A network pushes out an earlier one of its name. Threads may share it."""

    def __init__(self, limit: int) -> None:
        self._held, self.lock = LRUCache[tuple[str, str], Value](limit), threading.RLock()

    def get(self, head: Head) -> Value | None:
        with self.lock:
            return self._held.get((head.name, head.uid))

    def put(self, head: Head, value: Value) -> Value:
        with self.lock:
            self.keep_only({uid for name, uid in self._held if name != head.name})
            self._held[head.name, head.uid] = value
        return value

    def keep_only(self, uids: set[str]) -> None:
        with self.lock:
            for key in [(name, uid) for name, uid in self._held if uid not in uids]:
                del self._held[key]
