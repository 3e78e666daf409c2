"""A made-up WAN with one of everything that NetBox can say about a link."""

from tests.ingest.sources.netbox_builder import GIGABIT, Builder

SITES = {
    "lon": ("London", 51.5074, -0.1278),
    "par": ("Paris", 48.8566, 2.3522),
    "fra": ("Frankfurt", 50.1109, 8.6821),
    "ams": ("Amsterdam", 52.3676, 4.9041),
    "mad": ("Madrid", 40.4168, -3.7038),
    "mil": ("Milan", 45.4642, 9.19),
    "nyc": ("New York", 40.7128, -74.006),
    "dub": ("Dublin", 53.3498, -6.2603),
    "osl": ("Oslo", 59.91, 10.75),
    "sto": ("Stockholm", 59.33, 18.07),
}
BACKBONE = {"tags": [{"slug": "backbone"}]}
TWO_WAYS, FOUR_WAYS = {"profile": "breakout-1c2p-2c1p"}, {"profile": "breakout-1c4p-4c1p"}


def wan(netbox):
    b = Builder(netbox)
    b.add(
        "extras/custom-fields", name="latency_ms", type="decimal", object_types=["circuits.circuit"]
    )
    b.named("extras/tags", "backbone")
    for slug, site in SITES.items():
        b.site(slug, *site)
    b.places["europe"] = "dcim.region", b.named("dcim/regions", "Europe")
    b.places["mmr"] = "dcim.location", b.named("dcim/locations", "MMR", site=b.places["fra"][1])
    routers = {site: b.device(f"{site}-r1") for site in SITES}
    panels = {site: b.device(f"{site}-pp") for site in ("lon", "par", "ams", "fra", "osl", "sto")}

    def port(site, *arguments, **fields):
        return b.port(routers[site], *arguments, **fields)

    for part in (circuits, provider_network, breakouts, long_breakouts, odd_links, outages):
        part(b, port, panels)
    no_links(b, port, panels, routers["lon"])


def circuits(b, port, panels):
    (near, near_rear), (far, far_rear) = (b.panel(panels[site], 1) for site in ("lon", "par"))
    a, z = b.circuit("colt:LON-PAR", "lon", "par", 40, 100, 460, 2.9, **BACKBONE)
    london, paris = port("lon", "et0", 100), port("par", "et0", 100)
    for cable in ((london, near, 3), (near_rear, a, 50), (z, far_rear, 50), (far, paris, 3)):
        b.cable(*cable)
    for address in ("2001:db8::/127", "198.51.100.1/24", "192.0.2.0/31"):
        b.address(london, address)
    b.address(paris, "198.51.100.2/24", status="deprecated")
    b.address(paris, "192.0.2.1/31")

    lags = {site: port(site, "ae0", "lag") for site in ("lon", "ams")}
    b.address(lags["lon"], "192.0.2.2/31")
    for n in (1, 2):
        one, other = (port(site, f"xe{n}", 10, lag=lag[1]) for site, lag in lags.items())
        ends = b.circuit(f"zayo:LON-AMS-{n}", "lon", "ams", 10, 10, 500, 3.4, **BACKBONE)
        b.wire(one, ends, other)

    in_miles = {"distance_unit": "mi", **BACKBONE}
    ends = b.circuit("colt:PAR-FRA", "par", "mmr", None, 100, 400, 4.1, **in_miles)
    b.wire(port("par", "et1", 100, speed=40 * GIGABIT), ends, port("fra", "et0", 100))
    ends = b.circuit("zayo:LON-NYC", "lon", "nyc", 5, 10, None, 35, **BACKBONE)
    b.wire(port("lon", "xe3", 10), ends, port("nyc", "xe0", 10))
    ends = b.circuit("colt:DUB-LON", "dub", "lon", None, 1, 600, up=0.1)
    b.wire(port("dub", "ge1", 1), ends, port("lon", "ge1", 1))
    ends = b.circuit("colt:AMS-OSL-ZERO", "ams", "osl", 1, 1, 0)
    b.wire(port("ams", "ge2", 1), ends, port("osl", "ge2", 1))

    first = b.circuit("colt:MIL-FRA", "mil", "fra", 10, 10, 700)
    second = b.circuit("zayo:FRA-PAR", "fra", "par", 2, 10, 600)
    b.wire(port("mil", "xe0", 10), first, second[0])
    b.cable(second[1], port("par", "xe0", 10))

    (*near, near_rear), (*far, far_rear) = (b.panel(panels[site], 1, 2) for site in ("ams", "fra"))
    b.cable(near_rear, far_rear, km=450)
    for n in (0, 1):
        b.cable(port("ams", f"et{n}", 100), near[n], 2)
        b.cable(far[n], port("fra", f"et{n + 1}", 100), 2)


def provider_network(b, port, panels):
    mpls = b.add("circuits/provider-networks", provider=b.providers["orange"], name="Orange MPLS")
    b.places["mpls"] = "circuits.providernetwork", mpls
    access = {}
    for site, commit, km in (("nyc", 1, 20), ("mad", 1, 15), ("dub", 0.5, None)):
        access[site] = port(site, "ge0", 1)
        tail, _ = b.circuit(f"orange:MPLS-{site.upper()}", site, "mpls", commit, 1, km)
        b.cable(access[site], tail)
    front, rear = b.panel(panels["par"], 2)
    b.cable(port("par", "ge0", 1), front, 2)
    b.cable(rear, b.circuit("orange:MPLS-PAR", "par", "mpls", 1, 1, 10)[0], 20)

    evpl = b.named("circuits/virtual-circuit-types", "EVPL")
    evc = b.add("circuits/virtual-circuits", cid="EVC-MAD-DUB", provider_network=mpls, type=evpl)
    for site in ("mad", "dub"):
        _, unit = port(site, "ge0.100", "virtual", parent=access[site][1], speed=200_000)
        end = {"virtual_circuit": evc, "role": "peer", "interface": unit}
        b.add("circuits/virtual-circuit-terminations", **end)


def breakouts(b, port, panels):
    servers = [b.device(f"lon-srv{n}") for n in (1, 2, 3, 4)]
    b.cable(port("lon", "et4", 100), [b.port(servers[0], f"eth{n}", 25) for n in range(4)], 3)
    b.cable(port("lon", "et5", 100), [b.port(it, "eth4", 25) for it in servers], 3, **FOUR_WAYS)
    switch = b.device("par-sw1")
    branches = [b.port(switch, f"eth{n}", 25) for n in range(6)]
    b.cable(port("par", "et4", 40), branches[:4], 3, **FOUR_WAYS)
    b.cable(port("par", "et5", 40), branches[4:], 3, **FOUR_WAYS)

    switch = b.device("ams-sw1")
    for name, rate, enabled, first in (("et6", 400, True, 1), ("et7", 100, False, 5)):
        parent = port("ams", name, rate, channels=4, enabled=enabled)
        for n in range(1, 5):
            port("ams", f"{name}:{n}", "channel", parent=parent[1], channel_id=n)
        b.cable(parent, [b.port(switch, f"et{first + n}", 100) for n in range(4)], 5, **FOUR_WAYS)


def long_breakouts(b, port, panels):
    def fibre(name, km, **fields):
        """The front ports, in Oslo and in Stockholm, of a fibre of its own."""
        (near, near_rear), (far, far_rear) = (b.panel(panels[at], name) for at in ("osl", "sto"))
        b.cable(near_rear, far_rear, km=km, **fields)
        return near, far

    for name, status in (("duplex", "connected"), ("halfdone", "planned")):
        near, far = zip(
            fibre(f"{name}-tx", 500), fibre(f"{name}-rx", 500, status=status), strict=True
        )
        b.cable(port("osl", name, 10), [*near], 2)
        b.cable([*far], port("sto", name, 10), 2)

    # NetBox numbers interfaces as they are made: one trunk end comes first, and the other last.
    for trunk, branch in ((None, "br"), (port("osl", "break2", 100), "e")):
        fibres = fibre(f"{branch}1", 500), fibre(f"{branch}2", 900, status="planned")
        for n, (_, far) in enumerate(fibres, 1):
            b.cable(far, port("sto", f"{branch}{n}", 25), 2)
        b.cable(trunk or port("osl", "break", 100), [near for near, _ in fibres], 2, **TWO_WAYS)

    trunk, starts = port("osl", "tocircuits", 40), []
    for n, commit, km in ((1, 10, 500), (2, 1, 900)):
        a, z = b.circuit(f"colt:OSL-STO-{n}", "osl", "sto", commit, 10, km)
        b.cable(z, port("sto", f"c{n}", 10))
        starts.append(a)
    b.cable(trunk, starts, 2, **TWO_WAYS)

    ends = ([port(site, f"tr{n}", 10) for n in (1, 2)] for site in ("osl", "sto"))
    b.cable(*ends, km=500, profile="trunk-2c1p")


def odd_links(b, port, panels):
    radio = {"name": "wl0", "type": "ieee802.11ac", "speed": 300_000}
    (_, one), (_, other) = port("dub", **radio), b.port(b.device("dub-annex"), **radio)
    apart = {"distance": 2, "distance_unit": "km", "status": "connected"}
    b.add("wireless/wireless-links", interface_a=one, interface_b=other, **apart)

    for site in ("fra", "mil"):
        stack = b.add("dcim/virtual-chassis", name=f"{site}-stack")
        one, other = (
            b.device(f"{site}-sw{n}", virtual_chassis=stack, vc_position=n) for n in (1, 2)
        )
        b.cable(port(site, "xe8", 10), b.port(one, "Te1/0/1", 10), 2)
        b.cable(b.port(other, "Te2/0/1", 10), b.port(b.device(f"{site}-srv"), "eth0", 10), 2)
    stacking = "cisco-stackwise-480"
    b.cable(b.port(one, "Stack1", stacking), b.port(other, "Stack2", stacking), 1)

    for site in ("mad", "mil"):
        b.cable(port(site, "ge5", 1), b.port(b.device("edge", at=site), "ge0", 1), 2)


def outages(b, port, panels):
    ends = b.circuit("colt:MAD-PAR-NEW", "mad", "par", 100, 100, 1300, status="planned")
    b.wire(port("mad", "et0", 100), ends, port("par", "et2", 100))
    ends = b.circuit("zayo:MAD-MIL-OLD", "mad", "mil", 10, 10, 1600, status="deprovisioning")
    b.wire(port("mad", "xe1", 10), ends, port("mil", "xe1", 10))

    second = b.device("lon-r2")
    b.cable(port("lon", "et7", 100), b.port(second, "et0", 100), 2, status="planned")
    b.cable(port("lon", "et8", 40), b.port(second, "et1", 40), 2, status="decommissioning")
    b.cable(port("lon", "xe9", 10, enabled=False), b.port(second, "xe0", 10), 2)
    b.cable(port("lon", "ge9", 1), b.port(second, "ge0", 1), 2)
    for name, device, status in (
        ("xe5", "nyc-new", "planned"),
        ("xe6", "nyc-old", "decommissioning"),
    ):
        b.cable(port("nyc", name, 10), b.port(b.device(device, status=status), "xe0", 10), 2)

    lags = {site: port(site, "ae1", "lag", enabled=False) for site in ("fra", "mil")}
    one, other = (port(site, "et9", 100, lag=lag[1]) for site, lag in lags.items())
    b.wire(one, b.circuit("colt:FRA-MIL-SHUT", "fra", "mil", 100, 100, 700), other)

    front, rear = b.panel(b.device("mad-mux", status="offline"), 1)
    b.cable(port("mad", "xe2", 10), front, 2)
    b.cable(rear, b.port(b.device("mad-r2"), "xe0", 10), 2)


def no_links(b, port, panels, router):
    oob = b.device("lon-oob")
    b.cable(port("lon", "fxp0", 1, mgmt_only=True), b.port(oob, "ge0", 1), 2)
    for near, far in (("console-port", "console-server-port"), ("power-port", "power-outlet")):
        ends = [
            (f"dcim.{kind.replace('-', '')}", b.add(f"dcim/{kind}s", device=device, name="0"))
            for kind, device in ((near, router), (far, oob))
        ]
        b.cable(*ends, 2)

    b.add("vpn/tunnels", name="GRE-MIL-NYC", status="active", encapsulation="gre")
    b.circuit("zayo:AMS-DUB-UNCABLED", "ams", "dub", 10, 10, 950)
    b.cable(port("nyc", "xe7", 10), b.circuit("zayo:NYC-INTERNET", "nyc", None, 10, 10)[0])
    b.cable(port("mil", "ge7", 1), b.circuit("colt:MIL-EUROPE", "mil", "europe", 1, 1)[0])
    front, rear = b.panel(panels["lon"], 2)
    b.cable(port("lon", "ge4", 1), front, 2)
    b.cable(rear, b.circuit("colt:LON-MAD-HALF", "lon", "mad", 1, 1, 1700)[0], 20)
