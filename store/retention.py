"""Deleting the records that have outlived their retention, or their network."""

from quickroute.model.service_settings import ServiceSettings
from quickroute.store.connections.database import Runner
from quickroute.store.connections.record_types import RECORD_TYPES, RecordType, owned_by
from quickroute.store.records import calendars

_DAY_MS = 86_400_000
_AT_ONCE = 10_000


def forget_old(runner: Runner, settings: ServiceSettings, now: int) -> None:
    """A batch of each type. The next round takes more."""
    for kind in RECORD_TYPES:
        if kind.retention:
            forget(runner, kind, now - getattr(settings, kind.retention.setting) * _DAY_MS)


def forget(runner: Runner, kind: RecordType, horizon: float) -> None:
    assert kind.retention
    if kind.retention.in_calendar:
        calendars.forget(runner, kind.label, kind.retention.is_old, horizon)
    else:
        _delete_some(runner, kind, kind.retention.is_old, horizon=horizon)


def delete_some_of_network(runner: Runner, uid: str) -> bool:
    """Of a deleted network. Whether there was anything left."""
    for kind in owned_by("network", "booking"):
        if _delete_some(
            runner, kind, f"{kind.of_network} AND NOT {kind.outlives_network}", uid=uid
        ):
            return True
    return False


def _delete_some(runner: Runner, kind: RecordType, condition: str, **parameters: object) -> bool:
    (row,) = runner.run(
        f"""
        MATCH (it:{kind.label}) WHERE {condition}
        WITH it LIMIT {_AT_ONCE} DELETE it RETURN count(*) AS deleted
        """,
        **parameters,
    )
    return bool(row["deleted"])
