"""Where secrets lie in Neo4j, which keys they are under, and moving them to the first key."""

import json
import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from quickroute.store.connections.database import Row, Runner
from quickroute.store.connections.keyring import SETTING, Keyring, Undecryptable, key_of
from quickroute.store.connections.record_types import RECORD_TYPES, RecordType
from quickroute.store.records.outbox import shown_url

log = logging.getLogger(__name__)

_BATCH = 1000

Census = Counter[str | None]
"""How many secrets are under each key. None stands for those that are not encrypted."""


def _secrets(kind: RecordType, record: Row) -> Iterator[tuple[str, str]]:
    """A webhook's address is one if it has a query, which often holds the receiver's key."""
    for name in kind.secrets:
        value = record.get(name)
        if value and value != "{}" and (name != "webhook" or "?" in value or key_of(value)):
            yield name, value


def renewed(keyring: Keyring, kind: RecordType, record: Row, *, rotate: bool = True) -> Row:
    """The properties that must change for a record's secrets to be under the first key.

    A secret that cannot be decrypted stays as it is. So does any encrypted one, unless `rotate`.
    """
    changes: Row = {}
    for name, stored in _secrets(kind, record):
        if (key := key_of(stored)) != keyring.first and (rotate or key is None):
            with suppress(Undecryptable):
                changes[name] = keyring.encrypt(keyring.decrypt(stored))
    if "webhook" in changes and record.get("terms"):  # before format 4, a plan had it there too
        terms = json.loads(record["terms"])
        changes["terms"] = json.dumps(terms | {"webhook": shown_url(terms["webhook"])})
    return changes


def _holders(runner: Runner) -> Iterator[tuple[RecordType, Row]]:
    for kind in RECORD_TYPES:
        if kind.secrets:
            query = f"""
                MATCH (n:{kind.label}) WHERE any(name IN $secrets WHERE n[name] IS NOT NULL)
                RETURN elementId(n) AS id, n {{.{", .".join(kind.secrets)}, .terms}} AS record
            """
            yield from ((kind, row) for row in runner.run(query, secrets=[*kind.secrets]))


def census(runner: Runner) -> Census:
    found = (_secrets(kind, row["record"]) for kind, row in _holders(runner))
    return Counter(key_of(value) for own in found for _, value in own)


def renew_all(runner: Runner, keyring: Keyring, *, rotate: bool) -> None:
    """The service may be running: a record that has changed since it was read is left alone."""
    rows = [
        row | {"changes": changes}
        for kind, row in _holders(runner)
        if (changes := renewed(keyring, kind, row["record"], rotate=rotate))
    ]
    for start in range(0, len(rows), _BATCH):
        runner.run(
            """
            UNWIND $rows AS row MATCH (n) WHERE elementId(n) = row.id
            SET n.lock = true REMOVE n.lock
            WITH n, row WHERE all(name IN keys(row.changes) WHERE n[name] = row.record[name])
            SET n += row.changes
            """,
            rows=rows[start : start + _BATCH],
        )


def lacking(keyring: Keyring, found: Census) -> str | None:
    """What to tell an operator if some secrets are under keys that the keyring lacks."""
    keys = sorted(key for key in found if key and key not in keyring)
    if not keys:
        return None
    return (
        f"{SETTING} lacks the key {' and '.join(keys)}, which {sum(found[it] for it in keys):,} of "
        "the stored secrets are encrypted under. They are kept, but their webhooks wait, and their "
        "syncs and telemetry fail, until that key is added or the secrets are given again."
    )


def set_up(runner: Runner, keyring: Keyring) -> None:
    """As a role starts: encrypt what is not, and log what is amiss."""
    if keyring.first:
        renew_all(runner, keyring, rotate=False)
    else:
        log.warning(
            "%s is not set, so webhook secrets and source credentials are stored unencrypted. "
            "Make a key with `quickroute key new`, and give it to every role.",
            SETTING,
        )
    if problem := lacking(keyring, census(runner)):
        log.error(problem)
