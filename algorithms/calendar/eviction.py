"""Which bookings give way on channels that are promised more than they have."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from quickroute.algorithms.calendar.ledger import Ledger
from quickroute.algorithms.calendar.segments import Entry
from quickroute.algorithms.calendar.steps import NEVER
from quickroute.model.arrays import Bools

MOST_CONTESTED = 400
"""Past this many bookings that each fit alone, the greedy choice stands."""

_MOST_WEIGHT = 1e7
_NODE_LIMIT = 200


class Shortage(NamedTuple):
    """When a booking first lacks room, and where."""

    time: int
    channel: int


def overbooked(ledger: Ledger, now: int, since: Mapping[int, int] = {}) -> dict[str, Shortage]:
    """The bookings that hold an overloaded channel from `now` on, or `since` for some channels."""
    found: dict[str, Shortage] = {}
    for channel in sorted({*ledger.arena.overloaded(now), *since}):
        taken, first = ledger.arena.taken(channel), since.get(channel, now)
        over = np.concatenate([[False], taken.value > ledger.arena.capacity(channel), [False]])
        edges = np.append(taken.time, NEVER)[np.flatnonzero(over[1:] != over[:-1])]
        for start, end in edges.reshape(-1, 2).tolist():
            if end <= first:
                continue
            for slot_start, _, id in ledger.spans_on(channel, max(start, first), end):
                shortage = Shortage(max(start, first, slot_start), channel)
                found[id] = min(shortage, found.get(id, shortage))
    return found


def evict(ledger: Ledger, suspects: Mapping[str, Shortage], now: int) -> list[Entry]:
    """Take out the fewest of the highest priority, then of the next, and so on; and return them."""
    lifted = {id: ledger.entries[id] for id in suspects}
    channels = sorted({*ledger.arena.overloaded(now), *(it.channel for it in suspects.values())})
    for id in lifted:
        ledger.set(id, None)

    def fits(id: str) -> bool:
        return all(ledger.fits(slot, suspects[id].time) for slot in lifted[id].slots)

    def rank(id: str) -> tuple[int, bool, int, str]:
        entry = lifted[id]
        slot = next(slot for slot in entry.slots if slot.end > suspects[id].time)
        return -entry.booking.priority, slot.start >= now, slot.rate, id

    def keep(order: list[str]) -> list[str]:
        kept = []
        for id in order:
            if fits(id):
                ledger.set(id, lifted[id])
                kept.append(id)
        return kept

    def worth(ids: list[str]) -> list[float]:
        return [*sorted(-lifted[id].booking.priority for id in ids), np.inf]

    contested = sorted(filter(fits, lifted), key=rank)
    with ledger.journal(keep=False):
        kept = keep(contested)
    if len(kept) < len(contested) <= MOST_CONTESTED:
        # The solver only proposes an order. What is kept is decided in whole numbers.
        stays = _best_to_keep(ledger, [lifted[id] for id in contested], suspects, channels)
        with ledger.journal(keep=False):
            other = keep([contested[at] for at in np.argsort(~stays, kind="stable")])
        kept = min(kept, other, key=worth)
    staying = set(keep(kept))
    return [lifted[id] for id in sorted(lifted.keys() - staying, key=rank)]


def _best_to_keep(
    ledger: Ledger, entries: list[Entry], suspects: Mapping[str, Shortage], channels: list[int]
) -> Bools:
    """An integer program. Each booking outweighs all those of lower priority together."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array, vstack

    priority = np.array([entry.booking.priority for entry in entries])
    weight = np.zeros(len(entries))
    for level in np.unique(priority):
        weight[priority == level] = weight.sum() + 1
    figures, crossed = [], []
    for owner, entry in enumerate(entries):
        since = suspects[entry.id].time
        for slot in entry.slots:
            if slot.end > since:
                figures.append((owner, max(slot.start, since), slot.end, slot.rate))
                crossed.append(set(slot.channels.tolist()))
    owners, start, end, rate = np.array(figures).T
    by_booking = csr_array((np.ones(len(owners)), (np.arange(len(owners)), owners)))
    rows = []
    for channel in channels:
        if (uses := np.array([channel in it for it in crossed])).any():
            taken = ledger.arena.taken(channel)
            inside = (taken.time > start[uses].min()) & (taken.time < end[uses].max())
            time = np.union1d(start[uses], taken.time[inside])[:, None]
            free = np.maximum(ledger.arena.capacity(channel) - taken.at(time), 1)
            shares = (uses & (start <= time) & (time < end)) * rate / free
            rows.append(csr_array(shares[shares.sum(axis=1) > 1]) @ by_booking)
    if weight.max() > _MOST_WEIGHT or not rows:
        return np.ones(len(entries), np.bool_)
    result = milp(
        -weight,
        constraints=LinearConstraint(vstack(rows), ub=1),
        integrality=np.ones(len(entries)),
        bounds=Bounds(0, 1),
        options={"node_limit": _NODE_LIMIT, "mip_rel_gap": 0},
    )
    stays: Bools = np.ones(len(entries), np.bool_) if result.x is None else result.x > 0.5
    return stays
