"""Errors of many rows, gathered so that one message reports them all."""

from collections.abc import Callable

import numpy as np

from quickroute.ingest.common.draft import Draft, listed
from quickroute.model.arrays import Bools
from quickroute.model.errors import InputError

_ROWS_SHOWN = 20
_ERRORS_SHOWN = 100


def places(draft: Draft, rows: Bools) -> str:
    """Where the first few of these links stand."""
    found = np.flatnonzero(rows)
    return listed([draft.place(row) for row in found[:5].tolist()], len(found))


def refuse_rows(draft: Draft, rows: Bools, problem: Callable[[int], str]) -> None:
    """Record `problem(row)` for the first of these links, and count the others."""
    found = np.flatnonzero(rows)
    for row in found[:_ROWS_SHOWN].tolist():
        draft.refuse(draft.place(row), problem(row))
    if len(found) > _ROWS_SHOWN:
        draft.errors.append(f"... and {len(found) - _ROWS_SHOWN:,} more in the same column.")


def raise_errors(draft: Draft) -> None:
    """Raise one InputError with all that has been recorded, if anything has."""
    if draft.errors:
        more = len(draft.errors) - _ERRORS_SHOWN
        last = [f"... and {more:,} more."] if more > 0 else []
        raise InputError("\n".join(draft.errors[:_ERRORS_SHOWN] + last))
