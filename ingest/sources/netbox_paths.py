"""Cable paths, each from the cheapest source that is sure: its ends, the wiring, or a trace."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from quickroute.ingest.sources.netbox_inventory import Inventory
from quickroute.ingest.sources.netbox_records import Cable, Interface, Port
from quickroute.ingest.sources.netbox_wiring import Way, Wiring


class Path(NamedTuple):
    """Its ends, as NetBox gives them. It has no goal if it reaches no interface or provider."""

    start: Interface
    goal: Port | None = None
    branches: int = 1
    """How many ways reach the goal: a breakout can meet a provider network more than once."""

    @property
    def peer(self) -> Port | None:
        return self.goal if self.goal and self.goal.kind == "interfaces" else None

    def is_reached_by(self, way: Way) -> bool:
        last = way[-1][2] if way else []
        if self.goal:
            return any((it.kind, it.id) == (self.goal.kind, self.goal.id) for it in last)
        return bool(last) and way[0][2][0].kind == "circuit-terminations"


def find_ways(
    inventory: Inventory, paths: Sequence[Path], matters: Callable[[Path, Way], bool]
) -> list[list[Way]]:
    """The ways that each path takes. No trace is spent on a choice that does not matter."""
    direct = [_direct_cable(inventory, path) for path in paths]
    wiring = inventory.wiring({cable.id for cable in direct if cable}, direct.count(None))
    found = [
        _deduced(path, wiring, matters) if cable is None else [_one_step(path, cable)]
        for path, cable in zip(paths, direct, strict=True)
    ]
    pairs = list(zip(paths, found, strict=True))
    unsure = sorted({path.start.id for path, ways in pairs if ways is None})
    traces = dict(zip(unsure, inventory.api.pool.map(inventory.api.trace, unsure), strict=True))
    return [_traced(path, traces[path.start.id]) if ways is None else ways for path, ways in pairs]


def _direct_cable(inventory: Inventory, path: Path) -> Cable | None:
    near, far = path.start.cable, path.peer and inventory.interfaces[path.peer.id].cable
    return inventory.cables.get(near.id) if near and far and near.id == far.id else None


def _one_step(path: Path, cable: Cable) -> Way:
    assert path.peer is not None
    return [([Port(id=path.start.id, device=path.start.device)], cable, [path.peer])]


def _deduced(path: Path, wiring: Wiring, matters: Callable[[Path, Way], bool]) -> list[Way] | None:
    possible = wiring.ways(path.start.id)
    if possible is None:
        return None
    ways = list({_passed(way): way for way in possible if path.is_reached_by(way)}.values())
    if path.goal is None:  # then nothing vouches for a way through a panel
        sure = all(far[0].device is None for way in ways for *_, far in way)
    else:
        sure = len(ways) == path.branches and _agrees(path.start, ways[0])
    return ways if sure or (ways and not any(matters(path, way) for way in ways)) else None


def _passed(way: Way) -> tuple[object, ...]:
    """What tells ways apart: cables and circuits, and not the ports of a panel."""
    return tuple(
        (cable and cable.id, far[0].device.id if far[0].device else (far[0].kind, far[0].id))
        for _, cable, far in way
    )


def _agrees(start: Interface, way: Way) -> bool:
    """If NetBox gives the path another state, it runs over a cable that the token cannot see."""
    if start.connected_endpoints_reachable is None or len(start.connected_endpoints or ()) > 1:
        return True
    states = {cable.state for _, cable, _ in way if cable}
    return start.connected_endpoints_reachable == (states == {"connected"})


def _traced(path: Path, trace: Way) -> list[Way]:
    way = []
    for step in trace:
        way.append(step)
        if any(port.kind == "interfaces" for port in step[2]):
            break  # NetBox goes on through a bridged interface
    return [way] if path.is_reached_by(way) else []
