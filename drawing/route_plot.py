"""`route --plot`: the route on its network, beside the lowest-delay path and the widest."""

import json
from collections.abc import Iterable
from xml.etree.ElementTree import Element

import numpy as np

from quickroute.drawing import svg
from quickroute.drawing.placement import LAND, draw, mercator
from quickroute.drawing.svg import LINE_HEIGHT, MARGIN, WIDTH, add
from quickroute.model.arrays import Floats, Ints
from quickroute.model.network import Network, name_at
from quickroute.model.route import Explanation, Route
from quickroute.model.units import format_capacity, format_size, format_time

_TOP, _SIZE = 78, np.array([WIDTH - 2 * MARGIN, 560])
_WHOLE = 2000  # links; of a larger network only the routes' surroundings are shown
_MOST_LINKS = 30_000
_MOST_NAMES = 150
_COARSE = 150  # pixels to a degree, past which the coastline would mislead


class _Map:
    """A network in pixels, scaled so that the nodes `focus` fill the frame."""

    def __init__(self, network: Network, focus: Ints) -> None:
        self.network, self.drawing = network, draw(network)
        shown = self.drawing.points[focus]
        self._middle = (shown.min(axis=0) + shown.max(axis=0)) / 2
        self.scale = 1 / (float((np.ptp(shown, axis=0) / (_SIZE - 110)).max()) or 0.02)
        self.points = self.pixels(self.drawing.points)
        self.visible = np.asarray(((self.points >= 0) & (self.points <= _SIZE)).all(axis=1))

    def pixels(self, points: Floats) -> Floats:
        pixels: Floats = (points - self._middle) * self.scale + _SIZE / 2
        return pixels

    def path(self, links: Iterable[int]) -> str:
        """A link across the seam leaves by one side and comes back by the other."""
        strokes, turn = [], 360 * self.scale
        for link in links:
            start, end = self.points[[self.network.source[link], self.network.target[link]]]
            turns = round((end[0] - start[0]) / turn) if self.drawing.kind == "globe" else 0
            shift = np.array([turns * turn, 0])
            for one, other in [(start, end - shift), (start + shift, end)][: 1 + abs(turns)]:
                across = (other - one)[::-1] * (-1, 1)
                bow = self.drawing.bends[link] * min(0.3, 24 / (np.hypot(*across) or 1))
                corners = *one, *((one + other) / 2 + across * bow), *other
                strokes.append("M{:.1f} {:.1f}Q{:.1f} {:.1f} {:.1f} {:.1f}".format(*corners))
        return "".join(strokes)


def plot_route(network: Network, explanation: Explanation) -> Element:
    best = explanation.route
    routes = {
        svg.QUICKEST: ("Quickest route", best),
        svg.LOWEST_DELAY: ("Lowest-delay path", explanation.lowest_delay),
        svg.WIDEST: ("Widest path", explanation.widest),
    }
    size, time = format_size(best.size, best.unitless), format_time(best.time, best.unitless)
    key_top = _TOP + int(_SIZE[1]) + 30
    root = svg.sheet(
        key_top + 3 * LINE_HEIGHT,
        f"{best.names[0]} to {best.names[-1]}, {size}: {time}",
        svg.shortened(" > ".join(best.names), 150),
    )
    stops = [network.find_node(node) for _, route in routes.values() for node in route.nodes]
    everything = np.arange(len(network.nodes))
    picture = _Map(network, everything if len(network.links) <= _WHOLE else np.array(stops))
    frame = _add_frame(root, picture)
    _add_links(frame, picture)
    for row, (colour, (name, route)) in enumerate(routes.items()):
        same = route is not best and route.links == best.links
        figures = "the same route" if same else _figures(route)
        svg.add_key(root, key_top + row * LINE_HEIGHT, colour, f"{name}: {figures}")
        if not same:
            path = picture.path(map(network.find_link, route.links))
            line = add(frame, "path", d=path, fill="none", stroke=colour)
            line.set("stroke-width", "5" if route is best else "2.5")
            line.set("stroke-dasharray", svg.DASHES[colour])
            add(line, "title", name)
    _add_nodes(frame, picture, stops[: len(best.nodes)])
    return root


def _figures(route: Route) -> str:
    time, delay = (format_time(value, route.unitless) for value in (route.time, route.delay))
    return f"{time} ({delay} delay, capacity {format_capacity(route.capacity, route.unitless)})"


def _add_frame(root: Element, picture: _Map) -> Element:
    """A group that is cut off at the frame and at the seam, with any land drawn in it."""
    (width, height), drawing = _SIZE.tolist(), picture.drawing
    left, right = 0.0, float(width)
    if drawing.kind == "globe":
        seams = picture.pixels(np.array([[drawing.west, 0], [drawing.west + 360, 0]]))[:, 0]
        left, right = max(left, seams[0]), min(right, seams[1])
    group = add(root, "g", transform=f"translate({MARGIN} {_TOP})")
    add(add(group, "clipPath", id="frame"), "rect", x=left, width=right - left, height=height)
    add(group, "rect", x=left, width=right - left, height=height, fill="#f8fafc", stroke=svg.RULE)
    frame = add(group, "g", clip_path="url(#frame)")
    if drawing.kind == "globe" and picture.scale < _COARSE:
        add(frame, "path", d=_land(picture), fill="#e6ebf0", fill_rule="evenodd")
    return frame


def _land(picture: _Map) -> str:
    outlines = []
    for ring in json.loads(LAND.read_text()):
        longitude, latitude = np.reshape(ring, (-1, 2)).T
        for turn in (-360, 0, 360):
            points = picture.pixels(np.column_stack([longitude + turn, mercator(latitude)]))
            if (points.max(axis=0) > 0).all() and (points.min(axis=0) < _SIZE).all():
                corners = np.clip(points, -5, _SIZE + 5).round().astype(int)
                corners = corners[np.diff(corners, axis=0, prepend=-9).any(axis=1)]
                outlines.append("M" + " ".join(map(str, corners.ravel())) + "z")
    return "".join(outlines)


def _add_links(frame: Element, picture: _Map) -> None:
    """Width grows with the logarithm of capacity. If links are too many, the widest stay."""
    network = picture.network
    links = np.flatnonzero(picture.visible[network.source] | picture.visible[network.target])
    links = links[np.argsort(-network.capacity[links], kind="stable")[:_MOST_LINKS]]
    up = (network.capacity[links] > 0) & np.isfinite(network.delay[links])
    group = add(frame, "g", fill="none", stroke="#9aa9b9")
    add(group, "path", d=picture.path(links[~up]), stroke="#c2372f", stroke_dasharray="3 3")
    links = links[up]
    logs = np.log(network.capacity[links])
    finite = logs[np.isfinite(logs)]
    share = np.full(len(links), 0.4)
    if len(finite) and np.ptp(finite):
        share = np.minimum((logs - finite.min()) / np.ptp(finite), 1)
    widths = ((0.7 + 2.8 * share**2) * (0.5 if len(links) > _WHOLE else 1)).round(1)
    for width in np.unique(widths):
        add(group, "path", d=picture.path(links[widths == width]), stroke_width=width)


def _add_nodes(frame: Element, picture: _Map, stops: list[int]) -> None:
    """Names go on the ends, then on the route, then on the rest, wherever there is room."""
    network, others = picture.network, np.flatnonzero(picture.visible).tolist()
    nodes = dict.fromkeys([stops[0], stops[-1], *stops, *others * (len(others) <= _MOST_NAMES)])
    dots = add(frame, "g", fill="white", stroke=svg.MUTED, stroke_width=1.2)
    names = add(frame, "g", font_size=11, fill=svg.MUTED, stroke="#f8fafc", stroke_width=3)
    names.set("paint-order", "stroke")
    spots = picture.points[list(nodes)]
    taken: list[tuple[float, float, float]] = []
    for node in nodes:
        x, y = picture.points[node].tolist()
        name = name_at(network, node)
        dot, text = add(dots, "circle", cx=x, cy=y, r=3), svg.shortened(name, 30)
        add(dot, "title", name)
        if node in stops:
            dot.attrib |= {"stroke": svg.QUICKEST, "stroke-width": "2"}
        if node in (stops[0], stops[-1]):
            dot.attrib |= {"r": "6", "fill": svg.QUICKEST, "stroke": "white"}
        half = 3.4 * len(text) + 2
        for line in (y - 9, y + 17):
            covers = (np.abs(spots - (x, line - 4)) < (half, 8)).all(axis=1).any()
            if covers and node not in (stops[0], stops[-1]):
                continue
            if all(abs(x - at) > half + reach or abs(line - on) > 12 for at, on, reach in taken):
                taken.append((x, line, half))
                label = add(names, "text", text, x=x, y=line, text_anchor="middle")
                if node in stops:
                    label.attrib |= {"fill": svg.INK, "font-weight": "600"}
                break
