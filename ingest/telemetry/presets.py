"""PromQL for the common exporters. `$window` stands for the span that a rate is taken over."""

from typing import NamedTuple


class Queries(NamedTuple):
    """Each gives a series for an interface. None is a quantity that is not measured."""

    node_label: str
    interface_label: str
    load: str | None = None
    """Bit/s sent."""
    received: str | None = None
    """Bit/s received, which stands in for the load of a far end that has no series."""
    state: str | None = None
    """1 for up, and 0 for down."""
    speed: str | None = None
    """Bit/s."""
    delay: str | None = None
    """Seconds, one way."""


def _bits_per_second(octets: str) -> str:
    """Both functions allow for counter resets.

    `rate` divides by the whole window, so it reads low for a series that starts or stops inside
    it. It is used only if both edges of the window have samples.
    """
    edges = f"count_over_time({octets}[$edge]) and count_over_time({octets}[$edge] offset $rest)"
    return f"8 * ((rate({octets}[$window]) and {edges}) or irate({octets}[$window]))"


def over(query: str, window: float) -> str:
    """The query for a window of this many seconds."""
    for name, share in (("$window", 1.0), ("$edge", 0.2), ("$rest", 0.8)):
        query = query.replace(name, f"{round(1000 * window * share)}ms")
    return query


def _openconfig(leaf: str, *matchers: str) -> str:
    """gNMIc may put a prefix and the subscription's name before the path."""
    return "{" + ",".join([f'__name__=~".*interfaces_interface_state_{leaf}"', *matchers]) + "}"


PRESETS = {
    "snmp": Queries(
        "instance",
        "ifName",
        load=_bits_per_second("ifHCOutOctets"),
        received=_bits_per_second("ifHCInOctets"),
        state="(ifOperStatus != 4) == bool 1",  # 4 is unknown
        speed="ifHighSpeed * 1e6",
    ),
    "node": Queries(
        "instance",
        "device",
        load=_bits_per_second("node_network_transmit_bytes_total"),
        received=_bits_per_second("node_network_receive_bytes_total"),
        # A working tunnel has the state "unknown", for which node_network_up is 0.
        state='node_network_up unless on(instance, device) node_network_info{operstate="unknown"}',
        speed="node_network_speed_bytes * 8",
    ),
    "gnmic": Queries(
        "source",
        "interface_name",
        load=_bits_per_second(_openconfig("counters_out_octets")),
        received=_bits_per_second(_openconfig("counters_in_octets")),
        state=_openconfig("oper_status", 'oper_status="UP"')
        + " or 0 * "
        + _openconfig("oper_status", 'oper_status=~".+"', 'oper_status!~"UP|UNKNOWN"'),
    ),
}
