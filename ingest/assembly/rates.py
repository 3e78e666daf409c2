"""What else decides a link's capacity: the members of a bundle, and a committed rate."""

import numpy as np

from quickroute.ingest.common import cells
from quickroute.ingest.common.draft import Draft, counted, quoted
from quickroute.ingest.common.problems import places, refuse_rows
from quickroute.ingest.common.quantities import Measures, measure
from quickroute.ingest.common.speeds import bundle
from quickroute.model.arrays import Floats


def _count(cell: object) -> float:
    text = cells.as_text(cell).strip(" x×")
    return 1 if cells.is_unknown(cell) else float(text) if text.isdecimal() else np.nan


def members(draft: Draft) -> Floats:
    """What to multiply each capacity by. One that is written as a bundle has its count already."""
    column = draft.links["members"]
    counts = column.spread([_count(cell) for cell in column.values], np.float64)
    wrong = ~(counts < 10_000)
    refuse_rows(draft, wrong, lambda row: f"members {quoted(column[row])} is not a count.")
    whole = draft.links.get("capacity", column).where(lambda it: (bundle(str(it)) or (1,))[0] > 1)
    return np.where(wrong | whole, 1, counts)


def limited(draft: Draft, capacity: Measures, unit: str | None, decimal: str | None) -> Measures:
    """The capacities, each no more than its limits. A limit alone stands in for a port's speed."""
    values, bare, _, has_unit = capacity
    for key, header, column in draft.columns_of("rate_limit"):
        alone = Draft(name=draft.name, format=draft.format, places=draft.places)
        alone.links = {"capacity": column}
        if beside := draft.links.get("capacity_unit"):
            alone.links |= {} if key in draft.units else {"capacity_unit": beside}
        alone.units = {"capacity": draft.units[key]} if key in draft.units else {}
        limit = measure(alone, "capacity", None if alone.units else unit, decimal)
        # A bare number and one with a unit cannot be compared.
        unusable = limit.wrong | (limit.bare & has_unit) | (bare & limit.has_unit)
        lower = (limit.values > 0) & ~(limit.values >= values) & ~unusable & ~capacity.wrong
        values = np.where(lower, limit.values, values)
        bare = np.where(lower, limit.bare, bare)
        has_unit |= bool(lower.any()) and limit.has_unit
        if lower.any():
            links = f"{counted(int(lower.sum()), 'link')} ({places(draft, lower)})"
            draft.tell(f"The capacity of {links} is limited by {quoted(header)}.")
        if unusable.any():
            example = column[int(unusable.argmax())]
            draft.warnings.append(
                f"{quoted(header)} may limit the capacity, but {quoted(example)} "
                f"is no rate that I can compare ({places(draft, unusable)}). Give both a unit, "
                "or pass --map rate_limit="
            )
    return capacity._replace(values=values, bare=bare, has_unit=has_unit)
