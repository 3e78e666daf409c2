"""Endpoints for tokens. All need a read-write token."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Path
from pydantic import Field

from quickroute.model.api import changes
from quickroute.model.api.records import Page, Scope, Token
from quickroute.server.context import BackendDep
from quickroute.store.records import tokens
from quickroute.store.store import Store

router = APIRouter(prefix="/v1/tokens", tags=["Tokens"])


class NewToken(changes.Request):
    name: str = Field(min_length=1, max_length=100, description="Who or what it is for.")
    scope: Scope = Field(description="A read token may ask, and may change nothing.")


def _announced(store: Store, write: Callable[[], Token]) -> Token:
    token = write()
    store.announce()
    return token


@router.get("")
async def list_tokens(backend: BackendDep) -> Page[Token]:
    return Page(items=await backend.records.run(tokens.list_all, backend.database))


@router.post("", status_code=201)
async def create_token(backend: BackendDep, wanted: NewToken) -> Token:
    """Make a token. Its secret is in this answer, and is never shown again."""
    create = partial(tokens.create, backend.database, wanted.name, wanted.scope)
    return await backend.records.run(_announced, backend.store, create)


@router.delete("/{id}")
async def revoke_token(
    backend: BackendDep, id: Annotated[str, Path(description="The token's id or name.")]
) -> Token:
    """Revoke the token. No API process accepts it after this answer."""
    revoke = partial(tokens.revoke, backend.database, id)
    return await backend.records.run(_announced, backend.store, revoke)
