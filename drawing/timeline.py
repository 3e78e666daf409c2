"""`schedule --plot`: a timeline of the bookings, with the use of the busiest links under it."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta, tzinfo
from xml.etree.ElementTree import Element

from quickroute.drawing import svg
from quickroute.drawing.svg import LINE_HEIGHT, MARGIN, WIDTH, add
from quickroute.model.booking import Booking, Maintenance, Timetable, Usage
from quickroute.model.instants import format_instant
from quickroute.model.names import NodeId
from quickroute.model.network import Network, name_at
from quickroute.model.units import format_capacity, format_size

_LEFT, _RIGHT, _TOP = 290, WIDTH - MARGIN - 10, 104
_MOST_NAMED, _ROWS_HEIGHT = 40, 640
_LINKS, _STRIP, _GAP = 6, 38, 14
_MOST_LISTED = 5
_WORK, _LOAD = "#f3d9b1", "#9aa7b5"
_STEPS = [*(10.0**power for power in range(-3, 0)), 1, 2, 5, 15, 30, 60, 120, 300, 900, 1800]
_STEPS += [3600 * hours for hours in (1, 2, 3, 6, 12, 24, 48, 168, 336, 720, 2160, 8760, 87600)]

Scale = Callable[[datetime], float]
UsageOf = Callable[..., list[Usage]]


def plot_timetable(
    network: Network,
    result: Timetable,
    maintenance: Sequence[Maintenance],
    usage: UsageOf,
    zone: tzinfo,
) -> Element:
    """`usage` is the calendar's verb of that name."""
    bookings = sorted(result.bookings, key=lambda it: it.start or it.earliest)
    volume, total = (
        format_size(sum(it.size for it in bookings)),
        len(bookings) + len(result.refused),
    )
    title = f"{len(bookings):,} of {total:,} transfers booked on {network.name}, {volume}"
    if not bookings:
        return svg.sheet(90, title, "There is nothing to draw.")
    first, last = _period(bookings)
    works = [it for it in maintenance if it.start < last and it.end > first][:_MOST_NAMED]
    step = 26.0 if len(bookings) <= _MOST_NAMED else max(0.5, _ROWS_HEIGHT / len(bookings))
    busiest = _busiest(network, bookings)
    strips = round(_TOP + step * len(bookings) + 26 * len(works) + 56)
    bottom = strips + len(busiest) * (_STRIP + _GAP)
    notes = [f"Refused {it.id}: {it.why}" for it in result.refused[:_MOST_LISTED]]
    notes += [f"{len(result.refused) - len(notes):,} more are refused."] * (
        total - len(bookings) > len(notes)
    )
    legend = (
        "A bar is a booking, and the line through it runs from its earliest start to its due time."
    )
    root = svg.sheet(
        bottom + 20 + LINE_HEIGHT * len(notes), title, f"{legend} Times are in {zone}."
    )

    def x(moment: datetime) -> float:
        return _LEFT + (_RIGHT - _LEFT) * min(1.0, max(0.0, (moment - first) / (last - first)))

    for tick, text in _ticks(first, last, zone):
        path = f"M{x(tick):.1f} {_TOP - 6}V{strips - 46}M{x(tick):.1f} {strips}V{bottom - _GAP}"
        add(root, "path", d=path, stroke=svg.RULE)
        add(root, "text", text, x=x(tick), y=_TOP - 14, text_anchor="middle", fill=svg.MUTED)
    for row, work in enumerate(works):
        _add_work(root, work, x, _TOP + 26.0 * row)
    for row, booking in enumerate(bookings):
        _add_booking(root, booking, x, _TOP + 26 * len(works) + step * row, step, last)
    add(
        root,
        "text",
        "The busiest links, as a share of their capacity",
        x=MARGIN,
        y=strips - 16,
        font_weight=600,
    )
    for row, (link, source, target) in enumerate(busiest):
        top, capacity = strips + row * (_STRIP + _GAP), network.capacity[network.find_link(link)]
        ends = " > ".join(name_at(network, network.find_node(end)) for end in (source, target))
        add(root, "text", svg.shortened(ends, 36), x=MARGIN, y=top + 15)
        facts = f"{svg.shortened(link, 24)}, {format_capacity(capacity)}"
        add(root, "text", facts, x=MARGIN, y=top + 32, fill=svg.MUTED, font_size=12)
        _add_strip(root, usage(link, first, last, source=source), float(capacity), x, top)
    for row, note in enumerate(notes):
        line = add(
            root, "text", svg.shortened(note, 170), x=MARGIN, y=bottom + 14 + row * LINE_HEIGHT
        )
        line.attrib |= {"fill": svg.LOWEST_DELAY, "font-size": "12"}
    return root


def _period(bookings: list[Booking]) -> tuple[datetime, datetime]:
    """A due time that is far off would squeeze all the bars, so it is cut short."""
    first, last = min(it.earliest for it in bookings), max(it.end or it.earliest for it in bookings)
    due = max(it.due or last for it in bookings)
    return first, min(max(due, last), last + (last - first) / 4)


def _busiest(network: Network, bookings: list[Booking]) -> list[tuple[str, NodeId, NodeId]]:
    """By the time that they would take to carry what is booked. Of those that carry just the same
    bookings, only the first is shown."""
    seconds: Counter[tuple[str, NodeId, NodeId]] = Counter()
    carried: dict[tuple[str, NodeId, NodeId], list[str | None]] = {}
    for booking in bookings:
        for hop in zip(booking.links, booking.nodes, booking.nodes[1:], strict=False):
            seconds[hop] += booking.size / network.capacity[network.find_link(hop[0])]
            carried.setdefault(hop, []).append(booking.id)
    distinct: dict[tuple[str | None, ...], tuple[str, NodeId, NodeId]] = {}
    for hop, time in seconds.most_common():
        if time:
            distinct.setdefault(tuple(carried[hop]), hop)
    return list(distinct.values())[:_LINKS]


def _ticks(first: datetime, last: datetime, zone: tzinfo) -> Iterator[tuple[datetime, str]]:
    span = (last - first).total_seconds()
    step = timedelta(seconds=next((it for it in _STEPS if span / it <= 9), span))
    midnight = first.astimezone(zone).replace(hour=0, minute=0, second=0, microsecond=0)
    tick, day = midnight - (midnight - first) // step * step, None
    while tick <= last:
        style = "%H:%M" if step >= timedelta(minutes=1) else "%H:%M:%S"
        clock = tick.strftime("%S.%f")[:6] if step < timedelta(seconds=1) else tick.strftime(style)
        date = f"{tick.day} {tick:%b}" + f" {tick.year}" * (step.days > 14)
        yield tick, date if step.days else clock if day == tick.date() else f"{date} {clock}"
        tick, day = tick + step, tick.date()


def _add_work(root: Element, work: Maintenance, x: Scale, y: float) -> None:
    covered = ", ".join(map(str, (*work.links, *work.nodes, *work.risk_groups)))
    add(
        root,
        "text",
        svg.shortened(f"Maintenance of {covered}", 38),
        x=MARGIN,
        y=y + 17,
        fill=svg.MUTED,
    )
    width = max(1.0, x(work.end) - x(work.start))
    add(
        add(root, "rect", x=x(work.start), y=y + 4, width=width, height=18, fill=_WORK),
        "title",
        work.id,
    )


def _add_booking(
    root: Element, it: Booking, x: Scale, y: float, step: float, last: datetime
) -> None:
    if not (it.start and it.end):
        return
    middle, left, right = y + step / 2, x(it.start), x(it.end)
    is_named = step > _ROWS_HEIGHT / _MOST_NAMED
    path = f"M{x(it.earliest):.1f} {middle:.1f}H{x(it.due or it.start):.1f}"
    if is_named and it.due and it.due <= last:
        path += "m0 -5v10"
    add(
        root,
        "path",
        d=path,
        stroke=svg.MUTED if is_named else _LOAD,
        stroke_width=min(1.0, step / 3),
    )
    size = {"width": max(1.5, right - left), "height": step * 0.7, "rx": 3 * is_named}
    bar = add(root, "rect", None, x=left, y=y + step * 0.15, fill=svg.QUICKEST, **size)
    figures = f"{format_size(it.size)} at {format_capacity(it.rate)}"
    ends = " to ".join(format_instant(moment) for moment in (it.start, it.end))
    add(bar, "title", f"{it.id}: {figures}, {ends} UTC, {' > '.join(it.names)}")
    if not is_named:
        return
    label = add(root, "text", svg.shortened(str(it.id), 18), x=MARGIN, y=middle + 4)
    pair = svg.shortened(f"{it.names[0]} > {it.names[-1]}", 39 - min(18, len(str(it.id))))
    add(label, "tspan", pair, dx=8, fill=svg.MUTED, font_size=12)
    text = next(
        (it for it in (figures, figures.split(" at ")[1]) if len(it) * 6.6 + 10 < right - left), ""
    )
    add(root, "text", text, x=left + 6, y=middle + 4, fill="white", font_size=12)


def _add_strip(root: Element, steps: list[Usage], capacity: float, x: Scale, top: int) -> None:
    """Stacked from below: other traffic, and then bookings. Maintenance hangs from above."""
    layers: dict[str, Callable[[Usage], tuple[float, float]]] = {
        _WORK: lambda it: (it.capacity, capacity),
        _LOAD: lambda it: (0, it.load),
        svg.QUICKEST: lambda it: (it.load, it.load + it.booked),
    }
    for colour, span_of in layers.items():
        boxes = []
        for step in steps:
            low, high = (top + _STRIP * (1 - min(1, it / capacity)) for it in span_of(step))
            if high < low:
                boxes.append(
                    f"M{x(step.start):.1f} {low:.1f}V{high:.1f}H{x(step.end):.1f}V{low:.1f}Z"
                )
        add(root, "path", d="".join(boxes), fill=colour, fill_opacity="0.8")
    add(
        root, "rect", x=_LEFT, y=top, width=_RIGHT - _LEFT, height=_STRIP, fill="none", stroke=_LOAD
    )
