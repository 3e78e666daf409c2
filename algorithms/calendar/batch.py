"""Placing many transfers together: several orders are tried, and room is made for what is left."""

from collections.abc import Callable, Sequence
from datetime import tzinfo
from typing import Any

from quickroute.algorithms.calendar import bound
from quickroute.algorithms.calendar.admission import NO_MOVES, Rules, admit
from quickroute.algorithms.calendar.ledger import Ledger
from quickroute.algorithms.calendar.refusal import refusal
from quickroute.algorithms.calendar.segments import Entry
from quickroute.model.booking import Booking, Timetable
from quickroute.model.instants import microseconds

MOST_REORDERED = 5000
"""A larger batch is placed in one order only."""

_ORDERS: tuple[Callable[[Booking], Any], ...] = (
    lambda booking: booking.size if booking.due else booking.earliest.timestamp(),
    lambda booking: booking.due or booking.size,
    lambda booking: booking.earliest,
)


def place_all(ledger: Ledger, wanted: Sequence[Entry], rules: Rules, zone: tzinfo) -> Timetable:
    """Book those that fit. The best order admits most of the highest priority, and so on down."""
    levels: dict[int, list[Entry]] = {}
    for entry in sorted(wanted, key=lambda entry: -entry.booking.priority):
        levels.setdefault(entry.booking.priority, []).append(entry)
    outcomes = []
    for order in _ORDERS[: 1 if len(wanted) > MOST_REORDERED else None]:
        with ledger.journal(keep=False) as journal:
            for level in levels.values():
                # Those with no due time fit whenever they come, so they come last.
                turns = sorted(level, key=lambda it: (it.booking.due is None, order(it.booking)))
                _place(ledger, turns, rules)
            score = [_score(ledger, level) for level in levels.values()]
            entries = {id: ledger.entries.get(id) for id in journal}
            outcomes.append(([*zip(*score, strict=True)], entries))
        if not any(map(any, score)):
            break
    _, best = min(outcomes, key=lambda outcome: outcome[0])
    for id, outcome in best.items():
        ledger.set(id, outcome)
    bookings = [entry.booking for entry in wanted]
    placed = [ledger.entries[entry.id].booking for entry in wanted if entry.id in ledger.entries]
    left = [booking for booking in bookings if booking.id not in ledger.entries]
    return Timetable(
        bookings=placed,
        refused=[refusal(ledger, booking, rules.floor, zone) for booking in left],
        bound=_bound(ledger, bookings, left, rules.floor) if left else len(placed),
    )


def _place(ledger: Ledger, entries: list[Entry], rules: Rules) -> None:
    """Moves leave gaps, so it goes round until a pass admits none, and then nothing left fits."""
    depth = 1
    while True:
        left = [entry for entry in entries if not admit(ledger, entry, rules, depth=depth)]
        if len(left) == len(entries):
            return
        entries, depth = left, max(NO_MOVES, depth - 1)


def _score(ledger: Ledger, level: list[Entry]) -> tuple[int, float, int]:
    """Lower is better: the refusals, their volume, and how long those in a hurry take."""
    refused = [entry.booking.size for entry in level if entry.id not in ledger.entries]
    placed = (ledger.entries[entry.id] for entry in level if entry.id in ledger.entries)
    waits = (
        entry.slots[-1].end - microseconds(entry.booking.earliest)
        for entry in placed
        if entry.booking.goal == "soonest"
    )
    return len(refused), sum(refused), sum(waits)


def _bound(ledger: Ledger, bookings: Sequence[Booking], left: list[Booking], now: int) -> int:
    sides = bound.sides_blocking(ledger, left, now)
    with ledger.journal(keep=False):
        for id in [*ledger.movable, *(str(booking.id) for booking in bookings)]:
            ledger.set(id, None)
        return bound.most_admitted(ledger, bookings, sides, now)
