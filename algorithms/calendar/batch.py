"""Placing many transfers together: several orders are tried, and room is made for what is left."""

from collections.abc import Callable, Sequence
from datetime import tzinfo
from typing import Any

from quickroute.algorithms.calendar import bound
from quickroute.algorithms.calendar.ledger import Entry, Ledger
from quickroute.algorithms.calendar.refusal import refusal
from quickroute.algorithms.calendar.room import Leeway, admit
from quickroute.model.booking import Booking, Timetable
from quickroute.model.instants import microseconds

MOST_REORDERED = 5000
"""A larger batch is placed in one order only."""

_ORDERS: tuple[Callable[[Booking], Any], ...] = (
    lambda booking: booking.size if booking.due else booking.earliest.timestamp(),
    lambda booking: booking.due or booking.size,
    lambda booking: booking.earliest,
)


def place_all(
    ledger: Ledger, bookings: Sequence[Booking], leeway: Leeway, zone: tzinfo
) -> Timetable:
    """Book those that fit. The best order admits most of the highest priority, and so on down."""
    levels: dict[int, list[Booking]] = {}
    for booking in sorted(bookings, key=lambda it: -it.priority):
        levels.setdefault(booking.priority, []).append(booking)
    outcomes = []
    for order in _ORDERS[: 1 if len(bookings) > MOST_REORDERED else None]:
        with ledger.journal() as journal:
            for level in levels.values():
                # Those with no due time fit whenever they come, so they come last.
                turns = sorted(level, key=lambda it: (it.due is None, order(it)))
                _place(ledger, turns, leeway)
            score = [_score(ledger, level) for level in levels.values()]
            outcomes.append(
                ([*zip(*score, strict=True)], {id: ledger.entries.get(id) for id in journal})
            )
            journal.keep = False
        if not any(map(any, score)):
            break
    for id, entry in min(outcomes, key=lambda outcome: outcome[0])[1].items():
        ledger.set(id, entry)
    placed = [ledger.entries[it.id].booking for it in bookings if it.id in ledger.entries]
    left = [booking for booking in bookings if booking.id not in ledger.entries]
    return Timetable(
        bookings=placed,
        refused=[refusal(ledger, booking, leeway.floor, zone) for booking in left],
        bound=_bound(ledger, bookings, left, leeway.floor) if left else len(placed),
    )


def _place(ledger: Ledger, bookings: list[Booking], leeway: Leeway) -> None:
    """Moves leave gaps, so it goes round until a pass admits none, and then nothing left fits."""
    depth = 1
    while len(
        left := [it for it in bookings if not admit(ledger, Entry(it, None), leeway, depth)]
    ) < len(bookings):
        bookings, depth = left, max(-1, depth - 1)


def _score(ledger: Ledger, level: list[Booking]) -> tuple[int, float, int]:
    """Lower is better: the refusals, their volume, and how long those in a hurry take."""
    refused = [it.size for it in level if it.id not in ledger.entries]
    hurried = (ledger.entries.get(str(it.id)) for it in level if it.goal == "soonest")
    waits = (it.slot.end - microseconds(it.booking.earliest) for it in hurried if it and it.slot)
    return len(refused), sum(refused), sum(waits)


def _bound(ledger: Ledger, bookings: Sequence[Booking], left: list[Booking], now: int) -> int:
    sides = bound.sides_blocking(ledger, left, now)
    with ledger.journal() as journal:
        journal.keep = False
        movable = [id for id, entry in ledger.entries.items() if entry.booking.movable]
        for id in (*movable, *(str(booking.id) for booking in bookings)):
            ledger.set(id, None)
        return bound.most_admitted(ledger, bookings, sides, now)
