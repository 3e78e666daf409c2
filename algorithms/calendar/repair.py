"""Moving the bookings that no longer fit, and trying again those that are stranded or late."""

from typing import Any

import numpy as np

from quickroute.algorithms.calendar.eviction import evict, overbooked
from quickroute.algorithms.calendar.ledger import Entry, Ledger, changed
from quickroute.algorithms.calendar.search import duration
from quickroute.model.booking import Leg, Move, MoveReason
from quickroute.model.instants import format_instant, microseconds, moment_at
from quickroute.model.units import format_capacity, format_time

Cause = tuple[MoveReason, str]

_RETRY: Cause = "retry", "Room has come free."


def misfits(ledger: Ledger, now: int) -> dict[str, Cause]:
    """The bookings that are promised what the network cannot give. Some of them may stay."""
    found = {id: _shortage(ledger, *place) for id, place in overbooked(ledger, now).items()}
    for id in ledger.stale:
        entry = ledger.entries[id]
        if entry.slot and entry.slot.end > now and ledger.delay_of(entry) > entry.slot.delay:
            found.setdefault(id, _path_change(ledger, entry))
    return found


def repair(ledger: Ledger, now: int) -> list[Move]:
    """Afterwards every booking fits from `now` on, or is stranded."""
    before: dict[str, Entry] = {}
    causes: dict[str, Cause] = {}
    lifted: dict[str, Entry] = {}
    for id in sorted(ledger.stale):
        entry = ledger.entries[id]
        if entry.slot and entry.slot.end > now:
            before[id], delay = entry, ledger.delay_of(entry)
            if delay > entry.slot.delay:
                causes[id] = _path_change(ledger, entry)
            if not _retime(ledger, entry, delay):
                lifted[id] = entry
                ledger.set(id, None)
    suspects = overbooked(ledger, now)
    for id, entry in evict(ledger, suspects, now).items():
        lifted[id] = before.setdefault(id, entry)
        causes.setdefault(id, _shortage(ledger, *suspects[id]))
    waiting = ledger.wanting - lifted.keys()

    def turn(entry: Entry) -> tuple[int, float, int, str | None]:
        booking, start = entry.booking, entry.slot.start if entry.slot else 0
        return (
            -booking.priority,
            booking.due.timestamp() if booking.due else np.inf,
            start,
            booking.id,
        )

    # What each has sent is held first. Of one priority, those that cannot be in time go last.
    rests = [_stop(ledger, entry, now) for entry in sorted(lifted.values(), key=turn)]
    rests += sorted((ledger.entries[id] for id in waiting), key=turn)
    for priority in sorted({entry.booking.priority for entry in rests}, reverse=True):
        level = [entry for entry in rests if entry.booking.priority == priority]
        for in_time in (True, False):
            level = [it for it in level if not _improve(ledger, it, now, in_time, before)]
    for id in before.keys() & waiting:
        causes.setdefault(id, _RETRY)
    return [
        Move(id=id, reason=reason, why=why, old=before[id].booking, new=ledger.entries[id].booking)
        for id, (reason, why) in sorted(causes.items())
    ]


def _retime(ledger: Ledger, entry: Entry, delay: float) -> bool:
    """Give a booking the end that its path's new delay makes, unless it is then newly late."""
    booking, slot, _ = entry
    if slot is None or delay == np.inf:
        return False
    end = slot.start + duration(delay, booking.size, slot.rate)
    if booking.due and not booking.late and end > microseconds(booking.due):
        return False
    ledger.put(entry, slot._replace(end=end, delay=delay))
    return True


def rest_of(entry: Entry, now: int) -> Entry:
    """The booking with no path, and with what has arrived by `now` as a leg of its own."""
    booking, slot, past = entry
    if slot is None:
        return entry
    size, earlier = booking.size, booking.earlier
    arrived = slot.rate * (now - slot.start - slot.delay / 1000) / 1e6
    if booking.state != "held" and (sent := float(int(min(arrived, size - 1)))) > 0:
        assert booking.start
        leg = Leg(
            nodes=booking.nodes,
            links=booking.links,
            size=sent,
            rate=booking.rate,
            start=booking.start,
            end=moment_at(now),
        )
        size, earlier, past = size - sent, (*earlier, leg), (*past, slot._replace(end=now))
    nothing: dict[str, Any] = {
        "nodes": [],
        "links": [],
        "labels": None,
        "start": None,
        "end": None,
        "late": False,
    }
    rest = changed(
        booking, state="stranded", size=size, earlier=earlier, rate=0.0, delay=0.0, **nothing
    )
    return Entry(rest, None, past)


def _stop(ledger: Ledger, entry: Entry, now: int) -> Entry:
    rest = rest_of(entry, now)
    ledger.set(str(rest.booking.id), rest)
    return rest


def _improve(
    ledger: Ledger, entry: Entry, now: int, in_time: bool, before: dict[str, Entry]
) -> bool:
    """Place a stranded booking, or a late one if it then ends sooner. Whether it was placed."""
    id, old = str(entry.booking.id), entry.slot
    if old and old.end <= now:
        return True
    rest = _stop(ledger, entry, now) if old else entry
    slot = ledger.find(rest.booking, now, in_time)
    # Stopping loses what is in flight, and rounding can gain a little: that is worth no move.
    if slot and not (old and not in_time and slot.end > old.end - 1000):
        before.setdefault(id, entry)
        ledger.put(rest, slot)
        return True
    if old:
        ledger.set(id, entry)
    return False


def _path_change(ledger: Ledger, entry: Entry) -> Cause:
    booking, network, delay = entry.booking, ledger.network, ledger.delay_of(entry)
    if delay < np.inf:
        old, new = format_time(booking.delay), format_time(delay / 1e9)
        return "delay", f"The delay of its path has risen from {old} to {new}."
    if taken := ledger.risk_taken(booking):
        return "down", '{} has joined the risk group "{}", which it avoids.'.format(*taken)
    assert entry.slot
    held = entry.slot.channels >> 1
    whole = set(network.links.take(held[np.isfinite(network.delay[held])]))
    lost = next((link for link in booking.links if link not in whole), None)
    return "down", f"{lost} is down." if lost else "A node on its path no longer carries transit."


def _shortage(ledger: Ledger, channel: int, time: int) -> Cause:
    network, link = ledger.network, channel >> 1
    name, capacity = network.links[link], network.capacity.item(link)
    if not ledger.arena.capacity(channel):
        return "down", f"{name} is down."
    for work in ledger.capacity.work_on(channel, time, time + 1):
        if work.capacity < capacity:
            until = format_instant(work.end)
            return "maintenance", f'{name} has the maintenance "{work.id}" until {until} UTC.'
    if load := ledger.capacity.load_on(channel).at(np.array([time])).item():
        shown = f"{format_capacity(load)} of its {format_capacity(capacity)}"
        return "load", f"Other traffic on {name} takes {shown}."
    return "capacity", f"{name} has only {format_capacity(capacity)} now."
