"""The bookings, and the slots that they hold. Any run of changes can be undone."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from quickroute.algorithms.calendar.capacity import Capacity, channel_from, renumbering
from quickroute.algorithms.calendar.placement import Placer, Slot
from quickroute.algorithms.calendar.segments import Entry, ending_with
from quickroute.algorithms.calendar.steps import Arena
from quickroute.model.arrays import Ints
from quickroute.model.booking import Booking, Leg
from quickroute.model.instants import microseconds, moment_at
from quickroute.model.names import NodeId
from quickroute.model.network import Network, name_at


class Journal(dict[str, Entry | None]):
    """What each booking that has been touched was before. Set `keep` to False to undo it all."""

    def __init__(self) -> None:
        self.keep = True
        self.restrictions: dict[tuple[str, Any], Any] = {}
        """Likewise, by their kind and key."""


class Ledger:
    """It takes what it is given, whether or not that fits."""

    def __init__(self, network: Network, headroom: float = 0.0) -> None:
        self.network, self.capacity = network, Capacity(network, headroom)
        self.placer = Placer(network, self.arena.steps)
        self.entries: dict[str, Entry] = {}
        self.late_or_stranded: set[str] = set()
        self.displaced: set[str] = set()
        self.movable: set[str] = set()
        self.stale: dict[str, int] = {}
        """The bookings with a slot whose path is gone or has another delay, and when that ends."""
        self._incomplete: set[str] = set()
        """Those with a slot that lacks a channel, which may come back."""
        self._holders: dict[int, list[tuple[int, int, str]]] = defaultdict(list)
        self._longest: dict[int, int] = defaultdict(int)
        self._all_transit = bool(network.transit.all())
        self._journals: list[Journal] = []

    @property
    def arena(self) -> Arena:
        return self.capacity.arena

    def follow(self, network: Network) -> None:
        """Move to a later state of the network. No booking moves."""
        old = self.network
        if _same_shape(old, network):
            self.network = network
            self.capacity.revalue(network)
            self.placer.revalue(network, self.arena.steps)
            doubted = self._on_links(np.flatnonzero(old.delay != network.delay))
        else:
            doubted = self._reshape(network)
        for id in doubted:
            self.stale.pop(id, None)
            self._check_paths(id, self.entries[id])

    def _reshape(self, network: Network) -> set[str]:
        """Take in other links or nodes. Returns the bookings whose paths may have changed."""
        old = self.network
        new_channel = renumbering(old, network)
        lost_links = np.flatnonzero(new_channel[::2] < 0)
        lifted = [self.entries[id] for id in self._on_links(lost_links) | self._incomplete]
        for entry in lifted:
            self.set(entry.id, None)

        kept = np.flatnonzero(new_channel >= 0)
        if (new_channel[kept] != kept).any():
            self._renumber(new_channel)
        self.network, self._all_transit = network, bool(network.transit.all())
        self.capacity.reshape(network, new_channel)
        self.placer = Placer(network, self.arena.steps)
        for entry in lifted:
            self.load(entry)

        before, after = kept[::2] >> 1, new_channel[kept[::2]] >> 1
        differs = old.delay[before] != network.delay[after]
        differs |= old.transit[old.source[before]] != network.transit[network.source[after]]
        differs |= old.transit[old.target[before]] != network.transit[network.target[after]]
        regrouped = [
            network.links.position(link)
            for link in old.risk_groups.keys() | network.risk_groups.keys()
            if old.risk_groups.get(link) != network.risk_groups.get(link) and link in network.links
        ]
        return self._on_links(after[differs]) | self._on_links(np.array(regrouped, np.int64))

    def _renumber(self, new_channel: Ints) -> None:
        """Nothing may hold a channel that is lost."""
        numbers = new_channel.tolist()
        self._holders = defaultdict(
            list, {numbers[old]: it for old, it in self._holders.items() if it}
        )
        self._longest = defaultdict(int, {numbers[old]: it for old, it in self._longest.items()})
        for id, entry in self.entries.items():
            slots = tuple(Slot(new_channel[slot.channels], *slot[1:]) for slot in entry.slots)
            self.entries[id] = Entry(entry.booking, slots, *entry[2:])

    def _on_links(self, links: Ints) -> set[str]:
        channels = (2 * link + side for link in links.tolist() for side in (0, 1))
        return {id for channel in channels for _, _, id in self._holders.get(channel, ())}

    def load(self, entry: Entry) -> None:
        """Put in a booking, in place of any with its id. Its slots are made from its segments."""
        self.set(entry.id, entry._replace(slots=tuple(map(self.slot_of, entry.booking.segments))))

    def slot_of(self, segment: Leg) -> Slot:
        network, tails, channels = self.network, self.placer.channels.tail, []
        for link, tail, head in zip(segment.links, segment.nodes, segment.nodes[1:], strict=False):
            channel = channel_from(network, link, tail)
            if channel is not None and network.nodes[int(tails.item(channel ^ 1))] == head:
                channels.append(channel)
        start, end = microseconds(segment.start), microseconds(segment.end)
        delay = float(round(segment.delay * 1e9))
        return Slot(np.array(channels, np.int64), start, end, int(segment.rate), delay)

    def set(self, id: str, entry: Entry | None) -> None:
        """Put a booking in, replace it, or with None take it out."""
        old = self.entries.get(id)
        if self._journals:
            self._journals[-1].setdefault(id, old)
        if old:
            self._hold(id, old, -1)
            self._unindex(id)
            self._incomplete.discard(id)
            self.stale.pop(id, None)
        if entry:
            self.entries[id] = entry
            self._hold(id, entry, 1)
            self._index(id, entry)
            self._check_paths(id, entry)
        elif old:
            del self.entries[id]

    def mark(self, entry: Entry) -> None:
        """As `set`, and quicker, for a booking that keeps its slots."""
        id = entry.id
        if self._journals:
            self._journals[-1].setdefault(id, self.entries[id])
        self.entries[id] = entry
        self._unindex(id)
        self._index(id, entry)

    def restrict(self, kind: str, key: Any, value: Any) -> None:
        """See `Capacity.put`. No booking moves."""
        if self._journals:
            self._journals[-1].restrictions.setdefault((kind, key), self.capacity.get(kind, key))
        self.capacity.put(kind, key, value)
        if kind == "headroom":
            self.placer.revalue(self.network, self.arena.steps)

    def _hold(self, id: str, entry: Entry, sign: int) -> None:
        for channels, start, end, rate, _ in entry.slots:
            self.arena.add(channels, start, end, sign * rate)
            key = start, end, id
            for channel in channels.tolist():
                holders = self._holders[channel]
                if sign < 0:
                    del holders[bisect_left(holders, key)]
                else:
                    insort(holders, key)
                    if end - start > self._longest[channel]:
                        self._longest[channel] = end - start

    def _index(self, id: str, entry: Entry) -> None:
        booking = entry.booking
        if booking.late or not booking.links:
            self.late_or_stranded.add(id)
        if entry.displaced_from:
            self.displaced.add(id)
        if booking.movable:
            self.movable.add(id)

    def _unindex(self, id: str) -> None:
        self.late_or_stranded.discard(id)
        self.displaced.discard(id)
        self.movable.discard(id)

    def _check_paths(self, id: str, entry: Entry) -> None:
        for segment, slot in zip(entry.booking.segments, entry.slots, strict=True):
            if self.delay_of(entry.booking, segment, slot) != slot.delay:
                self.stale[id] = slot.end
                if len(slot.channels) < len(segment.links):
                    self._incomplete.add(id)

    def delay_of(self, booking: Booking, segment: Leg, slot: Slot) -> float:
        """Of its path as the network now has it, in nanoseconds; infinite if the path is gone."""
        channels, arrays = slot.channels.tolist(), self.placer.channels
        if len(channels) < len(segment.links) or self.risk_taken(booking, segment):
            return np.inf
        if not (self._all_transit or self.network.transit[arrays.tail[channels[1:]]].all()):
            return np.inf
        return float(sum(map(arrays.delay.item, channels)))

    def risk_taken(self, booking: Booking, segment: Leg) -> tuple[str, str] | None:
        """A link of a segment that has since joined a risk group that it avoids, and that group."""
        for group in booking.avoid_risk_groups:
            for link in segment.links:
                if group in self.network.risk_groups.get(link, ()):
                    return link, group
        return None

    def spans_on(self, channel: int, start: int, end: int) -> list[tuple[int, int, str]]:
        """The start, the end and the booking of each slot on the channel in [start, end)."""
        holders = self._holders.get(channel, [])
        first = bisect_left(holders, (start - self._longest.get(channel, 0),))
        return [span for span in holders[first : bisect_left(holders, (end,))] if span[1] > start]

    def holders(self, channel: int, start: int, end: int) -> list[str]:
        """The bookings that hold the channel at any time in [start, end), by their start."""
        return list({id: None for _, _, id in self.spans_on(channel, start, end)})

    def given_up(self) -> list[Leg]:
        """The segments that bookings have lost since the innermost open journal began."""
        lost = []
        for id, old in self._journals[-1].items():
            kept = self.entries[id].booking.segments if id in self.entries else ()
            if old:
                lost += [segment for segment in old.booking.segments if segment not in kept]
        return lost

    def fits(self, slot: Slot, since: int) -> bool:
        """Whether there is room, from then on, for a slot that is not held."""
        if slot.end <= since:
            return True
        return self.arena.free(slot.channels, max(since, slot.start), slot.end) >= slot.rate

    def find(self, booking: Booking, now: int, in_time: bool = True) -> Slot | None:
        """Room for a booking from `now` on: by its goal if `in_time`, else the soonest of any."""
        demand, lightly = self.placer.demand(booking, now, in_time), booking.goal == "lightest"
        return demand and self.placer.find(self.arena.steps, booking, demand, lightly and in_time)

    def placed(self, booking: Booking, slot: Slot) -> Booking:
        """The booking as it would be with this slot after its earlier ones."""
        network, channels, tails = self.network, slot.channels, self.placer.channels.tail
        target = network.nodes[tails.item(channels.item(-1) ^ 1)]
        last = Leg(
            nodes=[*network.nodes.take(tails[channels]), target],
            links=network.links.take(channels >> 1),
            size=booking.size,
            rate=float(slot.rate),
            start=moment_at(slot.start),
            end=moment_at(slot.end),
            delay=slot.delay / 1e9,
        )
        state = "booked" if booking.state == "stranded" else booking.state
        labels = self.labels_of(last.nodes)
        return ending_with(booking, booking.earlier, last, state=state, labels=labels)

    def labels_of(self, nodes: list[NodeId]) -> list[str] | None:
        network = self.network
        if not network.labels:
            return None
        positions = zip(nodes, map(network.nodes.position, nodes), strict=True)
        return [str(node) if at is None else name_at(network, at) for node, at in positions]

    def put(self, entry: Entry, slot: Slot) -> None:
        """Give a booking this slot as its last. To find it a place, go through `admission`."""
        booking = self.placed(entry.booking, slot)
        slots = (*entry.slots[: len(booking.earlier)], slot)
        self.set(entry.id, Entry(booking, slots, *entry[2:]))

    @contextmanager
    def journal(self, *, keep: bool = True) -> Iterator[Journal]:
        """Changes inside the block are undone if it raises. Blocks may be nested."""
        journal = Journal()
        journal.keep = keep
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
                for place, value in journal.restrictions.items():
                    self._journals[-1].restrictions.setdefault(place, value)


def _same_shape(old: Network, new: Network) -> bool:
    arrays = ("source", "target", "directed", "transit")
    return all(
        (one := getattr(old, name)) is (other := getattr(new, name))
        or (np.array_equal(one, other) if name in arrays else one == other)
        for name in (*arrays, "nodes", "links", "risk_groups")
    )
