"""Telemetry that the service reads on a schedule: what it is asked, and what it says about it."""

from datetime import datetime
from typing import Any

from pydantic import Field

from quickroute.model.api.access import Authored
from quickroute.model.api.answers import Record
from quickroute.model.api.changes import Commented, NetworkName
from quickroute.model.api.schedule import Schedule

_HOLD = "How long a link must be back, or a speed or delay changed, before it counts."


class NewTelemetry(Schedule, Commented):
    """Without a schedule, it is read every minute."""

    network: NetworkName
    source: dict[str, Any] = Field(
        repr=False,
        description='{"url", "preset", ...}: the options of `read_telemetry`, with "token", or '
        '"user" and "password", and "tenant".',
    )
    hold: str = Field("1m", max_length=100, description=_HOLD)


class Findings(Record):
    """What is known after the last reading that succeeded."""

    read: datetime = Field(description="The instant that was read.")
    oldest: datetime = Field(description="When the oldest load in use was last seen.")
    fresh: int = Field(description="How many directions of links had a load then.")
    stale: int = Field(description="How many had none, and keep their last good value.")
    unmeasured: int = Field(description="How many never had one.")
    down: int = Field(description="How many links are taken as down.")
    warnings: list[str] = Field(description="The first of each kind, with reasons and near misses.")


class StoredTelemetry(Schedule, Authored):
    """A network that follows what Prometheus measures."""

    network: str = Field(description="Its name.")
    source: dict[str, Any] = Field(description="Without its token, password or tenant.")
    hold: float = Field(description=f"{_HOLD} In seconds.")
    created: datetime = Field(description="When it was added.")
    next_run: datetime | None = Field(None, description="When it is next read.")
    runs: int = Field(description="How many readings have begun.")
    last_run: int = Field(description="The number of the last that ended, well or not; or 0.")
    problem: str | None = Field(None, description="Why that one failed.")
    findings: Findings | None = Field(None, description="Null until a reading has succeeded.")
