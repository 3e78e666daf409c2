"""Large byte strings in Neo4j, compressed and in parts: uploads, and snapshots of networks."""

import base64
import hashlib
import secrets
import zlib
from collections.abc import Iterator
from itertools import count
from typing import IO, NamedTuple

from quickroute.model.errors import ServiceUnavailable
from quickroute.store.connections.database import Database, Runner

_PART_BYTES = 4 << 20
_GRACE_MS = 6 * 3600 * 1000  # a blob is written before the record that names it


class Blob(NamedTuple):
    key: str
    digest: str


def write(database: Database, content: IO[bytes]) -> Blob:
    """Store the content. Unless a job or a network soon names its key, it is swept away."""
    key, digest = secrets.token_hex(12), hashlib.sha256()
    data = content.read(_PART_BYTES)
    for part in count():
        following = content.read(_PART_BYTES)
        digest.update(data)
        database.run(
            """
            CREATE (:QuickrouteBlob
                {key: $key, part: $part, last: $last, data: $data, created: timestamp()})
            """,
            key=key,
            part=part,
            last=not following,
            data=zlib.compress(data, 1),
        )
        if not (data := following):
            break
    return Blob(key, digest.hexdigest())


def read(runner: Runner, key: str) -> Iterator[bytes]:
    """The content, part by part."""
    for part in count():
        rows = runner.run(
            """
            MATCH (b:QuickrouteBlob {key: $key, part: $part})
            RETURN b.data AS data, b.last AS last
            """,
            key=key,
            part=part,
        )
        if not rows:
            raise ServiceUnavailable("Stored data was replaced while it was read. Try again.")
        yield zlib.decompress(rows[0]["data"])
        if rows[0]["last"]:
            return


def delete(runner: Runner, key: str | None) -> None:
    runner.run("MATCH (b:QuickrouteBlob {key: $key}) WHERE b.part >= 0 DELETE b", key=key)


def sweep(database: Database) -> None:
    """Delete the old blobs that nothing names."""
    database.run(
        """
        WITH COLLECT {
            MATCH (n:QuickrouteNetwork)
            UNWIND [n.snapshot, coalesce(n.former_snapshot, '')] AS key RETURN key
        } + COLLECT {
            MATCH (j:QuickrouteJob) WHERE j.state IN ['queued', 'running']
            RETURN coalesce(j.upload, '')
        } AS named
        MATCH (b:QuickrouteBlob) WHERE b.created < timestamp() - $grace AND NOT b.key IN named
        WITH b LIMIT 100 DELETE b
        """,
        grace=_GRACE_MS,
    )


def packed(text: str) -> str:
    """Compressed, for a property. It is text again, so that a backup can hold it."""
    return base64.b64encode(zlib.compress(text.encode(), 1)).decode()


def unpacked(text: str) -> str:
    return zlib.decompress(base64.b64decode(text)).decode()
