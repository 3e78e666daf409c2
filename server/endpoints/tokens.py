"""Endpoints for tokens. All need a read-write token, and reach none that is wider than it."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Path, Request
from pydantic import Field

from quickroute.model.api import changes
from quickroute.model.api.access import Scope
from quickroute.model.api.plans import Name
from quickroute.model.api.records import Page, Token
from quickroute.model.api.terms import Text
from quickroute.model.errors import InputError
from quickroute.model.instants import InstantReader, microseconds
from quickroute.model.names import refuse_dots
from quickroute.server.context import BackendDep, authorship, caller_of
from quickroute.store.records import tokens
from quickroute.store.store import Store

router = APIRouter(prefix="/v1/tokens", tags=["Tokens"])


class NewToken(changes.Commented):
    name: str = Field(min_length=1, max_length=100, description="Who or what it is for.")
    scope: Scope = Field(description="A read token may ask, and may change nothing.")
    networks: list[Name] | None = Field(
        None,
        min_length=1,
        max_length=1000,
        fail_fast=True,
        description="The only ones that it may reach, by name. They need not exist yet.",
    )
    expires: Text | None = Field(
        None, description="Like 90d, or an instant, which is in UTC unless it states a zone."
    )


def _expiry(text: str) -> int:
    """In milliseconds since 1970."""
    now, is_duration = datetime.now(UTC), re.fullmatch(r"([\d.]+[a-z]+)+", text)
    moment = InstantReader(now, UTC).read(f"+{text}" if is_duration else text, "expiry")
    if moment <= now:
        raise InputError(f'The expiry "{text}" has passed. Give a later one, like 90d.')
    return microseconds(moment) // 1000


def _announced(store: Store, write: Callable[[], Token]) -> Token:
    token = write()
    store.announce()
    return token


@router.get("")
async def list_tokens(request: Request, backend: BackendDep) -> Page[Token]:
    caller = caller_of(request)
    return Page(items=await backend.records.run(tokens.list_all, backend.database, caller))


@router.post("", status_code=201)
async def create_token(request: Request, backend: BackendDep, wanted: NewToken) -> Token:
    """Make a token. Its secret is in this answer, and is never shown again."""
    refuse_dots(wanted.name, "token")
    create = partial(
        tokens.create,
        backend.database,
        caller_of(request),
        wanted.name,
        wanted.scope,
        wanted.networks and sorted({*wanted.networks}),
        None if wanted.expires is None else _expiry(wanted.expires),
        authorship(request, wanted),
    )
    return await backend.records.run(_announced, backend.store, create)


@router.delete("/{id}")
async def revoke_token(
    request: Request,
    backend: BackendDep,
    id: Annotated[str, Path(description="The token's id or name.")],
) -> Token:
    """Revoke the token. No API process accepts it after this answer."""
    revoke = partial(tokens.revoke, backend.database, id, caller_of(request))
    return await backend.records.run(_announced, backend.store, revoke)
