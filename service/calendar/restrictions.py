"""Maintenance, load and headroom as they are stored."""

import json
from typing import Any, NamedTuple

import numpy as np

from quickroute.algorithms.calendar import measured
from quickroute.algorithms.calendar.steps import StepFunction
from quickroute.ingest.telemetry.forecast import Profile
from quickroute.model.api.access import Authorship
from quickroute.model.booking import Maintenance
from quickroute.model.instants import milliseconds
from quickroute.store.connections.blobs import packed, unpacked
from quickroute.store.records.calendars import StoredRestriction


class Restriction(NamedTuple):
    """What `Capacity.put` takes. Its value is None once it is removed."""

    kind: Any
    key: Any
    value: Any
    by: Authorship | None = None
    """None leaves its author as it is."""


def encode(restriction: Restriction, now: int) -> StoredRestriction:
    kind, key, value, by = restriction
    id = json.dumps(key)
    if value is None:
        return StoredRestriction(kind, id, None, now, by)
    if kind == "maintenance":
        return StoredRestriction(kind, id, json.dumps(value.to_json()), milliseconds(value.end), by)
    if kind == "load":
        record = json.dumps([value.time.tolist(), value.value.tolist()])
    elif kind == "measured":
        record = packed(json.dumps(_measured_rows(key, value)))
    else:
        record = json.dumps(value)
    return StoredRestriction(kind, id, record, None, by)


def decode(stored: StoredRestriction) -> Restriction:
    kind, key, record = stored.kind, json.loads(stored.id), stored.record
    if kind == "load":
        key = tuple(key)
    if record is None:
        return Restriction(kind, key, None)
    if kind == "measured":
        return Restriction(kind, key, _measured_part(key, json.loads(unpacked(record))))
    value = json.loads(record)
    if kind == "load":
        value = StepFunction(*map(np.array, value))
    elif kind == "maintenance":
        value = Maintenance.from_json(value)
    return Restriction(kind, key, value)


def _measured_rows(part: str, value: Any) -> list[Any]:
    if part == "usual":
        return [[*direction, usual.peak, usual.hours] for direction, usual in value.items()]
    return [[[*direction, rate] for direction, rate in value.rates.items()], *value[1:]]


def _measured_part(part: str, rows: list[Any]) -> object:
    if part == "usual":
        return {(link, node): Profile(peak=peak, hours=hours) for link, node, peak, hours in rows}
    return measured.Recent({(link, node): rate for link, node, rate in rows[0]}, *rows[1:])
