"""The bookings, and the slots that they hold. Any run of changes can be undone."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from quickroute.algorithms.calendar.capacity import Capacity, channel_from
from quickroute.algorithms.calendar.placement import Placer, Slot
from quickroute.algorithms.calendar.steps import Arena
from quickroute.model.booking import Booking, Leg
from quickroute.model.instants import microseconds, moment_at
from quickroute.model.network import Network, name_at

_FIELDS = [field.name for field in fields(Booking)]
_values = attrgetter(*_FIELDS)


def changed(booking: Booking, **values: Any) -> Booking:
    """As `dataclasses.replace`, in half the time."""
    return Booking(**(dict(zip(_FIELDS, _values(booking), strict=True)) | values))


class Entry(NamedTuple):
    booking: Booking
    slot: Slot | None
    """None while it is stranded. It lacks the channels that the network has lost."""
    past: tuple[Slot, ...] = ()
    """Of its earlier legs."""


class Journal(dict[str, Entry | None]):
    """What each booking that has been touched was before. Set `keep` to False to undo it all."""

    def __init__(self) -> None:
        self.keep = True
        self.restrictions: dict[tuple[str, Any], Any] = {}
        """Likewise, by their kind and key."""


class Ledger:
    """It takes what it is given, whether or not that fits."""

    network: Network
    placer: Placer

    def __init__(self, network: Network, headroom: float = 0.0) -> None:
        self.capacity = Capacity(network, headroom)
        self.entries: dict[str, Entry] = {}
        self._journals: list[Journal] = []
        self._rebuild(network)

    @property
    def arena(self) -> Arena:
        return self.capacity.arena

    def follow(self, network: Network) -> None:
        """Move to a later state of the network. No booking moves."""
        old, self.network = self.network, network
        if not _same_shape(old, network):
            self.capacity.rebuild(network)
            self._rebuild(network)
            return
        self.capacity.revalue(network)
        self.placer.revalue(network, self.arena.steps)
        for link in np.flatnonzero(old.delay != network.delay).tolist():
            for _, _, id in (*self._holders[2 * link], *self._holders[2 * link + 1]):
                self._check(id, self.entries[id])

    def _rebuild(self, network: Network) -> None:
        self.network, self.placer = network, Placer(network, self.arena.steps)
        self._holders: dict[int, list[tuple[int, int, str]]] = defaultdict(list)
        self._all_transit = bool(network.transit.all())
        self._longest: dict[int, int] = defaultdict(int)
        self.stale: set[str] = set()
        """The bookings whose path is gone, or has another delay than they were booked with."""
        self.wanting: set[str] = set()
        """Those that are stranded or late."""
        old, self.entries = self.entries, {}
        for entry in old.values():
            self.load(entry.booking)

    def load(self, booking: Booking) -> None:
        """Put in a booking that names its path by ids, in place of any with its id."""
        assert booking.id is not None
        slot = self._slot_of(booking, round(booking.delay * 1e9)) if booking.links else None
        past = tuple(self._slot_of(leg, 0) for leg in booking.earlier)
        self.set(booking.id, Entry(booking, slot, past))

    def _slot_of(self, leg: Booking | Leg, delay: float) -> Slot:
        assert leg.start is not None
        assert leg.end is not None
        network, channels = self.network, []
        for link, tail, head in zip(leg.links, leg.nodes, leg.nodes[1:], strict=False):
            channel = channel_from(network, link, tail)
            if channel is not None and network.nodes[self._tail(channel ^ 1)] == head:
                channels.append(channel)
        span = microseconds(leg.start), microseconds(leg.end)
        return Slot(np.array(channels, np.int64), *span, int(leg.rate), float(delay))

    def _tail(self, channel: int) -> int:
        return int(self.placer.channels.tail.item(channel))

    def set(self, id: str, entry: Entry | None) -> Entry | None:
        """Put a booking in, replace it, or with None take it out. Returns what it was."""
        old = self.entries.get(id)
        if self._journals:
            self._journals[-1].setdefault(id, old)
        if old:
            self._hold(id, old, -1)
        self.stale.discard(id)
        self.wanting.discard(id)
        if entry:
            self.entries[id] = entry
            self._hold(id, entry, 1)
            self._check(id, entry)
        elif old:
            del self.entries[id]
        return old

    def restrict(self, kind: str, key: Any, value: Any) -> None:
        """See `Capacity.put`. No booking moves."""
        if self._journals:
            self._journals[-1].restrictions.setdefault((kind, key), self.capacity.get(kind, key))
        self.capacity.put(kind, key, value)
        if kind == "headroom":
            self.placer.revalue(self.network, self.arena.steps)

    def _hold(self, id: str, entry: Entry, sign: int) -> None:
        for slot in entry.past:
            self.arena.add(slot.channels, slot.start, slot.end, sign * slot.rate)
        if entry.slot:
            channels, start, end, rate, _ = entry.slot
            self.arena.add(channels, start, end, sign * rate)
            key = start, end, id
            for channel in channels.tolist():
                holders = self._holders[channel]
                if sign < 0:
                    del holders[bisect_left(holders, key)]
                else:
                    insort(holders, key)
                    self._longest[channel] = max(self._longest[channel], end - start)

    def _check(self, id: str, entry: Entry) -> None:
        if entry.booking.late or not entry.slot:
            self.wanting.add(id)
        if entry.slot and self.delay_of(entry) != entry.slot.delay:
            self.stale.add(id)
        else:
            self.stale.discard(id)

    def delay_of(self, entry: Entry) -> float:
        """Of its path as the network now has it, in nanoseconds; infinite if the path is gone."""
        assert entry.slot
        channels, arrays = entry.slot.channels.tolist(), self.placer.channels
        transit = self.network.transit
        if len(channels) < len(entry.booking.links) or not (
            self._all_transit or all(transit[arrays.tail[it]] for it in channels[1:])
        ):
            return np.inf
        if self.risk_taken(entry.booking):
            return np.inf
        return float(sum(map(arrays.delay.item, channels)))

    def risk_taken(self, booking: Booking) -> tuple[str, str] | None:
        """A link of its path that has since joined a risk group that it avoids, and that group."""
        for group in booking.avoid_risk_groups:
            for link in booking.links:
                if group in self.network.risk_groups.get(link, ()):
                    return link, group
        return None

    def holders(self, channel: int, start: int, end: int) -> list[str]:
        """The bookings that hold the channel at any time in [start, end), by their start."""
        holders = self._holders.get(channel, [])
        first = bisect_left(holders, (start - self._longest.get(channel, 0),))
        span = holders[first : bisect_left(holders, (end,))]
        return [id for _, until, id in span if until > start]

    def fits(self, slot: Slot, now: int) -> bool:
        """Whether there is room for what is left of a slot that is not held."""
        return self.arena.free(slot.channels, max(now, slot.start), slot.end) >= slot.rate

    def find(self, booking: Booking, now: int, in_time: bool = True) -> Slot | None:
        """Room for a booking from `now` on: by its goal if `in_time`, else the soonest of any."""
        demand, lightly = self.placer.demand(booking, now, in_time), booking.goal == "lightest"
        return demand and self.placer.find(self.arena.steps, booking, demand, lightly and in_time)

    def placed(self, booking: Booking, slot: Slot) -> Booking:
        """The booking as it would be in this slot."""
        network, channels = self.network, slot.channels.tolist()
        nodes = [*map(self.placer.channels.tail.item, [*channels, channels[-1] ^ 1])]
        end = moment_at(slot.end)
        return changed(
            booking,
            state="booked" if booking.state == "stranded" else booking.state,
            nodes=[*map(network.nodes.__getitem__, nodes)],
            links=network.links.take(slot.channels >> 1),
            labels=[name_at(network, node) for node in nodes] if network.labels else None,
            rate=float(slot.rate),
            delay=slot.delay / 1e9,
            start=moment_at(slot.start),
            end=end,
            late=booking.due is not None and end > booking.due,
        )

    def put(self, entry: Entry, slot: Slot) -> Booking:
        """Give a booking this slot."""
        booking = self.placed(entry.booking, slot)
        assert booking.id is not None
        self.set(booking.id, Entry(booking, slot, entry.past))
        return booking

    @contextmanager
    def journal(self) -> Iterator[Journal]:
        """Changes inside the block are undone if it raises. Blocks may be nested."""
        journal = Journal()
        self._journals.append(journal)
        try:
            yield journal
        except BaseException:
            journal.keep = False
            raise
        finally:
            if not journal.keep:
                for id, entry in list(journal.items()):
                    self.set(id, entry)
                for place, value in list(journal.restrictions.items()):
                    self.restrict(*place, value)
            self._journals.pop()
            if journal.keep and self._journals:
                for id, entry in journal.items():
                    self._journals[-1].setdefault(id, entry)
                self._journals[-1].restrictions = (
                    journal.restrictions | self._journals[-1].restrictions
                )


def _same_shape(old: Network, new: Network) -> bool:
    arrays = ("source", "target", "directed", "transit")
    return all(
        (one := getattr(old, name)) is (other := getattr(new, name))
        or (np.array_equal(one, other) if name in arrays else one == other)
        for name in (*arrays, "nodes", "links", "risk_groups")
    )
