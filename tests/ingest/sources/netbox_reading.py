"""What the tests that read from the stand-in NetBox share."""

from quickroute.store.live_sources import read_netbox
from tests.ingest.sources.netbox_server import TOKEN
from tests.oracle import close_to, links_of

KM = 5e-6


def read(netbox, **options):
    return read_netbox(netbox.url, TOKEN, **options)


def warnings(network):
    return " ".join(network.report["warnings"])


def traces(netbox):
    return sum("trace" in path for path in netbox.requests)


def figures(network):
    return {link.id: (link.capacity, close_to(link.delay)) for link in links_of(network)}


def lease(netbox, cid, one, other, **circuit):
    """A circuit between two devices, with 10 m of cable at each end."""
    ends = netbox.circuit(cid, one["site"], other["site"], **circuit)
    for device, end in zip((one, other), ends, strict=True):
        netbox.cable(netbox.interface(device), end, 10)
    return ends
