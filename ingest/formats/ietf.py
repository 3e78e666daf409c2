"""RFC 8345 topologies in JSON, with the values that RFC 8795 or OpenROADM adds to a link."""

from typing import Any

from quickroute.ingest.common import cells
from quickroute.ingest.common.documents import children, dig, records
from quickroute.ingest.common.draft import Draft, listed, quoted
from quickroute.ingest.common.options import ReadOptions
from quickroute.ingest.common.speeds import speed
from quickroute.model.errors import InputError

Record = dict[str, Any]

_DOWN = ("down", "maintenance", "outOfService")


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
        return link.get("link-latency")  # OpenROADM's, whose unit is for the caller to give
    return f"{delay} us" if str(delay)[-1:].isdigit() else delay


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
    for node in records(draft.name, network.get("node"), "node"):
        if id := cells.as_text(node.get("node-id")):
            label = cells.as_text(dig(node, "te", "te-node-attributes", "name"))
            x, y = (
                _number(dig(node, "te", "geolocation", axis)) for axis in ("longitude", "latitude")
            )
            draft.add_node(id, label=label, longitude=x, latitude=y)
    for number, link in enumerate(records(draft.name, network.get("link"), "link"), 1):
        engineering = dig(link, "te", "te-link-attributes")
        states = [dig(link, "te", "oper-status"), dig(engineering, "admin-status")]
        states += [link.get("operational-state"), link.get("administrative-state")]
        draft.add_link(
            cells.as_text(dig(link, "source", "source-node")),
            cells.as_text(dig(link, "destination", "dest-node")),
            where=f"link {number}",
            id=cells.as_text(link.get("link-id")),
            capacity=_capacity(link, engineering),
            delay=_delay(link, engineering),
            down=any(state in _DOWN for state in states),
            risk_groups=map(cells.as_text, children(dig(engineering, "te-srlgs", "value"))),
        )
