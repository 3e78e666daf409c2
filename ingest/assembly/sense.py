"""Values that were read without fault, and still cannot be right. Most are slips of a unit."""

from contextlib import suppress

import numpy as np

from quickroute.ingest.assembly.geography import great_circle
from quickroute.ingest.assembly.values import Values
from quickroute.ingest.common.columns import SAMPLE
from quickroute.ingest.common.draft import Draft, counted
from quickroute.ingest.common.problems import places
from quickroute.ingest.common.quantities import measure
from quickroute.model.arrays import Bools, Floats, Ints
from quickroute.model.errors import InputError
from quickroute.model.units import format_capacity, format_time

LIGHT = 299_792.458
"""Kilometres a second, in a vacuum."""
NEAR = 50
"""Kilometres by which coordinates may be out, as when they are a city's."""
LONGEST_DELAY = 2.0
"""Seconds. Two hops by a geostationary satellite take about half of one."""
FAR = 500
"""The factor between a capacity and the nearest other, from which it is suspect."""
FASTEST = 5e12
"""Bit/s. Above this, a tenth of that factor is enough."""
POSSIBLE = 50, 2e15
"""Bit/s: a teleprinter, and more than any cable."""


def _whose(draft: Draft, rows: Bools) -> str:
    return f"{counted(int(rows.sum()), 'link')} ({places(draft, rows)})"


def _outliers(capacity: Floats, rows: Bools) -> Bools:
    """The few links that a wide gap parts from all the others."""
    none = np.zeros(len(rows), np.bool_)
    rates = capacity[rows]
    if len(rates) < 3 or rates.max() < rates.min() * (FAR if rates.max() < FASTEST else FAR / 10):
        return none
    rates = np.sort(rates)
    gaps = np.flatnonzero(rates[1:] / np.where(rates[1:] > FASTEST, FAR / 10, FAR) >= rates[:-1])
    for below in (gaps + 1).tolist():
        if 3 * below <= len(rates):
            none |= rows & (capacity < rates[below])
        elif 3 * (len(rates) - below) <= len(rates):
            none |= rows & (capacity >= rates[below])
    return none


def _stated_lengths(draft: Draft) -> Floats:
    """Kilometres of the first links, which are enough to show a slip of a unit; else NaN."""
    lengths = np.full(len(draft.places), np.nan)
    if "length" in draft.links:
        first = np.arange(min(SAMPLE, len(lengths)))
        alone = Draft(name=draft.name, format=draft.format, places=first, units=draft.units)
        alone.links = {it: draft.links[it].take(first) for it in draft.links if "length" in it}
        with suppress(InputError):  # a length that is not needed may be anything
            read = measure(alone, "length", None, draft.details.get("decimal", "."))
            lengths[first] = np.where(read.bare, np.nan, read.values)
    return lengths


def check_sense(
    draft: Draft, values: Values, kept: Bools, coordinates: Floats | None, ends: tuple[Ints, Ints]
) -> None:
    """Warn of the stated values of links that are up, if no network would have them."""
    if values.unitless or draft.format in ("tntp", "repetita"):  # roads, and made-up values
        return
    capacity, delay = values.capacity, values.delay
    stated = kept & (capacity > 0) & np.isfinite(delay)
    timed = stated.copy()
    for origin, rows in values.origins.items():
        if origin not in ("delay_from_rtt", "delay_from_length"):
            (stated if origin == "default_capacity" else timed)[rows] = False
    if (slow := timed & (delay > LONGEST_DELAY)).any():
        draft.warnings.append(
            f"The delay of {_whose(draft, slow)} is seconds long, such as "
            f"{format_time(delay[slow.argmax()])}. Is its unit right?"
        )
    on_globe = coordinates is not None and not (np.abs(coordinates) > (360, 90)).any()
    apart = _stated_lengths(draft)
    if coordinates is not None and on_globe and draft.geographic and timed.any():
        start, end = (coordinates[it] for it in ends)
        located = start.any(axis=1) & end.any(axis=1)
        apart = np.fmax(apart, np.where(located, great_circle(start, end), np.nan))
    if (quick := timed & (delay < (apart - NEAR) / LIGHT)).any():
        row = int(quick.argmax())
        draft.warnings.append(
            f"The delay of {_whose(draft, quick)} is less than light needs between the ends, "
            f"such as {format_time(delay[row])} for {apart[row]:,.0f} km. "
            "Are its unit and the distance right?"
        )
    stated &= np.isfinite(capacity)
    if (odd := stated & ((capacity < POSSIBLE[0]) | (capacity > POSSIBLE[1]))).any():
        draft.warnings.append(
            f"The capacity of {_whose(draft, odd)} is like no real link's, such as "
            f"{format_capacity(capacity[odd.argmax()])}. Is its unit right?"
        )
    # FRR's own default is far from any real speed, and has a warning of its own.
    elif draft.format != "frr" and (far := _outliers(capacity, stated)).any():
        draft.warnings.append(
            f"The capacity of {_whose(draft, far)} is far from all the others, such as "
            f"{format_capacity(capacity[far.argmax()])}. Is its unit right?"
        )
