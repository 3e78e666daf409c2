"""A batch of changes to a stored network."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StrictFloat,
    StrictInt,
    StringConstraints,
    model_validator,
)

MAX_ID_LENGTH = 1000
MAX_CHANGES = 100_000
MAX_KEYS = 100
MAX_COMMENT = 500

NAME_PATTERN = r"^\w[\w.-]{0,99}$"
Id = Annotated[str, StringConstraints(min_length=1, max_length=MAX_ID_LENGTH)]
Node = Id | Annotated[StrictInt, Field(ge=-(2**63), lt=2**63)]
Amount = Annotated[str, StringConstraints(max_length=100)] | StrictFloat
LinkId = Annotated[Id, Field(coerce_numbers_to_str=True)]

# Fields that many requests have.
NetworkName = Annotated[str, Field(max_length=100, description="A stored network's name.")]
Source = Annotated[Node, Field(description="The first node's id or label.")]
Target = Annotated[Node, Field(description="The last node's id or label.")]
Size = Annotated[Amount, Field(description="Like 500GB, 1.5TiB or 80Gb. A bare number is bytes.")]
Window = Annotated[Amount | None, Field(description="A TCP window: the most in one round trip.")]
Deadline = Annotated[Amount | None, Field(description="How long it may take, like 1h30m.")]
_CAPACITY = "Like 10Gbps; 0 takes the link down. A bare number is bit/s."
_DELAY = "One way, like 12ms. A bare number is seconds."
_OP = "What to do."
COMMENT = "Why the write was made, such as a ticket's number."


class Request(BaseModel):
    """A mistyped key is an error, so that it cannot be ignored unnoticed."""

    model_config = ConfigDict(extra="forbid", frozen=True, ser_json_inf_nan="constants")

    @model_validator(mode="before")
    @classmethod
    def _has_few_keys(cls, given: Any) -> Any:
        """pydantic would make an error of each, and a million of those fill the memory."""
        if isinstance(given, dict) and len(given) > MAX_KEYS:
            raise ValueError(f"An object has more than {MAX_KEYS} keys")
        return given


class Commented(Request):
    """A write. Its comment is stored apart, and is no part of what an Idempotency-Key repeats."""

    comment: str | None = Field(None, max_length=MAX_COMMENT, exclude=True, description=COMMENT)


class _Change(Request):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    link: Id = Field(description="The link's id.")


class Update(_Change):
    op: Literal["update"] = Field(description=_OP)
    capacity: Amount | None = Field(None, description=_CAPACITY)
    delay: Amount | None = Field(None, description=_DELAY)

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.capacity is None and self.delay is None:
            raise ValueError("Give a capacity, a delay or both")
        return self


class Remove(_Change):
    op: Literal["remove"] = Field(description=_OP)


class Restore(_Change):
    """Put a removed link back as it was."""

    op: Literal["restore"] = Field(description=_OP)


class Add(_Change):
    """An end that the network does not have becomes a new node."""

    op: Literal["add"] = Field(description=_OP)
    source: Source
    target: Target
    capacity: Amount = Field(description=_CAPACITY)
    delay: Amount = Field(description=_DELAY)
    directed: bool = Field(False, description="Whether it runs only from source to target.")


Change = Annotated[Update | Remove | Restore | Add, Field(discriminator="op")]


class ChangeBatch(Commented):
    """Applied in order, as one new version or not at all."""

    changes: list[Change] = Field(
        min_length=1, max_length=MAX_CHANGES, fail_fast=True, description="In order."
    )
    expected_version: StrictInt | None = Field(
        None, description="Refuse with 409 unless the network is at this version."
    )
