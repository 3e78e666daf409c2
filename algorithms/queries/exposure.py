"""What each single failure does to many transfers, each of which is alone on the network."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

from quickroute.algorithms.core.engine import ANY_CAPACITY, Engine, Path, Query
from quickroute.algorithms.core.mutable_network import MutableNetwork
from quickroute.algorithms.flows.splitting import split
from quickroute.algorithms.queries import translation
from quickroute.algorithms.queries.failures import check_kind, lying_on, without
from quickroute.algorithms.queries.pareto import pareto_front, rate_of
from quickroute.model.errors import InputError, NoRoute, raise_faults
from quickroute.model.instants import InstantReader, zone_named
from quickroute.model.names import NodeId
from quickroute.model.network import Network
from quickroute.model.terms import AVOIDED, check_needed, read_term
from quickroute.model.units import Quantity, parse_duration, parse_size
from quickroute.model.what_if import SAME_TIME, Exposure, SharedFailure, Timing, merged

_NOT_TERMS = ("id", "place", "source", "target", "size", "deadline", "window", "split", "timezone")
_SOLVER_SECONDS = 10.0


class _Transfer(NamedTuple):
    id: str
    query: Query | None
    """None if one of its ends is to be avoided."""
    deadline: float
    window: float | None
    max_rate: float
    split: str | None


def exposure(
    mutable: MutableNetwork,
    engine: Engine,
    rows: Sequence[Mapping[str, Any]],
    by: str,
    deadline: Quantity | None,
    avoid: translation.Avoided,
) -> Exposure:
    """`deadline` is for the rows that have none. Raises one InputError for all bad rows."""
    check_kind(by)
    network, instants = mutable.named, InstantReader(datetime.now(UTC))
    translation.positions(network, avoid)
    limit = math.inf if deadline is None else parse_duration(deadline, network.unitless)
    transfers, faults = [], []
    for number, row in enumerate(rows, 1):
        given = {"id": number} | {name: it for name, it in row.items() if it is not None}
        try:
            transfers.append(_read(network, given, limit, avoid, instants))
        except InputError as error:
            faults.append(f"{given.get('place', f'Transfer {number}')}: {error}")
    raise_faults(faults)
    return merged((_exposure_of(mutable, engine, it, by) for it in transfers), network.unitless)


def _read(
    network: Network,
    row: Mapping[str, Any],
    deadline: float,
    avoid: translation.Avoided,
    instants: InstantReader,
) -> _Transfer:
    check_needed(row)
    if "timezone" in row:
        instants = replace(instants, zone=zone_named(row["timezone"]))
    terms = {key: read_term(key, it, instants) for key, it in row.items() if key not in _NOT_TERMS}
    limits = [parse_duration(row["deadline"], network.unitless)] if "deadline" in row else []
    if "due" in terms:
        limits.append((terms["due"] - terms.get("earliest", instants.now)).total_seconds())
        if limits[-1] <= 0:
            raise InputError("It is due no later than its earliest start, which by default is now.")
    window, most = translation.window_of(network, row.get("window")), terms.get("max_rate")
    if "split" in row and (window or most or terms.get("min_rate")):
        raise InputError("A window or a limit on the rate applies to a single path, not a split.")
    common: Sequence[Sequence[Any]] = avoid or ((), (), ())
    pairs = zip(AVOIDED, common, strict=True)
    closed = translation.avoided(*([*terms.get(name, ()), *shared] for name, shared in pairs))
    size = parse_size(row["size"], network.unitless) * (1 + terms.get("overhead", 0))
    try:
        found = translation.query_of(network, row["source"], row["target"], 0, closed)
        query = found._replace(size=size, floor=terms.get("min_rate") or ANY_CAPACITY)
    except NoRoute:
        query = None
    limit = min(limits, default=deadline)
    return _Transfer(str(row["id"]), query, limit, window, most or math.inf, row.get("split"))


def _exposure_of(mutable: MutableNetwork, engine: Engine, transfer: _Transfer, by: str) -> Exposure:
    network, query = mutable.named, transfer.query
    time, paths = _quickest(mutable, engine, transfer, query) if query else (math.inf, [])
    now, times = Timing(id=transfer.id, time=time, deadline=transfer.deadline), {}
    if query and paths:
        names = dict.fromkeys(name for path in paths for name in lying_on(network, path, by))
        times = {
            name: _quickest(mutable, engine, transfer, without(network, query, name, by))[0]
            for name in names
        }
        if by == "node":
            ends: list[NodeId] = [network.nodes[query.source], network.nodes[query.target]]
            times |= dict.fromkeys(ends, math.inf)
    failures = []
    for name, later in times.items():
        then = replace(now, time=later)
        if then.late and not now.late:
            failures.append(SharedFailure(failed=name, missed=[then], slowed=[]))
        elif later > time * (1 + SAME_TIME):
            failures.append(SharedFailure(failed=name, missed=[], slowed=[then]))
    return Exposure(transfers=[now], failures=failures, unitless=network.unitless)


def _quickest(
    mutable: MutableNetwork, engine: Engine, transfer: _Transfer, query: Query
) -> tuple[float, list[Path]]:
    """The least time that the transfer's terms allow, and the paths that give it."""

    def rate(path: Path) -> float:
        return min(rate_of(path, transfer.window), transfer.max_rate)

    def time(path: Path) -> float:
        return path.delay + query.size / rate(path)

    if query.source == query.target:
        return query.size / transfer.max_rate, [translation.staying(query.source)]
    if (path := engine.quickest(query)) is None:
        return math.inf, []
    if transfer.split is not None:
        network, model = mutable.named, transfer.split
        found = split(
            network,
            mutable.graph,
            query,
            path,
            model=model,
            deadline=None,
            time_limit=_SOLVER_SECONDS,
        )
        return found.time, [translation.path_along(mutable, query, it.links) for it in found.parts]
    if rate(path) < path.capacity:  # held back, so a narrower and shorter path may beat it
        path = min(pareto_front(engine, query), key=time)
    return time(path), [path]
