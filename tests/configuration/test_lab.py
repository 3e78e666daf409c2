"""The text on real kernels and real routers. Times are the lab's to judge, and not these tests'."""

import re
from contextlib import contextmanager
from dataclasses import replace

import pytest

import quickroute as qr
from benchmarks.lab.namespaces import Lab, LabError, Unavailable, run, wait_for
from benchmarks.lab.scenarios import competing, pathd
from benchmarks.lab.transfers import Transfer
from benchmarks.lab.wiring import DIAMOND, Link, Wiring
from quickroute.configuration.rendering import configure
from tests.servers import skip_unless_required

pytestmark = pytest.mark.slow


@contextmanager
def or_skip():
    try:
        yield
    except Unavailable as error:
        skip_unless_required(str(error))


@pytest.fixture
def lab():
    with or_skip():
        made = Lab(["iperf3"])
    with made:
        yield made


def steering(wiring, port, **terms):
    terms = wiring.traffic("A", "D", port) | terms
    booking = qr.Calendar(wiring.network).book("A", "D", "1GB", **terms)
    return configure(wiring.network, booking, "linux")


def first_link(wiring, port):
    """By the kernel's own account."""
    words = wiring.address("D"), "from", wiring.address("A"), "ipproto", "tcp", "dport", port
    return re.search(r" dev (\S+)", wiring.lab.run("A", "ip", "route", "get", *words))[1]


def test_competing_transfers_take_their_paths(capsys):
    with or_skip():
        competing.main(tiny=True)
    paths = re.findall(r"^(\w+) +A > (.) > D", capsys.readouterr().out, re.MULTILINE)
    assert paths == [("unbooked", "B"), ("unbooked", "B"), ("booked", "B"), ("booked", "C")]


def test_pathd_shows_the_policies_made_from_its_routers_database(capsys):
    with or_skip():
        pathd.main(tiny=True)
    out = capsys.readouterr().out
    assert sorted(re.findall(r"Segment-List: qr-([a-z]+)", out)) == ["first", "second"]
    assert re.findall(r"mpls label (16\d+)", out) == ["16003"]


@pytest.mark.parametrize(("family", "order"), [(4, [0, 1, 2]), (4, [1, 2, 0]), (6, [2, 0, 1])])
def test_bookings_come_off_in_any_order_and_leave_nothing(lab, family, order):
    wiring = Wiring(lab, DIAMOND, family=family)
    before, ports = lab.state(), [7000, 7001, 7002]
    texts = [steering(wiring, port, avoid_nodes=["B"]) for port in ports]
    for text in (*texts, texts[0]):
        lab.apply(text.apply)
    for done, number in enumerate(order):
        left = order[done:]
        wanted = ["a-c" if it in left else "a-b" for it in range(3)]
        assert [first_link(wiring, port) for port in ports] == wanted
        assert lab.run("A", "tc", "filter", "show", "dev", "a-c", "egress").count("mirred") == len(
            left
        )
        lab.apply(texts[number].remove)
    lab.apply(texts[0].remove)
    assert lab.state() == before


def test_the_narrower_traffic_wins_and_the_nodes_own_qdisc_stays(lab):
    wiring = Wiring(lab, DIAMOND)
    lab.run("A", "tc", "qdisc", "add", "dev", "a-c", "clsact")
    before = lab.state()
    wide = steering(wiring, None, avoid_nodes=["B"], source_ip=None, target_ip="192.0.2.0/24")
    narrow = steering(wiring, 7000)
    for text in (wide, narrow):
        lab.apply(text.apply)
    assert (first_link(wiring, 7000), first_link(wiring, 7001)) == ("a-b", "a-c")
    for text in (wide, narrow):
        lab.apply(text.remove)
    assert lab.state() == before


@pytest.mark.parametrize("family", [4, 6])
def test_a_connection_outlives_a_cut_link_and_a_move(lab, family):
    wiring, size = Wiring(lab, DIAMOND, family=family), 4_000_000
    old = steering(wiring, 7000, max_rate="1Mbps")
    new = steering(wiring, 7000, avoid_links=["b-d"])
    lab.apply(old.apply)
    transfer = Transfer(wiring, "A", "D", 7000, size).start()
    wait_for("the first bytes", lambda: wiring.carried()["b-d"] > 30_000, 10)
    wiring.cut("b-d")  # the ordinary routes, both ways, go over it
    shaper = lab.run("A", "tc", "-s", "qdisc").partition("dev qr")[2]
    assert int(re.search(r"rate 1Mbit.*\n Sent (\d+)", shaper)[1]) > 25_000
    lab.apply(old.remove)
    lab.apply(new.apply)
    transfer.wait(30)
    assert wiring.carried()["c-d"] > size / 2


def test_an_interfaces_name_stays_text(lab):
    wiring = Wiring(lab, [Link("a-d", "A", "D", 10**8)])
    before, marker, odd = lab.state(), lab.folder / "ran", "$(x);'\"*`y`"

    def made(name):
        values = {**wiring.network.link_attributes["a-d"], "source_interface": name}
        network = replace(wiring.network, link_attributes={"a-d": values})
        route = qr.Router(network).route("A", "D", "1GB")
        return configure(network, route, "linux", **wiring.traffic("A", "D", 7000))

    text = made(f"a-d table 9; touch {marker} #")
    with pytest.raises(LabError):
        lab.apply(text.apply)
    lab.apply(text.remove)
    assert not marker.exists()
    assert lab.state() == before

    for change in (["a-d", "down"], ["a-d", "name", odd], [odd, "up"]):
        lab.run("A", "ip", "link", "set", "dev", *change)
    lab.apply(made(odd).apply)
    assert first_link(wiring, 7000) == odd
    lab.apply(made(odd).remove)
    assert "clsact" not in lab.run("A", "tc", "qdisc")


def test_the_lab_has_no_route_out_and_cleans_up(lab):
    wiring = Wiring(lab, DIAMOND[:1])
    process, namespace = lab.start("A", "sleep", 60), lab.namespace("A")
    with pytest.raises(LabError, match="unreachable"):
        lab.run("A", "ip", "route", "get", "203.0.113.1")
    assert wiring.address("B") in lab.run("A", "ip", "route")
    lab.close()
    assert not process.running
    assert namespace not in run("ip", "netns")
    assert not lab.folder.exists()
