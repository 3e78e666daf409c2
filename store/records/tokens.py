"""Bearer tokens. Only their digests are stored.

A caller makes, sees and revokes only the tokens that its own covers.
"""

import hashlib
import secrets

from quickroute.model.api.access import Authorship, Caller, Scope
from quickroute.model.api.records import Token
from quickroute.model.api.refusals import Conflict, Forbidden, NotFound
from quickroute.store.connections.database import Database, Row, Runner, Transaction

_TOKEN = """t {.id, .name, .scope, .networks, .expires, .created, .revoked, .author,
    .comment} AS token"""


def digest_of(secret: bytes) -> str:
    """A quick hash is enough, since a secret is random and too long to guess."""
    return hashlib.sha256(secret).hexdigest()


def register(runner: Runner, secret: str, name: str, scope: Scope, **more: object) -> Token:
    """Accept `secret` from now on. One that is known keeps its limits, or stays revoked."""
    (row,) = runner.run(
        f"""
        MERGE (t:QuickrouteToken {{digest: $digest}})
        ON CREATE SET t += $values, t.created = timestamp()
        RETURN {_TOKEN}
        """,
        digest=digest_of(secret.encode()),
        values=more | {"id": secrets.token_hex(6), "name": name, "scope": scope},
    )
    return Token(**row["token"])


def create(
    runner: Runner,
    caller: Caller,
    name: str,
    scope: Scope,
    networks: list[str] | None,
    expires: int | None,
    by: Authorship,
) -> Token:
    if not caller.covers(networks, expires):
        raise Forbidden(
            "A token cannot make one that is wider or lasts longer than itself. Give `networks` "
            "and `expires` within its own, which `quickroute token list` shows."
        )
    # Writes are recorded under the name, so nobody may pass for someone with more rights.
    if any(it["name"] == name and not _is_covered(it, caller) for it in _rows(runner)):
        raise Conflict(f'The name "{name}" belongs to a wider token. Pick another.')
    secret = f"qr_{secrets.token_urlsafe(32)}"
    made = register(runner, secret, name, scope, networks=networks, expires=expires, **by._asdict())
    return made.model_copy(update={"token": secret})


def _rows(runner: Runner) -> list[Row]:
    rows = runner.run(f"MATCH (t:QuickrouteToken) RETURN {_TOKEN} ORDER BY t.created")
    return [row["token"] for row in rows]


def _is_covered(token: Row, caller: Caller | None) -> bool:
    return caller is None or caller.covers(token["networks"], token["expires"])


def list_all(runner: Runner, caller: Caller | None = None) -> list[Token]:
    return [Token(**it) for it in _rows(runner) if _is_covered(it, caller)]


def revoke(database: Database, wanted: str, caller: Caller | None = None) -> Token:
    """Revoke the token with this id, or else the one in force with this name."""

    def work(transaction: Transaction) -> Token:
        tokens = list_all(transaction, caller)
        found = [token for token in tokens if token.id == wanted]
        found = found or [token for token in tokens if token.name == wanted and not token.revoked]
        if not found:
            raise NotFound(f'No token "{wanted}". `quickroute token list` shows them all.')
        if len(found) > 1:
            ids = ", ".join(token.id for token in found)
            raise Conflict(f'{len(found)} tokens are named "{wanted}". Use an id: {ids}.')
        (row,) = transaction.run(
            f"""
            MATCH (t:QuickrouteToken {{id: $id}}) SET t.revoked = coalesce(t.revoked, timestamp())
            RETURN {_TOKEN}
            """,
            id=found[0].id,
        )
        return Token(**row["token"])

    return database.transact(work)
