"""How many of some transfers any placing at all could admit: a linear relaxation, solved by HiGHS.

It lets a transfer be admitted in part, pause, change its rate and use many paths. What remains is
that the bits which cross a cut of the network in an interval are no more than it has free.
"""

from collections.abc import Sequence

import numpy as np

from quickroute.algorithms.calendar.ledger import Ledger
from quickroute.algorithms.calendar.search import CHANNEL, Demand
from quickroute.model.arrays import Bools, Floats, Ints
from quickroute.model.booking import Booking

MAX_TERMS = 400_000
"""Past this many coefficients the program is not solved, and the bound is those that fit alone."""

_INTERVALS = 150
_MOST_CUTS = 300


def sides_blocking(ledger: Ledger, bookings: Sequence[Booking], now: int) -> list[Bools]:
    """For the cuts that now block these transfers: the nodes on the source's side."""
    sides: dict[bytes, Bools] = {}
    for booking in bookings[:_MOST_CUTS]:
        demand = ledger.placer.demand(booking, now)
        if demand and (cut := ledger.placer.cut(ledger.arena.steps, booking, demand)):
            ahead, behind = ledger.placer.sides(cut, booking, demand)
            sides |= {side.tobytes(): side for side in (ahead, ~behind)}
    return list(sides.values())


def most_admitted(ledger: Ledger, bookings: Sequence[Booking], sides: list[Bools], now: int) -> int:
    """The ledger holds only what cannot move, and none of the bookings."""
    alone = [booking for booking in bookings if ledger.find(booking, now)]
    timed = [it for booking in alone if booking.due and (it := ledger.placer.demand(booking, now))]
    if not (timed and sides):
        return len(alone)
    return len(alone) - len(timed) + int(_relaxed(ledger, timed, sides) + 1e-4)


def _relaxed(ledger: Ledger, demands: list[Demand], sides: list[Bools]) -> float:
    """A variable is the share of one transfer that is sent in one interval."""
    from scipy.optimize import linprog
    from scipy.sparse import csr_array

    source, target, size, earliest, latest, _, max_rate = map(np.array, zip(*demands, strict=True))
    edges = np.union1d(earliest, latest)
    edges = edges[np.unique(np.linspace(0, len(edges) - 1, _INTERVALS + 1).astype(int))]
    overlap = np.minimum(latest[:, None], edges[1:]) - np.maximum(earliest[:, None], edges[:-1])
    transfer, interval = np.nonzero(overlap > 0)
    crossing = [side[source] & ~side[target] for side in sides]
    if sum(np.count_nonzero(it[transfer]) for it in crossing) > MAX_TERMS:
        return len(demands)

    channels = ledger.placer.channels
    every = channels.arc[: channels.first[0, -1], CHANNEL]
    rows, columns, shares = [transfer], [np.arange(len(transfer))], [np.ones(len(transfer))]
    limits, rate = [np.ones(len(demands))], max_rate.astype(float)
    for side, crosses in zip(sides, crossing, strict=True):
        cut = every[side[channels.tail[every]] & ~side[channels.tail[every ^ 1]]].tolist()
        free = sum((_free_bits(ledger, it, edges) for it in cut), np.zeros(len(edges) - 1))
        rate[crosses] = np.minimum(rate[crosses], max(map(ledger.arena.capacity, cut), default=0))
        scale, column = np.maximum(free, size.max() * 1e-6), np.flatnonzero(crosses[transfer])
        rows.append(sum(map(len, limits)) + interval[column])
        columns.append(column)
        shares.append(size[transfer[column]] / scale[interval[column]])
        limits.append(free / scale)
    limit = np.concatenate(limits)
    places = np.concatenate(rows), np.concatenate(columns)
    matrix = csr_array((np.concatenate(shares), places), (len(limit), len(transfer)))
    most = np.minimum(1, rate[transfer] * overlap[transfer, interval] / 1e6 / size[transfer])
    bounds = np.column_stack([np.zeros(len(most)), most])
    result = linprog(-np.ones(len(most)), matrix, limit, bounds=bounds, options={"time_limit": 20})
    return float(-result.fun) if result.status == 0 else len(demands)


def _free_bits(ledger: Ledger, channel: int, edges: Ints) -> Floats:
    """What the channel could carry between each edge and the next."""
    taken = ledger.arena.taken(channel)
    time = np.union1d(edges, taken.time[(taken.time > edges[0]) & (taken.time < edges[-1])])
    free = np.maximum(ledger.arena.capacity(channel) - taken.at(time[:-1]), 0)
    bits: Floats = np.add.reduceat(free * (np.diff(time) / 1e6), time.searchsorted(edges[:-1]))
    return bits
