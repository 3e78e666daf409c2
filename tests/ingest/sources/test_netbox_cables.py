"""Cables, patch panels, breakouts and other ways by which NetBox joins two devices."""

import math
import random

import pytest

from quickroute.ingest.sources.netbox_runs import type_rate
from quickroute.model.errors import InputError
from tests.ingest.sources.netbox_reading import KM, figures, lease, read, traces, warnings
from tests.ingest.sources.netbox_server import choice
from tests.oracle import close_to, links_of


def test_a_direct_cable_has_the_slower_end_and_needs_no_trace(netbox, routers):
    lon, par, _ = routers
    slow = netbox.interface(par, "10gbase-x-sfpp", speed=1_000_000)
    netbox.cable(slow, netbox.interface(lon, "10gbase-lr"), 400, "km")
    network = read(netbox)
    assert figures(network) == {"lon1:et0--par1:et0": (1e9, 400 * KM)}
    assert not network.unitless
    assert not network.directed.any()
    assert network.report["speeds_from_types"] == 1
    assert not traces(netbox)


@pytest.mark.parametrize(
    ("unit", "kilometres"),
    [("km", 1e3), ("m", 1), ("cm", 0.01), ("mi", 1609.344), ("ft", 0.3048), ("in", 0.0254)],
)
def test_lengths_in_every_unit(netbox, routers, unit, kilometres):
    netbox.cable(netbox.interface(routers[0]), netbox.interface(routers[1]), 1000, unit)
    assert read(netbox).delay[0] == close_to(kilometres * KM)


def test_rates_of_interface_types():
    rates = {
        "100base-tx": 1e8,
        "1000base-t": 1e9,
        "2.5gbase-t": 2.5e9,
        "400gbase-x-qsfpdd": 4e11,
        "1.6tbase-kr8": 1.6e12,
        "sonet-oc192": 9.95328e9,
        "e1": 2.048e6,
        "32gfc-sfp28": 32e9,
        **dict.fromkeys(["5g", "4g", "other", "ieee802.11ax", "xdsl"]),
        "cisco-stackwise-480": 480e9,
        "cisco-stackwise-1t": 1e12,
        **dict.fromkeys(["cisco-flexstack-plus", "juniper-vcp"], math.inf),
    }
    assert {name: type_rate(name) for name in rates} == rates


def test_a_trunk_between_patch_panels_carries_two_links_that_share_its_risk(netbox, routers):
    lon, par, _ = routers
    (near, near_rear), (far, far_rear) = (netbox.panel(d["site"], 2) for d in (lon, par))
    netbox.cable(near_rear, far_rear, 350, "km")
    for position, kind in enumerate(["10gbase-x-sfpp", "40gbase-x-qsfpp"]):
        netbox.cable(netbox.interface(lon, kind), near[position], 100)
        netbox.cable(netbox.interface(par), far[position])
    network = read(netbox)
    assert network.nodes == ["lon1", "par1"]
    assert figures(network) == {
        "lon1:et0--par1:et0": (1e10, 350.1 * KM),
        "lon1:et1--par1:et1": (4e10, 350.1 * KM),
    }
    assert set(network.risk_groups.values()) == {("cable#1",)}
    assert len(network.risk_groups) == network.report["unmeasured_cables"] == 2


def test_a_breakout_cable_gives_a_link_for_each_branch(netbox, routers):
    lon, par, ams = routers
    branches = [netbox.interface(par, "25gbase-x-sfp28")]
    trunk = netbox.interface(lon)
    branches.append(netbox.interface(ams, "25gbase-x-sfp28"))
    netbox.cable(trunk, branches, 3)
    expected = (25e9, 0.003 * KM)
    assert figures(read(netbox)) == {"lon1:et0--par1:et0": expected, "ams1:et0--lon1:et0": expected}


@pytest.mark.parametrize(
    ("branches", "capacities"),
    [((50, 25, 25), [50e9, 25e9, 25e9]), ((100, 100), [50e9, 50e9]), ((100, 10), [50e9, 10e9])],
)
def test_a_breakout_with_no_profile_is_divided_only_if_it_would_exceed_its_port(
    netbox, routers, branches, capacities
):
    ends = [netbox.interface(routers[1], f"{rate}gbase-x") for rate in branches]
    netbox.cable(netbox.interface(routers[0]), ends, 3)
    assert read(netbox).capacity.tolist() == capacities


def test_one_cable_with_two_ports_at_each_end_is_no_breakout(netbox, routers):
    netbox.cable(*([netbox.interface(it), netbox.interface(it)] for it in routers[:2]), 3)
    assert set(read(netbox).capacity) == {1e11}


def patch_cords(netbox, one, other, *kilometres):
    """Links between two devices, each on a fibre of its own between the same two panels."""
    panels = [netbox.device(f"{device['name']}-pp", device["site"]) for device in (one, other)]
    for length in kilometres:
        ports = [netbox.panel(panel["site"], device=panel) for panel in panels]
        netbox.cable(ports[0][1], ports[1][1], length, "km")
        for device, (fronts, _) in zip((one, other), ports, strict=True):
            netbox.cable(netbox.interface(device), fronts[0], 0)


def test_fibres_side_by_side_are_told_apart_by_the_front_ports_or_else_by_traces(netbox, routers):
    patch_cords(netbox, *routers[:2], 400, 700)
    assert read(netbox).delay.tolist() == close_to([400 * KM, 700 * KM])
    assert traces(netbox) == 0
    netbox.before_answer = lambda path: "front-ports" in path and (403, {}, "{}")
    assert read(netbox).delay.tolist() == close_to([400 * KM, 700 * KM])
    assert traces(netbox) == 2


@pytest.mark.parametrize("hidden", ["dcim/cables", "circuits/circuits"])
def test_a_hidden_way_is_not_mistaken_for_the_one_beside_it(netbox, routers, hidden):
    lon, par, _ = routers
    patch_cords(netbox, lon, par, 400)
    panels = netbox.lists["dcim/devices"][-2:]
    (near, near_rear), (far, far_rear) = (netbox.panel(it["site"], device=it) for it in panels)
    netbox.cable(netbox.interface(lon), near[0], 0)
    netbox.cable(netbox.interface(par), far[0], 0)
    a, z = netbox.circuit("A", lon["site"], par["site"], 900)
    netbox.cable(near_rear, a, 0)
    netbox.cable(far_rear, z, 0, status="planned")
    netbox.lists[hidden].pop()
    netbox.before_answer = lambda path: "front-ports" in path and (403, {}, "{}")
    assert [link.id for link in links_of(read(netbox)) if link.capacity] == ["lon1:et0--par1:et0"]


def test_a_trunk_that_a_path_crosses_twice_counts_twice(netbox, routers):
    lon, par, _ = routers
    (near, near_rear), (far, far_rear) = (netbox.panel(d["site"], 2) for d in (lon, par))
    netbox.cable(near_rear, far_rear, 400, "km")
    netbox.cable(netbox.interface(lon), near[0], 0)
    netbox.cable(far[0], near[1], 500, "km")
    netbox.cable(far[1], netbox.interface(par), 0)
    assert read(netbox).delay.tolist() == close_to([1300 * KM])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("withheld", ["nothing", "front-ports"])
def test_paths_patched_at_random_through_trunks_have_their_own_lengths(netbox, seed, withheld):
    draw, site = random.Random(seed), netbox.site("Campus")
    panels = [netbox.device(f"pp{n}", site) for n in range(10)]
    fibres = []
    for _ in range(12):
        positions, length = draw.randint(1, 3), draw.randint(100, 9000)
        ends = [netbox.panel(site, positions, panel) for panel in draw.sample(panels, 2)]
        netbox.cable(ends[0][1], ends[1][1], length)
        fibres += [(near, far, length) for near, far in zip(ends[0][0], ends[1][0], strict=True)]
    draw.shuffle(fibres)
    expected = {}
    while fibres:
        name, metres = len(expected), 0
        port = netbox.interface(netbox.device(f"a{name}", site))
        for _ in range(min(draw.choice([1, 1, 1, 2, 3]), len(fibres))):
            near, far, length = fibres.pop()
            netbox.cable(port, near, 1)
            port, metres = far, metres + length + 1
        netbox.cable(port, netbox.interface(netbox.device(f"b{name}", site)), 0)
        expected[f"a{name}:et0--b{name}:et0"] = (1e11, metres / 1000 * KM)
    netbox.before_answer = lambda path: withheld in path and (403, {}, "{}")
    assert figures(read(netbox)) == expected
    assert withheld != "nothing" or traces(netbox) < len(expected)


def test_a_few_paths_among_many_other_cables_are_traced(netbox, routers):
    lease(netbox, "A", *routers[:2], distance=400)
    for _ in range(30):
        ends = (
            netbox.add(f"dcim/power-{kind}", device=routers[0]) for kind in ("ports", "outlets")
        )
        netbox.cable(*ends)
    assert read(netbox).delay.tolist() == close_to([400.02 * KM])
    assert (traces(netbox), netbox.requests.count("/api/dcim/cables/")) == (1, 1)


def test_a_trace_stops_at_a_bridged_interface(netbox, routers):
    netbox.ignored_fields = ["a_terminations", "b_terminations"]
    lon, par, ams = routers
    lease(netbox, "A", lon, par, distance=400)
    lease(netbox, "B", par, ams, distance=500)
    netbox.lists["dcim/interfaces"][1]["bridge"] = netbox.lists["dcim/interfaces"][2]
    assert read(netbox).delay.tolist() == close_to([400.02 * KM, 500.02 * KM])
    assert traces(netbox) == 2


def test_a_length_of_0_is_real_only_inside_a_site(netbox, routers):
    lon, par, _ = routers
    netbox.cable(netbox.interface(lon), netbox.interface(par), 0)
    lease(netbox, "CROSS", lon, netbox.device("lon2", lon["site"]), distance=0)
    network = read(netbox)
    assert network.delay.tolist() == [pytest.approx(339.5 * KM, rel=0.01), close_to(0.02 * KM)]
    assert "not filled in, on 1 link (lon1:et0--par1:et0)" in warnings(network)


def test_a_length_of_0_stands_where_nothing_else_gives_a_delay(netbox):
    near, far = (netbox.site(name) for name in ("Here", "There"))
    netbox.circuit("ZERO", near, far, 0, commit_rate=10**7)
    network = read(netbox, nodes="sites")
    assert (network.delay.tolist(), network.estimated.tolist()) == ([0], [2])
    assert "rests on a length of 0" in warnings(network)
    assert network.link_attributes == {"carrier:ZERO": {"circuit": "ZERO"}}
    assert read(netbox, nodes="sites", default_delay="2ms").delay.tolist() == [0.002]


def test_members_of_a_virtual_chassis_are_joined_unless_cables_join_them(netbox, routers):
    lon, par, _ = routers
    stack = netbox.add("dcim/virtual-chassis", name="stack")
    places = {"a": lon, "b": lon, "c": lon, "far": par, "off": lon}
    members = {
        name: netbox.device(name, near["site"], virtual_chassis=stack)
        for name, near in places.items()
    }
    members["off"]["status"] = choice("offline")
    for pair in ("ab", "bc"):
        netbox.cable(*(netbox.interface(members[name], "juniper-vcp") for name in pair), 1)
    for name in ("far", "off"):
        netbox.cable(netbox.interface(members[name]), netbox.interface(places[name]), 1)
    joins = {
        link.id.partition(":")[2]: link for link in links_of(read(netbox)) if "chassis" in link.id
    }
    assert {id for id, link in joins.items() if link.capacity} == {"a--far", "b--far", "c--far"}
    assert joins["a--far"].delay == pytest.approx(339.5 * KM, rel=0.01)
    assert joins["a--off"].capacity == 0


def test_a_wireless_link_that_lacks_a_figure_is_named_and_stops_no_read(netbox, routers):
    lon, par, ams = routers
    netbox.radio(lon, par, speed=100_000)
    netbox.radio(lon, ams, distance=300, distance_unit=choice("km"))
    netbox.radio(lon, netbox.device("hut", netbox.site("Hill")), speed=100_000)
    netbox.radio(par, ams, status=choice("planned"))
    network = read(netbox)
    assert network.capacity.tolist() == [1e8, 0]
    assert list(network.report["left_out_names"].values()) == [
        ["ams1:et0--lon1:et1"],
        ["hut:et0--lon1:et2"],
    ]
    assert len(read(netbox, default_capacity="50M", default_delay="1ms").links) == 4
    assert read(netbox, site=["london", "paris"]).report["left_out"] == {}


def test_a_gap_stops_the_read_and_names_the_ways_out(netbox):
    one, other = (netbox.device(name, netbox.site(name)) for name in "ab")
    netbox.cable(netbox.interface(one, "other"), netbox.interface(other, "other"))
    with pytest.raises(InputError, match=r"(?s)a:et0--b:et0.*--default-capacity.*--default-delay"):
        read(netbox)
    filled = read(netbox, default_capacity="1G", default_delay="2ms")
    assert figures(filled) == {"a:et0--b:et0": (1e9, 0.002)}
    netbox.cable(netbox.interface(one), netbox.interface(other), 5)
    assert read(netbox, skip_incomplete=True).links == ["a:et1--b:et1"]
