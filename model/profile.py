"""The best route between two nodes for every size."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from quickroute.model.route import Route, Segment
from quickroute.model.units import Quantity, parse_size

TIE = 1e-13
"""Times closer than this, relatively, differ by rounding alone and count as equal."""


class Profile:
    """The best route for every size. Get one from `Router.profile`, whose updates it follows."""

    def __init__(self, current: Callable[[], list[Segment]]) -> None:
        self._current = current

    @property
    def segments(self) -> list[Segment]:
        """The routes by rising size, each with the sizes that it is best for.

        Raises NoRoute if an update has since cut the two nodes apart.
        """
        return list(self._current())

    def route(self, size: Quantity) -> Route:
        """The quickest route for `size`, by a binary search."""
        segments = self._current()
        return quickest_of(segments, parse_size(size, segments[0].route.unitless))

    def to_json(self) -> dict[str, Any]:
        """The profile as `profile --json` prints it."""
        return {"segments": [segment.to_json() for segment in self._current()]}


def quickest_of(segments: list[Segment], size: float) -> Route:
    at = bisect_right(segments, size, key=lambda segment: segment.min_size) - 1
    route = resized(segments[at].route, size)
    for wider in segments[at + 1 : at + 2]:  # a switch point may be off by a rounding
        if (other := resized(wider.route, size)).time <= route.time * (1 + TIE):
            return other
    return route


def resized(route: Route, size: float) -> Route:
    """The same path, carrying another size."""
    time = route.delay + size / route.rate
    return replace(route, size=size, time=time, nodes=route.nodes[:], links=route.links[:])
