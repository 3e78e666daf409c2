import io

import pytest

import quickroute as qr
from quickroute.ingest.telemetry.matching import Matcher, ends_of

TABLE = """id,source,target,capacity,delay,source_interface,target_interface
l,lon1,par1,1Gbps,1ms,GigabitEthernet0/1,eth0
"""


def matched(*ports):
    network = qr.read(io.StringIO(TABLE))
    matcher, end = Matcher(network, ports), ends_of(network, 0)[0]
    return matcher.ports(end), matcher.near_miss(end)


@pytest.mark.parametrize("host", ["lon1", "lon1:9100", "LON1", "lon1.example.net:57400"])
@pytest.mark.parametrize("interface", ["GigabitEthernet0/1", "gigabitethernet0/1", "Gi0/1"])
def test_spellings_of_one_interface(host, interface):
    assert matched((host, interface), (host, "Gi0/10"), ("par1", interface)) == (
        [(host, interface)],
        "",
    )


def test_nothing_is_taken_where_two_could_be_meant():
    assert not matched(("lon1.a.net", "Gi0/1"), ("lon1.b.net", "Gi0/1"))[0]
    assert not matched(("lon1", "Gi0/1"), ("lon1", "Gig0/1"))[0]
    assert not matched(("lon1", "Te0/1"), ("lon1.b.net", "Gi0/1"))[0]


def test_a_near_miss_is_named_and_not_taken():
    assert matched(("lon-1:9100", "Gi0/1")) == ([], 'Did you mean "lon-1"?')
    assert matched(("lon1", "GigabitEthernet0/0/1")) == ([], 'Did you mean "GigabitEthernet0/0/1"?')
