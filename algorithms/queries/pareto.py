"""The delay-capacity Pareto front of a pair, and which of its paths is best for which size."""

from collections.abc import Iterator, Sequence

import numpy as np

from quickroute.algorithms.core.engine import Engine, Path, Query
from quickroute.model.profile import TIE


def pareto_front(engine: Engine, query: Query) -> list[Path]:
    """Every path that no other beats on both counts, by rising delay and capacity."""
    front, searches = [], 0
    query = query._replace(size=0.0)
    while (path := engine.quickest(query)) is not None:
        searches += path.searches
        front.append(path)
        if path.capacity == np.inf:
            break
        query = query._replace(floor=float(np.nextafter(path.capacity, np.inf)))
    return [path._replace(searches=searches) for path in front]


def rate_of(path: Path, window: float | None) -> float:
    """The sending rate: a window lets out no more than its own size in each round trip."""
    if window is None or path.delay == 0:
        return path.capacity
    return min(path.capacity, window / (2 * path.delay))


def switch_points(delays: Sequence[float], rates: Sequence[float]) -> Iterator[tuple[int, float]]:
    """The lower envelope of the lines delay + size / rate, given by rising delay (Lemma 8).

    Yields each line that is the lowest for some size, with the size from which it is.
    """
    envelope: list[tuple[int, float]] = []
    for line, (delay, rate) in enumerate(zip(delays, rates, strict=True)):
        if envelope and rate <= rates[envelope[-1][0]]:
            continue
        start = 0.0
        while envelope:
            last, since = envelope[-1]
            faster = 1.0 if rate == np.inf else (rate - rates[last]) / rate
            start = (delay - delays[last]) * rates[last] / faster
            if delay + since / rate > (delays[last] + since / rates[last]) * (1 + TIE):
                break
            start = envelope.pop()[1]
        envelope.append((line, start))
    yield from envelope
