"""The log of changes. A snapshot and the changes after it give any later version exactly."""

from collections import Counter
from typing import NamedTuple

from quickroute.model.api.access import NOBODY, Authorship
from quickroute.model.api.records import HistoryEntry, Origin, Page
from quickroute.model.api.refusals import Conflict
from quickroute.model.errors import ServiceUnavailable
from quickroute.store.connections import blobs
from quickroute.store.connections.database import Database, Runner, Transaction
from quickroute.store.networks import catalogue, snapshots
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.recent import Recent
from quickroute.store.networks.rows import Delta, LinkRow
from quickroute.store.networks.state import State

_MAX_BACKLOG = 2000


class Receipt(NamedTuple):
    """An Idempotency-Key, and a digest of the request that came with it."""

    key: str
    digest: str


class Entry(NamedTuple):
    """One version in the log."""

    delta: Delta
    origin: Origin
    receipt: Receipt | None = None
    by: Authorship = NOBODY


def append(transaction: Transaction, head: Head, *entries: Entry) -> int:
    """Record the next versions, and return the last one's number. The caller holds the lock."""
    if not entries:
        return head.version
    counts, changes, unitless = Counter[str](), [], None
    for version, (delta, origin, receipt, by) in enumerate(entries, head.version + 1):
        counts.update(delta.counts())
        unitless = unitless if delta.unitless is None else delta.unitless
        removed = [id for id, (_, new) in delta.links.items() if new is None] or None
        change = {"version": version, "origin": origin, "delta": delta.encode(), "removed": removed}
        changes.append(change | by._asdict() | (receipt._asdict() if receipt else {}))
    transaction.run(
        """
        MATCH (n:QuickrouteNetwork {name: $name})
        SET n.version = $version, n.updated = timestamp(), n.nodes = n.nodes + $nodes,
            n.links = n.links + $links, n.unitless = coalesce($unitless, n.unitless),
            n.backlog = n.backlog + $backlog
        FOREACH (change IN $changes |
            CREATE (c:QuickrouteChange {uid: n.uid, time: timestamp()}) SET c += change)
        """,
        name=head.name,
        version=version,
        nodes=counts["nodes_added"] - counts["nodes_removed"],
        links=counts["links_added"] - counts["links_removed"],
        backlog=counts.total() + len(entries),
        unitless=unitless,
        changes=changes,
    )
    return version


def between(runner: Runner, uid: str, old: int, new: int) -> list[Delta] | None:
    """The changes that lead from one version to another; None if some are no longer kept."""
    if old >= new:
        return []
    rows = runner.run(
        """
        MATCH (c:QuickrouteChange {uid: $uid}) WHERE $old < c.version <= $new
        RETURN c.delta AS delta ORDER BY c.version
        """,
        uid=uid,
        old=old,
        new=new,
    )
    return [Delta.decode(row["delta"]) for row in rows] if len(rows) == new - old else None


class Version(NamedTuple):
    time: int
    """When it was recorded, in milliseconds since 1970."""
    origin: Origin
    delta: Delta


def after(runner: Runner, head: Head, version: int) -> list[Version]:
    """Those that are still kept, up to that of `head`."""
    rows = runner.run(
        """
        MATCH (c:QuickrouteChange {uid: $uid}) WHERE $old < c.version <= $new
        RETURN c.time AS time, c.origin AS origin, c.delta AS delta ORDER BY c.version
        """,
        uid=head.uid,
        old=version,
        new=head.version,
    )
    return [Version(row["time"], row["origin"], Delta.decode(row["delta"])) for row in rows]


def version_made_with(runner: Runner, head: Head, receipt: Receipt) -> int | None:
    """Raises Conflict if the Idempotency-Key came with another request."""
    cypher = "MATCH (c:QuickrouteChange {uid: $uid, key: $key}) RETURN c.version, c.digest"
    rows = runner.run(cypher, uid=head.uid, key=receipt.key)
    if rows and rows[0]["c.digest"] != receipt.digest:
        raise Conflict("That Idempotency-Key came with other changes. Use a new key.")
    return rows[0]["c.version"] if rows else None


def last_removed(runner: Runner, uid: str, links: set[str]) -> dict[str, LinkRow]:
    """Each of the links that the log knows, as it was when it was last removed."""
    cypher = """
        MATCH (c:QuickrouteChange {uid: $uid}) WHERE c.version > 0
        UNWIND c.removed AS id WITH c, id WHERE id IN $links
        WITH id, max(c.version) AS version WITH version, collect(id) AS ids
        MATCH (c:QuickrouteChange {uid: $uid, version: version}) RETURN ids, c.delta AS delta
    """
    found: dict[str, LinkRow] = {}
    for row in runner.run(cypher, uid=uid, links=list(links)) if links else ():
        pairs = Delta.decode(row["delta"]).links
        found |= {id: old for id in row["ids"] if (old := pairs[id][0])}
    return found


def page(runner: Runner, head: Head, before: int | None, limit: int) -> Page[HistoryEntry]:
    """The newest changes, or the newest that are older than version `before`."""
    rows = runner.run(
        """
        MATCH (c:QuickrouteChange {uid: $uid}) WHERE c.version < $before
        WITH c ORDER BY c.version DESC LIMIT $limit + 1
        RETURN c.version AS version, c.time AS time, c.origin AS origin, c.delta AS delta,
            c.author AS author, c.comment AS comment
        """,
        uid=head.uid,
        before=before or head.version + 1,
        limit=limit,
    )
    items = [HistoryEntry(**row, **Delta.decode(row["delta"]).to_json()) for row in rows[:limit]]
    return Page(items=items, next=str(items[-1].version) if len(rows) > limit else None)


def renew_snapshot(database: Database, head: Head, state: State) -> None:
    """Make `state`, the version of `head`, the network's snapshot if a new one is due."""
    # Writing one takes time in proportion to the network, so a large one waits for more changes.
    if head.backlog < max(_MAX_BACKLOG, len(state.base.links) // 50):
        return
    key = snapshots.write(database, state.network)

    def swap(transaction: Transaction) -> None:
        now = catalogue.lock(transaction, head.name)
        if now is None or now.snapshot != head.snapshot:
            return
        # The snapshot that is replaced stays until the next, for readers that have begun on it.
        (row,) = transaction.run(
            """
            MATCH (n:QuickrouteNetwork {name: $name}) WITH n, n.former_snapshot AS unused
            SET n.former_snapshot = n.snapshot, n.snapshot = $key, n.snapshot_version = $version,
                n.backlog = n.backlog - $backlog
            RETURN unused
            """,
            name=head.name,
            key=key,
            version=state.version,
            backlog=head.backlog,
        )
        blobs.delete(transaction, row["unused"])

    database.transact(swap)


def load(runner: Runner, head: Head, version: int, known: State | None = None) -> State:
    """The network at `version`, from an earlier state if one is known, else from the snapshot."""
    state, deltas = known, None
    if state and 0 <= version - state.version <= _MAX_BACKLOG:
        deltas = between(runner, head.uid, state.version, version)
    if deltas is None and head.snapshot_version <= version:
        network = snapshots.read(runner, head.snapshot, f"@{head.name}")
        state = State(uid=head.uid, version=head.snapshot_version, base=network)
        deltas = between(runner, head.uid, state.version, version)
    if state is None or deltas is None:
        raise ServiceUnavailable(f'Network "{head.name}" changed while it was read. Try again.')
    for delta in deltas:
        state = state.after(delta)
    return state


class States(Recent[State]):
    """The newest known state of the networks last used."""

    def at(self, runner: Runner, head: Head, version: int | None = None) -> State:
        """The network at `version`; by default that of `head`, or a later one if known."""
        known = self.get(head)
        if version is None:
            version = max(head.version, known.version if known else 0)
        return self.keep(head, load(runner, head, version, known))

    def keep(self, head: Head, state: State) -> State:
        """Hold on to a committed state, unless a later one is known."""
        with self.lock:
            known = self.get(head)
            return self.put(head, state) if not known or known.version < state.version else state

    def changes(self, runner: Runner, head: Head, old: int, new: int) -> list[Delta] | None:
        """As `between`, but from memory if this process has just made or read them."""
        known = self.get(head)
        if known and known.version - len(known.latest) <= old < new <= known.version:
            return [*known.latest[old - known.version :][: new - old]]
        return between(runner, head.uid, old, new)
