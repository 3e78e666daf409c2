"""The one door through which a booking gets its place, and others are moved to make room for it."""

from collections.abc import Container
from typing import NamedTuple

from quickroute.algorithms.calendar.ledger import Journal, Ledger
from quickroute.algorithms.calendar.placement import Slot
from quickroute.algorithms.calendar.segments import Entry
from quickroute.model.booking import Leg, Move
from quickroute.model.instants import microseconds

NO_MOVES = -1
"""The depth at which nothing is moved to make room."""

_CUTS = 3
_MOST_LIFTED = 60


class Rules(NamedTuple):
    """When a booking may start, and which others may be moved for it."""

    floor: int
    """Nothing is placed before this."""
    now: int
    """Nor is one of the others, before this."""
    together: Container[str]
    """The bookings that are being placed. They may be moved for each other, movable or not."""

    def start_for(self, entry: Entry) -> int:
        start = self.floor if entry.id in self.together else max(self.floor, self.now)
        if earlier := entry.booking.earlier:
            return max(start, microseconds(earlier[-1].end))
        return start

    def may_move(self, other: Entry, newcomer: Entry) -> bool:
        booking, slot = other.booking, other.last_slot
        if not (booking.movable or booking.id in self.together) or booking.late:
            return False
        if slot is None or booking.earlier or slot.start < self.start_for(other):
            return False
        # One with no due time loses by any move, so it yields to no lower priority.
        return booking.due is not None or booking.priority <= newcomer.booking.priority


def admit(
    ledger: Ledger,
    entry: Entry,
    rules: Rules,
    *,
    in_time: bool = True,
    proposed: Leg | None = None,
    depth: int = 1,
) -> bool:
    """Give a booking its last segment, which it must not hold now. On failure nothing changes.

    It gets the `proposed` segment or nothing, if there is one. Otherwise it goes where its terms
    put it, or if not `in_time` where it ends soonest. To meet its due time it may move others, none
    of which becomes late; `depth` is how often those may move yet others.
    """
    start = rules.start_for(entry)
    if proposed:
        slot = _if_open(ledger, entry, proposed, start, rules.now)
    else:
        slot = ledger.find(entry.booking, start, in_time)
    if slot:
        ledger.put(entry, slot)
        return True
    if proposed or depth == NO_MOVES or not (in_time and entry.booking.due):
        return False
    return _admit_by_moving(ledger, entry, rules, depth)


def moves_in(journal: Journal, ledger: Ledger, newcomers: Container[str], why: str) -> list[Move]:
    """Of the bookings that made room."""
    moves = []
    for id, old in journal.items():
        new = ledger.entries.get(id)
        if old and new and id not in newcomers and old.booking.segments != new.booking.segments:
            moves.append(Move(id=id, reason="room", why=why, old=old.booking, new=new.booking))
    return moves


def _if_open(ledger: Ledger, entry: Entry, segment: Leg, start: int, now: int) -> Slot | None:
    """The slot of a segment that was worked out before, if it still has its time, path and room."""
    slot = ledger.slot_of(segment)
    has_path = ledger.delay_of(entry.booking, segment, slot) == slot.delay
    return slot if slot.start >= start and has_path and ledger.fits(slot, now) else None


def _admit_by_moving(ledger: Ledger, entry: Entry, rules: Rules, depth: int) -> bool:
    """The holders of the cut that blocks it are lifted, and it is placed.

    Those that still fit go back as they were, and the rest are admitted in their turn.
    """
    with ledger.journal() as journal:
        slot, lifted = _clear_a_way(ledger, entry, rules)
        if slot:
            ledger.put(entry, slot)
        journal.keep = slot is not None and _put_back(ledger, lifted, rules, depth - 1)
    return journal.keep


def _clear_a_way(ledger: Ledger, entry: Entry, rules: Rules) -> tuple[Slot | None, list[Entry]]:
    """The room that lifting others has made, if any, and those that were lifted."""
    booking, start = entry.booking, rules.start_for(entry)
    demand = ledger.placer.demand(booking, start)
    lifted: list[Entry] = []
    for _ in range(_CUTS):
        cut = demand and ledger.placer.cut(ledger.arena.steps, booking, demand)
        if not (demand and cut):
            break
        count = len(lifted)
        for channel in cut.channels:
            if ledger.arena.capacity(channel) < cut.rate:
                continue
            for id in ledger.holders(channel, demand.earliest, demand.latest):
                if len(lifted) < _MOST_LIFTED and rules.may_move(ledger.entries[id], entry):
                    lifted.append(ledger.entries[id])
                    ledger.set(id, None)
        if len(lifted) == count:
            break
        if slot := ledger.find(booking, start):
            return slot, lifted
    return None, lifted


def _put_back(ledger: Ledger, lifted: list[Entry], rules: Rules, depth: int) -> bool:
    pushed_out = []
    for entry in sorted(lifted, key=lambda entry: -entry.booking.size):
        if ledger.fits(entry.slots[-1], 0):
            ledger.set(entry.id, entry)
        else:
            pushed_out.append(entry)
    return all(admit(ledger, entry, rules, depth=depth) for entry in pushed_out)
