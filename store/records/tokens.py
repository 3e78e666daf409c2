"""Bearer tokens. Only their digests are stored."""

import hashlib
import secrets

from quickroute.model.api.records import Scope, Token
from quickroute.model.api.refusals import Conflict, NotFound
from quickroute.store.connections.database import Database, Runner, Transaction

_TOKEN = "t {.id, .name, .scope, .created, .revoked} AS token"


def digest_of(secret: bytes) -> str:
    """A quick hash is enough, since a secret is random and too long to guess."""
    return hashlib.sha256(secret).hexdigest()


def register(runner: Runner, secret: str, name: str, scope: Scope) -> Token:
    """Accept `secret` from now on. One that was revoked stays so."""
    (row,) = runner.run(
        f"""
        MERGE (t:QuickrouteToken {{digest: $digest}})
        ON CREATE SET t.id = $id, t.name = $name, t.scope = $scope, t.created = timestamp()
        RETURN {_TOKEN}
        """,
        digest=digest_of(secret.encode()),
        id=secrets.token_hex(6),
        name=name,
        scope=scope,
    )
    return Token(**row["token"])


def create(runner: Runner, name: str, scope: Scope) -> Token:
    secret = f"qr_{secrets.token_urlsafe(32)}"
    return register(runner, secret, name, scope).model_copy(update={"token": secret})


def list_all(runner: Runner) -> list[Token]:
    rows = runner.run(f"MATCH (t:QuickrouteToken) RETURN {_TOKEN} ORDER BY t.created")
    return [Token(**row["token"]) for row in rows]


def revoke(database: Database, wanted: str) -> Token:
    """Revoke the token with this id, or else the one in force with this name."""

    def work(transaction: Transaction) -> Token:
        tokens = list_all(transaction)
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
