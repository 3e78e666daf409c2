"""Tables of transfers and of maintenance, as the rows that a calendar takes."""

import io
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from typing import Any

from quickroute.ingest.circuits import Circuits
from quickroute.ingest.common import cells, content
from quickroute.ingest.common.draft import Draft, listed, quoted
from quickroute.ingest.revisions import Revision, Subject
from quickroute.ingest.tables import Table, read_table
from quickroute.model.errors import InputError, raise_faults
from quickroute.model.instants import InstantReader, check_date_order, date_order_shown, zone_named
from quickroute.model.network import Network
from quickroute.model.terms import TERMS, terms_of_kind
from quickroute.model.units import capacity_factor, size_factor

_DAYS = {
    "earliest": "startdate earliestdate",
    "due": "duedate deadlinedate",
    "start": "startdate begindate",
    "end": "enddate finishdate",
}
"""A sheet may give the day in one column, and the time of day in another."""
_TRANSFERS = {
    "id": "name transfer transferid job jobid jobname ref reference",
    "source": "from src origin sender sourcenode sourcesite",
    "target": "to dst dest destination receiver targetnode targetsite destinationsite",
    "size": "volume bytes data datasize amount transfersize",
    "timezone": "zone tz",
    **{name: term.aliases for name, term in TERMS.items()},
    **{f"{role}_date": _DAYS[role] for role in ("earliest", "due")},
}
_MAINTENANCE = {
    "id": "name ticket change changeid ref reference",
    "start": "starttime begin begins from",
    "end": "endtime finish ends until to",
    "links": "link linkid circuit circuits circuitid",
    "nodes": "node device devices router routers site sites",
    "risk_groups": "riskgroup srlg srlgs",
    "capacity": "remainingcapacity",
    **{f"{role}_date": _DAYS[role] for role in ("start", "end")},
    "timezone": "zone tz",
}
_ICALENDAR = re.compile(r"(?i)(?:\xef\xbb\xbf)?\s*BEGIN:VCALENDAR")
_ABOUT_TIME = re.compile(r"(?i)\b(?:times|time ?zone|local time|GMT ?[-+]|UTC ?[-+])")
_INSTANTS = (*terms_of_kind("instant"), "start", "end")
_LISTS = (*terms_of_kind("nodes", "names"), "links", "nodes", "risk_groups")
_SWITCHES = terms_of_kind("switch")
_RATE = capacity_factor, "bit/s", "10Gbps"
_QUANTITIES: dict[str, tuple[Callable[[str], float | None], str, str]] = {
    "size": (size_factor, "bytes", "500GB"),
    **dict.fromkeys(terms_of_kind("share"), ({"%": 0.01}.get, "", "5%")),
    **dict.fromkeys((*terms_of_kind("rate"), "capacity"), _RATE),
}


class Rows(list[dict[str, Any]]):
    """Each has its `place` in the file. `warnings` says what was assumed."""

    warnings: list[str]
    notices: Mapping[Subject, Revision] | None = None
    """Of an iCalendar file: what it settles, by a window or by calling the work off."""


def read_transfers(
    source: Any,
    *,
    timezone: str | tzinfo | None = None,
    date_order: str | None = None,
    **options: Any,
) -> Rows:
    """Read transfers for `Calendar.book_all` from a CSV file or a workbook.

    The columns are `source`, `target`, `size`, and any of `id` and the terms. `timezone` is for
    times that state none, and `date_order`, dmy or mdy, for dates like 01/02/2031. The options are
    `encoding`, `separator`, `decimal`, `sheet` and `map`, as for `read`.

    Raises InputError, with the line of each cell that cannot be read.
    """
    required = ("source", "target", "size")
    table = read_table(source, columns=_TRANSFERS, required=required, what="transfers", **options)
    return _rows(table, required, timezone, date_order)


def read_maintenance(
    source: Any,
    *,
    network: Network | None = None,
    timezone: str | tzinfo | None = None,
    date_order: str | None = None,
    **options: Any,
) -> Rows:
    """Read windows for `Calendar.add_maintenance`, as `read_transfers` reads transfers.

    The columns are `start`, `end`, and any of `id`, `links`, `nodes`, `risk_groups` and `capacity`.
    With the `network`, links may be named by their circuits, and the file may be iCalendar, as
    carriers send it. `warnings` then names each circuit that matches no link.
    """
    draft = Draft(name=options.pop("filename", None) or content.name_of(source), format="")
    data = content.load(draft.name, source)
    if not content.is_workbook(data):
        if isinstance(data, bytes) and _ICALENDAR.match(data[:99].decode("latin-1")):
            data = re.sub(rb"\r?\n[ \t]", b"", data)  # a line may be folded within a character
        text = content.decode(draft, data, options.get("encoding"))
        if _ICALENDAR.match(text):
            return _notices(draft, text, network, timezone)
    stream = io.BytesIO(data) if isinstance(data, bytes) else io.StringIO(data)
    required, options["filename"] = ("start", "end"), draft.name
    table = read_table(
        stream, columns=_MAINTENANCE, required=required, what="maintenance", **options
    )
    rows = _rows(table, required, timezone, date_order)
    if network is not None:
        circuits = Circuits(network)
        for row in (row for row in rows if "links" in row):
            found = (link for name in row["links"] for link in circuits.links(name) or [name])
            row["links"] = [*dict.fromkeys(found)]
    return rows


def _notices(draft: Draft, text: str, network: Network | None, zone: object) -> Rows:
    from quickroute.ingest.notices import Notices

    if network is None:
        raise InputError(f"{draft.name} names circuits. To find their links, pass network=.")
    notices = Notices(draft, text, network, None if zone is None else zone_named(zone))
    rows = Rows(notices.rows)
    rows.warnings, rows.notices = [*dict.fromkeys(draft.warnings)], notices.revisions
    return rows


def _join_days(row: dict[str, Any]) -> None:
    for role in _INSTANTS:
        if (day := row.pop(f"{role}_date", None)) is not None:
            row[role] = f"{str(day).removesuffix(' 00:00:00')} {row[role]}" if role in row else day


def _rows(table: Table, required: tuple[str, ...], zone: object, date_order: str | None) -> Rows:
    assumed = dict.fromkeys(table.warnings)
    if table.unread:
        assumed[f"I did not use {listed(list(map(quoted, table.unread)))} in {table.name}."] = None
    for title in filter(_ABOUT_TIME.search, table.titles):
        assumed[f"I took no time zone from the title {quoted(title)}."] = None
    for _, row in table.rows:
        _join_days(row)
    dates = (row.get(role) for _, row in table.rows for role in _INSTANTS)
    shown = set(map(date_order_shown, dates)) - {None}
    if not check_date_order(date_order) and len(shown) > 1:
        raise InputError(
            f"{table.name} has dates with the day first and dates with the month first. "
            "Write them all like 2031-01-06."
        )
    if not date_order and shown:
        first = "day" if (date_order := shown.pop()) == "dmy" else "month"
        assumed[f"Some dates in {table.name} have the {first} first, so I read all so."] = None
    zone = None if zone is None else zone_named(zone)
    reader = _Cells(table, InstantReader(datetime.now(UTC), zone, date_order, assumed))
    rows, faults = Rows(), []
    for place, row in table.rows:
        try:
            if lacking := [role for role in required if role not in row]:
                raise InputError(f"The {lacking[0]} is missing.")
            rows.append({"place": f"{table.name} {place}"} | reader.row(row, required))
        except InputError as error:
            faults.append(f"{table.name} {place}: {error}")
    raise_faults(faults)
    rows.warnings = list(assumed)
    return rows


class _Cells:
    def __init__(self, table: Table, instants: InstantReader) -> None:
        self._table, self._instants = table, instants
        self._zones: dict[str, tzinfo] = {}
        for role, unit in table.units.items():
            header = quoted(table.headers[role])
            if role in _QUANTITIES and not _QUANTITIES[role][0](unit):
                raise InputError(f"{table.name}: the header {header} has no unit I know.")
            if role.removesuffix("_date") in _INSTANTS:
                try:
                    self._zones[role.removesuffix("_date")] = self._zone(unit)
                except InputError:
                    instants.assume(f"I took no time zone from the header {header}.")

    def _zone(self, name: object) -> tzinfo:
        if name in ("EST", "MST"):  # unlike CET, these have no summer time
            self._instants.assume(
                f"I read {name} as standard time all year. If not, write it like America/Denver."
            )
        return zone_named(name)

    def row(self, row: Mapping[str, Any], required: tuple[str, ...]) -> dict[str, Any]:
        zone = None if cells.is_unknown(row.get("timezone")) else self._zone(row["timezone"])
        values = {}
        for role, cell in row.items():
            if role in (*required, "id") or not cells.is_unknown(cell):
                values[role] = self._value(role, cell, zone or self._zones.get(role))
            elif any(map(str.isalnum, str(cell))):
                header = quoted(
                    self._table.headers.get(role) or self._table.headers[f"{role}_date"]
                )
                self._instants.assume(f"I read {quoted(cell)} under {header} as an empty cell.")
        values.pop("timezone", None)
        return values

    def _value(self, role: str, cell: Any, zone: tzinfo | None) -> Any:
        if role in _INSTANTS:
            instants = replace(self._instants, zone=zone) if zone else self._instants
            return instants.read(cell, role if role in _MAINTENANCE else f"{role} time")
        if role in _QUANTITIES:
            return self._quantity(role, cell)
        if role in _LISTS:
            return list(cells.split_list(cell))
        if role in _SWITCHES and cells.truth(cell) is not None:
            return cells.truth(cell)
        return cells.as_text(cell)

    def _quantity(self, role: str, cell: Any) -> float | str:
        """In bytes, bit/s or a share. All else stays text, for the calendar to refuse."""
        table, (factor, bare, example) = self._table, _QUANTITIES[role]
        try:
            number = cells.as_float(cell)
            split = (
                (number, "") if number is not None else cells.split_number(str(cell), table.decimal)
            )
        except cells.TwoReadings:
            raise InputError(
                f"The {role} {quoted(cell)} can be read two ways. "
                "Name its decimal mark with --decimal."
            ) from None
        if split is None or split[0] < 0:
            return str(cell)
        number, unit = split[0], split[1] or table.units.get(role)
        if not unit:
            if bare and number and table.headers[role].lower() != bare:
                advice = f"If not, write them like {example}, or put the unit in the header."
                self._instants.assume(
                    f"I read bare numbers under {quoted(table.headers[role])} as {bare}. " + advice
                )
            return number
        scale = factor(unit)
        return number * scale / (8 if role == "size" else 1) if scale else str(cell)
