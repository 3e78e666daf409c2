"""What NetBox has out of service, and what is no link at all."""

from tests.ingest.sources.netbox_reading import lease, read, warnings
from tests.ingest.sources.netbox_server import choice


def test_the_user_may_name_more_statuses_that_mean_in_service(netbox, routers):
    for status in ("live", "deprovisioning", "planned"):
        lease(netbox, status, *routers[:2], distance=400, status=status)
    assert read(netbox).capacity.tolist() == [0, 0, 0]
    assert read(netbox, up="Live, deprovisioning").capacity.tolist() == [1e11, 1e11, 0]


def test_a_site_that_is_not_active_is_named(netbox, routers):
    netbox.cable(netbox.interface(routers[0]), netbox.interface(routers[1]), 1)
    routers[0]["site"]["status"] = choice("retired")
    assert "not active does not take a link down, on 1 link" in warnings(read(netbox))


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
