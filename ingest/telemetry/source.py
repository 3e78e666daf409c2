"""The description of a telemetry source. As with a live source, its JSON holds no credential."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)

from quickroute.ingest.sources.live_source import Credential, checked_address
from quickroute.ingest.telemetry.presets import PRESETS, Queries
from quickroute.model.errors import InputError
from quickroute.model.units import parse_duration, parse_share

MAX_HISTORY_DAYS = 56
MAX_QUERY_LENGTH = 10_000
SECRETS = ("token", "password", "tenant")

_OWN = Queries("instance", "interface")


class TelemetrySource(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", hide_input_in_errors=True, str_max_length=MAX_QUERY_LENGTH
    )

    kind: Literal["prometheus"] = "prometheus"
    url: str
    preset: Literal["snmp", "node", "gnmic"] | None = None
    load_query: str | None = None
    state_query: str | None = None
    speed_query: str | None = None
    delay_query: str | None = None
    """Each replaces the preset's query, and "" turns that off."""
    node_label: str | None = None
    interface_label: str | None = None
    confidence: Annotated[float, Field(ge=0.5)] = 0.95
    window: Annotated[float, Field(ge=1, le=3600)] = 300.0
    """The seconds over which recent load is averaged."""
    history_days: Annotated[int, Field(ge=0, le=MAX_HISTORY_DAYS)] = 14
    unmeasured_load: float | None = None
    """The share of a link taken as used where nothing is known. None is all of it."""
    token: Credential = None
    user: str | None = None
    password: Credential = None
    tenant: Credential = None

    @field_validator("url")
    @classmethod
    def _server(cls, url: str) -> str:
        url = url.removeprefix("prometheus+")
        parts = checked_address(url, ["http", "https"], "prometheus+http://HOST:9090")
        return parts.geturl().rstrip("/").removesuffix("/api/v1")

    @field_validator("confidence", "unmeasured_load", mode="before")
    @classmethod
    def _share(cls, given: Any, about: Any) -> float | None:
        return None if given is None else parse_share(given, about.field_name.replace("_", " "))

    @field_validator("window", mode="before")
    @classmethod
    def _seconds(cls, given: Any) -> float:
        return parse_duration(given, what="window")

    @field_validator("token", "tenant")
    @classmethod
    def _header(cls, secret: SecretStr | None, about: Any) -> SecretStr | None:
        text = secret.get_secret_value().strip() if secret else ""
        if not (text.isascii() and text.isprintable()) or " " in text:
            raise InputError(
                f"The telemetry {about.field_name} has a space or an odd character. Give it alone."
            )
        return SecretStr(text) if text else None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if not self.queries.load:
            raise InputError(
                "Say what to read: give --preset snmp, node or gnmic, or --load-query."
            )
        if self.token and self.password:
            raise InputError("Give the telemetry a token or a password, and not both.")
        if self.password and not self.user:
            raise InputError("The telemetry's password needs a user too.")
        return self

    @property
    def queries(self) -> Queries:
        own = {name: getattr(self, f"{name}_query") for name in ("load", "state", "speed", "delay")}
        own |= {"node_label": self.node_label, "interface_label": self.interface_label}
        given = {name: text for name, text in own.items() if text is not None}
        if "load" in given:
            given["received"] = None
        return (PRESETS[self.preset] if self.preset else _OWN)._replace(**given)


def describe_telemetry(values: Mapping[str, Any]) -> TelemetrySource:
    """A checked description; None stands for a value not given. Raises InputError."""
    try:
        return TelemetrySource.model_validate({k: v for k, v in values.items() if v is not None})
    except ValidationError as error:
        raise InputError("\n".join(map(_complaint, error.errors()))) from None


def _complaint(fault: Mapping[str, Any]) -> str:
    if fault["type"] != "value_error":
        return f"The telemetry option {fault['loc'][0]}: {fault['msg']}."
    cause = fault["ctx"]["error"]
    return str(cause) if isinstance(cause, InputError) else f"The telemetry address {cause}."
