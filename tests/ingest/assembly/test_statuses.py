"""What is down, which way links run, what cannot be right, and --strict."""

import json

import pytest

from tests.ingest.samples import CSV, ietf, ietf_link, load, refusal, warnings, workbook


def with_column(header, *cells, **options):
    rows = [f'n{at},n{at + 1},10G,1ms,"{cell}"' for at, cell in enumerate(cells)]
    return load("\n".join([f"from,to,speed,delay,{header}", *rows]), **options)


def up(network):
    return [bool(capacity) for capacity in network.capacity]


@pytest.mark.parametrize(
    ("header", "working", "other"),
    [
        ("Status", "In Service", "Pending disconnect"),
        ("Status", "\uff35\uff30", "Withdrawn"),
        ("Status", "up/up", "up/down"),
        ("Status", "Live", "Not yet live"),
        ("status", "connected", "notconnect"),
        ("Admin State", "Enabled", "Uninstalled"),
        ("ifOperStatus", "1", "0"),
        ("Lifecycle", "Production", "Retired"),
        ("Provisioning status", "Active", "Cancelled"),
        ("Oper", "up", "down"),
        ("Link", "up", "down"),
        ("Situation", "Live", "Ceased"),
        ("In Service?", "Y", "N"),
        ("is_active", "TRUE", "FALSE"),
        ("Link up", "yes", "no"),
        ("Disabled", "no", "yes"),
        ("Decommissioned", "", "x"),
        ("Out of service", "0", "1"),
    ],
)
def test_statuses_that_are_understood(header, working, other):
    network = with_column(header, working, other, strict=True)
    assert up(network) == [True, False]
    assert network.report["warnings"] == ["By its status, no route uses 1 link (line 3)."]


def test_an_unknown_status_is_down_beside_a_known_one_until_it_is_named():
    network = with_column("Status", "Active", "Handed over", "Handed back")
    assert up(network) == [True, False, False]
    assert '"Handed back", "Handed over" under "Status"' in warnings(network)
    assert "--up" in warnings(network)
    named = with_column(
        "Status", "Active", "Handed over", "Maintenance", up="handed over,maintenance"
    )
    assert (up(named), warnings(named)) == ([True] * 3, "")


def test_a_status_that_may_well_be_up_is_up_and_named():
    for cells, says in [
        (("Grün", "Rot"), '"Grün", "Rot"'),
        (("Active", "Active (protected)"), '"Active (protected)"'),
        (("Active", ""), 'no status under "Status", I take 1 link (line 3)'),
    ]:
        network = with_column("Status", *cells)
        assert (up(network), says in warnings(network)) == ([True, True], True)
    assert up(with_column("Status", "Grün", "Rot", up=["Grün"])) == [True, False]


def test_what_has_no_tick_is_down():
    network = with_column("Live", "✓", "")
    assert (up(network), "to be down" in warnings(network)) == ([True, False], True)


def test_any_one_status_that_says_down_wins():
    text = "from,to,bw,delay,Admin status,Oper status,Enabled\n"
    text += "A,B,1,1,up,up,y\nA,B,1,1,down,up,y\nA,B,1,1,up,down,y\nA,B,1,1,up,up,n\n"
    assert up(load(text)) == [True, False, False, False]
    assert up(load(text, map=["status="])) == [True] * 4


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Cease date", ("", "2020-03-01")), ("Notes", ("new optics", "ceased last May"))],
)
def test_a_column_that_hints_at_a_status_is_named_and_can_be_mapped(header, cells):
    network = with_column(header, *cells)
    assert up(network) == [True, True]
    assert f'--map status="{header}"' in warnings(network)
    assert up(with_column(header, *cells, map={"status": header})) == [True, False]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("State", ("IN", "TX")),
        ("Billing status", ("Active", "Pending")),
        ("Encryption", ("enabled", "disabled")),
        ("Protected", ("yes", "no")),
        ("Live date", ("2020-01-01", "2021-01-01")),
        ("Notes", ("down the A1", "test results filed")),
    ],
)
def test_other_columns_are_no_status(header, cells):
    network = with_column(header, *cells)
    assert (up(network), warnings(network)) == ([True, True], "")


def test_a_node_that_is_down_takes_its_links_down():
    edges = [{"source": a, "target": b, "bw": 1, "delay": 1} for a, b in ("AB", "BC", "CA")]
    nodes = [{"id": "A", "state": "Texas"}, {"id": "B", "enabled": False}, {"id": "C"}]
    rows = [["from", "to", "bw", "delay"], *([a, b, 1, 1] for a, b in ("AB", "BC", "CA"))]
    sites = [["Region", "Site", "Status"], ["x", "A", "Active"], ["x", "B", "Retired"]]
    document = json.loads(ietf(n=[ietf_link(*ends, 1, 1) for ends in ("AB", "BC", "CA")]))
    states = {"A": "up", "B": "maintenance", "C": "up"}
    document["ietf-network:networks"]["network"][0]["node"] = [
        {"node-id": id, "te": {"oper-status": state}} for id, state in states.items()
    ]
    for data in (
        json.dumps({"nodes": nodes, "links": edges}),
        workbook(links=rows, sites=sites),
        json.dumps(document),
    ):
        network = load(data)
        assert up(network) == [False, False, True]
        assert 'no route uses the links of 1 node ("B")' in warnings(network)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("One-way", ("Y", "N")),
        ("Bidirectional", ("no", "yes")),
        ("Direction", ("A->Z", "A<->Z")),
        ("Direction", ("forward", "both")),
        ("Duplex", ("no", "yes")),
        ("Flow", ("->", "<->")),
        ("reverse_speed", ("-1", "10G")),
        ("Kind", ("Unidirectional", "Bidirectional")),
    ],
)
def test_columns_that_give_a_direction(header, cells):
    network = with_column(header, *cells)
    assert (network.directed.tolist(), warnings(network)) == ([True, False], "")


def test_a_link_that_runs_backward_is_turned_with_its_ports():
    network = load("A end,Z end,bw,delay,A port,Direction\nA,B,1,1,e1,Z to A\n")
    assert (network.links, network.link_attributes["B-A"]) == (["B-A"], {"target_interface": "e1"})


def test_a_two_way_street_that_is_listed_each_way_is_not_doubled():
    text = "u,v,bw,delay,oneway\nA,B,1,1,False\nB,A,1,1,False\nB,C,1,1,False\n"
    assert load(text, directed=True).directed.tolist() == [True, True, False]


def test_head_is_the_source_of_a_tunnel_and_the_target_of_an_arc():
    row = ",bw,delay\nA,B,1,1\n"
    assert load("Headend router,Tailend router" + row, directed=True).links == ["A-B"]
    assert load("tail,head" + row, directed=True).links == ["A-B"]
    assert 'from "tail" to "head"' in warnings(load("head,tail" + row, directed=True))


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ("A,D,10G,12s,,,,", "1 link (line 4) is seconds long"),
        ("A,D,10Mbps,1ms,,,,", "1 link (line 4) is far from all the others"),
        ("A,D,10000Gbps,1ms,,,,", "1 link (line 4) is far from all the others"),
        ("A,D,10G,3ms,51.5,-0.1,40.7,-74", "1 link (line 4) is less than light needs"),
        ("A,D,10G,,51.5,-0.1,0,0", 'coordinates 0,0 of "D"'),
        ("A,D,100Mbps,28ms,51.5,-0.1,40.7,-74", None),
    ],
)
def test_values_that_cannot_be_right(row, says):
    network = load(CSV.replace("delay", "delay,a_lat,a_lon,z_lat,z_lon") + row)
    assert says in warnings(network) if says else not warnings(network)


def test_strict_stops_at_assumptions_and_not_at_what_was_asked_for():
    text = "from,to,speed,rtt_ms,status\nA,B,,4,Active\nB,C,1G,4,Gold\n"
    message = refusal(text, default_capacity="1G", strict=True)
    assert all(part in message for part in ("--strict", '"Gold"', "half of the round-trip"))
    assert "default" not in message
    network = load(text, default_capacity="1G", strict=True, up="Gold", map=["rtt=rtt_ms"])
    assert network.delay.tolist() == [0.002, 0.002]
