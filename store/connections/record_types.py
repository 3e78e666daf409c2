"""Every type of record in Neo4j, declared once.

From this table follow the schema, what a backup holds and how it is restored, where secrets lie,
what goes when a network is deleted, what retention deletes, and the paths of a limited token.
"""

import secrets
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

Keys = tuple[str, ...]


class Log(NamedTuple):
    """For records that are only ever added. A backup stops at the number that their owner had."""

    numbered_by: str
    ordered_by: str


class Retention(NamedTuple):
    setting: Literal["history_retention_days", "job_retention_days"]
    is_old: str
    """A condition in Cypher on the record `it` and `$horizon`, in milliseconds since 1970."""
    in_calendar: bool = False
    """Whether processes keep copies of it, which must learn that it has gone."""


class RecordType(NamedTuple):
    name: str
    owner: Literal["service", "network", "booking", "plan"]
    """A network's records have its `uid`. Those of a booking or a plan name it in `plan`."""
    saved_as: str | None
    """Its member in a backup. None only for what is made again, or is of no use afterwards."""
    unique: tuple[Keys, ...] = ()
    """The first of these identifies a record."""
    indexes: tuple[Keys, ...] = ()
    since_format: int = 1
    secrets: Keys = ()
    """The properties that are encrypted."""
    starting_with_uid: Keys = ()
    """Properties that begin with a network's uid, which a restore renews."""
    log: Log | None = None
    retention: Retention | None = None
    outlives_network: str = "false"
    """A condition on `it`, for those that are kept when their network is deleted."""
    collection: str | None = None
    """If /v1/COLLECTION/NAME is about the network NAME and no other."""
    reset: Callable[[], dict[str, Any]] = dict
    """The properties that a restore gives new values."""
    if_present: str = "n = row"
    """What a restore sets if the record `n` is there already."""

    @property
    def label(self) -> str:
        return f"Quickroute{self.name}"

    @property
    def of_network(self) -> str:
        """A condition for the records `it` of the network `$uid`, which an index can serve."""
        if self.owner == "booking":
            return "it.plan STARTS WITH $uid + '/'"
        keys = next((keys for keys in (*self.indexes, *self.unique) if keys[0] == "uid"), ())
        # An index serves only if all of its keys are named.
        return " AND ".join(["it.uid = $uid", *(f"it.{key} IS NOT NULL" for key in keys[1:])])


_HOOK = ("secret", "webhook")
_IS_POSTED = "it.created < $horizon AND it.state <> 'pending'"

NETWORK = RecordType("Network", "service", "networks", unique=(("name",),), collection="networks")
"""A backup has each one's links and nodes beside its record, and a restore imports them."""

RECORD_TYPES = [
    RecordType("Format", "service", None, unique=(("id",),)),
    NETWORK,
    RecordType(
        "Change",
        "network",
        "changes",
        unique=(("uid", "version"), ("uid", "key")),
        log=Log("version", "version"),
        retention=Retention(
            "history_retention_days",
            """it.time < $horizon AND EXISTS {
                MATCH (n:QuickrouteNetwork {uid: it.uid}) WHERE it.version <= n.snapshot_version
            }""",
        ),
    ),
    RecordType("Blob", "service", None, unique=(("key", "part"),)),
    RecordType("Touch", "service", None),
    RecordType(
        "Job",
        "service",
        None,
        unique=(("id",), ("key",)),
        indexes=(("state",),),
        retention=Retention("job_retention_days", "it.finished < $horizon"),
    ),
    RecordType(
        "Plan",
        "service",
        "plans",
        unique=(("name",), ("id",)),
        indexes=(("subject",), ("due",), ("books",)),
        secrets=_HOOK,
        starting_with_uid=("basis",),
    ),
    RecordType(
        "PlanChange",
        "plan",
        "plan_changes",
        unique=(("plan", "number"),),
        indexes=(("time",),),
        log=Log("number", "number"),
        retention=Retention("history_retention_days", "it.time < $horizon"),
    ),
    RecordType(
        "Delivery",
        "plan",
        "deliveries",
        unique=(("id",),),
        indexes=(("plan",), ("created",), ("due",), ("failed",)),
        log=Log("change", "id"),
        retention=Retention("history_retention_days", _IS_POSTED),
    ),
    RecordType(
        "Sync",
        "service",
        "syncs",
        unique=(("name",),),
        secrets=("credential",),
        collection="syncs",
        reset=lambda: {"id": secrets.token_hex(12), "job": None},
    ),
    RecordType(
        "Token",
        "service",
        "tokens",
        unique=(("digest",),),
        if_present="n.revoked = coalesce(n.revoked, row.revoked)",
    ),
    RecordType(
        "Booking",
        "network",
        "bookings",
        unique=(("key",),),
        indexes=(
            *(("uid", key) for key in ("revision", "due", "number", "id", "receipt", "state")),
            ("plan",),
            ("ended",),
        ),
        since_format=3,
        secrets=_HOOK,
        starting_with_uid=("key",),
        retention=Retention(
            "history_retention_days",
            """it.ended < $horizon
                AND NOT EXISTS { MATCH (:QuickrouteDelivery {plan: it.key, state: 'pending'}) }""",
            in_calendar=True,
        ),
    ),
    RecordType(
        "Restriction",
        "network",
        "restrictions",
        unique=(("uid", "kind", "id"),),
        indexes=(("uid", "revision"),),
        since_format=3,
        retention=Retention("history_retention_days", "it.ended < $horizon", in_calendar=True),
    ),
    RecordType(
        "Delivery",
        "booking",
        "booking_deliveries",
        unique=(("id",),),
        since_format=3,
        secrets=_HOOK,
        starting_with_uid=("plan",),
        outlives_network="it.state = 'pending'",
    ),
    RecordType(
        "Telemetry",
        "network",
        "telemetry",
        unique=(("name",),),
        since_format=3,
        secrets=("credential",),
        collection="telemetry",
    ),
]


def owned_by(*owners: str) -> list[RecordType]:
    return [kind for kind in RECORD_TYPES if kind.owner in owners]


def saved(*owners: str) -> dict[str, RecordType]:
    """By their members in a backup."""
    return {kind.saved_as: kind for kind in owned_by(*owners) if kind.saved_as}
