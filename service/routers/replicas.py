"""Routers that follow stored networks, in an API or worker process.

A replica never waits for a worker. It applies each recorded change to its own router, which
repairs its copy of the index. Without an index that fits, it answers by search, and adopts the
cache's index in the background once there is one.
"""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from quickroute.algorithms.cch.contraction import Hierarchy, covers
from quickroute.algorithms.cch.index import Blocks, Index
from quickroute.algorithms.cch.levels import Level
from quickroute.algorithms.core.locks import SharedLock
from quickroute.algorithms.router import Router, adopt_index
from quickroute.model.api.refusals import Busy
from quickroute.model.errors import ServiceUnavailable
from quickroute.service.calendar.replica import Calendars
from quickroute.service.logs import note
from quickroute.service.routers.cached_index import fingerprint, read_hierarchy, read_index
from quickroute.service.routers.shared_index import SharedIndexes
from quickroute.store.comparison import surviving_estimates
from quickroute.store.networks import history
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.index_cache import Damaged, Manifest
from quickroute.store.networks.recent import Recent
from quickroute.store.networks.rows import Delta, LinkRow
from quickroute.store.networks.state import State
from quickroute.store.store import Store

log = logging.getLogger(__name__)

# Past these, a new router is quicker than changing the old one.
_MAX_CHANGED = 2000
_MAX_ADDED = 8
_MAX_BEHIND = 500  # versions by which a mapped index may lag, and still be worth sharing
_PATIENCE = 10.0  # seconds to wait for another thread's loading


class View:
    """A router, and the version that it stands at."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.lock = SharedLock()
        self.slow_readers: list[object] = []
        self.build: str | None = None
        """Of the index that the router has adopted."""
        self._network, self._router = state.network, Router(state.network, "search")
        self._index: Index | None = None
        self._removed: dict[str, LinkRow] = {}
        self._others: dict[str, Router] = {}

    def shares(self, method: str) -> bool:
        """Whether the method is that of the router that follows the changes."""
        return method in ("auto", "index" if self.build else "search")

    def router(self, method: str) -> Router:
        if self.shares(method):
            return self._router
        if method not in self._others:
            self._others[method] = Router(self.state.network, method)
        return self._others[method]

    def adopt(self, build: str, hierarchy: Hierarchy, levels: list[Level] | Blocks) -> Index:
        self.build, self._index = build, adopt_index(self._router, hierarchy, levels)
        return self._index

    def copy(self) -> "View":
        """Another at the same version, with an index of its own. This one must stand still."""
        view, index = View(self.state), self._index
        if self.build and index:
            view.adopt(self.build, index.hierarchy, index.blocks().copy())
        return view

    def reweighed(self, state: State) -> "View":
        """One of a state with the same shape, whose index has the same shortcuts."""
        assert self.build is not None
        assert self._index is not None
        view = View(state)
        view.adopt(self.build, self._index.hierarchy, [])
        return view

    def can_take(self, deltas: list[Delta]) -> bool:
        """Whether the router's verbs can make these changes exactly, and keep its index."""
        if any(delta.nodes or delta.unitless is not None for delta in deltas):
            return False
        changes = [(id, *pair) for delta in deltas for id, pair in delta.links.items()]
        if len(changes) > _MAX_CHANGED:
            return False
        removed, added = dict(self._removed), 0
        for id, old, new in changes:
            if old and new:
                same = old.joins_like(new) and old.risk_groups == new.risk_groups
                if not same or new.estimated != surviving_estimates(old, new):
                    return False
            elif old:
                removed[id] = old
            elif new and new != removed.pop(id, None):
                added += 1
                if new.risk_groups or new.estimated or added > _MAX_ADDED or not self._fits(new):
                    return False
        return True

    def _fits(self, row: LinkRow) -> bool:
        ends = map(self._network.find_node, (row.source, row.target))
        return self._index is None or covers(self._index.hierarchy, *ends)

    def take(self, deltas: list[Delta]) -> None:
        """Apply changes for which `can_take` holds."""
        with self.lock.alone():
            self._others = {}
            for delta in deltas:
                for id, (old, new) in delta.links.items():
                    self._change(id, old, new)
                self.state = self.state.after(delta)

    def _change(self, id: str, old: LinkRow | None, new: LinkRow | None) -> None:
        router = self._router
        if old and new:
            capacity = None if new.capacity == old.capacity else new.capacity
            delay = None if new.delay == old.delay else new.delay
            if capacity is not None or delay is not None:  # attributes are in the state alone
                router.update(id, capacity, delay)
        elif old:
            router.remove(id)
            self._removed[id] = old
        elif new and new == self._removed.pop(id, None):
            router.restore(id)
        elif new:
            router.add(id, new.source, new.target, new.capacity, new.delay, new.directed)


def _keeps_shape(delta: Delta) -> bool:
    pairs = delta.links.values()
    return not delta.nodes and all(old and new and old.joins_like(new) for old, new in pairs)


class Replica:
    def __init__(self, store: Store, uid: str, shared: SharedIndexes | None = None) -> None:
        self.uid = uid
        self._store, self._shared = store, shared
        self._view: View | None = None
        self._moving = threading.Lock()  # held to change the view or replace it
        self._adopting = threading.Lock()
        self._next_look = 0.0
        self._useless_before = 0
        """No index of an earlier version can be brought forward."""

    @contextmanager
    def reading(self, head: Head, method: str, slow: bool) -> Iterator[View]:
        """A view that is no older than `head`, and that stands still inside the block."""
        view = self._view
        if view is None or view.state.version < head.version:
            cold = view is None
            with self._exclusively(head):
                view = self._catch_up(head)
            if cold and (adoption := self._look_for_index(head)):
                adoption.join(1.0)
                view = self._view or view
        if time.monotonic() >= self._next_look:
            self._look_for_index(head)
        if not slow and view.shares(method):
            with view.lock:
                yield view
            return
        # Changes must not queue behind a slow question, so they go to a copy of the view.
        with self._exclusively(head):
            view = self._catch_up(head)
            view.slow_readers.append(self)
        try:
            yield view
        finally:
            view.slow_readers.pop()

    @contextmanager
    def _exclusively(self, head: Head) -> Iterator[None]:
        if not self._moving.acquire(timeout=_PATIENCE):
            raise Busy(f'Network "{head.name}" is still loading. Try again shortly.')
        try:
            yield
        finally:
            self._moving.release()

    def _catch_up(self, head: Head) -> View:
        view, database = self._view, self._store.database
        if view and view.state.version >= head.version:
            return view
        if view and head.version - view.state.version <= _MAX_CHANGED:
            deltas = self._store.states.changes(database, head, view.state.version, head.version)
            if deltas and view.slow_readers and view.can_take(deltas):
                view = self._view = view.copy()
            if deltas and not view.slow_readers and view.can_take(deltas):
                try:
                    view.take(deltas)
                except BaseException:
                    self._view = None  # half changed, it stands for no version
                    raise
                return view
            if deltas and view.build and all(map(_keeps_shape, deltas)):
                self._view = view.reweighed(self._store.states.at(database, head, head.version))
                return self._view
            self._useless_before = view.state.version + 1
        self._view, self._next_look = View(self._store.states.at(database, head)), 0.0
        return self._view

    def _look_for_index(self, head: Head) -> threading.Thread | None:
        if not self._adopting.acquire(blocking=False):
            return None
        self._next_look = time.monotonic() + (5.0 if self._view and self._view.build else 0.25)

        def adopt() -> None:
            try:
                self._adopt(head)
            except (ServiceUnavailable, OSError) as error:
                log.debug("No index for %s yet. %s", head.name, error)
            finally:
                self._adopting.release()

        thread = threading.Thread(target=adopt, daemon=True)
        thread.start()
        return thread

    def _adopt(self, head: Head) -> None:
        cache, database, current = self._store.indexes, self._store.database, self._view
        manifest = cache.manifest(self.uid)
        if current is None or manifest is None or manifest.hierarchy is None:
            return
        if manifest.build == current.build or manifest.version < self._useless_before:
            return
        try:
            manifest, view = self._indexed_view(head, manifest, current.state)
        except Damaged as damage:
            log.warning("Discarding the index of %s. %s", head.name, damage)
            cache.discard(manifest)
            return
        state = view.state
        with self._moving:
            version = (self._view or current).state.version
            deltas = history.between(database, self.uid, state.version, version)
            if deltas is None or not view.can_take(deltas):
                self._useless_before = manifest.version + 1
                return
            view.take(deltas)
            self._view = view
        note(log, "index loaded", network=head.name, version=manifest.version)

    def _indexed_view(self, head: Head, manifest: Manifest, known: State) -> tuple[Manifest, View]:
        """With that index, or a slightly earlier one that another process has mapped."""
        cache, database, shared = self._store.indexes, self._store.database, self._shared
        with shared.turn(self.uid) if shared else nullcontext():
            mapped = shared and shared.manifest(self.uid)
            oldest = max(self._useless_before, head.snapshot_version, known.version - _MAX_BEHIND)
            if shared and mapped and mapped.build == manifest.build and mapped.version >= oldest:
                view = View(history.load(database, head, mapped.version, known))
                if mapped.fingerprint == fingerprint(view.state.network):
                    view.adopt(mapped.build, read_hierarchy(cache, manifest), shared.read(self.uid))
                    return mapped, view
            view = View(history.load(database, head, manifest.version, known))
            hierarchy, levels = read_index(cache, manifest, view.state.network)
            index = view.adopt(manifest.build, hierarchy, levels)
            if shared:
                try:
                    shared.write(manifest, index.blocks())
                    view.adopt(manifest.build, hierarchy, shared.read(self.uid))
                except OSError as error:
                    log.warning("The index of %s is not shared: %s.", head.name, error.strerror)
            return manifest, view


class Replicas(Recent[Replica]):
    """The replicas of the networks last asked about."""

    def __init__(self, store: Store, shared: SharedIndexes | None = None) -> None:
        super().__init__(store.settings.loaded_networks)
        self._store, self._shared, self.calendars = store, shared, Calendars(store)

    def of(self, head: Head) -> Replica:
        with self.lock:
            return self.get(head) or self.put(head, Replica(self._store, head.uid, self._shared))
