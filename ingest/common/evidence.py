"""What a column looks like when its header is no known name: by its words, unit and values."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

from quickroute.ingest.common import cells, states, vocabulary as known
from quickroute.ingest.common.draft import quoted
from quickroute.ingest.common.headers import unit_in, words_of
from quickroute.ingest.common.quantities import KINDS, read_value
from quickroute.ingest.common.states import Status, Way

_FEW = 8  # distinct values, of a column of statuses
_JUDGED = 50  # distinct values that show what a column of numbers holds
_CALENDAR = re.compile(r"(?i)(?<![a-z])(?:days?|weeks?|wks?|months?|years?)\b|[(_\d]d\b")
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[./-](?:\d\d?|[A-Za-z]{3})[./-]\d{2,4}")


def _spelled(words: Iterable[str]) -> str:
    """A pattern for words of the vocabulary as people write them, like "out of service"."""
    return rf"\b(?:{'|'.join('[ _-]?'.join(word) for word in sorted(words))})\b"


_RATE = r"\d ?[kmgt](?:\b|b|ig|eg)"
_OFF = _spelled(known.OFF - {"maintenance"})
_REMARKS = {
    "status": re.compile(rf"{_spelled(known.ENDED)}|^{_OFF}$", re.I),
    "directed": re.compile(_spelled(["unidirectional", "onewayonly"]), re.I),
    "rate_limit": re.compile(rf"^(?=.*{_RATE}).*{_spelled(known.LIMITS)}", re.I),
}


class Likeness(NamedTuple):
    role: str
    sure: bool
    """Whether two kinds of evidence agree, which is enough to read the column."""
    unit: str | None = None
    likely: bool = False
    """Whether it will do where no column is sure."""
    example: str | None = None
    """The cell that raised the suspicion, if the others did not."""
    doubt: str | None = None
    """Why it is suspect, if it cannot be read as it stands."""


def _most(values: Sequence[Any], test: Callable[[Any], object]) -> bool:
    judged = values[:_JUDGED]
    return 2 * sum(bool(test(value)) for value in judged) > len(judged)


def _read(role: str, value: Any) -> tuple[float, float] | None:
    try:
        return read_value(role, value, ".")
    except ValueError:
        return None


def amount(role: str, value: Any, unit: str | None) -> tuple[float, bool]:
    """A cell's amount, or NaN, and whether it has a unit of its own or from its header."""
    number, factor = _read(role, value) or (math.nan, math.nan)
    factor = factor if factor > 0 else KINDS[role].factor(unit or "") or 0
    return number * (factor or 1), bool(factor)


def holds(role: str, values: Sequence[Any]) -> bool:
    """Whether most of the values could be this quantity."""
    return _most(values, lambda value: _read(role, value))


def is_bare(role: str, value: Any) -> bool:
    number, with_unit = amount(role, value, None)
    return number > 0 and not with_unit


def holds_dates(values: Sequence[Any]) -> bool:
    return _most(values, lambda value: _DATE.fullmatch(str(value)))


def counts_days(header: str, values: Sequence[Any]) -> bool:
    return bool(_CALENDAR.search(header)) or _most(values, lambda it: _CALENDAR.search(str(it)))


def has_unit(role: str, value: Any) -> bool:
    """Whether a cell is this quantity wherever it stands, unlike "E1", "3m" or "5k"."""
    number, factor = _read(role, value) or (0.0, 0.0)
    if not factor > 0:
        return False
    value = f"{number:f} {value.unit}" if isinstance(value, cells.Formatted) else value
    if role == "capacity":
        named = re.match(r"(?i)\d|stm|oc|odu|otu", value) and not re.fullmatch(r"[\d.]+ ?m", value)
        return bool(named) and number * factor >= 1e6
    return bool(re.search("km$|mi" if role == "length" else "[mnuµμ]s", value.lower()))


def _quantity(header: str, words: set[str], values: Sequence[Any]) -> Likeness | None:
    for role in ("rtt", "delay", "capacity", "length"):
        named, unit = bool(words & known.SIGNS[role]), unit_in(header, role)
        if role == "rtt" and not named:
            continue
        if role in ("rtt", "delay") and counts_days(header, values):
            continue
        if role == "delay" and not named and (KINDS[role].factor(unit or "") or 0) > 1:
            continue
        if role == "capacity" and words & known.TRAFFIC - ({"in", "rx", "tx"} if named else set()):
            continue
        shown = _most(values, lambda value, role=role: has_unit(role, value))  # type: ignore[misc]
        one_side = role == "capacity" and words and words <= known.ONE_SIDE
        if shown or ((unit or one_side or (named and "lag" not in words)) and holds(role, values)):
            sure = named and bool(shown or unit)
            if role == "capacity" and words & (known.LIMITS | known.ONE_SIDE):
                return Likeness("rate_limit", shown or bool(unit), unit)
            # A time might be anything, but few things in an inventory are written like speeds.
            rate = role == "capacity"
            return Likeness(role, sure or (shown and rate), unit, likely=rate and bool(unit))
    return None


def _status(header: str, values: Sequence[Any], beside_address: bool) -> Likeness | None:
    words, parts = {*words_of(header)}, states.phrases(header)
    flags = not values or _most(values, lambda value: states.yes_or_no(value) is not None)
    said = [states.status(value, header) for value in values[:_JUDGED]]
    understood = sum(each in (Status.UP, Status.DOWN) for each in said)
    counts = any(cells.as_text(it).isdigit() and states.yes_or_no(it) is None for it in values)
    if states.asked(header) != Status.UNKNOWN and (flags or Status.UP in said) and not counts:
        return Likeness("status", True)
    run_together = re.fullmatch("(.*)(?:status|state)", cells.plain(header))
    if words & known.SIGNS["status"] or (run_together and run_together[1] in known.STATUS_FILLERS):
        codes = _most(values, lambda it: re.fullmatch("[A-Z]{2}", str(it))) and "UP" not in values
        if "state" in words and (codes or (beside_address and not understood)):
            return None
        if words - known.STATUS_FILLERS <= {"status", "state", run_together and run_together[0]}:
            return Likeness("status", True)
        if said and set(said) <= {Status.UP}:
            return None
        # Another thing's status, such as an order's, speaks for the link only in plain words.
        ended = any(cells.plain(value) in known.ENDED for value in values[:_JUDGED])
        return Likeness("status", ended or (Status.UP in said and not flags)) if values else None
    if flags or holds_dates(values):
        about = states.is_negative(header) or (flags and parts & known.UP - {"is"})
        return Likeness("status", False) if about and Status.DOWN in said else None
    texts = [value for value in values if isinstance(value, str)]
    if Status.DOWN in said and Status.UP in said and 2 * understood > len(said):
        ended = any(cells.plain(text) in known.ENDED for text in texts)
        return Likeness("status", ended or words <= known.STATUS_FILLERS)
    plain = {cells.plain(text) for text in texts[:_JUDGED]}
    if plain & known.SURELY_UP and Status.UNKNOWN in said and len(said) <= _FEW:
        return Likeness("status", False)
    return None


def _not_begun(header: str, values: Sequence[Any], has_gaps: bool) -> Likeness | None:
    """A column of the days on which links start to work, if one is to come or is missing."""
    if not (
        states.phrases(header) & (known.BEGINNINGS | known.UP - {"is"}) and holds_dates(values)
    ):
        return None
    today = date.today().isoformat()
    for text in map(str, values):
        year = re.search(r"\d{4}(?:-\d\d-\d\d)?", text)
        if year and year[0] > today:
            return Likeness("status", False, doubt=f"{quoted(text)} is still to come")
    return Likeness("status", False, doubt="some links have no date") if has_gaps else None


def _unknown_question(words: set[str], values: Sequence[Any]) -> Likeness | None:
    """Yes for some links and no for others, to a question that may be whether they work."""
    answers = {states.yes_or_no(it) for it in values[:_JUDGED] if not cells.as_text(it).isdigit()}
    if answers == {True, False} and words.isdisjoint(known.TRAITS):
        return Likeness("status", False, doubt="it says yes of some links and no of others")
    return None


def _share(header: str, words: set[str], values: Sequence[Any]) -> Likeness | None:
    percent = (
        "%" in header or words & {"pct", "percent"} or _most(values, lambda it: "%" in str(it))
    )
    if values and percent and words & (known.SHARES | known.LIMITS | known.CEILINGS - {"port"}):
        return Likeness("rate_limit", False, example=str(values[0]))
    return None


def _remark(values: Sequence[Any], roles: Iterable[str] = _REMARKS) -> Likeness | None:
    """What the first cell that says so in passing, as in "ceased last May", is about."""
    items = (it for value in values for it in (value if isinstance(value, list) else [value]))
    texts = [item[:500] for item in items if isinstance(item, str)]
    for role in roles:
        if text := next(filter(_REMARKS[role].search, texts), None):
            return Likeness(role, False, example=text)
    return None


def _direction(header: str, values: Sequence[Any]) -> Likeness | None:
    judged, plain = values[:_JUDGED], (known.ONE_WAY | known.BOTH_WAYS) - {"uni", "bi", "mutual"}
    understood = Way.UNKNOWN not in {states.way(value, header) for value in judged}
    flags = [states.yes_or_no(value) is not None for value in judged]
    name = cells.plain(header).removeprefix("is")
    if name in plain or (name in ("simplex", "duplex", "fullduplex") and flags and all(flags)):
        return Likeness("directed", understood)
    words = {cells.plain(value) or str(value) for value in judged}
    if (values and states.phrases(header) & known.SIGNS["directed"]) or words & {*plain, "->", "→"}:
        return Likeness("directed", understood and not any(flags))
    return Likeness("directed", False) if "simplex" in words else None  # it may be a single fibre


def _members(words: set[str], values: Sequence[Any]) -> Likeness | None:
    counts = [cells.as_text(value).strip(" x") for value in values[:_JUDGED]]
    if words & known.SIGNS["members"] and not words & {"id", "fibre", "fiber", "hop", "strand"}:
        whole = all(count.isdigit() and len(count) < 4 for count in counts)
        if whole and {*counts} - {"1"}:
            return Likeness("members", words <= known.MULTIPLES)
    return None


def likeness(
    header: str, values: Sequence[Any], headers: Sequence[str], *, has_gaps: bool = False
) -> Likeness | None:
    """The role that a column may have, given its distinct values. None if it is harmless."""
    words = {*words_of(header)}
    if words & known.HARMLESS and not words & known.SIGNS["directed"]:
        if words & known.SIGNS["status"]:
            return _remark(values, ["status"])
        unit = unit_in(header, "capacity")
        return Likeness("capacity", False) if values and unit and len(unit) > 2 else None
    beside_address = "state" in words and any(known.ADDRESSES & {*words_of(it)} for it in headers)
    return (
        _direction(header, values)
        or _share(header, words, values)
        or (_quantity(header, words, values) if values else None)
        or _members(words, values)
        or _status(header, values, beside_address)
        or _remark(values)
        or _not_begun(header, values, has_gaps)
        or _unknown_question(words, values)
    )
