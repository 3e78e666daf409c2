"""Where a network's nodes and links go in a picture, for the page and for SVG plots alike."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from quickroute.drawing.layout import lay_out
from quickroute.ingest.assembly.geography import place_among_neighbours
from quickroute.model.arrays import Floats, Ints
from quickroute.model.network import Network

LAND = Path(__file__).with_name("land") / "land.json"
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


@dataclass(frozen=True, kw_only=True)
class Drawing:
    kind: Literal["globe", "plane", "layout"]
    points: Floats
    """x to the right and y downward, for each node. On the globe, Mercator degrees."""
    west: float
    """On the globe, x runs from here to 360 more, and a link may leave by one side."""
    bends: Floats
    """For each link, how far it bows aside to clear the others between the same two nodes."""


def draw(network: Network) -> Drawing:
    """By the coordinates if a third of the nodes have them, and otherwise by a layout."""
    count, source, target = len(network.nodes), network.source, network.target
    given = np.empty((0, 2)) if network.coordinates is None else network.coordinates
    known = given[np.isfinite(given).all(axis=1)]
    kind: Literal["globe", "plane", "layout"]
    west = 0.0
    if len(known) < max(2, count / 3) or (known == known[0]).all():
        kind, points = "layout", lay_out(count, source, target)
    elif _are_degrees(network, known):
        longitude, latitude = place_among_neighbours(given, source, target, np.arange(count)).T
        kind, west = "globe", _seam(longitude[np.isfinite(longitude)])
        points = np.column_stack([west + (longitude - west) % 360, mercator(latitude)])
    else:
        # Shrunk to one degree, a plane is as good as a piece of the globe.
        shrunk = (given - known.min(axis=0)) / np.ptp(known, axis=0).max()
        placed = place_among_neighbours(shrunk, source, target, np.arange(count))
        kind, points = "plane", placed * (1, -1)
    points = _spread(_with_strays(points)) if count else points
    return Drawing(kind=kind, points=points, west=west, bends=_bends(source, target, count))


def mercator(latitude: Floats) -> Floats:
    y: Floats = -np.degrees(np.arcsinh(np.tan(np.radians(np.clip(latitude, -85, 85)))))
    return y


def _are_degrees(network: Network, known: Floats) -> bool:
    report = network.report
    planar = report.get("format") == "repetita" or "x" in report.get("columns", {})
    return not planar and bool((np.abs(known) <= (360, 90)).all())


def _seam(longitudes: Floats) -> float:
    """The meridian to cut the globe at: the middle of the widest stretch that has no node."""
    around = np.sort(longitudes % 360)
    gaps = np.diff(around, append=around[0] + 360)
    return float((around + gaps / 2)[gaps.argmax()] % 360 - 360)


def _with_strays(points: Floats) -> Floats:
    """Nodes that nothing places go in a row under the rest."""
    stray = ~np.isfinite(points).all(axis=1)
    low, high = points[~stray].min(axis=0), points[~stray].max(axis=0)
    points[stray, 0] = np.linspace(low[0], high[0], stray.sum())
    points[stray, 1] = high[1] + (high - low).max() / 20
    return points


def _places_in_groups(group: Ints) -> tuple[Ints, Ints]:
    """For each item, how many of its group come before it, and how many the group has."""
    _, number, sizes = np.unique(group, return_inverse=True, return_counts=True)
    order = np.argsort(number, kind="stable")
    place = np.empty(len(group), np.int64)
    place[order] = np.arange(len(group)) - (sizes.cumsum() - sizes)[number[order]]
    return place, sizes[number]


def _spread(points: Floats) -> Floats:
    """Nodes on one spot, such as a site's routers, fan out so that zooming in parts them."""
    extent = np.ptp(points, axis=0).max() or 1.0
    cell = np.rint((points - points.min(axis=0)) / extent * 1e6).astype(np.int64)
    place, _ = _places_in_groups(cell[:, 0] * 2_000_000 + cell[:, 1])
    radius = np.sqrt(place) * extent * min(0.004, 0.1 / np.sqrt(len(points)))
    angle = place * _GOLDEN_ANGLE
    spread: Floats = points + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return spread


def _bends(source: Ints, target: Ints, count: int) -> Floats:
    low, high = np.minimum(source, target).astype(np.int64), np.maximum(source, target)
    place, size = _places_in_groups(low * count + high)
    bends: Floats = (place - (size - 1) / 2) * np.where(source == low, 1, -1)
    return bends
