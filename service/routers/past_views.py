"""Routers for a version that a question names. They answer by search, apart from the replica."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from cachetools import TTLCache, cached

from quickroute.service.routers.replicas import Replicas, View
from quickroute.store.networks import past
from quickroute.store.networks.catalogue import Head
from quickroute.store.store import Store


@contextmanager
def reading(
    replicas: Replicas, head: Head, version: int | None, method: str, slow: bool
) -> Iterator[View]:
    """As `Replica.reading`, but at exactly `version` if there is one."""
    if version is None or version == head.version:
        with replicas.of(head).reading(head, method, slow) as view:
            if version is None or version == view.state.version:
                yield view
                return
    yield _view(replicas.calendars.store, head, version)


@cached(TTLCache(2, 300), lambda _, head, version: (head.uid, version), threading.Lock())
def _view(store: Store, head: Head, version: int) -> View:
    return View(past.load(store.database, head, version, store.states.get(head)))
