"""Descriptions of live sources. Their JSON can be stored and shown: it never holds a credential."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal
from urllib.parse import SplitResult, urlsplit

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    TypeAdapter,
    ValidationError,
    field_validator,
)

from quickroute.ingest.common.options import ReadOptions
from quickroute.model.errors import InputError

_NEO4J_SCHEMES = [base + tls for base in ("neo4j", "bolt") for tls in ("", "+s", "+ssc")]

Several = Annotated[
    tuple[str, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]
Credential = Annotated[SecretStr | None, Field(exclude=True, repr=False)]
# An earlier release refuses a stored description that has a key which it does not know.
_IF_GIVEN = Field(exclude_if=lambda value: not value)


def checked_address(text: str, schemes: list[str], example: str) -> SplitResult:
    """The messages never repeat the address, which may hold a password."""
    if "@" in text:
        raise ValueError("must not hold a user or password. Give credentials apart from it")
    try:
        parts = urlsplit(text.strip())
        usable = parts.scheme in schemes and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or parts.query or parts.fragment or not text.isprintable():
        raise ValueError(f"must look like {example}")
    return parts


class _Source(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    default_capacity: float | str | None = None
    default_delay: float | str | None = None
    skip_incomplete: bool = False
    strict: Annotated[bool, _IF_GIVEN] = False
    up: Annotated[Several, _IF_GIVEN] = ()
    map: Annotated[dict[str, str], _IF_GIVEN] = {}
    capacity_unit: Annotated[str | None, _IF_GIVEN] = None
    delay_unit: Annotated[str | None, _IF_GIVEN] = None
    length_unit: Annotated[str | None, _IF_GIVEN] = None

    @field_validator("map", mode="before")
    @classmethod
    def _roles(cls, given: object) -> Mapping[str, str]:
        return ReadOptions.of({"map": given}).map

    def read_options(self) -> ReadOptions:
        return ReadOptions.of(self.model_dump(include=set(ReadOptions.__dataclass_fields__)))


class NetBoxSource(_Source):
    kind: Literal["netbox"] = "netbox"
    url: str
    token: Credential = None
    site: Several = ()
    tag: Several = ()
    nodes: Literal["devices", "sites"] = "devices"

    @field_validator("url")
    @classmethod
    def _home_page(cls, url: str) -> str:
        parts = checked_address(url, ["http", "https"], "https://netbox.example.com")
        return parts.geturl().rstrip("/").removesuffix("/api")


class Neo4jSource(_Source):
    kind: Literal["neo4j"] = "neo4j"
    uri: str
    user: str = "neo4j"
    password: Credential = None
    database: str | None = None
    node_label: Several = ()
    relationship: Several = ()
    map: dict[str, str] = {}
    capacity_unit: str | None = None
    delay_unit: str | None = None
    length_unit: str | None = None
    directed: bool = False
    decimal: str | None = None

    @field_validator("uri")
    @classmethod
    def _server(cls, uri: str) -> str:
        parts = checked_address(uri, _NEO4J_SCHEMES, "neo4j://host:7687")
        if parts.path.strip("/"):
            raise ValueError("must end after the port. Name a database with --database")
        return parts.geturl().rstrip("/")


LiveSource = Annotated[NetBoxSource | Neo4jSource, Field(discriminator="kind")]
_LIVE_SOURCE: TypeAdapter[LiveSource] = TypeAdapter(LiveSource)


def describe(values: Mapping[str, Any]) -> LiveSource:
    """A checked description; None stands for a value not given. Raises InputError."""
    try:
        return _LIVE_SOURCE.validate_python({k: v for k, v in values.items() if v is not None})
    except ValidationError as error:
        raise InputError("\n".join(map(_sentence, error.errors()))) from None


def _sentence(fault: Mapping[str, Any]) -> str:
    if not fault["loc"]:
        return 'The kind of a live source must be "netbox" or "neo4j".'
    kind, name = fault["loc"][:2]
    source = {"netbox": "NetBox", "neo4j": "Neo4j"}[kind]
    if fault["type"] == "extra_forbidden":
        return f"The option --{name.replace('_', '-')} does not apply to a {source} source."
    if fault["type"] != "value_error":
        return f"The option {name} of a {source} source: {fault['msg']}."
    problem = fault["ctx"]["error"]
    return str(problem) if isinstance(problem, InputError) else f"The {source} address {problem}."
