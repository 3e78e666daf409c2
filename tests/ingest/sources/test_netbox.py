"""What a NetBox's cables and circuits become."""

import pytest

from quickroute.ingest.sources.netbox_runs import type_rate
from quickroute.model.errors import InputError
from quickroute.store.live_sources import read_netbox
from tests.ingest.sources.netbox_server import TOKEN
from tests.oracle import close_to, links_of, quickest_time

KM = 5e-6


def read(netbox, **options):
    return read_netbox(netbox.url, TOKEN, **options)


def figures(network):
    return {link.id: (link.capacity, close_to(link.delay)) for link in links_of(network)}


@pytest.fixture
def routers(netbox):
    """lon1, par1 and ams1, each in its city."""
    cities = {"London": (51.5, -0.1), "Paris": (48.9, 2.4), "Amsterdam": (52.4, 4.9)}
    return [
        netbox.device(f"{city[:3].lower()}1", netbox.site(city, *place))
        for city, place in cities.items()
    ]


def lease(netbox, cid, one, other, **circuit):
    """A circuit between two devices, with 10 m of cable at each end."""
    ends = netbox.circuit(cid, one["site"], other["site"], **circuit)
    for device, end in zip((one, other), ends, strict=True):
        netbox.cable(netbox.interface(device), end, 10)
    return ends


def test_a_direct_cable_has_the_slower_end_and_needs_no_trace(netbox, routers):
    lon, par, _ = routers
    slow = netbox.interface(par, "10gbase-x-sfpp", speed=1_000_000)
    netbox.cable(slow, netbox.interface(lon, "10gbase-lr"), 400, "km")
    network = read(netbox)
    assert figures(network) == {"lon1:et0--par1:et0": (1e9, 400 * KM)}
    assert not network.unitless
    assert not network.directed.any()
    assert network.report["speeds_from_types"] == 1
    assert not [path for path in netbox.requests if "trace" in path]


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
        **dict.fromkeys(["5g", "4g", "other", "ieee802.11ax", "cisco-stackwise-480", "xdsl"]),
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


def test_a_circuit_gives_its_distance_and_its_least_rate(netbox, routers):
    lon, par, ams = routers
    lease(netbox, "A", lon, par, distance=250, unit="mi", commit_rate=2_000_000)
    lease(netbox, "B", par, ams, distance=500, commit_rate=40_000_000)[1]["port_speed"] = 10**7
    lease(netbox, "C", lon, ams, distance=400)
    network = read(netbox)
    assert figures(network) == {
        "lon1:et0--par1:et0": (2e9, (250 * 1.609344 + 0.02) * KM),
        "ams1:et0--par1:et1": (1e10, 500.02 * KM),
        "ams1:et1--lon1:et1": (1e11, 400.02 * KM),
    }
    assert (network.estimated & 1).tolist() == [0, 0, 1]
    assert quickest_time(links_of(network), "lon1", "par1", 1e12) == close_to(100 + 900.04 * KM)


def test_patch_cords_alone_are_not_taken_for_the_length_of_a_circuit(netbox, routers):
    lease(netbox, "A", *routers[:2])
    netbox.cable(netbox.interface(routers[0]), netbox.interface(routers[1]))
    network = read(netbox)
    assert network.delay == pytest.approx([339.5 * KM] * 2, rel=0.01)
    assert network.report["estimated"] == {"delay_from_coordinates": 2}


def test_an_upstream_speed_makes_a_link_for_each_direction(netbox, routers):
    _, at_paris = lease(netbox, "A", *routers[:2], distance=400)
    at_paris.update(port_speed=1_000_000, upstream_speed=50_000)
    ways = {(link.source, link.capacity, link.directed) for link in links_of(read(netbox))}
    assert ways == {("lon1", 1e9, True), ("par1", 5e7, True)}


def test_a_provider_network_is_a_node(netbox, routers):
    cloud = netbox.add("circuits/provider-networks", name="MPLS")
    for device in routers[:2]:
        end, _ = netbox.circuit(device["name"], device["site"], cloud, 30, commit_rate=10**6)
        netbox.cable(netbox.interface(device), end, 0)
    network = read(netbox)
    assert network.has_node("MPLS")
    assert quickest_time(links_of(network), "lon1", "par1", 1e9) == close_to(1 + 60 * KM)


def test_a_breakout_cable_gives_a_link_for_each_branch(netbox, routers):
    lon, par, ams = routers
    branches = [netbox.interface(par, "25gbase-x-sfp28")]
    trunk = netbox.interface(lon)
    branches.append(netbox.interface(ams, "25gbase-x-sfp28"))
    netbox.cable(trunk, branches, 3)
    expected = (25e9, 0.003 * KM)
    assert figures(read(netbox)) == {"lon1:et0--par1:et0": expected, "ams1:et0--lon1:et0": expected}


def test_a_trace_stops_at_a_bridged_interface(netbox, routers):
    lon, par, ams = routers
    lease(netbox, "A", lon, par, distance=400)
    lease(netbox, "B", par, ams, distance=500)
    netbox.lists["dcim/interfaces"][1]["bridge"] = netbox.lists["dcim/interfaces"][2]
    assert read(netbox).delay.tolist() == close_to([400.02 * KM, 500.02 * KM])


def test_power_console_management_and_loose_cables_are_no_links(netbox, routers):
    lon, par, ams = routers
    netbox.cable(netbox.interface(lon), netbox.interface(par), 1)
    for near, far in (("power-ports", "power-outlets"), ("console-ports", "console-server-ports")):
        netbox.cable(netbox.add(f"dcim/{near}", device=lon), netbox.add(f"dcim/{far}", device=ams))
    netbox.cable(netbox.interface(lon, mgmt_only=True), netbox.interface(ams), 1)
    netbox.cable(netbox.interface(ams), netbox.panel(ams["site"])[0][0], 1)
    netbox.interface(ams)
    network = read(netbox)
    assert network.links == ["lon1:et0--par1:et0"]
    assert network.report["left_out"] == {
        "links of management interfaces": 1,
        "cables that reach no other interface": 1,
    }


def test_whatever_is_out_of_service_takes_its_link_down(netbox, routers):
    lon, par, ams = routers
    ams["status"] = {"value": "offline"}
    netbox.cable(netbox.interface(lon), netbox.interface(par), 1)
    netbox.cable(netbox.interface(lon), netbox.interface(par), status="planned")
    netbox.cable(netbox.interface(lon, "other", enabled=False), netbox.interface(par, "other"))
    netbox.cable(netbox.interface(lon), netbox.interface(ams), 1)
    lease(netbox, "A", lon, par, status="provisioning")
    network = read(netbox)
    assert network.capacity.tolist() == [1e11, 0, 0, 0, 0]
    assert list(network.report["down_because"]) == [
        "a cable is planned",
        "an interface is disabled",
        "a device is offline",
        "a circuit is provisioning",
    ]


def test_a_gap_stops_the_read_and_names_the_ways_out(netbox):
    one, other = (netbox.device(name, netbox.site(name)) for name in "ab")
    netbox.cable(netbox.interface(one, "other"), netbox.interface(other, "other"))
    with pytest.raises(InputError, match=r"(?s)a:et0--b:et0.*--default-capacity.*--default-delay"):
        read(netbox)
    filled = read(netbox, default_capacity="1G", default_delay="2ms")
    assert figures(filled) == {"a:et0--b:et0": (1e9, 0.002)}
    netbox.cable(netbox.interface(one), netbox.interface(other), 5)
    assert read(netbox, skip_incomplete=True).links == ["a:et1--b:et1"]


def test_devices_that_share_a_name_or_have_none_stay_apart(netbox, routers):
    twins = [netbox.device("core", router["site"]) for router in routers[:2]]
    for device in (*twins, netbox.device(None, routers[0]["site"])):
        netbox.cable(netbox.interface(routers[0]), netbox.interface(device), 1)
    network = read(netbox)
    assert network.nodes == ["lon1", "core#4", "core#5", "device#6"]
    with pytest.raises(InputError, match="core#4, core#5"):
        network.find_node("core")
    assert "core#4" in read(netbox, site="london").nodes


def test_sites_as_nodes_take_in_circuits_that_are_not_cabled(netbox, routers):
    lon, par, ams = routers
    lease(netbox, "BOTH", lon, par, distance=400, commit_rate=10**7)
    netbox.cable(netbox.interface(lon), netbox.interface(netbox.device("lon2", lon["site"])), 1)
    hall = netbox.add("dcim/locations", name="Hall", site=ams["site"])
    netbox.circuit("NONE", par["site"], hall, 500, commit_rate=10**6)
    _, end = netbox.circuit("ONE", ams["site"], lon["site"], 450)
    netbox.cable(netbox.interface(lon, "25gbase-x-sfp28"), end, 0)
    netbox.circuit("VAGUE", par["site"], netbox.add("dcim/regions", name="Asia"), 9000)
    old = netbox.circuit("OLD", None, None, 600, commit_rate=10**5)
    for end, device in zip(old, (lon, ams), strict=True):
        end["site"] = device["site"]

    network = read(netbox, nodes="sites")
    assert sorted(network.nodes) == ["amsterdam", "london", "paris"]
    assert network.has_node("London")
    assert figures(network) == {
        "lon1:et0--par1:et0": (1e10, 400.02 * KM),
        "carrier:ONE": (25e9, 450 * KM),
        "carrier:NONE": (1e9, 500 * KM),
        "carrier:OLD": (1e8, 600 * KM),
    }
    assert sum(network.report["left_out"].values()) == 1
    assert read(netbox, nodes="sites", site=["paris", "Amsterdam"]).links == ["carrier:NONE"]
    assert "(--nodes sites reads them): 3" in " ".join(read(netbox).report["warnings"])


def test_filters_by_site_and_by_tag(netbox, routers):
    lon, par, ams = routers
    lease(netbox, "A", lon, par, distance=1, tags=["gold"])
    lease(netbox, "B", par, ams, distance=1)
    netbox.cable(netbox.interface(lon), netbox.interface(ams), 1, tags=["dark"])
    par["tags"] = ams["site"]["tags"] = [{"id": 9, "name": "Core", "slug": "core"}]

    def pairs(**filters):
        return {link.source[0] + link.target[0] for link in links_of(read(netbox, **filters))}

    assert pairs(site=["London", "paris"]) == {"lp"}
    assert pairs(tag="gold") == {"lp"}
    assert pairs(tag="core") == {"pa"}
    assert pairs(tag=["Gold", "dark"]) == {"lp", "la"}
    with pytest.raises(InputError, match='Did you mean "paris"'):
        pairs(site="pariss")
    with pytest.raises(InputError, match='tag "glod"'):
        pairs(tag="glod")
    with pytest.raises(InputError, match="no links between devices"):
        pairs(site="paris")


def test_a_link_through_a_record_that_the_token_cannot_see_is_reported(netbox, routers):
    lon, par, ams = routers
    netbox.cable(netbox.interface(lon), netbox.interface(par), 1)
    netbox.cable(netbox.interface(lon), netbox.interface(ams), 1)
    lease(netbox, "A", lon, par, distance=1)
    netbox.lists["dcim/devices"].remove(ams)
    netbox.lists["circuits/circuits"].clear()
    network = read(netbox)
    assert network.links == ["lon1:et0--par1:et0"]
    assert network.report["left_out"] == {"links through records that NetBox did not list": 2}
