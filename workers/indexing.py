"""The steps that keep a network's index in the cache: order, build each level, and repair."""

import logging
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
from cachetools import LRUCache

from quickroute.algorithms.cch.bands import choose_floors
from quickroute.algorithms.cch.contraction import Hierarchy, covers
from quickroute.algorithms.cch.levels import MOST_REPAIRED, Customizer, Patch, touches
from quickroute.algorithms.cch.ordering import keep_order, plan_hierarchy
from quickroute.algorithms.core.graph import Graph, graph_of, set_link
from quickroute.model.arrays import Ints
from quickroute.model.network import Network
from quickroute.service import dispatch
from quickroute.service.dispatch import Dispatcher
from quickroute.service.logs import note
from quickroute.service.routers import cached_index
from quickroute.service.routers.cached_index import CachedLevels, fingerprint, read_hierarchy
from quickroute.store.networks import catalogue, history
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.index_cache import Damaged, IndexCache, Manifest
from quickroute.store.networks.rows import Delta, LinkPairs, LinkRow, net_changes
from quickroute.store.store import Store

log = logging.getLogger(__name__)

MAX_PATCHES = 200
_ABSENT = (0.0, 0.0)  # the capacity and delay of a link that is in no level


class _LoadedBuild:
    """What a process keeps of one build between tasks."""

    def __init__(self, cache: IndexCache, manifest: Manifest) -> None:
        self.build = manifest.build
        self.hierarchy = read_hierarchy(cache, manifest)
        self.customizer = Customizer(self.hierarchy)
        self.levels = CachedLevels(cache)
        self._known: tuple[Network, Graph] | None = None

    def graph(self, network: Network) -> Graph:
        """The network's graph, which is the last one edited if only values differ."""
        old, graph = self._known or (None, None)
        changed = None if old is None else _changed_values(old, network)
        if graph is None or changed is None or len(changed) > len(network.links) // 40:
            graph = graph_of(network)
        else:
            for link in changed.tolist():
                set_link(graph, link, network.capacity.item(link), network.delay.item(link))
        self._known = network, graph
        return graph


def _changed_values(one: Network, other: Network) -> Ints | None:
    """The links whose capacity or delay differs. None if more than that does."""
    columns = ("source", "target", "directed", "transit")
    if not all(np.array_equal(getattr(one, name), getattr(other, name)) for name in columns):
        return None
    return np.flatnonzero((one.capacity != other.capacity) | (one.delay != other.delay))


class Indexer:
    """For one thread. Each step looks first at what is still to do, so it may be repeated."""

    def __init__(self, store: Store, dispatcher: Dispatcher) -> None:
        self._store, self._cache, self._dispatcher = store, store.indexes, dispatcher
        self._builds = LRUCache[str, _LoadedBuild](store.settings.loaded_networks)

    def order(self, name: str, uid: str, replacing: str | None) -> None:
        """Begin a new index, unless one is begun or the build `replacing` is already replaced."""
        begun, manifest = self._cache.pending(uid), self._cache.manifest(uid)
        head = self._head(name, uid)
        if head is None or begun or (manifest and manifest.build != replacing):
            return
        state = self._store.states.at(self._store.database, head, head.version)
        history.renew_snapshot(self._store.database, head, state)
        graph = graph_of(state.network)
        hierarchy, fresh_shortcuts = self._plan(graph, manifest, state.version)
        block = hierarchy and self._cache.write(
            uid, state.version, "order", cached_index.hierarchy_bytes(hierarchy)
        )
        pending = Manifest(
            uid=uid,
            build=secrets.token_hex(8),
            version=state.version,
            fingerprint=fingerprint(state.network),
            links=len(state.network.links),
            fresh_shortcuts=fresh_shortcuts,
            hierarchy=block,
            floors=choose_floors(graph).tolist() if hierarchy else [],
        )
        note(log, "ordered", network=name, version=state.version, levels=len(pending.floors))
        if hierarchy is None:
            self._cache.publish(pending, self._cache.manifest(uid))
            return
        self._cache.begin(pending)
        for level in range(len(pending.floors)):
            self._dispatcher.send(dispatch.level_task(head, pending, level))

    def _plan(
        self, graph: Graph, old: Manifest | None, version: int
    ) -> tuple[Hierarchy | None, int]:
        """After changes the old order is tried first. If there were none, a new one is meant."""
        if not len(graph.source):
            return None, 0
        if old and old.hierarchy and old.version != version:
            with suppress(Damaged):
                order = read_hierarchy(self._cache, old).node
                if kept := keep_order(graph, order, old.fresh_shortcuts):
                    return kept, old.fresh_shortcuts
        hierarchy = plan_hierarchy(graph)
        return hierarchy, len(hierarchy.head) if hierarchy else 0

    def build_level(self, name: str, uid: str, build: str, level: int) -> None:
        """Build one level of the pending index. The task that finds all built publishes them."""
        pending, head = self._cache.pending(uid), self._head(name, uid)
        if head is None or pending is None or pending.build != build:
            return
        if self._cache.built_levels(pending)[level] is None:
            try:
                if not head.snapshot_version <= pending.version <= head.version:
                    raise Damaged("The version of the pending index cannot be loaded any more.")
                network = self._store.states.at(self._store.database, head, pending.version).network
                if fingerprint(network) != pending.fingerprint:
                    raise Damaged("The pending index is of another network with the same version.")
                with self._loaded(pending) as loaded:
                    built = loaded.customizer.build(loaded.graph(network), pending.floors[level])
            except Damaged as damage:
                log.warning("Dropping the unfinished index of %s. %s", name, damage)
                self._cache.end(pending)
                return
            block = self._cache.write(uid, pending.version, f"level{level}", built.to_bytes())
            self._cache.add_level(pending, level, block)
            note(log, "level built", network=name, version=pending.version, number=level)
        blocks = [block for block in self._cache.built_levels(pending) if block]
        if len(blocks) == len(pending.floors):
            old = self._cache.manifest(uid)
            if old is None or (old.build != build and old.version <= pending.version):
                self._cache.publish(pending.model_copy(update={"levels": blocks}), old)
            self._cache.end(pending)

    def update(self, name: str, uid: str) -> None:
        """Bring the index to the newest version with one patch, however many changes there were."""
        manifest = self._cache.manifest(uid)
        head = self._head(name, uid)  # read second, so that a sound manifest is never ahead of it
        if head is None or manifest is None or manifest.version == head.version:
            return
        if self._cache.pending(uid):
            return
        database = self._store.database
        state = self._store.states.at(database, head, head.version)
        deltas = self._store.states.changes(database, head, manifest.version, head.version)
        try:
            if not deltas:
                raise Damaged("The log has no way from its version to the network's.")
            repaired = self._repair(head, manifest, state.network, deltas)
        except Damaged as damage:
            log.warning("Discarding the index of %s. %s", name, damage)
            self._cache.discard(manifest)
            return
        if repaired:
            history.renew_snapshot(database, head, state)
        else:
            self._dispatcher.send(dispatch.order_task(head, manifest))

    def give_up(self, name: str, uid: str, deaths: int) -> None:
        """Leave the network to search, without loading it, since that may be what kills."""
        if (head := self._head(name, uid)) is None:
            return
        log.error(
            "Indexing %s killed its process %d times, so search answers for it. "
            "Give the workers more memory, then submit a preprocess job.",
            name,
            deaths,
        )
        none = Manifest(
            uid=uid,
            build=secrets.token_hex(8),
            version=head.version,
            fingerprint=0,
            links=catalogue.describe(self._store.database, name)["links"],
            hierarchy=None,
            floors=[],
        )
        self._cache.publish(none, self._cache.manifest(uid))
        if pending := self._cache.pending(uid):
            self._cache.end(pending)

    def _repair(
        self, head: Head, manifest: Manifest, network: Network, deltas: list[Delta]
    ) -> bool:
        """False if the changes call for a new index."""
        pairs = {id: (old, new) for id, (old, new) in net_changes(deltas).items() if old != new}
        if len(pairs) > max(1000, len(network.links) // 4):
            return False
        following = manifest.model_copy(update={"version": head.version})
        if manifest.hierarchy is None:
            if not manifest.links / 2 <= len(network.links) <= manifest.links * 2:
                return False  # another network by now, which may be worth an index
            self._cache.publish(following, manifest)
            return True
        if any(map(_reshapes_nodes, deltas)):
            return False

        with self._loaded(manifest) as loaded:
            laid = (new for old, new in pairs.values() if new and not (old and old.joins_like(new)))
            if not all(covers(loaded.hierarchy, *_ends(network, row)) for row in laid):
                return False
            graph, patches = loaded.graph(network), dict[int, Patch]()
            loaded.levels.follow(manifest)
            for number, floor in enumerate(manifest.floors):
                if ends := _touched(network, pairs, floor):
                    patches[number] = loaded.customizer.repair(
                        graph, loaded.levels.level(number), ends
                    )
            for side, sign in enumerate((-1, 1)):
                share = cached_index.share_of(network, (pair[side] for pair in pairs.values()))
                following.fingerprint = (following.fingerprint + sign * share) % 2**64
            written = self._write_repair(following, loaded.levels, patches)
            if self._cache.publish(following, manifest):
                loaded.levels.follow(following)
            else:
                loaded.levels = CachedLevels(self._cache)  # they are ahead of any manifest
        facts = {"version": head.version, "changes": len(deltas), "levels": list(patches)}
        note(log, "repaired", network=head.name, bytes=written, **facts)
        return True

    def _write_repair(
        self, manifest: Manifest, levels: CachedLevels, patches: dict[int, Patch]
    ) -> int:
        """Add a patch to `manifest`, or whole levels once patches would slow its loading."""
        if not any(len(patch.shortcuts) for patch in patches.values()):
            return 0
        uid, version, count = manifest.uid, manifest.version, len(manifest.levels)
        data = cached_index.patch_bytes(count, patches)
        patched = len(data) + sum(block.size for block in manifest.patches)
        whole = sum(block.size for block in manifest.levels)
        if len(manifest.patches) < MAX_PATCHES and patched <= max(whole // 2, 1 << 20):
            manifest.patches = [*manifest.patches, self._cache.write(uid, version, "patch", data)]
            return len(data)
        manifest.patches = []
        manifest.levels = [
            self._cache.write(uid, version, f"level{number}", levels.level(number).to_bytes())
            for number in range(count)
        ]
        return whole

    def _head(self, name: str, uid: str) -> Head | None:
        head = catalogue.find(self._store.database, name)
        return head if head and head.uid == uid and head.status == "ready" else None

    @contextmanager
    def _loaded(self, manifest: Manifest) -> Iterator[_LoadedBuild]:
        """It is kept only if the block ends well, since a repair works in place."""
        loaded = self._builds.pop(manifest.uid, None)
        if loaded is None or loaded.build != manifest.build:
            loaded = _LoadedBuild(self._cache, manifest)
        yield loaded
        self._builds[manifest.uid] = loaded


def _reshapes_nodes(delta: Delta) -> bool:
    return any(
        not (old and new and old.transit == new.transit) for old, new in delta.nodes.values()
    )


def _ends(network: Network, row: LinkRow) -> tuple[int, int]:
    return network.find_node(row.source), network.find_node(row.target)


def _touched(network: Network, pairs: LinkPairs, floor: float) -> list[tuple[int, int]]:
    """The ends of the links whose change shows in the level with this floor.

    It stops once there are so many that `repair` will build the level afresh.
    """
    ends: list[tuple[int, int]] = []
    for old, new in pairs.values():
        if len(ends) > MOST_REPAIRED:
            break
        if old and new and old.joins_like(new):
            if touches(floor, (old.capacity, old.delay), (new.capacity, new.delay)):
                ends.append(_ends(network, new))
        else:
            rows = (row for row in (old, new) if row)
            shown = (row for row in rows if touches(floor, _ABSENT, (row.capacity, row.delay)))
            ends += [_ends(network, row) for row in shown]
    return ends
