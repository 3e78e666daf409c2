"""How the data of each format becomes that of the next, in Neo4j and in a backup."""

import json
from collections.abc import Callable
from datetime import datetime

from quickroute.model.instants import milliseconds
from quickroute.store.connections.database import Row, Transaction


def _to_format_5(name: str, record: Row) -> Row:
    """The properties that a record gains. `BookingRecord.from_row` reads a booking's JSON as is."""
    if name == "Network":
        return {"repaired": int(record.get("tended", [record["version"]])[0])}
    gained: Row = {}
    if name == "Booking":
        if record.get("plan") and record.get("ended") and record["earliest"]:
            gained["called_off"] = True  # a run that its plan had dropped had an `earliest` of 0
        if earlier := json.loads(record["record"])["earlier"]:
            first = milliseconds(datetime.fromisoformat(earlier[0]["start"]))
            gained["start"] = min(first, record["start"])
    return gained


def _migrate_to_format_5(transaction: Transaction) -> None:
    candidates = {
        "Network": "true",
        "Booking": "n.plan IS NOT NULL AND n.ended > timestamp() OR n.record CONTAINS $moved",
    }
    for name, condition in candidates.items():
        found = transaction.run(
            f"""
            MATCH (n:Quickroute{name}) WHERE {condition}
            RETURN elementId(n) AS id, n {{.*, history: null, report: null}} AS record
            """,
            moved='"earlier": [{',
        )
        transaction.run(
            "UNWIND $rows AS row MATCH (n) WHERE elementId(n) = row[0] SET n += row[1]",
            rows=[[row["id"], _to_format_5(name, row["record"])] for row in found],
        )


MIGRATIONS: dict[int, Callable[[Transaction], object]] = {
    # Format 2 adds optional attributes to snapshots and changes. No earlier import gave any.
    1: lambda it: it.run("MATCH (n:QuickrouteNetwork) SET n.imported_attributes = []"),
    # Format 3 adds calendars and telemetry. Earlier networks have neither, and no plan books.
    2: lambda it: None,
    # Format 4 adds limits to tokens, which an earlier release would ignore, authors, and
    # encrypted secrets. A key may come at any time, so `encryption.set_up` sees to those.
    3: lambda it: None,
    # In format 5 a booking has segments, and several that have ended may share an id.
    4: _migrate_to_format_5,
}
"""The step from each format to the next. It commits together with the new number."""


def upgraded(name: str, record: Row, format: int) -> Row:
    """A record of this type, from a backup of this format, as it is stored now."""
    return record | _to_format_5(name, record) if format < 5 else record
