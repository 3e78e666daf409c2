"""`profile --plot`: time against size, with the sizes at which the route switches."""

import math
from collections.abc import Callable
from xml.etree.ElementTree import Element

import numpy as np

from quickroute.drawing import svg
from quickroute.drawing.svg import LINE_HEIGHT, MARGIN, WIDTH, add
from quickroute.model.route import Route, Segment
from quickroute.model.units import format_capacity, format_size, format_time

_LEFT, _RIGHT, _TOP, _BOTTOM = 110, WIDTH - 50, 90, 470
_MOST_TICKS = 10

Scale = Callable[[float], float]


def plot_profile(segments: list[Segment], sizes: list[str]) -> Element:
    """`sizes` says in words what each segment is best for."""
    first, last = segments[0].route, segments[-1].route
    unitless, switches = first.unitless, [segment.min_size for segment in segments[1:]]
    list_top = _BOTTOM + 64 + 3 * LINE_HEIGHT + 12
    root = svg.sheet(
        list_top + LINE_HEIGHT * len(segments),
        f"{first.names[0]} to {first.names[-1]}: time against size",
        "Both axes are logarithmic. A dot marks each size at which the quickest route switches.",
    )

    def quickest(size: float) -> float:
        return min(_time(segment.route, size) for segment in segments)

    unit = 1 if unitless else 8
    bends = switches or [size for size in [first.delay * first.rate] if 0 < size < math.inf]
    least, most = min(bends, default=1e3) / 30, max(bends, default=1e3) * 30
    low, high = quickest(least) / 1.5 or 0.1, quickest(most) * 3 or 1.0
    x, y = _scale(least, most, _LEFT, _RIGHT), _scale(low, high, _BOTTOM, _TOP)
    for tick in _ticks(least / unit, most / unit):
        at, text = x(tick * unit), format_size(tick * unit, unitless)
        add(root, "path", d=f"M{at:.1f} {_TOP}V{_BOTTOM}", stroke=svg.RULE)
        add(root, "text", text, x=at, y=_BOTTOM + 20, text_anchor="middle", fill=svg.MUTED)
    for tick in _ticks(low, high):
        at, text = y(tick), format_time(tick, unitless)
        add(root, "path", d=f"M{_LEFT} {at:.1f}H{_RIGHT}", stroke=svg.RULE)
        add(root, "text", text, x=_LEFT - 10, y=at + 4, text_anchor="end", fill=svg.MUTED)

    samples = sorted([*np.geomspace(least, most, 400).tolist(), *switches])
    held = any(segment.route.rate < segment.route.capacity for segment in segments)
    curves: list[tuple[str, str, Scale]] = [
        (svg.QUICKEST, "Quickest route", quickest),
        (svg.LOWEST_DELAY, "Lowest-delay path", lambda size: _time(first, size)),
        (
            svg.WIDEST,
            "Highest-rate path" if held else "Widest path",
            lambda size: _time(last, size),
        ),
    ]
    for row, (colour, name, time_of) in enumerate(curves):
        shown = [(size, max(time_of(size), low)) for size in samples if time_of(size) <= high]
        points = " ".join(f"{x(size):.1f},{y(time):.1f}" for size, time in shown)
        line = add(root, "polyline", points=points, fill="none", stroke=colour)
        line.set("stroke-width", "3.5" if colour == svg.QUICKEST else "1.8")
        line.set("stroke-dasharray", svg.DASHES[colour])
        svg.add_key(root, _BOTTOM + 64 + row * LINE_HEIGHT, colour, name)

    for size in switches:
        centre = {"cx": x(size), "cy": y(quickest(size))}
        dot = add(root, "circle", None, **centre, r=5, fill="white", stroke=svg.INK, stroke_width=2)
        add(dot, "title", format_size(size, unitless))
    edges = [_LEFT, *map(x, switches), _RIGHT]
    for row, (segment, best_for) in enumerate(zip(segments, sizes, strict=True)):
        left, right = edges[row : row + 2]
        if row:
            add(root, "path", d=f"M{left:.1f} {_TOP}V{_BOTTOM}", stroke=svg.MUTED, opacity="0.5")
        if right - left > 14:
            middle = (left + right) / 2
            add(root, "text", str(row + 1), x=middle, y=_TOP - 6, text_anchor="middle")
        _add_row(root, list_top + row * LINE_HEIGHT, row + 1, best_for, segment.route)
    return root


def _time(route: Route, size: float) -> float:
    return route.delay + size / route.rate


def _scale(low: float, high: float, start: float, end: float) -> Scale:
    return lambda value: start + (end - start) * math.log(value / low) / math.log(high / low)


def _ticks(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    steps = (1, 2, 5) if len(powers) < 5 else (1,)
    ticks = [step * 10.0**power for power in powers for step in steps]
    ticks = [tick for tick in ticks if low <= tick <= high]
    return ticks[:: max(1, math.ceil(len(ticks) / _MOST_TICKS))]


def _add_row(root: Element, y: int, number: int, best_for: str, route: Route) -> None:
    cells = {
        0: str(number),
        36: best_for,
        240: format_time(route.delay, route.unitless),
        330: format_capacity(route.rate, route.unitless),
        430: svg.shortened(" > ".join(route.names), 92),
    }
    for offset, text in cells.items():
        add(root, "text", text, x=MARGIN + offset, y=y)
