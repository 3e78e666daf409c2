"""A made-up WAN of 2,080 cables, to enter into a real NetBox."""

from itertools import count

from tests.ingest.sources.netbox_builder import Builder

SITES = 20


def large_wan(netbox):
    """Each site has 104 cables: 41 direct, 24 to circuits, and 39 to or between patch panels."""
    b, numbers = Builder(netbox), count()
    sites = [f"s{n}" for n in range(SITES)]
    for n, site in enumerate(sites):
        b.site(site, site, 40 + n % 5 * 3, n // 5 * 5)
    routers, switches, panels = (
        {site: b.device(f"{site}-{kind}") for site in sites} for kind in ("r1", "sw1", "pp")
    )

    def port(device):
        return b.port(device, f"et{next(numbers)}", 100)

    def circuit(*ends):
        return b.circuit(f"colt:C{next(numbers)}", *ends, 10, 100, 900)

    def patched(site, positions=1):
        """A new rear port, with a router's interface on each of its front ports."""
        *fronts, rear = b.panel(panels[site], next(numbers), positions)
        for front in fronts:
            b.cable(port(routers[site]), front, 3)
        return rear

    for n, site in enumerate(sites):
        others = sites[n + 1 :] + sites[:n]
        for _ in range(41):
            b.cable(port(routers[site]), port(switches[site]), 5)
        for other in others[:12]:
            one, far = port(routers[site]), port(routers[other])
            b.wire(one, circuit(site, other), far)
            b.address(one, f"10.{n}.{sites.index(other)}.0/31")
            b.address(far, f"10.{n}.{sites.index(other)}.1/31")
        # Two of the circuits through panels run side by side, as a protected pair does.
        for other in (*others[1:5], others[4]):
            b.wire(patched(site), circuit(site, other), patched(other))
        b.cable(patched(site, 9), patched(others[0], 9), km=400)
