"""An index's arrays on their way to and from the cache."""

from collections.abc import Iterable, Mapping

import numpy as np

from quickroute.algorithms.cch.contraction import Hierarchy, hierarchy_of
from quickroute.algorithms.cch.levels import Level, Patch
from quickroute.model.arrays import Ints
from quickroute.model.network import Network
from quickroute.store.networks.index_cache import Damaged, IndexCache, Manifest
from quickroute.store.networks.rows import LinkRow


def hierarchy_bytes(hierarchy: Hierarchy) -> bytes:
    parts = ([len(hierarchy.node)], hierarchy.node, hierarchy.first, hierarchy.head)
    return np.concatenate(parts).astype("<u4").tobytes()


def read_hierarchy(cache: IndexCache, manifest: Manifest) -> Hierarchy:
    assert manifest.hierarchy is not None
    numbers = np.frombuffer(cache.read(manifest.uid, manifest.hierarchy), "<u4")
    count = numbers.item(0)
    return hierarchy_of(*np.split(numbers[1:], [count, 2 * count + 1]))


def patch_bytes(levels: int, patches: Mapping[int, Patch]) -> bytes:
    """The size of each level's patch, which is 0 if the level was left alone, and the patches."""
    parts = [patches[level].to_bytes() if level in patches else b"" for level in range(levels)]
    return np.array([len(part) for part in parts], "<u8").tobytes() + b"".join(parts)


def read_patches(levels: int, data: bytes | bytearray) -> dict[int, Patch]:
    patches, start = {}, 8 * levels
    for level, size in enumerate(np.frombuffer(data, "<u8", levels).tolist()):
        if size:
            patches[level] = Patch.from_bytes(data[start : start + size])
        start += size
    return patches


class CachedLevels:
    """The levels of a manifest with its patches applied. Each loads when it is first asked for."""

    def __init__(self, cache: IndexCache, duplex: bool = False) -> None:
        self._cache, self._duplex = cache, duplex
        self._manifest: Manifest | None = None
        self._levels: dict[int, Level] = {}
        self._patches: list[dict[int, Patch]] = []

    def follow(self, manifest: Manifest) -> None:
        """Move on to `manifest`, reading only the new patches if it is a later one of the same."""
        old = self._manifest
        if (
            old is None
            or old.levels != manifest.levels
            or old.patches != manifest.patches[: len(old.patches)]
        ):
            self._levels, self._patches = {}, []
        for block in manifest.patches[len(self._patches) :]:
            patches = read_patches(len(manifest.levels), self._cache.read(manifest.uid, block))
            self._patches.append(patches)
            for number in patches.keys() & self._levels:
                self._levels[number].apply(patches[number])
        self._manifest = manifest

    def level(self, number: int) -> Level:
        assert self._manifest is not None
        if number not in self._levels:
            data = self._cache.read(self._manifest.uid, self._manifest.levels[number])
            level = Level.from_bytes(data, self._duplex)
            for patches in self._patches:
                if number in patches:
                    level.apply(patches[number])
            self._levels[number] = level
        return self._levels[number]


def read_index(
    cache: IndexCache, manifest: Manifest, network: Network
) -> tuple[Hierarchy, list[Level]]:
    """The whole index. Raises Damaged unless it is sound, and was made for exactly `network`."""
    if manifest.fingerprint != fingerprint(network):
        raise Damaged("The cached index is of another network with the same version.")
    levels = CachedLevels(cache, duplex=not network.directed.any())
    levels.follow(manifest)
    return read_hierarchy(cache, manifest), [*map(levels.level, range(len(manifest.levels)))]


def fingerprint(network: Network) -> int:
    """A hash of all that an index depends on.

    A version number is not proof enough, since Neo4j may be put back to a backup while Redis is
    not. The hash is a sum over links, so their order is of no account and a change can adjust it.
    """
    links = _hash_sum(
        network.source, network.target, network.directed, network.capacity, network.delay
    )
    return (links + _hash_sum(np.arange(len(network.nodes)), network.transit)) % 2**64


def share_of(network: Network, rows: Iterable[LinkRow | None]) -> int:
    """What these links add to the fingerprint of a network with the same nodes."""
    place = network.nodes.position
    table = [(place(row.source), place(row.target), *row[2:5]) for row in rows if row]
    return _hash_sum(*np.array(table, np.float64).reshape(-1, 5).T)


def _hash_sum(*columns: object) -> int:
    hashes: Ints = np.ones(1, np.uint64)
    for column in columns:
        hashes = hashes ^ (np.asarray(column, np.float64) + 0.0).view(np.uint64)  # -0.0 becomes 0.0
        for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            hashes = (hashes ^ (hashes >> np.uint64(31))) * np.uint64(multiplier)
    return int(hashes.sum())
