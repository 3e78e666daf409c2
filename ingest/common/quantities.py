"""Columns of capacities, delays and lengths, turned into bit/s, seconds and kilometres."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from quickroute.ingest.common import cells
from quickroute.ingest.common.draft import Column, Draft, counted, listed, quoted
from quickroute.ingest.common.problems import places, refuse_rows
from quickroute.ingest.common.speeds import remarked_speed
from quickroute.model.arrays import Bools, Floats
from quickroute.model.units import capacity_factor, delay_factor, format_capacity

_KILOMETRES = {
    name: factor
    for factor, names in {
        1.0: "km kms kilometre kilometres kilometer kilometers",
        1e-3: "m metre metres meter meters",
        1e-5: "cm centimetres centimeters",
        1.609344: "mi mile miles",
        0.3048e-3: "ft foot feet",
        0.0254e-3: "in inch inches",
    }.items()
    for name in names.split()
}
_UNLIMITED = ("inf", "+inf", "infinity", "infinite", "unlimited", "∞")
# What counters of 31, 32, 63 and 64 bits hold when a device does not know.
SENTINELS = [2.0**31 - 1, 2.0**32 - 1, 2.0**63, 2.0**64]
_SUFFIX = re.compile(r"[0-9.,]+( ?[^\W\d][^\d\s]*)")


def length_factor(unit: str) -> float | None:
    """Kilometres in one `unit`, or None if it is not a length."""
    return _KILOMETRES.get(unit.lower())


def _rate_factor(unit: str) -> float | None:
    unit = re.sub(r"\s*(?:/|\bper\b)\s*s(?:ec(?:ond)?)?$", "/s", unit, flags=re.I)
    # Alone, E and P are more likely a slip than exabits and petabits.
    return None if unit.lower() in ("e", "p") else capacity_factor(unit)


class Kind(NamedTuple):
    factor: Callable[[str], float | None]
    flag: str
    example: str
    unit: str


KINDS = {
    "capacity": Kind(_rate_factor, "--capacity-unit", "10Gbps", "Gbps"),
    "delay": Kind(delay_factor, "--delay-unit", "12ms", "ms"),
    "rtt": Kind(delay_factor, "--delay-unit", "12ms", "ms"),
    "length": Kind(length_factor, "--length-unit", "80km", "km"),
}


class Measures(NamedTuple):
    values: Floats
    """NaN where there is none."""
    bare: Bools
    """Where a number needs a unit and has none. Zero and infinity need none."""
    wrong: Bools
    """Where the cell was refused, which is then not a gap as well."""
    has_unit: bool
    """Whether the source or the caller gave a unit for any of the values."""


def _speed(text: str) -> tuple[float, bool] | None:
    return remarked_speed(re.sub(r"(?<=\d),(?=\d\D)", ".", text))


def read_value(role: str, value: Any, decimal: str | None) -> tuple[float, float]:
    """A cell's number and the factor of its unit, each NaN if it has none.

    Raises ValueError with the rest of a sentence that starts with the cell.
    """
    kind = KINDS[role]
    if cells.is_unknown(value):
        return math.nan, math.nan
    if isinstance(value, cells.Formatted):
        if factor := kind.factor(value.unit):
            return value / value.scale, factor
        if role == "capacity" and (shown := remarked_speed(f"1{value.unit}")):
            return value / value.scale, shown[0]
    if (number := cells.as_float(value)) is not None:
        return number, math.nan
    text = cells.tidy(value).removeprefix("'") if isinstance(value, str) else ""
    if text.lower() in _UNLIMITED:
        return math.inf, math.nan
    try:
        found = cells.split_number(text, decimal) if len(text) < 400 else None
    except cells.TwoReadings:
        raise ValueError(
            'can be read two ways. Name the decimal mark with --decimal "." or --decimal ",".'
        ) from None
    if found and not found[1]:
        return found[0], math.nan
    if found and (factor := kind.factor(found[1])):
        return found[0], factor
    if role == "capacity" and (rate := _speed(text)):
        return rate[0], 1.0
    problem = "has no unit I know" if found else "is not a number"
    raise ValueError(f"{problem}. Write it like {kind.example}.")


def _read_alike(role: str, values: list[Any], decimal: str | None) -> tuple[Floats, Floats] | None:
    """`read_value` of all at once, if all are blank or plain numbers with the same unit."""
    if set(map(type, values)) <= {int, float, type(None)}:
        texts, factor = values, None
    else:
        try:
            joined = "\n".join(values) + "\n"
        except TypeError:
            return None
        first = _SUFFIX.fullmatch(next(filter(None, values), ""))
        suffix = first[1] if first else ""
        factor = KINDS[role].factor(suffix.strip())
        if suffix and joined.count(suffix + "\n") != len(values) - values.count(""):
            return None
        if suffix and (not factor or f"\n{suffix}\n" in joined):
            return None
        joined = joined.replace(suffix + "\n", "\n") if suffix else joined
        plain = f"0123456789eE+- \n{decimal or ''}".encode()
        if joined.encode(errors="replace").translate(None, plain):
            return None
        texts = joined.replace(",", ".").split("\n")[:-1] if suffix or decimal == "," else values
        if "" in texts:
            texts = [text or "nan" for text in texts]
    try:
        numbers = np.array(texts, np.float64)
    except (ValueError, OverflowError):
        return None
    if len(numbers) != len(values):
        return None
    return numbers, np.where(np.isnan(numbers), np.nan, factor or np.nan)


def _note_remarks(draft: Draft, column: Column, named: Bools) -> None:
    """Warn of the speeds that go on with words that may matter."""
    texts = {column.values[code] for code in np.flatnonzero(named).tolist()}
    rates = {it: _speed(cells.tidy(it)) for it in texts if isinstance(it, str)}
    if doubted := {text: rate[0] for text, rate in rates.items() if rate and not rate[1]}:
        shown = [f"{quoted(text)} as {format_capacity(doubted[text])}" for text in sorted(doubted)]
        rows = column.where(lambda value: isinstance(value, str) and value in doubted)
        draft.warnings.append(
            f"Some speeds have a remark ({places(draft, rows)}). I read {listed(shown)}."
        )


def _read_column(draft: Draft, role: str, decimal: str | None) -> tuple[Floats, Floats, Bools]:
    column = draft.links[role]
    problems: dict[int, str] = {}
    read = _read_alike(role, column.values, decimal)
    if read is None:
        read = np.full(len(column.values), np.nan), np.full(len(column.values), np.nan)
        for code, value in enumerate(column.values):
            try:
                read[0][code], read[1][code] = read_value(role, value, decimal)
            except ValueError as problem:
                problems[code] = str(problem)
        if role == "capacity":
            _note_remarks(draft, column, read[1] == 1)
    for code in np.flatnonzero(read[0] < 0).tolist():
        problems[code] = "is negative. It must be 0 or more, or empty if it is not known."
    codes = column.spread(np.arange(len(column.values)), np.int64)
    wrong = np.isin(codes, list(problems))
    refuse_rows(draft, wrong, lambda row: f"{role} {quoted(column[row])} {problems[codes[row]]}")
    return np.where(wrong, np.nan, np.abs(read[0])[codes]), read[1][codes], wrong


def _unit_factors(draft: Draft, role: str, column: Column, needed: Bools) -> tuple[Floats, Bools]:
    """The factors from a column of units, and where it holds something else."""
    kind = KINDS[role]
    units = ["" if cells.is_unknown(unit) else cells.tidy(str(unit)) for unit in column.values]
    known = {unit: kind.factor(unit) or np.nan for unit in set(units)}
    factors = column.spread([known[unit] for unit in units], np.float64)
    wrong = needed & np.isnan(factors) & column.spread([bool(unit) for unit in units], np.bool_)
    advice = f"is not a unit I know. Write it like {kind.unit}."
    refuse_rows(draft, wrong, lambda row: f"{role} unit {quoted(column[row])} {advice}")
    return factors, wrong


def _column_factor(draft: Draft, role: str, given: str | None) -> float | None:
    """What a bare number of the column counts: the source's word comes before the caller's."""
    kind, stated = KINDS[role], draft.units.get(role)
    factor = kind.factor(stated) if stated else None
    if factor is None:
        return kind.factor(given) if given else None
    if given and kind.factor(given) != factor:
        draft.warnings.append(
            f"{kind.flag} {given} is not used for the {role}, which {draft.name} gives in {stated}."
        )
    return factor


def measure(draft: Draft, role: str, unit: str | None, decimal: str | None) -> Measures:
    """Read a role's column. A unit comes from the cell, a unit column, the header, or `unit`."""
    count = len(draft.places)
    if role not in draft.links:
        nowhere = np.zeros(count, np.bool_)
        has_unit = not count and role in draft.units
        return Measures(np.full(count, np.nan), nowhere, nowhere, has_unit)
    numbers, factors, wrong = _read_column(draft, role, decimal)
    if units := draft.links.get(f"{role}_unit"):
        needed = np.isnan(factors) & ~np.isnan(numbers)
        beside, unknown = _unit_factors(draft, role, units, needed)
        factors, wrong = np.where(needed, beside, factors), wrong | unknown
        numbers[unknown] = np.nan
    if factor := _column_factor(draft, role, unit):
        factors[np.isnan(factors) & ~np.isnan(numbers)] = factor
    unitless = np.isnan(factors)
    sentinel = np.isin(numbers, SENTINELS)
    if role == "capacity":
        sentinel |= (numbers == 2**16 - 1) & (factors == 1e6)  # as older Linux drivers say it
    if sentinel.any() and "estimated" not in draft.links:  # an export means what it says
        numbers[sentinel] = np.nan
        draft.warnings.append(
            f"The {role} of {counted(int(sentinel.sum()), 'link')} is a value such as 2^32 - 1, "
            f"by which a device says that it does not know ({places(draft, sentinel)})."
        )
    with np.errstate(over="ignore"):
        values = np.where(unitless, numbers, numbers * factors)
    bare = unitless & (numbers > 0) & np.isfinite(numbers)
    return Measures(values, bare, wrong, not unitless.all() if count else bool(factor))
