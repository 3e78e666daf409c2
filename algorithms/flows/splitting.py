"""Minimum transmission time: from a question to a plan of parts, in either model."""

import math
from numbers import Real

import numpy as np

from quickroute.algorithms.core.engine import Path, Query
from quickroute.algorithms.core.graph import Graph
from quickroute.algorithms.flows.channels import ChannelPath, Channels
from quickroute.algorithms.flows.paced import quickest_flow
from quickroute.algorithms.flows.shares import PRECISION, Demand, Share, divide, finish
from quickroute.model.errors import InputError
from quickroute.model.network import Network, name_at
from quickroute.model.split import Part, Split

MODELS = ("paced", "full-rate")
MAX_TIME_LIMIT = 3600.0


def split(
    network: Network,
    graph: Graph,
    query: Query,
    single: Path,
    *,
    model: str,
    deadline: float | None,
    time_limit: float,
) -> Split:
    """The best plan in `model`, given the quickest single path. Only full-rate is ever cut short.

    Raises InputError for an unknown model, or a deadline or time limit that is out of range.
    """
    _check(model, deadline, time_limit)
    size, demand = _in_units(query.size, network.unitless)
    reverse = graph.source[single.links] != single.nodes[:-1]
    single_channels = tuple((2 * single.links.astype(np.int64) + reverse).tolist())
    path = ChannelPath(single_channels, float(single.delay), float(single.capacity))
    shares = [Share(path, path.capacity, size)]
    channels = Channels(graph, query)
    due = None if deadline is None else deadline * (1 + PRECISION)

    # No plan beats `lower_bound`, and no plan in this model and in whole units beats `proved`.
    lower_bound = proved = finish(shares)
    if single_channels and size > 0:
        flow = quickest_flow(channels, size, finish(shares))
        lower_bound = flow.time
        if demand.units > 1:
            proved = lower_bound
        if finish(shares) > proved * (1 + PRECISION):
            if model == "paced":
                found = divide(flow.paths, flow.rates, demand)
            else:
                from quickroute.algorithms.flows.full_rate import full_rate  # SciPy is slow to load

                found, bound = full_rate(channels, demand, path, flow, due, time_limit)
                if demand.units * demand.unit == size:
                    proved = bound
            shares = min(shares, _trimmed(found, demand.units * demand.unit - size), key=finish)

    time = finish(shares)
    shares.sort(key=lambda share: (-share.size, share.path))
    return Split(
        time=time,
        lower_bound=min(lower_bound, time),
        optimal=time * (1 - PRECISION) <= proved,
        parts=[_part(network, channels, share) for share in shares],
        size=size,
        model=model,
        unitless=network.unitless,
        deadline=deadline,
        meets_deadline=None if due is None else _verdict(time, proved, due),
    )


def _check(model: str, deadline: float | None, time_limit: float) -> None:
    if model not in MODELS:
        raise InputError(f'There is no model "{model}". Choose {" or ".join(MODELS)}.')
    if deadline is not None and not 0 <= deadline < math.inf:
        raise InputError(f'The deadline "{deadline}" must be a finite time, 0 or more.')
    given: object = time_limit
    if isinstance(given, bool) or not (
        isinstance(given, Real) and 0 < time_limit <= MAX_TIME_LIMIT
    ):
        raise InputError(
            f'The time limit "{time_limit}" must be a number of seconds, '
            f"above 0 and at most {MAX_TIME_LIMIT:.0f}."
        )


def _in_units(size: float, unitless: bool) -> tuple[float, Demand]:
    """The size without the rounding error that 1.1GB has, and the whole units that cover it."""
    if size >= 1 and abs(size - round(size)) <= 2 * math.ulp(size):
        size = float(round(size))
    unit = 8.0 if not unitless and size % 8 == 0 else 1.0
    # Past 2**53 floats are further apart than a unit, and parts must still add up exactly.
    unit = max(unit, math.ulp(size))
    return size, Demand(math.ceil(size / unit), unit)


def _trimmed(shares: list[Share], excess: float) -> list[Share]:
    """The shares with the last to arrive made smaller, where the size ends in part of a unit."""
    *others, last = sorted(shares, key=lambda share: share.time)
    return [*others, last._replace(size=last.size - excess)]


def _verdict(time: float, proved: float, due: float) -> bool | None:
    if time <= due:
        return True
    return False if proved >= due or time * (1 - PRECISION) <= proved else None


def _part(network: Network, channels: Channels, share: Share) -> Part:
    nodes = [channels.source, *channels.head[list(share.path.channels)].tolist()]
    return Part(
        nodes=[network.nodes[node] for node in nodes],
        links=[network.links[channel // 2] for channel in share.path.channels],
        size=share.size,
        rate=share.rate,
        delay=share.path.delay,
        time=share.time,
        labels=[name_at(network, node) for node in nodes] if network.labels else None,
    )
