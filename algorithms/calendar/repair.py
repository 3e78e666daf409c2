"""Placing again what a change has stopped, and trying again what is stranded, late or displaced.

After any of these, every booking fits from `now` on, or is stranded.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from quickroute.algorithms.calendar.admission import NO_MOVES, Rules, admit, moves_in
from quickroute.algorithms.calendar.conflicts import Cause, LinkChange, Stopper, stopped_later
from quickroute.algorithms.calendar.ledger import Journal, Ledger
from quickroute.algorithms.calendar.segments import Entry, stopped, unstopped, without_last
from quickroute.model.booking import Leg, Maintenance, Move
from quickroute.model.instants import microseconds
from quickroute.model.names import NodeId

_ROOM = Cause("retry", "Room has come free.")
_ROOM_TOO_LATE = Cause("retry", "It has a path again, but no room before its due time.")
_WORTH_A_MOVE = 1000
"""Microseconds. Stopping loses what is in flight, and rounding can gain a little."""


def repair(ledger: Ledger, now: int, changes: Sequence[LinkChange] = ()) -> list[Move]:
    """After the network, its load or its headroom has changed, or a maintenance has gone."""
    with _repairing(ledger, now) as run:
        run.stopper.after_changes(changes)
        run.place_waiting()
        run.bring_back(ledger.displaced)
    return run.moves()


def repair_for(
    ledger: Ledger, now: int, work: Maintenance, floor: int, *, replaces: bool = False
) -> list[Move]:
    """After a maintenance is added, or `replaces` another. Nothing is placed before `floor`."""
    with _repairing(ledger, now) as run:
        run.stopper.under_maintenance(work, floor)
        run.place_waiting()
        if replaces:
            run.bring_back(ledger.displaced)
    return run.moves()


def retry(ledger: Ledger, now: int, together: Container[str] = ()) -> list[Move]:
    """After bookings have freed room, within the ledger's open journal.

    Those in `together` may be moved, as if they were movable.
    """
    hopeful = _displaced_from_freed_room(ledger)
    if not (ledger.late_or_stranded or hopeful):
        return []
    with _repairing(ledger, now, together) as run:
        run.place_waiting()
        tried: set[str] = set()
        while untried := (hopeful | _displaced_from_freed_room(ledger)) - tried:
            run.bring_back(untried)
            tried |= untried
    return run.moves()


def _displaced_from_freed_room(ledger: Ledger) -> set[str]:
    """Those whose former segment shares a channel and a time with one that has been given up."""
    if not ledger.displaced:
        return set()
    freed: dict[tuple[str, NodeId], list[Leg]] = defaultdict(list)
    for segment in ledger.given_up():
        for channel in zip(segment.links, segment.nodes, strict=False):
            freed[channel].append(segment)

    def has_hope(id: str) -> bool:
        former = ledger.entries[id].displaced_from
        assert former
        return any(
            segment.start < former.end and former.start < segment.end
            for channel in zip(former.links, former.nodes, strict=False)
            for segment in freed.get(channel, ())
        )

    return set(filter(has_hope, ledger.displaced))


@contextmanager
def _repairing(ledger: Ledger, now: int, together: Container[str] = ()) -> Iterator["_Repair"]:
    with ledger.journal() as before:
        run = _Repair(ledger, now, together, before)
        yield run
        run.mark_displaced()


class _Repair:
    def __init__(self, ledger: Ledger, now: int, together: Container[str], before: Journal) -> None:
        self._ledger, self._now, self._together, self._before = ledger, now, together, before
        self.stopper = Stopper(ledger, now)
        self._causes = self.stopper.causes

    def moves(self) -> list[Move]:
        moves = []
        for id, (reason, why) in sorted(self._causes.items()):
            old, new = self._as_it_was(id).booking, self._ledger.entries[id].booking
            if (old.segments, old.links) != (new.segments, new.links):
                moves.append(Move(id=id, reason=reason, why=why, old=old, new=new))
        return moves

    def _as_it_was(self, id: str) -> Entry:
        return self._before.get(id) or self._ledger.entries[id]

    def mark_displaced(self) -> None:
        """Each remembers the segment that it had before the first repair that took one from it."""
        for id, cause in self._causes.items():
            old, new = self._as_it_was(id), self._ledger.entries[id]
            was_pushed = id in self.stopper.floors or cause.reason == "room"
            if was_pushed and old.last_slot and not new.displaced_from:
                self._ledger.mark(new._replace(displaced_from=old.booking.segments[-1]))

    def place_waiting(self) -> None:
        """By priority. Of one priority, those that cannot be in time go last."""
        levels: dict[int, list[str]] = {}
        for id in self._in_turn(self._ledger.late_or_stranded):
            levels.setdefault(self._ledger.entries[id].booking.priority, []).append(id)
        for ids in levels.values():
            not_in_time = [id for id in ids if not self._improve(id, in_time=True)]
            for id in not_in_time:
                if self._ledger.entries[id].booking.due:
                    self._improve(id, in_time=False)

    def bring_back(self, ids: set[str]) -> None:
        """One that goes back may free the place of another, so it goes round until none does."""
        waiting = self._in_turn((ids & self._ledger.displaced) - self.stopper.floors.keys())
        moved = len(self._causes)
        while returned := {id for id in waiting if self._go_back(id)}:
            waiting = [id for id in waiting if id not in returned]
        for id in waiting:
            entry = self._ledger.entries[id]
            assert entry.displaced_from
            booking, slot = entry.booking, entry.last_slot
            if slot is None or booking.late:
                continue  # it has had its try
            if slot.end <= self._now:
                self._ledger.mark(entry._replace(displaced_from=None))
            elif slot.end > microseconds(entry.displaced_from.end):
                is_sending_in_time = booking.goal == "lightest" and slot.start <= self._now
                if not is_sending_in_time:
                    self._improve(id, in_time=True, depth=NO_MOVES)
        if len(self._causes) > moved:
            self.place_waiting()

    def _in_turn(self, ids: Iterable[str]) -> list[str]:
        def turn(id: str) -> tuple[int, bool, float, int, str]:
            old = self._as_it_was(id)
            due = old.booking.due.timestamp() if old.booking.due else np.inf
            if old.displaced_from:
                start = microseconds(old.displaced_from.start)
            else:
                start = old.slots[-1].start if old.slots else 0
            return -old.booking.priority, id not in self.stopper.floors, due, start, id

        return sorted(ids, key=turn)

    def _go_back(self, id: str) -> bool:
        """Give a displaced booking its segment back, if that is free and it has not begun."""
        entry = self._ledger.entries[id]
        former, slot = entry.displaced_from, entry.last_slot
        assert former
        if self._go_on(entry):
            return True
        if former.size != entry.booking.size or (slot and slot.start <= self._now):
            return False
        booking = entry.booking
        if booking.end and booking.end < former.end and (booking.goal == "soonest" or booking.late):
            return False
        if booking.due and former.end > booking.due and slot and not booking.late:
            return False
        rest = without_last(entry)._replace(displaced_from=None)
        return self._propose(rest, former, self._rules(id))

    def _go_on(self, entry: Entry) -> bool:
        """Let a segment that was to stop for a conflict run to the end, if that is no worse."""
        booking, former, slot = entry.booking, entry.displaced_from, entry.stopping_at(self._now)
        if slot is None:
            return False
        whole = unstopped(entry, slot)
        segment = whole.booking.segments[-1]
        if booking.end and segment.end > max(booking.end, booking.due or booking.end):
            return False
        if former and former.end >= segment.end:
            whole = whole._replace(displaced_from=None)
        rules = Rules(slot.start, self._now, [entry.id])
        return self._propose(without_last(whole), segment, rules)

    def _propose(self, rest: Entry, segment: Leg, rules: Rules) -> bool:
        with self._ledger.journal() as journal:
            self._ledger.set(rest.id, rest)
            journal.keep = admit(self._ledger, rest, rules, proposed=segment)
        if journal.keep:
            self._note_gain(rest.id)
        return journal.keep

    def _note_gain(self, id: str, cause: Cause = _ROOM) -> None:
        is_newly_late = (
            self._ledger.entries[id].booking.late and not self._as_it_was(id).booking.late
        )
        if self._causes.get(id, _ROOM).reason == "retry":
            self._causes[id] = _ROOM_TOO_LATE if is_newly_late else cause

    def _rules(self, id: str) -> Rules:
        floor = self.stopper.floors.get(id, self._now)
        return Rules(floor, self._now, [id] if floor < self._now else self._together)

    def _improve(self, id: str, *, in_time: bool, depth: int = 1) -> bool:
        """Place a stranded booking, or move another if it gains. Whether its turn is over."""
        entry = self._ledger.entries[id]
        if entry.last_slot and entry.last_slot.end <= self._now:
            return True
        if id not in self.stopper.floors and self._go_on(entry):
            entry = self._ledger.entries[id]
            if not entry.booking.late:
                return True
        is_placed = False
        for rest, cause in self._ways_to_stop(entry):
            is_placed |= self._try(rest, cause, in_time, depth)
            if is_placed and in_time and entry.booking.due:
                break
        return is_placed

    def _ways_to_stop(self, entry: Entry) -> list[tuple[Entry, Cause]]:
        """What it may keep of its segments, the most first, each with why it would gain by that."""
        now = self._now
        if entry.last_slot and entry.last_slot.start <= now and not entry.is_hold:
            return [(stopped(entry, now), _ROOM)]
        if not entry.stopping_at(now):
            return [(without_last(entry) if entry.last_slot else entry, _ROOM)]
        ways = [(without_last(entry), _ROOM), (stopped(entry, now), _ROOM)]
        if entry.id not in self.stopper.floors and (
            later := stopped_later(self._ledger, entry, now)
        ):
            rest, conflict = later
            ways.insert(0, (rest, Cause("retry", f"It can send for longer. {conflict.why}")))
        return ways

    def _try(self, rest: Entry, cause: Cause, in_time: bool, depth: int) -> bool:
        ledger, id = self._ledger, rest.id
        old = ledger.entries[id]
        with ledger.journal() as journal:
            if rest is not old:
                ledger.set(id, rest)
            is_placed = admit(ledger, rest, self._rules(id), in_time=in_time, depth=depth)
            journal.keep = is_placed and _is_better(ledger.entries[id], old)
        if not journal.keep:
            return False
        self._note_gain(id, cause)
        for move in moves_in(journal, ledger, [id], f'It made room for "{id}".'):
            self._causes.setdefault(move.id, Cause(move.reason, move.why))
        return True


def _is_better(new: Entry, old: Entry) -> bool:
    if old.last_slot is None or (old.booking.late and not new.booking.late):
        return True
    return new.slots[-1].end <= old.last_slot.end - _WORTH_A_MOVE
