"""The function and the flags, without running what they give."""

import io
import re
from dataclasses import replace

import pytest

import quickroute as qr
from quickroute.configuration.rendering import KINDS, configure
from tests.commands import run

TABLE = """\
id,source,target,capacity,delay,source_address,target_address,source_sid,target_sid,node,address
ab,A,B,2Gbps,1ms,10.0.1.1/30,10.0.1.2/30,24001,24002,,
cb,C,B,2Gbps,1ms,10.0.2.1/30,10.0.2.2/30,24003,24004,,
ac,A,C,1Gbps,1ms,10.0.3.1/30,10.0.3.2/30,24005,24006,,
,,,,,,,,,C,192.0.2.3/32
"""
TRAFFIC = {"source_ip": "192.0.2.1", "target_ip": "192.0.2.3", "port": 5201}
FLAGS = [it for name, value in TRAFFIC.items() for it in (f"--{name.replace('_', '-')}", value)]


def booked(table=TABLE, id="nightly", **terms):
    network = qr.read(io.StringIO(table))
    return network, qr.Calendar(network).book("A", "C", "1GB", id=id, **TRAFFIC | terms)


def commands(text):
    return [line.strip() for line in text.splitlines() if line.strip()[:1] not in "!#"]


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "net.csv").write_text(TABLE)
    return path


def test_each_node_gets_its_next_hops_and_only_the_head_end_a_shaper():
    made = configure(*booked(), "linux")
    hops = {node: re.findall(r"route add (\S+) via (\S+)", it) for node, it in made.apply.items()}
    assert hops == {
        "A": [("192.0.2.3", "10.0.1.2")],
        "B": [("192.0.2.1", "10.0.1.1"), ("192.0.2.3", "10.0.2.1")],
        "C": [("192.0.2.1", "10.0.2.2")],
    }
    assert [node for node, text in made.apply.items() if "rate 2000000000bit" in text] == ["A"]
    assert (list(made.apply), list(made.remove)) == (["C", "B", "A"], ["A", "B", "C"])


def test_replies_take_a_directed_link_back_only_if_it_is_the_same_wire():
    def nodes(address):
        network = qr.read(
            io.StringIO(
                "source,target,capacity,delay,directed,source_address,target_address\n"
                f"A,C,1Gbps,1ms,true,10.0.0.1,10.0.0.2\nC,A,1Gbps,1ms,true,,{address}"
            )
        )
        route = qr.Router(network).route("A", "C", "1GB")
        return set(configure(network, route, "linux", **TRAFFIC).apply)

    assert (nodes("10.0.0.1"), nodes("10.0.9.1")) == ({"A", "C"}, {"A"})


@pytest.mark.parametrize("kind", ["frr", "iosxr", "junos"])
def test_a_policy_keeps_its_name_and_colour_when_the_booking_moves(kind):
    old, new = (configure(*booked(avoid_links=links), kind) for links in ([], ["ab"]))
    assert [re.findall(r"label (\d+)", it.apply["A"]) for it in (old, new)] == [
        ["24001", "24004"],
        ["24005"],
    ]
    assert old.remove == new.remove != configure(*booked(id="other"), kind).remove
    assert "Hold the sender to 2 Gbit/s" in old.apply["A"]


@pytest.mark.parametrize("kind", KINDS)
def test_names_reach_only_comments(kind):
    network, booking = booked(id='x"; $(b)?`c`')
    odd = replace(booking, labels=["A\nexit", "B'$(b)", "C?\r`c`"])
    made, usual = configure(network, odd, kind), configure(network, booking, kind)
    assert commands(made.apply["A"]) == commands(usual.apply["A"])
    assert not re.search(r"[?`\r]|\$\(b", made.apply["A"] + made.remove["A"])


@pytest.mark.parametrize(
    ("gap", "kind", "options", "message"),
    [
        ("10.0.2.1/30", "linux", {}, 'Link "cb" has no source_address'),
        ("10.0.2.2/30", "linux", {}, 'Link "cb" has no target_address'),
        ("24004", "junos", {}, 'Link "cb" has no target_sid'),
        ("", "linux", {"target_ip": "2001:db8::1"}, "both be IPv4, or both IPv6"),
        ("", "linux", {"source_ip": "::2", "target_ip": "::3"}, "needs an IPv6 next hop"),
        ("", "linux", {"port": "80; id"}, "not a whole number"),
        ("", "eos", {}, "The kinds are frr, linux"),
    ],
)
def test_what_is_missing_or_wrong_is_named(gap, kind, options, message):
    with pytest.raises(qr.InputError, match=message):
        configure(*booked(TABLE.replace(gap, "")), kind, **options)


def test_a_link_local_next_hop_needs_an_interface():
    with pytest.raises(qr.InputError, match='Link "ab" has no source_interface'):
        configure(*booked(TABLE.replace("10.0.1.2/30", "fe80::2")), "linux")


def test_the_path_must_be_the_networks_and_an_empty_one_has_no_text():
    network, booking = booked()
    with pytest.raises(qr.InputError, match='does not lead from "A" to "B"'):
        configure(network, replace(booking, links=["ac", "cb"]), "frr")
    stranded = replace(booking, state="stranded", nodes=[], links=[])
    assert configure(network, stranded, "linux").to_json() == {"apply": {}, "remove": {}}


def test_a_template_of_ones_own_replaces_only_its_namesake(tmp_path):
    def made():
        return configure(*booked(), "frr", templates=tmp_path)

    with pytest.raises(qr.InputError, match="not a folder with any of the templates"):
        made()
    (own := tmp_path / "frr.apply.j2").write_text("{{ id }} {{ policy.labels }}")
    assert made().apply == {"A": "nightly [24001, 24004]"}
    assert made().remove == configure(*booked(), "frr").remove
    for text, message in (("\n{% if %}", r"frr\.apply\.j2 line 2"), ("{{ x }}", "is undefined")):
        own.write_text(text)
        with pytest.raises(qr.InputError, match=message):
            made()


@pytest.mark.parametrize("command", ["route", "quote"])
def test_a_command_prints_the_same_text_with_and_without_json(command, file):
    words = command, file, "A", "C", "1GB"
    config = run(*words, "--config", "linux", *FLAGS, "--json").json()["config"]
    assert "from 192.0.2.1 to 192.0.2.3 ipproto tcp dport 5201" in config["apply"]["B"]
    out = run(*words, "--config", "linux", *FLAGS).out
    assert f"--- Apply on B ---\n{config['apply']['B']}" in out
    assert f"--- Remove on C ---\n{config['remove']['C']}" in out
    assert "config" not in run(*words, "--json").json()
    refused = run(*words, "--config", "linux")
    assert (refused.code, refused.out, "--target-ip" in refused.err) == (2, "", True)


def test_schedule_gives_each_booking_its_own_text(file, tmp_path):
    (table := tmp_path / "transfers.csv").write_text(
        "id,source,target,size,port\nx,A,C,1GB,7001\ny,A,C,1GB,\nz,A,C,1GB,"
    )
    words = "schedule", file, table, "--max-rate", "500Mbps", "--config", "linux"
    outcome = run(*words, *FLAGS, "--json")
    texts = {it["id"]: it["config"]["apply"]["A"] for it in outcome.json()["bookings"]}
    ports = {id: re.search(r"tcp dport (\d+)", text)[1] for id, text in texts.items()}
    assert ports == {"x": "7001", "y": "5201", "z": "5201"}
    assert re.findall(r'Warning: "(.)" and "(.)" steer the same', outcome.err) == [("y", "z")]
    assert "--- Remove z on A ---" in run(*words, *FLAGS).out
    assert 'Booking "x": A linux configuration needs' in run(*words).err
    assert "no room for --config" in run(*words, *FLAGS, "--csv").err


def test_a_flag_that_would_do_nothing_is_refused(file):
    assert "--port is for --config" in run("route", file, "A", "C", "1GB", "--port", 80).err
