"""The made-up WAN as a real NetBox tells it. Each figure follows from what `made_up_wan` enters."""

import math
from functools import cache

import pytest

import quickroute as qr
from quickroute.model.errors import InputError
from tests.commands import run
from tests.ingest.sources.netbox_builder import token
from tests.oracle import close_to, links_of

G, KM = 1e9, 5e-6
NYC_TO_MAD, LON_TO_NYC, AMS_TO_OSL = 5768.0, 5570.2, 912.7  # km, by great circle
WIRELESS = "dub-annex:wl0--dub-r1:wl0"

UP = {  # Gbit/s, and kilometres of glass
    "lon-r1:et0--par-r1:et0": (40, 460.106),
    **{f"ams-r1:xe{n}--lon-r1:xe{n}": (10, 500) for n in (1, 2)},
    "fra-r1:et0--par-r1:et1": (40, 400 * 1.609344),
    "lon-r1:xe3--nyc-r1:xe0": (5, LON_TO_NYC),
    "dub-r1:ge1--lon-r1:ge1:from:dub-r1": (0.1, 600),
    "dub-r1:ge1--lon-r1:ge1:from:lon-r1": (1, 600),
    "ams-r1:ge2--osl-r1:ge2": (1, AMS_TO_OSL),
    "mil-r1:xe0--par-r1:xe0": (2, 1300),
    **{f"ams-r1:et{n}--fra-r1:et{n + 1}": (100, 450.004) for n in (0, 1)},
    "nyc-r1:ge0--orange:MPLS-NYC": (1, 20),
    "mad-r1:ge0--orange:MPLS-MAD": (1, 15),
    "par-r1:ge0--orange:MPLS-PAR": (1, 10.022),
    "dub-r1:ge0--orange:MPLS-DUB": (0.5, 0),
    **{f"lon-r1:et4--lon-srv1:eth{n}": (25, 0.003) for n in range(4)},
    **{f"lon-r1:et5--lon-srv{n}:eth4": (25, 0.003) for n in range(1, 5)},
    **{f"par-r1:et{4 + n // 4}--par-sw1:eth{n}": (10, 0.003) for n in range(6)},
    **{f"ams-r1:et6:{n}--ams-sw1:et{n}": (100, 0.005) for n in range(1, 5)},
    "osl-r1:duplex--sto-r1:duplex": (10, 500.004),
    "osl-r1:break--sto-r1:br1": (25, 500.004),
    "osl-r1:break2--sto-r1:e1": (25, 500.004),
    "osl-r1:tocircuits--sto-r1:c1": (10, 500.002),
    "osl-r1:tocircuits--sto-r1:c2": (1, 900.002),
    **{f"osl-r1:tr{n}--sto-r1:tr{n}": (10, 500) for n in (1, 2)},
    WIRELESS: (0.3, 2 / 299_700 / KM),
    **{f"{at}-r1:xe8--{at}-sw1:Te1/0/1": (10, 0.002) for at in ("fra", "mil")},
    **{f"{at}-srv:eth0--{at}-sw2:Te2/0/1": (10, 0.002) for at in ("fra", "mil")},
    "virtual-chassis#1:fra-sw1--fra-sw2": (math.inf, 0),
    "mil-sw1:Stack1--mil-sw2:Stack2": (480, 0.001),
    "edge#30:ge0--mad-r1:ge5": (1, 0.002),
    "edge#31:ge0--mil-r1:ge5": (1, 0.002),
    "lon-r1:ge9--lon-r2:ge0": (1, 0.002),
}
DOWN = {
    "a LAG or parent interface is disabled": [
        "fra-r1:et9--mil-r1:et9",
        *(f"ams-r1:et7:{n}--ams-sw1:et{n + 4}" for n in range(1, 5)),
    ],
    "a cable is planned": [
        "lon-r1:et7--lon-r2:et0",
        "osl-r1:break--sto-r1:br2",
        "osl-r1:break2--sto-r1:e2",
        "osl-r1:halfdone--sto-r1:halfdone",
    ],
    "a cable is decommissioning": ["lon-r1:et8--lon-r2:et1"],
    "a circuit is planned": ["mad-r1:et0--par-r1:et2"],
    "a circuit is deprovisioning": ["mad-r1:xe1--mil-r1:xe1"],
    "an interface is disabled": ["lon-r1:xe9--lon-r2:xe0"],
    "a device is planned": ["nyc-new:xe0--nyc-r1:xe5"],
    "a device is decommissioning": ["nyc-old:xe0--nyc-r1:xe6"],
    "a device on the way is offline": ["mad-r1:xe2--mad-r2:xe0"],
}


@pytest.fixture(scope="module")
def read(wan):
    """Gives the network, and how many traces it took."""

    @cache
    def reading(user="full", **options):
        wan.requests.clear()
        network = qr.read_netbox(wan.url, token(user), **options)
        return network, sum("/trace/" in address for address in wan.requests)

    return reading


def figures(network):
    """Of the links that NetBox lists. Those across the provider network are tested by routes."""
    links = [link for link in links_of(network) if not link.id.startswith("provider-network")]
    return {link.id: (link.capacity / G, link.delay / KM) for link in links}


def warnings(network):
    return "\n".join(network.report["warnings"])


@pytest.mark.parametrize("user", ["full", "least", "somecables"])
def test_every_link_has_its_capacity_and_delay_whatever_the_token_may_view(read, user):
    expected = UP | {id: (0, math.inf) for ids in DOWN.values() for id in ids}
    if user != "full":
        del expected[WIRELESS]
    if user == "somecables":  # no trace shows its second fibre
        del expected["osl-r1:halfdone--sto-r1:halfdone"]
    found = figures(read(user)[0])
    assert found.keys() == expected.keys()
    for id, (capacity, length) in expected.items():
        close = 1e-4 if length in (LON_TO_NYC, AMS_TO_OSL) else 1e-9
        assert found[id] == pytest.approx((capacity, length), rel=close), id


def test_the_report_says_why_links_are_down(read):
    assert read()[0].report["down_because"] == {why: len(ids) for why, ids in DOWN.items()}


def test_only_paths_that_the_lists_leave_in_doubt_are_traced(read):
    assert read()[1] == 2  # each of the two has a transmit and a receive fibre
    assert read("least")[1] == 6  # also the four branches between the same two panels


def test_no_trace_is_spent_on_a_link_that_lacks_the_tag(read):
    network, traces = read(tag="backbone")
    assert (len(network.links), traces) == (5, 0)


def test_branches_share_only_their_common_cable(read):
    groups = read()[0].risk_groups
    for trunk in ("osl-r1:break-", "osl-r1:break2", "osl-r1:tocircuits", "osl-r1:tr"):
        one, other = (names for id, names in groups.items() if id.startswith(trunk))
        assert one == other
        assert len(one) == 1
    assert "osl-r1:duplex--sto-r1:duplex" not in groups


def test_a_provider_network_takes_as_long_to_cross_as_its_sites_are_apart(read):
    router = qr.Router(read()[0])
    across = router.route("nyc-r1", "mad-r1", 0)
    assert across.time == pytest.approx((20 + NYC_TO_MAD + 15) * KM, rel=1e-4)
    assert router.route("lon-r1", "nyc-r1", "1MB").links == ["lon-r1:xe3--nyc-r1:xe0"]
    assert router.route("nyc-r1", "Orange MPLS", "1GB").time == close_to(8 + 20 * KM)


def test_a_virtual_chassis_carries_traffic_with_or_without_stack_cables(read):
    router = qr.Router(read()[0])
    for site in ("fra", "mil"):
        assert router.route(f"{site}-r1", f"{site}-srv", "10GB").time == pytest.approx(8)


def test_a_measured_latency_replaces_the_length(read):
    assert "pass --map delay=latency_ms" in warnings(read()[0])
    network, _ = read(map="delay=latency_ms")
    delays = {link.id: link.delay for link in links_of(network)}
    measured = {
        "lon-r1:et0--par-r1:et0": 0.0029,
        "ams-r1:xe1--lon-r1:xe1": 0.0034,
        "fra-r1:et0--par-r1:et1": 0.0041,
        "lon-r1:xe3--nyc-r1:xe0": 0.035,
    }
    assert {id: delays[id] for id in measured} == close_to(measured)
    assert not any(network.estimated[network.links.position(id)] for id in measured)
    assert delays["mil-r1:xe0--par-r1:xe0"] == close_to(1300 * KM)
    assert "latency_ms" not in warnings(network)


def test_a_command_maps_a_custom_field(wan, monkeypatch):
    monkeypatch.setenv("QUICKROUTE_NETBOX_TOKEN", token("full"))
    question = ["route", f"netbox+{wan.url}", "lon-r1", "nyc-r1", "1MB", "--json"]
    assert run(*question, "--map", "delay=latency_ms").json()["time"] == close_to(0.0366)
    assert 'Did you mean "latency_ms"' in run(*question, "--map", "delay=latency").err


def test_links_keep_their_interfaces_and_addresses(read):
    attributes = read()[0].link_attributes
    assert attributes["lon-r1:et0--par-r1:et0"] == {
        "source_interface": "et0",
        "target_interface": "et0",
        "source_address": "192.0.2.0/31",
        "target_address": "192.0.2.1/31",
        "circuit": "LON-PAR",
    }
    assert attributes["ams-r1:xe2--lon-r1:xe2"]["source_address"] == "192.0.2.2/31"  # its LAG's
    assert attributes["fra-r1:et0--par-r1:et1"] == {
        "source_interface": "et1",
        "target_interface": "et0",
        "circuit": "PAR-FRA",
    }
    assert attributes["nyc-r1:ge0--orange:MPLS-NYC"] == {
        "source_interface": "ge0",
        "circuit": "MPLS-NYC",
    }


def test_a_circuit_leads_to_its_links(read):
    circuits = read()[0].report["circuits"]
    assert circuits["colt:OSL-STO-2"] == ["osl-r1:tocircuits--sto-r1:c2"]
    assert circuits["colt:MIL-FRA"] == circuits["zayo:FRA-PAR"] == ["mil-r1:xe0--par-r1:xe0"]
    assert circuits["colt:DUB-LON"] == [id for id in UP if ":from:" in id]


def test_whatever_is_left_out_is_named(read):
    network, _ = read()
    names = network.report["left_out_names"]
    assert list(names.values()) == [
        ["nyc-r1:xe7", "mil-r1:ge7", "lon-r1:ge4"],
        ["zayo:NYC-INTERNET", "colt:MIL-EUROPE"],
        ["zayo:AMS-DUB-UNCABLED", "colt:LON-MAD-HALF"],
        ["EVC-MAD-DUB"],
        ["GRE-MIL-NYC"],
        ["lon-r1:fxp0"],
    ]
    assert network.report["left_out"] == {why: len(each) for why, each in names.items()}
    assert all(name in warnings(network) for each in names.values() for name in each)


def test_a_token_with_the_fewest_permissions_is_told_what_it_misses(read):
    said = warnings(read("least")[0])
    assert "wireless links that the token may not view: 1 (dub-r1:wl0)" in said
    assert "may not view the IP addresses of 3 interfaces" in said


def test_sites_as_nodes(read):
    found = figures(read(nodes="sites")[0])
    assert found.pop("zayo:AMS-DUB-UNCABLED") == close_to((10, 950))
    assert found.pop("colt:LON-MAD-HALF") == close_to((1, 1700))
    by_device = figures(read()[0])
    for site in ("dub", "lon"):
        id = f"dub-r1:ge1--lon-r1:ge1:from:{site}"
        assert found.pop(id) == by_device[f"{id}-r1"]
    assert found.items() <= by_device.items()
    assert len(found) == 26


def test_a_site_filter_changes_no_link_that_it_keeps(read):
    whole, part = figures(read()[0]), figures(read(site=("osl", "Stockholm"))[0])
    assert part == {id: value for id, value in whole.items() if id.startswith("osl")}


@pytest.mark.parametrize(
    ("user", "reason"),
    [
        ("expired", "sites/ .HTTP 403: .Token expired"),
        ("nobody", "sites/ .HTTP 403: .Invalid v2 token"),
        ("nocircuits", "circuits/ .HTTP 403: .You do not have permission"),
    ],
)
def test_a_refusal_gives_netboxs_own_reason(read, user, reason):
    with pytest.raises(InputError, match=reason):
        read(user)
