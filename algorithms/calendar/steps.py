"""What is taken on each channel over time, as step functions in one arena.

A channel is one direction of a link: 2i is link i as given, and 2i + 1 its reverse. Times are whole
microseconds and rates whole bit/s, so that taking a rate away undoes adding it exactly. Steps that
follow each other always differ, so memory grows with the bookings and not with the period.
"""

from typing import NamedTuple

import numpy as np

from quickroute.algorithms.core.kernels import direct, kernel, unsigned
from quickroute.model.arrays import Bools, Ints

NEVER = 2**62
"""Later than any time, and its negative earlier. Also the capacity of a link with no limit."""

FIRST, COUNT, ROOM, CURSOR, CAPACITY = range(5)


class Steps(NamedTuple):
    """`taken[i]` holds from `time[i]` up to `time[i + 1]`. A channel runs from -NEVER to NEVER."""

    channel: Ints
    """By channel: where its steps start, their number with the closing one, the room for them,
    the step last looked at, and the capacity that can be booked when nothing is taken."""
    time: Ints
    taken: Ints


class StepFunction(NamedTuple):
    """`value[i]` holds from `time[i]` on. The first time is -NEVER."""

    time: Ints
    value: Ints

    def at(self, times: Ints) -> Ints:
        return self.value[self.time.searchsorted(times, "right") - 1]


ZERO = StepFunction(np.array([-NEVER]), np.array([0]))


def merged(time: Ints, value: Ints) -> StepFunction:
    """Without the steps that change nothing."""
    changes = np.concatenate([[True], value[1:] != value[:-1]])
    return StepFunction(time[changes], value[changes])


@kernel
def step_at(steps: Steps, channel: int, time: int) -> int:
    """The position of the step that holds `time`."""
    low = steps.channel[channel, CURSOR]
    if steps.time[unsigned(low)] <= time < steps.time[unsigned(low + 1)]:
        return int(low)
    low, count = steps.channel[channel, FIRST], steps.channel[channel, COUNT]
    while count > 1:
        half = count >> 1
        low += half * (steps.time[unsigned(low + half)] <= time)
        count -= half
    steps.channel[channel, CURSOR] = low
    return int(low)


@kernel
def least_free(steps: Steps, channel: int, start: int, end: int) -> int:
    """Over [start, end). It is 0 where more is taken than there is."""
    capacity, at, most = steps.channel[channel, CAPACITY], step_at(steps, channel, start), 0
    while steps.time[unsigned(at)] < end and most < capacity:
        most = max(most, steps.taken[unsigned(at)])
        at += 1
    return int(max(capacity - most, 0))


@kernel
def blocked_until(steps: Steps, channel: int, start: int, end: int, rate: int) -> int:
    """The end of the last step in [start, end) that lacks room for `rate`; `start` if none does."""
    spare = steps.channel[channel, CAPACITY] - rate
    if spare < 0:
        return NEVER
    at, until = step_at(steps, channel, start), start
    while steps.time[unsigned(at)] < end:
        if steps.taken[unsigned(at)] > spare:
            until = steps.time[unsigned(at + 1)]
        at += 1
    return until


@kernel
def _short_from(steps: Steps, channel: int, start: int, end: int, rate: int) -> int:
    """The first time in [start, end) that lacks room for `rate`; `end` if none does."""
    spare, at = steps.channel[channel, CAPACITY] - rate, step_at(steps, channel, start)
    while steps.time[unsigned(at)] < end:
        if steps.taken[unsigned(at)] > spare:
            return int(max(start, steps.time[unsigned(at)]))
        at += 1
    return end


@kernel
def path_free(steps: Steps, channels: Ints, start: int, end: int) -> int:
    free = NEVER
    for channel in channels:
        free = min(free, least_free(steps, channel, start, end))
    return free


@kernel
def _split(steps: Steps, channel: int, time: int) -> int:
    """The position of a step that starts at `time`, which is made if need be."""
    at = step_at(steps, channel, time)
    if steps.time[at] == time:
        return at
    for old in range(steps.channel[channel, FIRST] + steps.channel[channel, COUNT] - 1, at, -1):
        steps.time[unsigned(old + 1)] = steps.time[unsigned(old)]
        steps.taken[unsigned(old + 1)] = steps.taken[unsigned(old)]
    steps.time[at + 1], steps.taken[at + 1] = time, steps.taken[at]
    steps.channel[channel, COUNT] += 1
    return at + 1


@kernel
def _join(steps: Steps, channel: int, at: int) -> None:
    """Drop a step if it is like the one before."""
    if steps.taken[at] == steps.taken[at - 1]:
        steps.channel[channel, COUNT] -= 1
        for new in range(at, steps.channel[channel, FIRST] + steps.channel[channel, COUNT]):
            steps.time[unsigned(new)] = steps.time[unsigned(new + 1)]
            steps.taken[unsigned(new)] = steps.taken[unsigned(new + 1)]
        steps.channel[channel, CURSOR] = at - 1


@kernel
def _add(steps: Steps, channels: Ints, start: int, end: int, rate: int) -> int:
    """Add a rate to each channel and return -1; or do nothing, and return one that lacks room."""
    for channel in channels:
        if steps.channel[channel, COUNT] + 2 > steps.channel[channel, ROOM]:
            return int(channel)
    for channel in channels:
        first = _split(steps, channel, start)
        last = _split(steps, channel, end)
        for at in range(first, last):
            steps.taken[unsigned(at)] += rate
        _join(steps, channel, last)
        _join(steps, channel, first)
    return -1


@kernel
def _mark_overloaded(steps: Steps, now: int, marks: Bools) -> None:
    for channel in range(len(marks)):
        first, count = steps.channel[channel, FIRST], steps.channel[channel, COUNT]
        for at in range(step_at(steps, channel, now), first + count - 1):
            marks[channel] |= steps.taken[at] > steps.channel[channel, CAPACITY]


_call_add, _call_path_free = direct(_add), direct(path_free)


class Arena:
    """Owns the arrays. Channels on which nothing was ever taken share its first two steps."""

    def __init__(self) -> None:
        self.steps = Steps(
            np.empty((0, 5), np.int64), np.array([-NEVER, NEVER]), np.zeros(2, np.int64)
        )
        self._used = 2

    def set_capacities(self, capacities: Ints) -> None:
        """Of every channel. There may be more of them than before."""
        if more := len(capacities) - len(self.steps.channel):
            rows = np.tile(np.array([0, 2, 0, 0, 0]), (more, 1))
            self.steps = self.steps._replace(channel=np.concatenate([self.steps.channel, rows]))
        self.steps.channel[:, CAPACITY] = capacities

    def renumber(self, new_channel: Ints, capacities: Ints) -> None:
        """Give each channel its new number, or drop it if that is -1. The rest start idle."""
        old, kept = self.steps.channel, new_channel >= 0
        self.steps = self.steps._replace(channel=old[:0])
        self.set_capacities(capacities)
        self.steps.channel[new_channel[kept], :CAPACITY] = old[kept, :CAPACITY]

    def idle(self) -> Steps:
        """The same capacities, with nothing taken."""
        other = Arena()
        other.set_capacities(self.steps.channel[:, CAPACITY])
        return other.steps

    def add(self, channels: Ints, start: int, end: int, rate: int) -> None:
        while (cramped := _call_add(self.steps, channels, start, end, rate)) >= 0:
            self._write(cramped, self.taken(cramped))

    def free(self, channels: Ints, start: int, end: int) -> int:
        return _call_path_free(self.steps, channels, start, end)

    def short_from(self, channels: Ints, start: int, end: int, rate: int) -> list[int]:
        """For each channel, the first time in [start, end) that lacks room; `end` if none does."""
        return [_short_from(self.steps, it, start, end, rate) for it in channels.tolist()]

    def capacity(self, channel: int) -> int:
        return int(self.steps.channel.item(channel, CAPACITY))

    def overloaded(self, now: int) -> list[int]:
        """The channels on which, at any time from `now` on, more is taken than there is."""
        marks = np.zeros(len(self.steps.channel), np.bool_)
        _mark_overloaded(self.steps, now, marks)
        channels: list[int] = np.flatnonzero(marks).tolist()
        return channels

    def in_use(self, time: int) -> list[int]:
        touched = np.flatnonzero(self.steps.channel[:, ROOM]).tolist()
        return [it for it in touched if self.taken(it).at(np.array([time]))[0]]

    def taken(self, channel: int) -> StepFunction:
        """A view, which the next change spoils."""
        first, count = self.steps.channel[channel, :ROOM].tolist()
        span = slice(first, first + count - 1)
        return StepFunction(self.steps.time[span], self.steps.taken[span])

    def exchange(self, channel: int, old: StepFunction, new: StepFunction) -> None:
        """Take one function away from a channel's, and add another."""
        taken = self.taken(channel)
        time = np.unique(np.concatenate([taken.time, old.time, new.time]))
        self._write(channel, merged(time, taken.at(time) - old.at(time) + new.at(time)))

    def _write(self, channel: int, function: StepFunction) -> None:
        count = len(function.time) + 1
        first, _, room = self.steps.channel[channel, :CURSOR].tolist()
        if count + 2 > room:
            first, room = self._used, count + count // 2 + 6
            self._used += room
            if self._used > len(self.steps.time):
                time, taken = (np.resize(it, self._used * 3 // 2) for it in self.steps[1:])
                self.steps = Steps(self.steps.channel, time, taken)
        self.steps.time[first : first + count] = np.append(function.time, NEVER)
        self.steps.taken[first : first + count] = np.append(function.value, 0)
        self.steps.channel[channel, :CAPACITY] = first, count, room, first
