"""NetBox's circuits and provider networks."""

import math
from itertools import combinations

import pytest

import quickroute as qr
from quickroute.ingest.sources.netbox_joins import MESHED_EDGES
from tests.ingest.sources.netbox_reading import KM, figures, lease, read, warnings
from tests.oracle import close_to, links_of, quickest_time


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


def subscribe(netbox, devices, name="MPLS"):
    """A new provider network, with a 30 km circuit to each device."""
    cloud = netbox.add("circuits/provider-networks", name=name)
    for device in devices:
        end, _ = netbox.circuit(device["name"], device["site"], cloud, 30, commit_rate=10**6)
        netbox.cable(netbox.interface(device), end, 0)
    return cloud


def test_a_provider_network_with_no_coordinates_is_one_node_and_says_so(netbox):
    subscribe(netbox, [netbox.device(name, netbox.site(name)) for name in "ab"])
    network = read(netbox)
    assert qr.Router(network).route("a", "b", 0).time == close_to(60 * KM)
    assert 'cross the provider network "MPLS" in no time' in warnings(network)
    given = qr.Router(read(netbox, default_delay="20ms"))
    assert given.route("a", "b", 0).time == close_to(0.02 + 60 * KM)


def test_a_site_with_no_coordinates_is_no_short_cut_across_a_provider(netbox, routers):
    subscribe(netbox, [*routers[:2], netbox.device("lost1", netbox.site("Lost"))])
    network = read(netbox)
    time = qr.Router(network).route("lon1", "par1", 0).time
    assert time == pytest.approx((339.5 + 60) * KM, rel=0.01)
    assert "These have no coordinates: lost." in warnings(network)


def test_two_providers_are_crossed_by_the_circuit_between_them(netbox, routers):
    clouds = subscribe(netbox, routers[:1], "One"), subscribe(netbox, routers[1:2], "Two")
    netbox.circuit("NNI", *clouds, 1, commit_rate=10**5)
    route = qr.Router(read(netbox, nodes="sites")).route("london", "paris", 0)
    assert "carrier:NNI" in route.links
    assert route.time > 60 * KM


def test_a_large_provider_network_has_few_links_and_nearly_straight_routes(netbox):
    sites = [netbox.site(f"s{n}", 0, n / 2) for n in range(MESHED_EDGES * 2)]
    cloud = netbox.add("circuits/provider-networks", name="MPLS")
    for site in sites:
        netbox.circuit(site["name"], site, cloud, 0, commit_rate=10**6)
    network = read(netbox, nodes="sites")
    assert len(network.links) < len(sites) ** 2 / 6
    router, step = qr.Router(network), 6371 * math.radians(0.5) * KM
    for one, other in combinations(range(0, len(sites), 9), 2):
        steps = router.route(f"s{one}", f"s{other}", 0).time / step
        assert other - one - 1e-6 < steps < other - one + 2.1
