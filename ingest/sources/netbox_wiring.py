"""Cable paths worked out from lists, which spares NetBox a trace for each.

NetBox says where an interface's path ends, so only the way there is unknown. The ways found here
ignore positions, and take a panel whose mapping is unknown to join every front port to every rear
port. They thus include the true way, and if only one arrives, it is that one.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from quickroute.ingest.sources.netbox_records import (
    Cable,
    CableEnds,
    Circuit,
    CircuitEnd,
    FrontPort,
    Port,
    Step,
)

Way = list[Step]

_MOST_STEPS = 5_000  # past this, a trace is quicker
_OTHER_SIDE = {"front-ports": "rear-ports", "rear-ports": "front-ports"}


class Wiring:
    def __init__(
        self,
        cables: Iterable[tuple[Cable, CableEnds]],
        fronts: Mapping[int, FrontPort],
        circuits: Iterable[Circuit],
    ) -> None:
        self._behind = {id: front.behind for id, front in fronts.items()}
        self._cabled: dict[tuple[str, int], tuple[Port, Cable, list[Port]]] = {}
        self._on_panel: dict[tuple[str, int], list[Port]] = defaultdict(list)
        for cable, ends in cables:
            a, b = ([it.object for it in end] for end in (ends.a_terminations, ends.b_terminations))
            for ports, peers in ((a, b), (b, a)):
                for port in ports:
                    self._cabled[port.kind, port.id] = port, cable, peers
                    if port.device and port.kind in _OTHER_SIDE:
                        self._on_panel[port.kind, port.device.id].append(port)
        self._far_ends: dict[int, CircuitEnd | None] = {}
        for circuit in circuits:
            pair = circuit.termination_a, circuit.termination_z
            self._far_ends |= {near.id: far for near, far in (pair, pair[::-1]) if near}

    def ways(self, interface: int) -> list[Way] | None:
        """Each way to an interface or out of a circuit, as a trace gives it; None if unknown."""
        if ("interfaces", interface) not in self._cabled:
            return None
        found: list[Way] = []
        # Each has the steps so far, and the port from which it goes on.
        open_ways: list[tuple[Way, tuple[str, int]]] = [([], ("interfaces", interface))]
        steps = 0
        while open_ways:
            before, start = open_ways.pop()
            port, cable, peers = self._cabled[start]
            steps += len(peers) or 1
            if steps > _MOST_STEPS or any(port is step[0][0] for step in before):
                return None
            for peer in peers:
                way: Way = [*before, ([port], cable, [peer])]
                if peer.kind == "interfaces":
                    found.append(way)
                elif peer.kind != "circuit-terminations":
                    open_ways += [(way, (it.kind, it.id)) for it in self._through_panel(peer)]
                elif peer.id not in self._far_ends:
                    return None
                elif (far := self._far_ends[peer.id]) and (peer.kind, far.id) in self._cabled:
                    open_ways.append((way, (peer.kind, far.id)))
                elif far and far.place:
                    found.append([*way, ([], None, [Port(**dict(far.place))])])
        return found

    def _through_panel(self, port: Port) -> list[Port]:
        if port.device is None or port.kind not in _OTHER_SIDE:
            return []
        others = self._on_panel[_OTHER_SIDE[port.kind], port.device.id]
        if port.kind == "front-ports":
            return [rear for rear in others if self._may_join(port, rear)]
        return [front for front in others if self._may_join(front, port)]

    def _may_join(self, front: Port, rear: Port) -> bool:
        return front.id not in self._behind or rear.id in self._behind[front.id]
