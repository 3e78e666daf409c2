"""Making room for a transfer that does not fit, by moving others within their windows."""

from collections.abc import Container
from typing import NamedTuple

from quickroute.algorithms.calendar.ledger import Entry, Journal, Ledger
from quickroute.algorithms.calendar.placement import Slot
from quickroute.model.booking import Booking, Move

_CUTS = 3
_MOST_LIFTED = 60


class Leeway(NamedTuple):
    """Those that said so may move from `now` on. Those of a batch may too, from `floor` on."""

    floor: int
    now: int
    batch: Container[str]

    def start_for(self, booking: Booking) -> int:
        return self.floor if booking.id in self.batch else max(self.floor, self.now)

    def allows(self, entry: Entry, newcomer: Booking) -> bool:
        """One with no due time loses by any move, so it yields to no lower priority."""
        booking, slot, past = entry
        is_waiting = slot is not None and slot.start >= self.start_for(booking) and not past
        is_free = booking.due is not None or booking.priority <= newcomer.priority
        is_willing = booking.movable or booking.id in self.batch
        return is_waiting and is_free and is_willing and not booking.late


def admit(ledger: Ledger, entry: Entry, leeway: Leeway, depth: int = 1) -> bool:
    """Book a transfer, if need be by moving others, none of which becomes late.

    The holders of the cut that blocks it are lifted, and it is placed. Those that still fit go back
    as they were, and the rest are admitted in their turn. If any is not, nothing changes.
    """
    if slot := ledger.find(entry.booking, leeway.start_for(entry.booking)):
        ledger.put(entry, slot)
        return True
    if depth < 0 or not entry.booking.due:
        return False
    with ledger.journal() as journal:
        lifted: dict[str, Entry] = {}
        slot = _clear(ledger, entry.booking, leeway, lifted)
        if slot:
            ledger.put(entry, slot)
        journal.keep = slot is not None and _put_back(ledger, lifted, leeway, depth)
    return journal.keep


def moves_in(journal: Journal, ledger: Ledger, newcomers: Container[str], why: str) -> list[Move]:
    """Of the bookings that made room."""
    pairs = ((id, old, ledger.entries.get(id)) for id, old in journal.items())
    return [
        Move(id=id, reason="room", why=why, old=old.booking, new=new.booking)
        for id, old, new in pairs
        if old and new and old.booking != new.booking and id not in newcomers
    ]


def _clear(
    ledger: Ledger, booking: Booking, leeway: Leeway, lifted: dict[str, Entry]
) -> Slot | None:
    start = leeway.start_for(booking)
    demand = ledger.placer.demand(booking, start)
    for _ in range(_CUTS):
        cut = demand and ledger.placer.cut(ledger.arena.steps, booking, demand)
        if not (demand and cut):
            return None
        count = len(lifted)
        for channel in cut.channels:
            if ledger.arena.capacity(channel) >= cut.rate:
                for id in ledger.holders(channel, demand.earliest, demand.latest):
                    if len(lifted) < _MOST_LIFTED and leeway.allows(ledger.entries[id], booking):
                        lifted[id] = ledger.entries[id]
                        ledger.set(id, None)
        if len(lifted) == count:
            return None
        if slot := ledger.find(booking, start):
            return slot
    return None


def _put_back(ledger: Ledger, lifted: dict[str, Entry], leeway: Leeway, depth: int) -> bool:
    displaced = []
    for id, entry in sorted(lifted.items(), key=lambda item: -item[1].booking.size):
        if entry.slot and ledger.fits(entry.slot, 0):
            ledger.set(id, entry)
        else:
            displaced.append(entry)
    return all(admit(ledger, entry, leeway, depth - 1) for entry in displaced)
