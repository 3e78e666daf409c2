"""Who is calling, what they may reach, and what a write records of them."""

from typing import Literal, NamedTuple

from pydantic import Field

from quickroute.model.api.answers import Record
from quickroute.model.api.changes import COMMENT
from quickroute.model.api.refusals import Forbidden

Scope = Literal["read", "write"]
Networks = frozenset[str] | None
"""Their names, or None for all."""


class Caller(NamedTuple):
    """The holder of a token."""

    id: str
    name: str
    scope: Scope
    networks: Networks
    expires: int | None
    """In milliseconds since 1970."""

    def reaches(self, network: str) -> bool:
        return self.networks is None or network in self.networks

    def check(self, network: str) -> None:
        """Raises Forbidden, in the same words whether or not there is such a network."""
        if not self.reaches(network):
            raise Forbidden(f'This token is limited to other networks than "{network}".')

    def covers(self, networks: list[str] | None, expires: float | None) -> bool:
        """Whether a token with these limits is no wider than this one, and lasts no longer."""
        if self.expires is not None and (expires is None or expires > self.expires):
            return False
        return self.networks is None or (networks is not None and self.networks >= {*networks})


class Authorship(NamedTuple):
    """Who made a write, by the name of their token, and what they said about it."""

    author: str | None = None
    comment: str | None = None


NOBODY = Authorship()
"""For what the service does unasked."""


class Authored(Record):
    author: str | None = Field(None, description="The writer's token, by name; null if none.")
    comment: str | None = Field(None, description=COMMENT)
