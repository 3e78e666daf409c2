"""A network in the service, with the verbs of `Router`."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from quickroute.client_http import Connection, segment
from quickroute.model.api.network_document import decode_network
from quickroute.model.api.records import HistoryEntry, NetworkDetail
from quickroute.model.api.refusals import TooLarge, error_of
from quickroute.model.arrays import Floats
from quickroute.model.errors import InputError
from quickroute.model.hammock import Hammock
from quickroute.model.names import NodeId
from quickroute.model.network import Network
from quickroute.model.profile import Profile
from quickroute.model.route import Explanation, Route, Segment, checked_transfers
from quickroute.model.split import Split
from quickroute.model.units import Quantity

if TYPE_CHECKING:
    from quickroute.algorithms.router import Router


class StoredNetwork:
    """Get one from `Client.network`. See `Router` for what each verb means and raises.

    Answers carry the `version` that they are exact for, and changes return the one they made.
    Any verb may also raise ServiceUnavailable.
    """

    def __init__(self, connection: Connection, name: str, method: str) -> None:
        self.name = name
        self._connection, self._method = connection, method
        self._path = f"/v1/networks/{segment(name)}"
        self._local: tuple[object, Router] | None = None

    def __repr__(self) -> str:
        return f"<StoredNetwork {self.name!r} at {self._connection.url}>"

    @property
    def network(self) -> Network:
        """The whole network as it now stands, with its import report. Each use downloads it."""
        response = self._connection.send("GET", f"{self._path}/export", {"format": "document"})
        return decode_network(response.content, f"@{self.name}")

    def info(self) -> NetworkDetail:
        """Its version, counts, index, import report, and what Cypher edits have put out of use."""
        return NetworkDetail(**self._connection.call("GET", self._path))

    def history(self, *, before: int | None = None, limit: int = 50) -> list[HistoryEntry]:
        """The newest changes, or the newest that are older than version `before`."""
        paging = {"before": before, "limit": limit}
        page = self._connection.call("GET", f"{self._path}/changes", paging)
        return [HistoryEntry(**item) for item in page["items"]]

    def prepare(self) -> None:
        """Wait until the workers have indexed the network, if it is worth an index."""
        if self.info().index.state not in ("ready", "behind", "none"):
            self._job("preprocess")

    def route(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
        window: Quantity | None = None,
    ) -> Route:
        """The route that moves `size` soonest."""
        question = self._question((source, target), avoid_nodes, avoid_links)
        return Route.from_json(self._ask("route", question, size=size, window=window))

    def routes(
        self,
        transfers: Iterable[tuple[NodeId, NodeId, Quantity]],
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
    ) -> list[Route | None]:
        """The route of each (source, target, size), or None. Many transfers make a job."""
        rows = [
            {"source": _node(source), "target": _node(target), "size": str(size)}
            for source, target, size in checked_transfers(transfers)
        ]
        question = {"transfers": rows, "method": self._method} | _avoided(avoid_nodes, avoid_links)
        try:
            answer = self._connection.call("POST", f"{self._path}/routes", json=question)
        except TooLarge:
            answer = self._job("routes", **question)
        stamp, routes = {"version": answer["version"]}, list[Route | None]()
        for number, entry in enumerate(answer["routes"], 1):
            error = error_of(entry["error"]) if "error" in entry else None
            if isinstance(error, InputError):
                raise InputError(f"Transfer {number}: {error}")
            routes.append(None if error else Route.from_json(entry | stamp))
        return routes

    def explain(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
        window: Quantity | None = None,
    ) -> Explanation:
        """The route with each link's values, beside the lowest-delay path and the widest."""
        question = self._question((source, target), avoid_nodes, avoid_links)
        answer = self._ask("route", question, size=size, window=window, explain=True)
        return Explanation.from_json(answer)

    def profile(
        self,
        source: NodeId,
        target: NodeId,
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
        window: Quantity | None = None,
    ) -> Profile:
        """The best route for every size. Each use asks again, so it follows anyone's changes."""
        question = self._question((source, target), avoid_nodes, avoid_links)

        def current() -> list[Segment]:
            answer = self._ask("profile", question, window=window)
            return [Segment.from_json(entry) for entry in answer["segments"]]

        current()
        return Profile(current)

    def times(
        self,
        sources: Iterable[NodeId] | None,
        targets: Iterable[NodeId] | None,
        size: Quantity,
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
    ) -> Floats:
        """The matrix of times. A large one is worked out here, on a copy of the network."""
        rows, columns = (None if names is None else _nodes(names) for names in (sources, targets))
        avoid = _avoided(avoid_nodes, avoid_links)
        question = {"sources": rows, "targets": columns, "size": str(size), "method": self._method}
        try:
            answer = self._connection.call("POST", f"{self._path}/matrix", json=question | avoid)
        except TooLarge:
            return self._copy().times(rows, columns, size, **avoid)
        times = np.array(answer["times"], np.float64)  # null becomes NaN
        times[np.isnan(times)] = np.inf
        return times.reshape(len(answer["sources"]), len(answer["targets"]))

    def alternatives(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        k: int = 3,
        *,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
    ) -> list[Route]:
        """The `k` quickest loopless routes, quickest first."""
        question = self._question((source, target), avoid_nodes, avoid_links)
        answer = self._ask("alternatives", question, size=size, k=k)
        return [Route.from_json(route) for route in answer["routes"]]

    def backup(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        *,
        disjoint: str = "link",
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
    ) -> Route:
        """The quickest route that shares no "link", "node" or "risk" group with the quickest."""
        question = self._question((source, target), avoid_nodes, avoid_links)
        return Route.from_json(self._ask("backup", question, size=size, disjoint=disjoint))

    def split(
        self,
        source: NodeId,
        target: NodeId,
        size: Quantity,
        model: str = "paced",
        *,
        deadline: Quantity | None = None,
        time_limit: float = 10.0,
        avoid_nodes: Iterable[NodeId] = (),
        avoid_links: Iterable[str] = (),
    ) -> Split:
        """The quickest way to send `size` over several paths. A long `time_limit` makes a job."""
        question = self._question((source, target), avoid_nodes, avoid_links) | {
            "size": str(size),
            "model": model,
            "deadline": None if deadline is None else str(deadline),
            "time_limit": str(time_limit),
        }
        try:
            return Split.from_json(self._ask("split", question))
        except TooLarge:
            return Split.from_json(self._job("split", **question))

    def hammocks(self) -> list[Hammock]:
        """The network's hammock decomposition."""
        return [Hammock.from_json(piece) for piece in self._ask("hammocks", {})["hammocks"]]

    def update(
        self, link: str, capacity: Quantity | None = None, delay: Quantity | None = None
    ) -> int:
        """Change a link's capacity, its delay or both."""
        return self.change([{"op": "update", "link": link, "capacity": capacity, "delay": delay}])

    def remove(self, link: str) -> int:
        """Take a link out of the network. Its nodes stay."""
        return self.change([{"op": "remove", "link": link}])

    def restore(self, link: str) -> int:
        """Put a removed link back as it was."""
        return self.change([{"op": "restore", "link": link}])

    def add(
        self,
        link: str,
        source: NodeId,
        target: NodeId,
        capacity: Quantity,
        delay: Quantity,
        directed: bool = False,
    ) -> int:
        """Add a link, and either end that is not yet a node."""
        ends = {"source": _node(source), "target": _node(target), "directed": bool(directed)}
        return self.change(
            [{"op": "add", "link": link, "capacity": capacity, "delay": delay} | ends]
        )

    def change(
        self,
        changes: Iterable[Mapping[str, Any]],
        *,
        expected_version: int | None = None,
        idempotency_key: str | None = None,
    ) -> int:
        """Apply changes such as `{"op": "remove", "link": "l7"}` as one version, or not at all.

        Raises Conflict if the network is not at `expected_version`. A repeat with the same
        `idempotency_key` changes nothing more, and returns the same version.
        """
        batch = {"changes": [*map(_sendable, changes)], "expected_version": expected_version}
        path = f"{self._path}/changes"
        return int(self._connection.call("POST", path, key=idempotency_key, json=batch)["version"])

    def _question(
        self, ends: tuple[NodeId, NodeId], nodes: Iterable[NodeId], links: Iterable[str]
    ) -> dict[str, Any]:
        pair = {"source": _node(ends[0]), "target": _node(ends[1])}
        return pair | _avoided(nodes, links) | {"method": self._method}

    def _ask(self, verb: str, question: Mapping[str, Any], **more: Any) -> Any:
        return self._connection.call("GET", f"{self._path}/{verb}", {**question, **more})

    def _job(self, kind: str, **parameters: Any) -> Any:
        request = {"kind": kind, "network": self.name} | parameters
        accepted = self._connection.call("POST", "/v1/jobs", json=request)
        return self._connection.wait(accepted["id"]).result

    def _copy(self) -> "Router":
        from quickroute.algorithms.router import Router

        info = self.info()
        if self._local is None or self._local[0] != (info.created, info.version):
            self._local = (info.created, info.version), Router(self.network, self._method)
        return self._local[1]


def _node(name: Any) -> Any:
    return int(name) if isinstance(name, Integral) and not isinstance(name, bool) else name


def _nodes(names: Any) -> list[Any]:
    several = isinstance(names, Iterable) and not isinstance(names, str)
    return [_node(name) for name in (names if several else [names])]


def _avoided(nodes: Iterable[NodeId], links: Iterable[str]) -> dict[str, Any]:
    return {"avoid_nodes": _nodes(nodes), "avoid_links": [str(link) for link in _nodes(links)]}


def _sendable(change: Mapping[str, Any]) -> dict[str, Any]:
    """Amounts go as text, because JSON has no infinity."""
    given = {name: _node(value) for name, value in change.items() if value is not None}
    return given | {name: str(given[name]) for name in ("capacity", "delay") if name in given}
