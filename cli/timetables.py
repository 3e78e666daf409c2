"""Bookings as text and as CSV."""

import csv
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime, tzinfo
from functools import partial

from quickroute.drawing.terminal import harmless, say, say_table
from quickroute.model.booking import Booking, Leg, Move, Timetable, in_full
from quickroute.model.instants import format_instant
from quickroute.model.units import format_capacity, format_size, format_time

_COLUMNS = (
    *("id", "state", "source", "target", "size", "rate", "start", "end"),
    *("earliest", "due", "nodes", "links", "why"),
)


def _whole_size(booking: Booking) -> float:
    """Not the sum of its segments, which end where a cancelled one did."""
    return booking.payload * (1 + booking.overhead)


def _first_start(booking: Booking) -> datetime | None:
    return booking.earlier[0].start if booking.earlier else booking.start


def show_booking(booking: Booking, zone: tzinfo, more: Mapping[str, str] = {}) -> None:
    shown = partial(in_full, zone=zone)
    names = booking.names or [str(booking.source), str(booking.target)]
    state = f"({state_of(booking)})" if booking.id else ""
    named = f"{booking.id} {state}: " if booking.id else ""
    heading = f"{named}{names[0]} to {names[-1]}, {format_size(_whole_size(booking))}"
    segments = [
        ["segment", f"{_carries(each)}, {shown(each.start)} to {shown(each.end)}"]
        for each in (booking.segments if booking.earlier else ())
    ]
    start = _first_start(booking)
    if not (start and booking.end):
        fate = "It is placed again when one is." if booking.state == "stranded" else ""
        say(f"{heading}: no path is left. {fate}".strip(), state=state)
        if segments:
            say_table(segments, "<<", indent="  ")
        return
    took = format_time((booking.end - start).total_seconds())
    rate = "" if booking.earlier else f" at {format_capacity(booking.rate)}"
    say(f"{heading}: {took}{rate}", state=state)
    wait = (start - booking.earliest).total_seconds()
    rows = [
        ["start", shown(start) + f", after waiting {format_time(wait)}" * (wait >= 1)],
        ["end", shown(booking.end)],
        *([["due", shown(booking.due)]] if booking.due else []),
        ["route", " > ".join(names)],
        ["links", ", ".join(booking.links)],
        *segments,
        *map(list, more.items()),
    ]
    say_table(rows, "<<", indent="  ")


def _carries(segment: Leg) -> str:
    rate, links = format_capacity(segment.rate), ", ".join(segment.links)
    return f"{format_size(segment.size)} at {rate} over {links}"


def state_of(booking: Booking) -> str:
    return (
        booking.state
        + ", late" * booking.late
        + ", in conflict" * bool(getattr(booking, "conflict", ""))
    )


def show_bookings(bookings: Sequence[Booking], zone: tzinfo, *, states: bool = False) -> None:
    """A line for each, by its first start. A day that most of them share is named once."""
    bookings = sorted(
        bookings, key=lambda it: (not _first_start(it), _first_start(it) or it.earliest)
    )
    starts = filter(None, map(_first_start, bookings))
    days = [format_instant(start, zone, "%Y-%m-%d") for start in starts]
    day = (
        max(set(days), key=lambda it: (days.count(it), it), default="")
        if len(set(days)) < 3
        else ""
    )

    def shown(moment: datetime | None) -> str:
        return format_instant(moment, zone).removeprefix(f"{day} ") if moment else ""

    uses = Counter(booking.id for booking in bookings)

    def named(booking: Booking) -> str:
        uid = getattr(booking, "uid", None)
        return f"{booking.id} ({uid})" if uid and uses[booking.id] > 1 else str(booking.id)

    rows = [["id", *["state"] * states, "size", "rate", "start", "end", "due", "route"]]
    for it in bookings:
        figures = format_size(_whole_size(it)), format_capacity(it.rate) if it.rate else ""
        route = " > ".join(it.names) or f"{it.source} to {it.target}"
        times = map(shown, (_first_start(it), it.end, it.due))
        rows.append([named(it), *[state_of(it)] * states, *figures, *times, route])
    say_table(rows, "<" + "<" * states + ">>>>><")
    say(f"Times are in {zone}" + (f", on {day} unless dated." if day else "."))


def show_timetable(result: Timetable, zone: tzinfo, total: int, dry_run: bool) -> None:
    if result.bookings:
        show_bookings(result.bookings, zone)
        say()
    for refusal in result.refused:
        say(f"Refused {refusal.id}: {refusal.why}")
    volume = format_size(sum(it.size for it in result.bookings))
    most = f"No placing admits more than {result.bound:,}."
    say(
        f"{'Would book' if dry_run else 'Booked'} {len(result.bookings):,} of {total:,}, {volume}."
        + f" {most}" * bool(result.refused)
    )


def show_moves(heading: str, moves: Sequence[Move], zone: tzinfo, *, dry_run: bool = False) -> None:
    count = f"{len(moves):,} booking{'s' * (len(moves) > 1)}" if moves else "no booking"
    say(f"{heading} It {'would move' if dry_run else 'moved'} {count}{':' if moves else '.'}")

    def end(booking: Booking) -> str:
        return format_instant(booking.end, zone) if booking.end else "never"

    rows = [["id", "end before", "end", "state", "route", "why"]]
    rows += [
        [it.id, end(it.old), end(it.new), state_of(it.new), " > ".join(it.new.names), it.why]
        for it in moves
    ]
    if moves:
        say_table(rows, "<<<<<<", indent="  ")


def write_csv(result: Timetable) -> None:
    """Sizes are in bytes, so that the table can be read again as transfers."""
    from quickroute.ingest.common.cells import guarded, join_list

    def cell(value: object) -> object:
        if isinstance(value, list):
            value = join_list(tuple(map(str, value)))
        if isinstance(value, float) and value.is_integer():
            return int(value)
        return (
            guarded(harmless(value) if sys.stdout.isatty() else value)
            if isinstance(value, str)
            else value
        )

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow([{"size": "size_bytes", "rate": "rate_bps"}.get(it, it) for it in _COLUMNS])
    rows = [it.to_json() | {"size": it.size / 8} for it in result.bookings]
    rows += [{"id": it.id, "state": "refused", "why": it.why} for it in result.refused]
    writer.writerows([cell(row.get(name)) for name in _COLUMNS] for row in rows)
