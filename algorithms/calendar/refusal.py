"""Why a transfer does not fit: the links that block it, what holds them, and its soonest end."""

from collections.abc import Callable
from datetime import datetime, tzinfo
from functools import partial

import numpy as np

from quickroute.algorithms.calendar.ledger import Ledger
from quickroute.algorithms.calendar.placement import HORIZON_DAYS, Cut
from quickroute.algorithms.calendar.search import Demand
from quickroute.algorithms.calendar.steps import NEVER, blocked_until
from quickroute.algorithms.queries.translation import no_route_between
from quickroute.model.booking import Blocker, Booking, Refusal, changed, in_full
from quickroute.model.instants import moment_at
from quickroute.model.terms import avoids
from quickroute.model.units import format_capacity, format_size

_MOST_NAMED = 3


def refusal(ledger: Ledger, booking: Booking, now: int, zone: tzinfo) -> Refusal:
    """For a booking for which `ledger.find` finds nothing. The message gives times in `zone`."""
    placer, demand = ledger.placer, ledger.placer.demand(booking, now)
    slot = ledger.find(booking, now, in_time=False) if booking.due else None
    soonest = slot and changed(ledger.placed(booking, slot), id=None, state="offer")
    if demand is None:
        why = f'{ledger.network.name} no longer has "{booking.source}" and "{booking.target}".'
        return Refusal(id=booking.id, why=why, soonest=None, blocking=[])

    shown = partial(in_full, zone=zone)
    steps = ledger.arena.idle()
    is_busy = placer.find(steps, booking, demand, False) is not None
    cut = placer.cut(ledger.arena.steps if is_busy else steps, booking, demand)
    channels = _without_dead_ends(ledger, cut, booking, demand) if cut else []
    blocking = [_blocker(ledger, channel, demand, cut.rate) for channel in channels if cut]
    blocking.sort(key=lambda it: (it.until is None, it.until, -it.free))
    size = format_size(booking.size)
    by = f"by {shown(booking.due)}" if booking.due else f"within {HORIZON_DAYS:,} days"
    if cut and not channels:
        why = str(no_route_between(ledger.network, demand.source, demand.target, avoids(booking)))
    elif demand.latest <= demand.earliest:
        why = f"No room for {size} {by}: that time has passed."
    elif cut:
        held = [it for it in blocking if it.bookings or it.maintenance or it.load] or blocking
        reasons = [_in_words(it, shown) for it in held[:_MOST_NAMED]]
        more = [f"and {len(held) - len(reasons)} more"] * (len(held) > len(reasons))
        needs = f"It needs {format_capacity(cut.rate)}"
        why = f"No room for {size} {by}. {needs}: {'; '.join(reasons + more)}."
    else:
        limit = f"at {format_capacity(booking.max_rate)}" if booking.max_rate else "for the delay"
        why = f"No room for {size} {by}: the time is too short {limit}."
    if soonest and soonest.end:
        why += f" The soonest end is {shown(soonest.end)}."
    return Refusal(id=booking.id, why=why, soonest=soonest, blocking=blocking)


def _without_dead_ends(ledger: Ledger, cut: Cut, booking: Booking, demand: Demand) -> list[int]:
    """The channels of a cut each of which alone would join the source to the target."""
    (ahead, behind), tail = ledger.placer.sides(cut, booking, demand), ledger.placer.channels.tail
    return [it for it in cut.channels if ahead[tail[it]] and behind[tail[it ^ 1]]]


def _blocker(ledger: Ledger, channel: int, demand: Demand, rate: int) -> Blocker:
    network, window = ledger.network, (demand.earliest, demand.latest)
    tail, load = ledger.placer.channels.tail, ledger.capacity.load_on(channel)
    until = blocked_until(ledger.arena.steps, channel, *window, rate)
    is_narrow = ledger.arena.capacity(channel) < rate
    during = slice(
        load.time.searchsorted(window[0], "right") - 1, load.time.searchsorted(window[1])
    )
    return Blocker(
        link=network.links[channel >> 1],
        source=network.nodes[tail.item(channel)],
        target=network.nodes[tail.item(channel ^ 1)],
        free=float(ledger.arena.free(np.array([channel]), *window)),
        bookings=[] if is_narrow else ledger.holders(channel, *window),
        maintenance=[it.id for it in ledger.capacity.work_on(channel, *window) if not is_narrow],
        load=0.0 if is_narrow else float(load.value[during].max()),
        until=moment_at(until) if until < NEVER else None,
    )


def _in_words(blocker: Blocker, shown: Callable[[datetime], str]) -> str:
    holders = [f'the maintenance "{id}"' for id in blocker.maintenance]
    holders += [f'"{id}"' for id in blocker.bookings] + ["other traffic"] * bool(blocker.load)
    if not holders:
        return f"{blocker.link} has only {format_capacity(blocker.free)}"
    if len(holders) > _MOST_NAMED:
        holders[_MOST_NAMED - 1 :] = [f"{len(holders) - _MOST_NAMED + 1} more"]
    named = " and ".join(filter(None, [", ".join(holders[:-1]), holders[-1]]))
    until = f" until {shown(blocker.until)}" if blocker.until else ""
    return f"{blocker.link} is held by {named}{until}"
