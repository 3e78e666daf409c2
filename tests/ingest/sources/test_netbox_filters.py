"""Which of NetBox's records are read, and which of them become nodes."""

import pytest

from quickroute.model.errors import InputError
from tests.ingest.sources.netbox_reading import KM, figures, lease, read, warnings
from tests.oracle import links_of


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
    assert "(--nodes sites reads them): 3" in warnings(read(netbox))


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
