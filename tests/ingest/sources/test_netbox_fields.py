"""Custom fields as capacities, delays, lengths, risk groups and metrics."""

import pytest

from quickroute.model.errors import InputError
from quickroute.store.live_sources import read_netbox
from tests.ingest.sources.netbox_server import TOKEN
from tests.oracle import close_to

KM = 5e-6


@pytest.fixture
def read(netbox):
    """Reads one link over two circuits, of 400 and 600 km, whose parts have the given fields."""
    sites = [netbox.site(name, 50, n) for n, name in enumerate("abc")]
    ports = [netbox.interface(netbox.device(site["name"], site)) for site in sites[::2]]
    one, two = netbox.circuit("ONE", *sites[:2], 400), netbox.circuit("TWO", *sites[1:], 600)
    cable = netbox.cable(ports[0], one[0], 0)
    netbox.cable(one[1], two[0], 0)
    netbox.cable(two[1], ports[1], 0)
    first, second = netbox.lists["circuits/circuits"]
    parts = {"first": first, "second": second, "cable": cable, "port": ports[0]}

    def reading(fields, **options):
        for name, values in fields.items():
            parts[name]["custom_fields"] = values
        return read_netbox(netbox.url, TOKEN, **options)

    return reading


@pytest.mark.parametrize(
    ("fields", "options", "seconds", "estimated"),
    [
        ({"first": {"d_ms": 3}, "second": {"d_ms": 4.5}}, {"map": "delay=d_ms"}, 0.0075, False),
        ({"first": {"d_ms": 3}, "second": {"d_ms": 0}}, {"map": "delay=d_ms"}, 0.006, True),
        ({"first": {"d": "3 ms"}, "port": {"d": "9ms"}}, {"map": "delay=d"}, 0.009, False),
        ({"port": {"ping": 8000}}, {"map": "rtt=ping", "delay_unit": "us"}, 0.004, False),
        ({"first": {"route_km": 700}}, {"map": "length=route_km"}, 1300 * KM, True),
        ({"port": {"far": 1000}}, {"map": "length=far", "length_unit": "mi"}, 1609.344 * KM, True),
    ],
)
def test_a_delay(read, fields, options, seconds, estimated):
    network = read(fields, **options)
    assert network.delay.tolist() == close_to([seconds])
    assert bool(network.estimated[0] & 2) == estimated


def test_a_measurement_that_cannot_be_used_is_named(netbox, read):
    netbox.lists["circuits/circuits"][1]["distance"] = None
    network = read({"first": {"d_ms": 3}}, map="delay=d_ms")
    assert any("measured delay is not used" in it for it in network.report["warnings"])


def test_a_capacity_is_one_more_limit(read):
    fields = {"first": {"cir_mbps": 500}, "second": {"cir_mbps": {"value": "200G", "label": "x"}}}
    network = read(fields, map="capacity=cir_mbps")
    assert network.capacity.tolist() == [5e8]
    assert "unrated_circuits" not in network.report


def test_risk_groups_and_a_metric(read):
    fields = {"first": {"duct": "north, tunnel"}, "cable": {"duct": ["hall"]}, "port": {"cost": 30}}
    network = read(fields, map={"srlg": "duct", "metric": "cost"})
    assert network.risk_groups == {"a:et0--c:et0": ("hall", "north", "tunnel")}
    assert network.link_attributes["a:et0--c:et0"]["metric"] == 30


def test_only_a_filled_field_that_looks_like_a_figure_gets_a_hint(read):
    def hints(**options):
        fields = {"rtt_ms": 9, "circle": 5, "lead_time": 30, "bandwidth": None, "low_latency": True}
        warnings = read({"first": fields}, **options).report["warnings"]
        return [it for it in warnings if "custom field" in it]

    (hint,) = hints()
    assert "--map rtt=rtt_ms" in hint
    assert hints(map="rtt=") == hints(map="rtt=rtt_ms") == []


@pytest.mark.parametrize(
    ("value", "mapping", "message"),
    [
        (3, "delay=d", 'carrier:ONE: d "3" has no unit I know.*--delay-unit ms'),
        ("soon", "delay=d", 'carrier:ONE: d "soon" is not a number'),
        ("-3 ms", "delay=d", "is negative"),
        (3, "delay=other", 'no custom field "other". They have d'),
        (3, "source=d", "--map source does not apply to a NetBox source"),
    ],
)
def test_a_field_that_cannot_be_read_is_an_error(read, value, mapping, message):
    with pytest.raises(InputError, match=message):
        read({"first": {"d": value}}, map=mapping)
