"""Which bookings give way on channels that are promised more than they have."""

from collections.abc import Mapping

import numpy as np

from quickroute.algorithms.calendar.ledger import Entry, Ledger
from quickroute.algorithms.calendar.steps import NEVER
from quickroute.model.arrays import Bools

MOST_CONTESTED = 400
"""Past this many bookings that each fit alone, the greedy choice stands."""

_MOST_WEIGHT = 1e7
_NODE_LIMIT = 200


def overbooked(ledger: Ledger, now: int) -> dict[str, tuple[int, int]]:
    """The bookings that hold an overloaded channel from `now` on, each with one such and a time."""
    found: dict[str, tuple[int, int]] = {}
    for channel in ledger.arena.overloaded(now):
        taken = ledger.arena.taken(channel)
        over = np.concatenate([[False], taken.value > ledger.arena.capacity(channel), [False]])
        edges = np.append(taken.time, NEVER)[np.flatnonzero(over[1:] != over[:-1])]
        for start, end in edges.reshape(-1, 2).tolist():
            for id in ledger.holders(channel, max(start, now), end) if end > now else ():
                slot = ledger.entries[id].slot
                assert slot
                found.setdefault(id, (channel, max(start, now, slot.start)))
    return found


def evict(ledger: Ledger, suspects: Mapping[str, tuple[int, int]], now: int) -> dict[str, Entry]:
    """Take out the fewest of the highest priority, then of the next, and so on; and return them."""
    lifted = {id: ledger.entries[id] for id in suspects}
    channels = ledger.arena.overloaded(now)
    for id in lifted:
        ledger.set(id, None)

    def rank(id: str) -> tuple[int, bool, int, str]:
        booking, slot, _ = lifted[id]
        assert slot
        return -booking.priority, slot.start >= now, slot.rate, id

    def keep(order: list[str]) -> list[str]:
        kept = []
        for id in order:
            if (slot := lifted[id].slot) and ledger.fits(slot, now):
                ledger.set(id, lifted[id])
                kept.append(id)
        return kept

    def worth(ids: list[str]) -> list[float]:
        return [*sorted(-lifted[id].booking.priority for id in ids), np.inf]

    contested = [id for id, it in lifted.items() if it.slot and ledger.fits(it.slot, now)]
    contested.sort(key=rank)
    with ledger.journal() as trial:
        kept, trial.keep = keep(contested), False
    if len(kept) < len(contested) <= MOST_CONTESTED:
        # The solver only proposes an order. What is kept is decided in whole numbers.
        stays = _best_to_keep(ledger, [lifted[id] for id in contested], channels, now)
        with ledger.journal() as trial:
            other = keep([contested[at] for at in np.argsort(~stays, kind="stable")])
            trial.keep = False
        kept = min(kept, other, key=worth)
    staying = set(keep(kept))
    return {id: entry for id, entry in lifted.items() if id not in staying}


def _best_to_keep(ledger: Ledger, entries: list[Entry], channels: list[int], now: int) -> Bools:
    """An integer program. Each booking outweighs all those of lower priority together."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array, vstack

    priority = np.array([entry.booking.priority for entry in entries])
    weight = np.zeros(len(entries))
    for level in np.unique(priority):
        weight[priority == level] = weight.sum() + 1
    slots = [entry.slot for entry in entries if entry.slot]
    start, end, rate = np.array([(max(it.start, now), it.end, it.rate) for it in slots]).T
    crossed, rows = [set(slot.channels.tolist()) for slot in slots], []
    for channel in channels:
        if (uses := np.array([channel in it for it in crossed])).any():
            taken = ledger.arena.taken(channel)
            inside = (taken.time > start[uses].min()) & (taken.time < end[uses].max())
            time = np.union1d(start[uses], taken.time[inside])[:, None]
            free = np.maximum(ledger.arena.capacity(channel) - taken.at(time), 1)
            shares = (uses & (start <= time) & (time < end)) * rate / free
            rows.append(csr_array(shares[shares.sum(axis=1) > 1]))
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
