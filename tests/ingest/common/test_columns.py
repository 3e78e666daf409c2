"""A column's role comes from its header, its unit and its values together."""

import pytest

from tests.ingest.samples import FILES, load, refusal, values, warnings


def link(header, row, **options):
    return load(f"A end,Z end,{header}\nA,B,{row}\n", **options)


@pytest.mark.parametrize(
    "ends",
    [
        "Near Site,Far Site",
        "A Building,B Building",
        "from_zone,to_zone",
        "Colo1,Colo2",
        "Ingress PE,Egress PE",
        "Hostname,Neighbor",
        "Device,Remote Device",
    ],
)
def test_ends_are_a_pair_of_headers(ends):
    network = load(f"Ref,{ends},Speed,Latency\n7,X,Y,1G,1ms\n", directed=True)
    assert (network.links, warnings(network)) == (["X-Y"], "")


def test_a_header_that_goes_with_no_other_is_no_end():
    network = link("Start,End,Peer,Gbps,ms", "2020-01-01,2023-01-01,AS1,1,1")
    assert (network.nodes, warnings(network)) == (["A", "B"], "")


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Lead time (weeks)", "6"),
        ("Lead Time", "45 days"),
        ("Peak Out (Mbps)", "800"),
        ("Avg In (Gbps)", "2"),
        ("Rate (USD)", "1200"),
        ("Jitter (ms)", "0.2"),
        ("Patch", "3m"),
        ("Ref", "E1"),
        ("Fibre count", "96"),
        ("Qty", "1"),
    ],
)
def test_harmless_columns_are_not_read_and_not_named(header, cell):
    network = link(header, cell, default_capacity="1G", default_delay="1ms", strict=True)
    assert values(network) == [1e9, 0.001]


@pytest.mark.parametrize(
    ("header", "cell", "role"),
    [
        ("Burst (Mbps)", "500", "capacity"),
        ("Usable bandwidth", "5G", "capacity"),
        ("Max latency (ms)", "9", "delay"),
        ("SLA", "9 ms", "delay"),
        ("LAG members", "4", "members"),
        ("Units", "4", "members"),
        ("Mode", "simplex", "directed"),
        ("Billing status", "Ceased", "status"),
        ("Direction", "East", "directed"),
        ("Phase", "Wave 3", "status"),
    ],
)
def test_an_unread_column_that_may_matter_is_named_with_its_flag(header, cell, role):
    network = link(f"Bandwidth,Latency,{header}", f"10G,1ms,{cell}")
    assert values(network) == [1e10, 0.001]
    assert f'--map {role}="{header}"' in warnings(network)
    decided = {role: {"capacity": "Bandwidth", "delay": "Latency"}.get(role, "")}
    assert not warnings(link(f"Bandwidth,Latency,{header}", f"10G,1ms,{cell}", map=decided))


def test_a_column_stands_in_for_a_missing_one_if_its_values_or_unit_agree():
    network = link("Product,Carrier RTT figure (ms)", "100GE,8")
    assert values(network) == [1e11, 0.004]
    assert 'I read "Product" as the capacity' in warnings(network)
    assert '--map delay="SLA (ms)"' in refusal("from,to,speed,SLA (ms)\nA,B,1G,8\n")


def test_a_rate_that_adds_nothing_is_harmless():
    header = "Bandwidth (Gbps),Latency,Product,A port type"
    assert not warnings(link(header, "10,1ms,10G wave,100GBASE-LR4"))
    assert '"A port type" is not read' in warnings(link(header, "10,1ms,10G wave,1000BASE-T"))


def test_a_remark_that_limits_a_link_is_named():
    assert '"policed at 500M"' in warnings(link("Speed,Latency,Notes", "1G,1ms,policed at 500M"))


def test_a_column_with_no_header_is_judged_by_its_values():
    assert "Column 5 is not read" in warnings(link("Speed,Latency,", "10G,1ms,2G"))


def test_lead_time_with_no_rival_is_still_a_delay():
    assert values(link("capacity,lead_time", "5,3")) == [5, 3]


def test_a_bracket_that_is_not_understood_is_named():
    network = link("Speed,Latency (there and back)", "1G,8", delay_unit="ms")
    assert '"there and back"' in warnings(network)
    assert values(link("Speed,Two-way delay (ms)", "1G,8")) == [1e9, 0.004]


@pytest.mark.parametrize(
    ("header", "row", "gigabits"),
    [
        ("Speed,CIR (Mbps)", "10G,500", 0.5),
        ("Speed,CIR (Mbps)", "10G,", 10),
        ("Speed,CIR (Mbps)", "10G,0", 10),
        ("Speed,CIR (Mbps)", ",500", 0.5),
        ("Speed,Contracted bandwidth", "1G,2G", 1),
        ("Download (Mbps),Upload (Mbps)", "900,100", 0.1),
        ("Speed,Policed at,Upstream speed", "10G,2G,3G", 2),
        ("Speed,Upstream", "10G,Telia", 10),
        ("Port speed,Quantity", "10G,4", 40),
        ("Port speed,Quantity", "4x10G,4", 40),
        ("Speed", "10GE (2 Gbps commit)", 2),
        ("A speed,Z speed", "10G,1G", 1),
        ("Product,Avg throughput (Mbps)", "10GE,450", 10),
        ("Size (Gbps),Rx (Mbps)", "10,450", 10),
        ("Speed", "400 Gig wavelength", 400),
    ],
)
def test_what_decides_a_capacity(header, row, gigabits):
    assert link(f"{header},ms", f"{row},1").capacity[0] == gigabits * 1e9


def test_doubts_about_a_rate_are_named():
    assert '"burstable" is no rate' in warnings(link("Speed,CIR,ms", "1G,burstable,1"))
    assert '"10G shared" as 10 Gbit/s' in warnings(link("Speed,ms", "10G shared,1"))
    assert "no unit I know" in refusal("from,to,speed,ms\nA,B,10G or 1G,1\n")


def test_a_header_that_repeats_is_read_once():
    assert not warnings(link("Gbps,ms,Gbps,ms", "1,2,,2"))
    assert 'called "ms" differ' in warnings(link("Gbps,ms,Gbps,ms", "1,2,1,3"))


@pytest.mark.parametrize("name", ["tntp", "repetita", "sndlib", "ietf"])
def test_a_map_that_the_format_cannot_follow_is_an_error(name):
    assert '--map capacity="toll" cannot be followed' in refusal(FILES[name], map=["capacity=toll"])


def test_any_format_can_ignore_a_role():
    assert load(FILES["repetita"], map=["id="]).links == ["A-B", "B-C"]
