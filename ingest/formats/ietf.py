"""RFC 8345 topologies in JSON, with the values that RFC 8795 or OpenROADM adds to a link."""

from typing import Any

from quickroute.ingest.common import cells
from quickroute.ingest.common.documents import children, dig, records
from quickroute.ingest.common.draft import Column, Draft, listed, quoted
from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.common.speeds import speed
from quickroute.ingest.common.states import Status, status
from quickroute.model.errors import InputError

Record = dict[str, Any]

_STATES = ("oper-status", "admin-status", "operational-state", "administrative-state")


def _unprefixed(value: Any) -> Any:
    """The document without module names in its keys, which writers put in or leave out at will."""
    if isinstance(value, list):
        return [_unprefixed(each) for each in value]
    if not isinstance(value, dict):
        return value
    return {
        key.rpartition(":")[2]: _unprefixed(each)
        for key, each in value.items()
        if not key.startswith("//")
    }


def networks_in(document: Any) -> list[Record]:
    """The RFC 8345 networks of a JSON document, which may well have none."""
    if not isinstance(document, dict):
        return []
    if "network-id" in document:
        return [_unprefixed(document)]
    for key, inner in document.items():
        if key.rpartition(":")[2] in ("data", "networks", "network") and not key.startswith("//"):
            each = inner if isinstance(inner, list) else [inner]
            if found := [network for part in each for network in networks_in(part)]:
                return found
    return []


def _number(value: Any) -> float | None:
    """A number, which YANG may write as text: decimal, hex, or a hex float such as 0x1p10."""
    if not isinstance(value, str):
        return cells.as_float(value)
    try:
        return float.fromhex(value) if value.lower().startswith("0x") else float(value)
    except (ValueError, OverflowError):
        return None


def _capacity(link: Record, engineering: Any) -> Any:
    """Bit/s; None if it is not given. What is no number stays in a list, for assembly to refuse."""
    bandwidth = dig(engineering, "max-link-bandwidth", "te-bandwidth")
    for value, factor in (
        (dig(bandwidth, "generic"), 8),
        (None if isinstance(bandwidth, dict) else bandwidth, 8),
        (dig(bandwidth, "eth-bandwidth"), 1e3),
        (link.get("available-bandwidth"), 1e6),
    ):
        if value is not None:
            number = _number(value)
            return [value] if number is None else number * factor
    total = 0.0
    for channels in children(dig(bandwidth, "odulist") or dig(bandwidth, "otn", "odulist")):
        rate = speed(str(dig(channels, "odu-type")).rpartition(":")[2])
        # The list gives other ways to fill one link, such as 1 ODU4 or 10 ODU2, and not a sum.
        total = max(total, (rate or 0) * (_number(dig(channels, "number")) or 0))
    return total or None


def _delay(link: Record, engineering: Any) -> Any:
    delay = dig(engineering, "te-delay-metric")
    if delay is None:
        delay = dig(engineering, "performance-metrics-one-way", "one-way-delay")
    if delay is None and (
        both := _number(dig(engineering, "performance-metrics-two-way", "two-way-delay"))
    ):
        delay = both / 2
    if delay is None:
        return link.get("link-latency")  # OpenROADM's, whose unit is for the caller to give
    return f"{delay} us" if str(delay)[-1:].isdigit() else delay


def _statuses(record: Any) -> dict[str, Any]:
    """The states of a link, a node or a termination point."""
    engineering = dig(record, "te")
    inner = (dig(engineering, f"te-{kind}-attributes") for kind in ("link", "node"))
    parts = [part for part in (record, engineering, *inner) if isinstance(part, dict)]
    return {key: part[key] for part in parts for key in _STATES if key in part}


def _chosen(draft: Draft, networks: list[Record], wanted: str | None) -> Record:
    names = listed([quoted(network["network-id"]) for network in networks], most=20)
    if wanted is not None:
        fitting = [network for network in networks if str(network["network-id"]) == wanted]
    else:
        fitting = [network for network in networks if network.get("link")]
    if len(fitting) == 1:
        return fitting[0]
    if not fitting and wanted is None:
        raise InputError(f"{draft.name} holds no routable network: it has no RFC 8345 links.")
    raise InputError(f"{draft.name} holds the networks {names}. Choose one with --sheet.")


def fill_ietf(draft: Draft, networks: list[Record], options: ReadOptions) -> None:
    network = _chosen(draft, networks, options.sheet)
    draft.details["sheet"] = cells.as_text(network["network-id"])
    draft.directed = True
    draft.units = {"capacity": "bit/s"}
    closed: set[tuple[str, str]] = set()
    for node in records(draft.name, network.get("node"), "node"):
        if id := cells.as_text(node.get("node-id")):
            label = cells.as_text(dig(node, "te", "te-node-attributes", "name"))
            x, y = (
                _number(dig(node, "te", "geolocation", axis)) for axis in ("longitude", "latitude")
            )
            draft.add_node(id, label=label, longitude=x, latitude=y, statuses=_statuses(node))
            for point in children(node.get("termination-point")):
                if Status.DOWN in map(status, _statuses(point).values()):
                    closed.add((id, cells.as_text(dig(point, "tp-id"))))
    reasons: set[str] = set()
    worst, unknown = Column(), []
    for number, link in enumerate(records(draft.name, network.get("link"), "link"), 1):
        engineering = dig(link, "te", "te-link-attributes")
        states = sorted(map(cells.as_text, _statuses(link).values()), key=status)
        reasons.update(state for state in states if status(state) == Status.DOWN)
        ends = [
            (
                cells.as_text(dig(link, end, f"{key}-node")),
                cells.as_text(dig(link, end, f"{key}-tp")),
            )
            for end, key in (("source", "source"), ("destination", "dest"))
        ]
        draft.add_link(
            ends[0][0],
            ends[1][0],
            where=f"link {number}",
            id=cells.as_text(link.get("link-id")),
            capacity=_capacity(link, engineering),
            delay=_delay(link, engineering),
            down=not closed.isdisjoint(ends),
            risk_groups=map(cells.as_text, children(dig(engineering, "te-srlgs", "value"))),
        )
        if "unknown" in states and status(states[-1]) != Status.DOWN:
            unknown.append(f"link {number}")
        worst.values.append(states[-1] if states else None)
    draft.links["status:"] = worst
    if reasons := reasons - {"down"}:
        draft.tell(f"A link is down in the state {listed(sorted(map(quoted, reasons)))}.")
    if unknown:
        draft.warnings.append(
            f'I take a link whose state is "unknown" to be up: {listed(unknown)}.'
        )
