"""The state of the service as a whole: the facts behind /metrics, and what is wrong."""

from typing import Literal

from pydantic import Field

from quickroute.model.api.answers import Record
from quickroute.model.api.records import NetworkInfo
from quickroute.model.api.telemetry import StoredTelemetry

Severity = Literal["critical", "warning"]
Counts = dict[str, dict[str, int]]
"""By network, and then by state."""


class RedisFacts(Record):
    """What Redis knows of the roles and their tasks."""

    workers: int = Field(description="How many have shown a sign of life in the last 15 s.")
    tasks_up: bool = Field(description="Whether a task from beat has run in the last 30 s.")
    relay_lag: float | None = Field(
        description="Seconds since a relay was last up to date; null if none has been heard."
    )
    queues: dict[str, int] = Field(description="Tasks that wait. A limited token is shown none.")


class Neo4jFacts(Record):
    """What is stored of the token's networks."""

    networks: list[NetworkInfo] = Field(description="By name.")
    jobs: dict[str, int] = Field(description="Those that are kept, by state.")
    job_wait: float = Field(description="Seconds for which the oldest queued job has waited.")
    plans: Counts = Field(description="By network and state, or else as `paused`.")
    bookings: Counts = Field(description="By network and state, unless they have ended.")
    late_bookings: dict[str, int] = Field(description="By network: those that will end past due.")
    webhooks: Counts = Field(
        description="Posts by network: `pending`, `retrying`, and `failed` in the last day."
    )
    telemetry: list[StoredTelemetry] = Field(description="Of the networks that follow any.")


class Alert(Record):
    """Something that is wrong now."""

    name: str = Field(description="That of the Prometheus alert for it.")
    severity: Severity = Field(description="critical if a part of the service is down.")
    network: str | None = Field(description="Null if it is about the whole service.")
    summary: str = Field(description="What is wrong.")
    advice: str = Field(description="What to do.")


class Status(Record):
    status: Literal["ok"] | Severity = Field(description="That of the worst alert.")
    alerts: list[Alert] = Field(description="The critical ones first.")
    neo4j: Neo4jFacts | None = Field(description="Null while it does not answer.")
    redis: RedisFacts | None = Field(description="Null while it does not answer.")
