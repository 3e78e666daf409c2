"""Finding the bookings that are promised what the network cannot give, and stopping them.

A repair may run long after a link failed. So it is told when each link changed, and counts data as
sent only up to then, even if the link is back or the booking's time has run out.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from quickroute.algorithms.calendar.capacity import links_under
from quickroute.algorithms.calendar.eviction import Shortage, evict, overbooked
from quickroute.algorithms.calendar.ledger import Ledger
from quickroute.algorithms.calendar.placement import Slot
from quickroute.algorithms.calendar.search import duration
from quickroute.algorithms.calendar.segments import Entry, stopped, unstopped
from quickroute.algorithms.calendar.steps import NEVER
from quickroute.model.booking import Leg, Maintenance, MoveReason, changed
from quickroute.model.instants import format_instant, microseconds, moment_at
from quickroute.model.units import format_capacity, format_time


class Cause(NamedTuple):
    reason: MoveReason
    why: str


class LinkChange(NamedTuple):
    """A link's capacity is 0 while it is down or out of the network."""

    time: int
    link: str
    before: float
    after: float


def find_conflicts(
    ledger: Ledger, now: int, changes: Sequence[LinkChange] = ()
) -> dict[str, Cause]:
    """The bookings that do not fit from `now` on, or since the last of these changes to a link.

    A repair may let some of them stay.
    """
    changed_at = {change.link: min(change.time, now) for change in changes}
    since: dict[int, int] = {}
    for link, time in changed_at.items():
        if (at := ledger.network.links.position(link)) is not None:
            since |= _on_both_channels([at], time)
    found = {id: _short_of_room(ledger, it) for id, it in overbooked(ledger, now, since).items()}
    for id in ledger.stale:
        entry = ledger.entries[id]
        for segment, slot in zip(entry.booking.segments, entry.slots, strict=True):
            first = min(changed_at.get(link, now) for link in segment.links)
            if slot.end > first and ledger.delay_of(entry.booking, segment, slot) > slot.delay:
                found.setdefault(id, _path_changed(ledger, entry, segment, slot))
    return found


def stopped_later(ledger: Ledger, entry: Entry, now: int) -> tuple[Entry, Cause] | None:
    """For a booking whose conflict has gone while a later one stays: stopped at that, and why."""
    slot = entry.stopping_at(now)
    if slot is None or entry.id in ledger.stale:
        return None
    whole = unstopped(entry, slot)
    with ledger.journal(keep=False):
        ledger.set(entry.id, None)
        shortage = _first_shortage(ledger, whole, Shortage(slot.end, slot.channels.item(0)))
    if shortage is None:
        return None
    rest = stopped(whole, now, shortage.time)
    return (rest, _short_of_room(ledger, shortage)) if rest.slots[-1].end > slot.end else None


class Stopper:
    """Stops each booking that does not fit, where its conflict begins."""

    def __init__(self, ledger: Ledger, now: int) -> None:
        self._ledger, self._now = ledger, now
        self.causes: dict[str, Cause] = {}
        """Of those that were stopped, and those that a longer delay makes end later."""
        self.floors: dict[str, int] = {}
        """For each that was stopped: the rest may be placed from then on."""

    def after_changes(self, changes: Sequence[LinkChange]) -> None:
        """The changes are all that the network has had since the last repair, in order."""
        ledger, now = self._ledger, self._now
        by_link: dict[str, list[LinkChange]] = defaultdict(list)
        for change in changes:
            by_link[change.link].append(change._replace(time=min(change.time, now)))
        first = min([now, *(change.time for change in changes)])
        for id in sorted(id for id, end in ledger.stale.items() if end > first):
            self._follow_paths(ledger.entries[id], by_link)

        # Between one change and the next, each link had one capacity.
        felt = {
            at: own
            for link, own in by_link.items()
            if (at := ledger.network.links.position(link)) is not None and self._is_felt(at, own)
        }
        times = sorted({change.time for own in felt.values() for change in own})
        for start, end in pairwise(times):
            capacities = {at: _capacity_at(own, start) for at, own in felt.items()}
            with ledger.capacity.assuming(capacities):
                self._stop_overbooked(_on_both_channels(capacities, start), until=end)
        self._stop_overbooked(_on_both_channels(felt, times[-1]) if times else {})

    def under_maintenance(self, work: Maintenance, floor: int) -> None:
        """It may have begun already. A booking that has ended is then redone from `floor` on."""
        start = min(microseconds(work.start), self._now)
        since = _on_both_channels(links_under(self._ledger.network, work), start)
        self._stop_overbooked(since, past_floor=max(start, floor))

    def _is_felt(self, link: int, changes: list[LinkChange]) -> bool:
        """Whether it fell while, or before, a booking was to be sending on it."""
        falls = [change.time for change in changes if change.after < change.before]
        channels = (2 * link, 2 * link + 1) if falls else ()
        return any(self._ledger.spans_on(channel, falls[0], self._now) for channel in channels)

    def _follow_paths(self, entry: Entry, changes: Mapping[str, list[LinkChange]]) -> None:
        """Stop a booking whose path is gone, and give one the end that a new delay makes."""
        ledger, now = self._ledger, self._now
        for segment, slot in zip(entry.booking.segments, entry.slots, strict=True):
            delay = ledger.delay_of(entry.booking, segment, slot)
            if delay == np.inf:
                lost = _lost_links(ledger, segment, slot)
                failed = min([now, *(_failure(changes.get(link, []), slot) for link in lost)])
                if failed < slot.end:
                    cause = _path_changed(ledger, entry, segment, slot)
                    self._stop(entry, cause, max(failed, slot.start))
                    return
            elif delay != slot.delay and slot.end > now:
                has_changed = self._follow_delay(entry, segment, slot, delay)
                if has_changed:
                    return

    def _follow_delay(self, entry: Entry, segment: Leg, slot: Slot, delay: float) -> bool:
        """Whether that changed the booking."""
        ledger, booking = self._ledger, entry.booking
        cause = _path_changed(ledger, entry, segment, slot) if delay > slot.delay else None
        end = slot.start + duration(delay, segment.size, slot.rate)
        if slot is not entry.last_slot:
            if cause is None:
                return False
            # It must still stop when it was to, so less of it arrives.
            slower = replace(segment, delay=delay / 1e9, end=moment_at(end))
            segments = tuple(slower if it is segment else it for it in booking.segments)
            slots = tuple(it._replace(delay=delay) if it is slot else it for it in entry.slots)
            entry = entry._replace(booking=changed(booking, segments=segments), slots=slots)
            self._stop(entry, cause, slot.end)
        elif cause and booking.due and not booking.late and end > microseconds(booking.due):
            self._stop(entry, cause, max(self._now, slot.start))
        else:
            ledger.put(entry, slot._replace(end=end, delay=delay))
            if cause:
                self.causes.setdefault(entry.id, cause)
        return True

    def _stop_overbooked(
        self, since: Mapping[int, int], until: int = NEVER, past_floor: int | None = None
    ) -> None:
        ledger = self._ledger
        suspects = overbooked(ledger, self._now, since)
        if not any(shortage.time < until for shortage in suspects.values()):
            return
        for entry in evict(ledger, suspects, self._now):
            shortage = _first_shortage(ledger, entry, suspects[entry.id])
            if shortage is None or shortage.time >= until:
                ledger.set(entry.id, entry)
                continue
            has_ended = entry.last_slot is not None and entry.last_slot.end <= self._now
            floor = past_floor if has_ended else None
            self._stop(entry, _short_of_room(ledger, shortage), shortage.time, floor)

    def _stop(self, entry: Entry, cause: Cause, conflict: int, floor: int | None = None) -> None:
        floor = self._now if floor is None else floor
        self._ledger.set(entry.id, stopped(entry, floor, conflict))
        self.causes.setdefault(entry.id, cause)
        self.floors[entry.id] = floor


def _on_both_channels(links: Sequence[int] | Mapping[int, object], time: int) -> dict[int, int]:
    return {2 * link + side: time for link in links for side in (0, 1)}


def _capacity_at(changes: list[LinkChange], time: int) -> float:
    made = [change.after for change in changes if change.time <= time]
    return made[-1] if made else changes[0].before


def _failure(changes: list[LinkChange], slot: Slot) -> int:
    """When one link's changes first left too little for the slot. NEVER if they did not."""
    ends = [*(change.time for change in changes[1:]), NEVER]
    for change, end in zip(changes, ends, strict=False):
        if change.after < slot.rate and end > slot.start:
            return change.time
    return NEVER


def _first_shortage(ledger: Ledger, entry: Entry, earliest: Shortage) -> Shortage | None:
    """For a booking that is not held. With others evicted, that may be later than `earliest`."""
    for slot in entry.slots:
        start = max(slot.start, earliest.time)
        if slot.end <= start:
            continue
        if ledger.arena.capacity(earliest.channel) < slot.rate and start == earliest.time:
            return earliest
        times = ledger.arena.short_from(slot.channels, start, slot.end, slot.rate)
        if times and min(times) < slot.end:
            return min(map(Shortage, times, slot.channels.tolist()))
    return None


def _lost_links(ledger: Ledger, segment: Leg, slot: Slot) -> list[str]:
    network, held = ledger.network, slot.channels >> 1
    whole = set(network.links.take(held[np.isfinite(network.delay[held])]))
    return [link for link in segment.links if link not in whole]


def _path_changed(ledger: Ledger, entry: Entry, segment: Leg, slot: Slot) -> Cause:
    delay = ledger.delay_of(entry.booking, segment, slot)
    if delay < np.inf:
        old, new = format_time(segment.delay), format_time(delay / 1e9)
        return Cause("delay", f"The delay of its path has risen from {old} to {new}.")
    if lost := _lost_links(ledger, segment, slot):
        return Cause("down", f"{lost[0]} is down.")
    if taken := ledger.risk_taken(entry.booking, segment):
        return Cause("down", '{} has joined the risk group "{}", which it avoids.'.format(*taken))
    return Cause("down", "A node on its path no longer carries transit.")


def _short_of_room(ledger: Ledger, shortage: Shortage) -> Cause:
    time, channel = shortage
    link = channel >> 1
    name, capacity = ledger.network.links[link], ledger.capacity.network.capacity.item(link)
    if capacity < ledger.network.capacity.item(link):  # it has recovered since
        when = f"at {format_instant(moment_at(time))} UTC"
        if capacity:
            return Cause("capacity", f"{name} had only {format_capacity(capacity)} {when}.")
        return Cause("down", f"{name} was down {when}.")
    if not ledger.arena.capacity(channel):
        return Cause("down", f"{name} is down.")
    for work in ledger.capacity.work_on(channel, time, time + 1):
        if work.capacity < capacity:
            until = format_instant(work.end)
            return Cause(
                "maintenance", f'{name} has the maintenance "{work.id}" until {until} UTC.'
            )
    if load := ledger.capacity.load_on(channel).at(np.array([time])).item():
        shown = f"{format_capacity(load)} of its {format_capacity(capacity)}"
        return Cause("load", f"Other traffic on {name} takes {shown}.")
    if headroom := ledger.capacity.headroom:
        shown = f"{format_capacity(capacity)}, of which {100 * headroom:g}% is kept as headroom"
        return Cause("capacity", f"{name} has {shown}.")
    return Cause("capacity", f"{name} has only {format_capacity(capacity)} now.")
