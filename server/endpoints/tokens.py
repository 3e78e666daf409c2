"""Endpoints for tokens. All need a read-write token."""

from fastapi import APIRouter, Request
from pydantic import Field

from quickroute.model.api import changes
from quickroute.model.api.records import Page, Scope, Token
from quickroute.server.context import backend_of
from quickroute.store.records import tokens

router = APIRouter(prefix="/v1/tokens", tags=["Tokens"])


class NewToken(changes.Request):
    name: str = Field(min_length=1, max_length=100)
    scope: Scope


@router.get("")
async def list_tokens(request: Request) -> Page[Token]:
    backend = backend_of(request)
    return Page(items=await backend.records.run(lambda: tokens.list_all(backend.database)))


@router.post("", status_code=201)
async def create_token(request: Request, wanted: NewToken) -> Token:
    """Make a token. Its secret is in this answer, and is never shown again."""
    backend = backend_of(request)

    def work() -> Token:
        token = tokens.create(backend.database, wanted.name, wanted.scope)
        backend.store.announce()
        return token

    return await backend.records.run(work)


@router.delete("/{id}")
async def revoke_token(request: Request, id: str) -> Token:
    """Revoke the token with this id or name. No API process accepts it after this answer."""
    backend = backend_of(request)

    def work() -> Token:
        token = tokens.revoke(backend.database, id)
        backend.store.announce()
        return token

    return await backend.records.run(work)
