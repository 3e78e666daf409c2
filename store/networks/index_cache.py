"""Indexes in Redis: checksummed blocks that never change, and a manifest that names them.

An index is published by replacing its manifest, so it is seen whole or not at all. Every key has
a lifetime, which clears away what a crash left behind.
"""

import json
import secrets
import zlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import redis
from pydantic import BaseModel
from redis.exceptions import WatchError

from quickroute.model.api.records import IndexInfo
from quickroute.model.errors import ServiceUnavailable
from quickroute.store.connections.cache import PREFIX, reachable

_CHUNK_BYTES = 8 << 20
_PUBLISHED_SECONDS = 7 * 86400  # `tend` renews this
_UNPUBLISHED_SECONDS = 3600
_REPLACED_SECONDS = 30  # for readers that had already begun


class Damaged(Exception):
    """The cached index is incomplete, fails a checksum, or is not of this network."""


class Block(NamedTuple):
    name: str
    size: int
    checksum: int


class Manifest(BaseModel):
    """The index of one version. With no hierarchy, the network was not worth indexing."""

    uid: str
    build: str
    """Stays the same through repairs."""
    version: int
    fingerprint: int
    links: int
    """How many there were when it was ordered."""
    fresh_shortcuts: int = 0
    """How many its order gave when that was made, which may have been for an earlier build."""
    hierarchy: Block | None
    floors: list[float]
    levels: list[Block] = []
    patches: list[Block] = []
    """To be applied to the levels in order."""

    @property
    def blocks(self) -> list[Block]:
        return [self.hierarchy, *self.levels, *self.patches] if self.hierarchy else []


class IndexCache:
    """A manifest is *pending* while its levels are being built."""

    def __init__(self, cache: redis.Redis) -> None:
        self._redis: Any = cache

    def write(self, uid: str, version: int, what: str, data: bytes) -> Block:
        block = Block(f"{version}:{what}:{secrets.token_hex(4)}", len(data), zlib.crc32(data))
        with reachable():
            for number, key in enumerate(_chunk_keys(uid, [block])):
                chunk = memoryview(data)[number * _CHUNK_BYTES : (number + 1) * _CHUNK_BYTES]
                self._redis.set(key, chunk, ex=_UNPUBLISHED_SECONDS)
        return block

    def read(self, uid: str, block: Block) -> bytearray:
        data, size, checksum = bytearray(block.size), 0, 0
        with reachable():
            for key in _chunk_keys(uid, [block]):
                chunk = self._redis.mget(key)[0] or b""
                data[size : size + len(chunk)] = chunk
                size, checksum = size + len(chunk), zlib.crc32(chunk, checksum)
        if (size, checksum) != (block.size, block.checksum):
            raise Damaged(f"Block {block.name} is missing or fails its checksum.")
        return data

    def manifest(self, uid: str) -> Manifest | None:
        with reachable():
            return _decode(self._redis.mget(_key(uid, "manifest"))[0])

    def pending(self, uid: str) -> Manifest | None:
        with reachable():
            return _decode(self._redis.mget(_key(uid, "draft"))[0])

    def begin(self, pending: Manifest) -> None:
        with reachable():
            self._redis.set(_key(pending.uid, "draft"), _encode(pending), ex=_UNPUBLISHED_SECONDS)

    def add_level(self, pending: Manifest, level: int, block: Block) -> None:
        key = _key(pending.uid, f"draft:{pending.build}:{level}")
        with reachable():
            self._redis.set(key, " ".join(map(str, block)), ex=_UNPUBLISHED_SECONDS)

    def built_levels(self, pending: Manifest) -> list[Block | None]:
        with reachable():
            return [_block(value) for value in self._redis.mget(_level_keys(pending))]

    def missing_levels(self, pending: Manifest) -> list[int]:
        """The levels that still need a task. If all are built, one is needed to publish them."""
        return [level for level, block in enumerate(self.built_levels(pending)) if not block] or [0]

    def end(self, pending: Manifest) -> None:
        """Drop the pending manifest, unless another has taken its place."""

        def drop(pipeline: Any) -> None:
            pipeline.delete(_key(pending.uid, "draft"), *_level_keys(pending))

        self._if_unchanged(pending.uid, "draft", pending, drop)

    def publish(self, new: Manifest, replaced: Manifest | None) -> bool:
        """False, with nothing published, if the manifest in the cache is not `replaced`."""
        old_blocks, new_blocks = set(replaced.blocks if replaced else ()), set(new.blocks)

        def swap(pipeline: Any) -> None:
            pipeline.set(_key(new.uid, "manifest"), _encode(new), ex=_PUBLISHED_SECONDS)
            for key in _chunk_keys(new.uid, new_blocks - old_blocks):
                pipeline.expire(key, _PUBLISHED_SECONDS)
            for key in _chunk_keys(new.uid, old_blocks - new_blocks):
                pipeline.expire(key, _REPLACED_SECONDS)

        return self._if_unchanged(new.uid, "manifest", replaced, swap)

    def discard(self, damaged: Manifest) -> None:
        """Withdraw an index, unless it has been replaced. The relay then has it built again."""

        def drop(pipeline: Any) -> None:
            pipeline.unlink(
                _key(damaged.uid, "manifest"), *_chunk_keys(damaged.uid, damaged.blocks)
            )

        self._if_unchanged(damaged.uid, "manifest", damaged, drop)

    def tend(self, uid: str) -> None:
        """Renew the lifetime of an index, or withdraw it if a block was evicted or damaged."""
        if (manifest := self.manifest(uid)) is None:
            return
        with reachable(), self._redis.pipeline(transaction=False) as pipeline:
            for key in [_key(uid, "manifest"), *_chunk_keys(uid, manifest.blocks)]:
                pipeline.expire(key, _PUBLISHED_SECONDS)
            complete = all(pipeline.execute())
        if not complete or not all(self._is_sound(uid, block) for block in manifest.blocks):
            self.discard(manifest)

    def _is_sound(self, uid: str, block: Block) -> bool:
        """Processes that hold a block never read it again, so only this finds later damage."""
        checksum = 0
        with reachable():
            for key in _chunk_keys(uid, [block]):
                checksum = zlib.crc32(self._redis.mget(key)[0] or b"", checksum)
        return checksum == block.checksum

    def forget(self, uid: str) -> None:
        with reachable():
            for key in self._redis.scan_iter(_key(uid, "*"), count=1000):
                self._redis.unlink(key)

    def describe(self, uid: str, version: int) -> IndexInfo:
        try:
            manifest = self.manifest(uid)
        except ServiceUnavailable:
            return IndexInfo(state="unknown")
        if manifest is None:
            return IndexInfo(state="building")
        if manifest.hierarchy is None:
            return IndexInfo(state="none", version=manifest.version)
        return IndexInfo(
            state="behind" if manifest.version < version else "ready",
            version=manifest.version,
            levels=len(manifest.levels),
            bytes=sum(block.size for block in manifest.blocks),
        )

    def _if_unchanged(
        self, uid: str, what: str, expected: Manifest | None, commands: Callable[[Any], None]
    ) -> bool:
        with reachable(), self._redis.pipeline() as pipeline:
            pipeline.watch(_key(uid, what))
            if _decode(pipeline.mget(_key(uid, what))[0]) != expected:
                return False
            pipeline.multi()
            commands(pipeline)
            try:
                pipeline.execute()
            except WatchError:
                return False
        return True


def _key(uid: str, what: str) -> str:
    return f"{PREFIX}index:{uid}:{what}"


def _chunk_keys(uid: str, blocks: Iterable[Block]) -> list[str]:
    return [
        _key(uid, f"block:{block.name}:{number}")
        for block in blocks
        for number in range(-(-block.size // _CHUNK_BYTES))
    ]


def _level_keys(pending: Manifest) -> list[str]:
    return [
        _key(pending.uid, f"draft:{pending.build}:{level}") for level in range(len(pending.floors))
    ]


def _block(value: bytes | None) -> Block | None:
    try:
        name, size, checksum = (value or b"").decode().split()
        return Block(name, int(size), int(checksum))
    except ValueError:
        return None


def _encode(manifest: Manifest) -> bytes:
    # The json module writes an infinite floor in a form that reads back.
    return zlib.compress(json.dumps(manifest.model_dump()).encode(), 1)


def _decode(value: bytes | None) -> Manifest | None:
    """None also if the value is damaged, which zlib's own checksum shows."""
    try:
        return Manifest.model_validate(json.loads(zlib.decompress(value or b"")))
    except (zlib.error, ValueError):
        return None
