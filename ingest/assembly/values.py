"""The capacity and delay of each link: stated, estimated, defaulted, or still missing."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quickroute.ingest.assembly.rates import limited, members
from quickroute.ingest.common import cells
from quickroute.ingest.common.draft import Draft, counted, quoted
from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.common.problems import places
from quickroute.ingest.common.quantities import KINDS, Measures, measure, read_value
from quickroute.model.arrays import Bools, Floats
from quickroute.model.errors import InputError
from quickroute.model.units import format_capacity, format_time

SECONDS_PER_KM = 5e-6
"""Light in glass."""


class Values(NamedTuple):
    capacity: Floats
    delay: Floats
    """Both are NaN where there is a gap."""
    wrong: Bools
    """Where an error has been recorded already."""
    unitless: bool
    origins: dict[str, Bools]
    """The links whose value was not stated, by what stood in for it."""


def settle(
    draft: Draft, options: ReadOptions, down: Bools, distances: Callable[[], Floats]
) -> Values:
    """Each link's values. `distances` gives kilometres between the ends, and NaN if unknown."""
    units = options.units
    for role, unit in units.items():
        if unit is not None and not KINDS[role].factor(unit):
            flag, example = KINDS[role].flag, KINDS[role].unit
            raise InputError(f'{flag} "{unit}" is not a unit I know. Write it like {example}.')
    numbers = [draft.links[role].values for role in KINDS if role in draft.links]
    numbers += [column.values for _, _, column in draft.columns_of("rate_limit")]
    decimal = options.decimal or cells.decimal_mark(numbers, draft.decimal)
    if decimal == ",":
        draft.details["decimal"] = decimal
    read: dict[str, Measures] = {}
    origins: dict[str, Bools] = {}

    def column(role: str) -> Floats:
        read[role] = measure(draft, role, units[role], decimal)
        return read[role].values.copy()

    def fill(values: Floats, origin: str, estimate: Callable[[], Floats | float]) -> None:
        # A weaker source is read only if it is needed, so its faults matter only then.
        if (gap := np.isnan(values) & ~down).any():
            np.copyto(values, estimate(), where=gap)
            origins[origin] = gap & ~np.isnan(values)

    def from_length() -> Floats:
        lengths = column("length")
        if (bare := read["length"].bare).any():
            lengths[bare] = np.nan
            draft.warnings.append(
                f"The length of {counted(int(bare.sum()), 'link')} has no unit and is not used. "
                "Pass --length-unit to estimate delays from it."
            )
        return lengths * SECONDS_PER_KM

    capacity = column("capacity")
    if "members" in draft.links:
        capacity = np.where(np.isinf(capacity), 1, members(draft)) * capacity
    ports = read["capacity"]._replace(values=capacity)
    read["capacity"] = limited(draft, ports, units["capacity"], decimal)
    capacity, delay = read["capacity"].values, column("delay")
    fill(delay, "delay_from_rtt", lambda: column("rtt") / 2)
    if not any(read[role].bare.any() for role in ("delay", "rtt") if role in read):
        fill(delay, "delay_from_length", from_length)
        fill(delay, "delay_from_coordinates", lambda: distances() * SECONDS_PER_KM)
    wrong = np.logical_or.reduce([measures.wrong for measures in read.values()])
    read.pop("length", None)

    estimated = any(rows.any() for origin, rows in origins.items() if origin != "delay_from_rtt")
    has_units = estimated or any(measures.has_unit for measures in read.values())
    has_units |= bool(options.capacity_unit or options.delay_unit)
    defaults = {}
    for role, values in (("capacity", capacity), ("delay", delay)):
        if (given := getattr(options, f"default_{role}")) is not None:
            default = _default(role, given, units[role])
            if (np.isnan(values) & ~down).any():
                defaults[role] = default
                has_units |= default.has_unit
    for role, default in defaults.items():
        if has_units and default.bare:
            raise InputError(f"--default-{role} needs a unit. Write it like {KINDS[role].example}.")
        fill(capacity if role == "capacity" else delay, f"default_{role}", default.get)
    if least := draft.links.get("least_delay"):  # in seconds, from a length of 0 that is in doubt
        fill(delay, "delay_from_zero_length", lambda: least.spread(least.values, np.float64))
    if has_units:
        _refuse_bare(draft, read)

    capacity[down] = 0
    delay[down & np.isnan(delay)] = np.inf
    return Values(capacity, delay, wrong, not has_units, origins)


class _Default(NamedTuple):
    value: float
    has_unit: bool
    bare: bool

    def get(self) -> float:
        return self.value


def _default(role: str, given: object, unit: str | None) -> _Default:
    try:
        number, factor = read_value(role, given, ".")
        if not number >= 0:
            raise ValueError("must be a number, 0 or more.")
    except ValueError as problem:
        raise InputError(f"--default-{role} {quoted(given)} {problem}") from None
    if math.isnan(factor) and unit:
        factor = KINDS[role].factor(unit) or math.nan
    if not math.isnan(factor):
        return _Default(number * factor, has_unit=True, bare=False)
    # A number object is in bit/s or seconds, as everywhere in Python; typed text could be anything.
    return _Default(number, has_unit=False, bare=isinstance(given, str) and 0 < number < math.inf)


def _refuse_bare(draft: Draft, read: dict[str, Measures]) -> None:
    for role, measures in read.items():
        if measures.bare.any():
            kind, row = KINDS[role], int(measures.bare.argmax())
            first = (role in draft.links and draft.links[role][row]) or measures.values[row]
            stated = draft.units.get(role)
            header = f" The header's {quoted(stated)} is not a unit I know." if stated else ""
            draft.errors.append(
                f"{draft.name}: the {role} of {counted(int(measures.bare.sum()), 'link')} has no "
                f"unit, such as {quoted(first)} ({places(draft, measures.bare)}).{header} Say what "
                f"it means, like {kind.flag} {kind.unit}. Units are needed for both capacity and "
                "delay (--capacity-unit and --delay-unit), or for neither."
            )


def describe_origins(
    draft: Draft, options: ReadOptions, values: Values, kept: Bools
) -> dict[str, int]:
    """How many of the kept links rest on each kind of stand-in. Each kind gets a warning."""
    counts = {}
    for origin, rows in values.origins.items():
        rows = rows & kept
        if not (count := int(rows.sum())):
            continue
        counts[origin], links, first = count, counted(count, "link"), int(rows.argmax())
        basis = origin.removeprefix("delay_from_")
        # To name the column is to ask for the estimate.
        named = options.map.get("latitude" if basis == "coordinates" else basis)
        say = draft.tell if named else draft.warnings.append
        if origin == "default_capacity":
            default = format_capacity(values.capacity[first], values.unitless)
            draft.tell(f"The capacity of {links} is the default, {default}.")
        elif origin == "default_delay":
            default = format_time(values.delay[first], values.unitless)
            draft.tell(f"The delay of {links} is the default, {default}.")
        elif basis == "zero_length":
            say(
                f"The delay of {links} rests on a length of 0, and is too short "
                f"({places(draft, rows)}). Fill in lengths or coordinates, or pass --default-delay."
            )
        elif basis == "rtt":
            say(f"The delay of {links} is taken as half of the round-trip time.")
        else:
            say(f"The delay of {links} is estimated from {basis}, at 5 µs a km.")
    return counts
