"""From series in a real Prometheus to routes and bookings."""

import io
import time
from datetime import UTC, datetime, timedelta

import pytest
import typer
from typer.testing import CliRunner

import quickroute as qr
from quickroute.cli.flags.read_options import with_flag_groups
from quickroute.cli.flags.telemetry import TELEMETRY_GROUPS, measured, open_free_router
from quickroute.ingest.telemetry.snapshot import read_telemetry
from tests.prometheus import octets, running_prometheus, series

NOON = datetime(2024, 1, 10, 12, tzinfo=UTC)  # a Wednesday
T = int(NOON.timestamp())
HEADER = "id,source,target,capacity,delay,source_interface,target_interface\n"
TRIANGLE = "ab,A,B,10Gbps,1ms,e1,e1\nac,A,C,10Gbps,1ms,e2,e1\ncb,C,B,10Gbps,1ms,e2,e2"
OPENCONFIG = "gnmic_sub_interfaces_interface_state_"
EXPORTERS = {
    "snmp": ("instance", "ifName", "ifHCOutOctets", "ifHCInOctets"),
    "node": (
        *("instance", "device"),
        *(f"node_network_{way}_bytes_total" for way in ("transmit", "receive")),
    ),
    "gnmic": (
        *("source", "interface_name"),
        *(f"{OPENCONFIG}counters_{way}_octets" for way in ("out", "in")),
    ),
}


def interface(preset, node, name, load, times, *, up=True, mbps=10_000, resets=(), heard=0):
    node_label, interface_label, sent, received = EXPORTERS[preset]
    labels = {node_label: f"{node}:9100", interface_label: name}
    gauges = {
        "snmp": [("ifOperStatus", {}, 1 if up else 7), ("ifHighSpeed", {}, mbps)],
        "node": [("node_network_up", {}, int(up)), ("node_network_speed_bytes", {}, mbps * 125e3)],
        "gnmic": [(f"{OPENCONFIG}oper_status", {"oper_status": "UP" if up else "DOWN"}, 1)],
    }[preset]
    lines = series(sent, labels, octets(times, load if callable(load) else lambda _: load, resets))
    lines += series(received, labels, octets(times[-10:], lambda _: heard))
    for metric, more, value in gauges:
        lines += series(metric, labels | more, [(moment, value) for moment in times[-10:]])
    return lines


def history():
    hour, lines = range(T - 3600, T + 1, 30), []
    today = range(int(time.time()) - 600, int(time.time()) + 900, 30)
    for preset in EXPORTERS:
        for port in ("Ae1", "Be1", "Ae2", "Ce1", "Ce2", "Be2"):
            load = {"Ae1": 8e9, "Ae2": 1e9}.get(port, 0)
            lines += interface(preset, port[0], port[1:], load, [*hour, *today])
        lines += interface(preset, "X", "cut", 0, hour, up=False)
        lines += interface(preset, "X", "slow", 0, hour, mbps=1000)
        lines += interface(preset, "X", "alone", 1e9, hour, heard=3e9, mbps=-1)
    lines += interface("node", "X", "reset", 4e9, hour, resets={T - 90})
    lines += interface("node", "X", "young", 4e9, hour[-3:])
    lines += interface("node", "X", "stopping", 4e9, hour[:-7])
    lines += interface("node", "X", "stale", 4e9, hour[:-40])
    lines += interface("node", "X", "nan", float("nan"), hour[-20:])
    tunnel = {"instance": "X:9100", "device": "tunnel"}
    lines += interface("node", "X", "tunnel", 4e9, hour, up=False)
    lines += series("node_network_info", tunnel | {"operstate": "unknown"}, [(T, 1)])
    week = range(T - 8 * 86_400, T + 1, 120)
    lines += interface("node", "X", "daily", lambda t: 8e9 if t % 86_400 > 28_800 else 1e9, week)
    for metric, value in (("bps", 2e9), ("latency_ms", 30)):
        lines += series(metric, {"router": "A", "port": "e1"}, [(T, value)])
    return lines


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with running_prometheus(tmp_path_factory.mktemp("prometheus"), history()) as address:
        yield f"prometheus+{address}"


def read(url, rows, preset="node", **options):
    network = qr.read(io.StringIO(HEADER + rows))
    return read_telemetry(url, network, preset=preset, at=NOON, **options)


def from_x(*names):
    return "\n".join(f"{name},X,Y,10Gbps,1ms,{name},{name}" for name in names)


def free(telemetry):
    network = telemetry.free_network()
    return dict(zip(network.links, (network.capacity / 1e9).round(2).tolist(), strict=True))


def calendar_of(telemetry):
    calendar = qr.Calendar(telemetry.network, now=NOON)
    telemetry.apply(calendar)
    return calendar


@pytest.mark.parametrize("preset", EXPORTERS)
def test_a_booking_and_a_route_go_round_load_in_its_own_direction_only(url, preset):
    telemetry = read(url, TRIANGLE, preset)
    assert telemetry.report["warnings"] == []
    assert telemetry.network.capacity.tolist() == [1e10] * 3
    calendar, router = calendar_of(telemetry), qr.Router(telemetry.free_network())
    there = calendar.quote("A", "B", "100GB")
    assert (list(there.links), there.rate) == (["ac", "cb"], pytest.approx(9e9, rel=1e-3))
    assert list(calendar.quote("B", "A", "100GB").links) == ["ab"]
    assert list(router.route("A", "B", "100GB").links) == ["ac", "cb"]
    assert list(router.route("B", "A", "100GB").links) == ["ab:back"]
    assert router.network.link_attributes["ac:back"]["source_interface"] == "e1"


@pytest.mark.parametrize("preset", EXPORTERS)
def test_one_end_tells_the_state_the_speed_and_both_loads(url, preset):
    telemetry = read(url, from_x("cut", "slow", "alone"), preset)
    slow = 10 if preset == "gnmic" else 1
    assert free(telemetry) == {"cut": 0, "slow": slow, "alone": 9, "alone:back": 7}
    assert telemetry.report["down"] == ["cut"]


def test_no_broken_series_reads_as_idle(url):
    telemetry = read(url, from_x("reset", "young", "stopping", "tunnel", "stale", "nan", "slwo"))
    left = {link: rate for link, rate in free(telemetry).items() if ":" not in link}
    assert left == dict.fromkeys(left, 6) | {"nan": 0, "slwo": 0}
    report = telemetry.report
    assert report["stale"] == [{"link": "stale", "source": "X", "age": 1200}]
    gaps = {it["link"]: it for it in report["unmeasured"] if it["source"] == "X"}
    assert gaps.keys() == {"nan", "slwo"}
    assert "NaN" in gaps["nan"]["reason"]
    assert gaps["slwo"]["near_miss"] == 'Did you mean "slow"?'
    assert calendar_of(telemetry).usage("nan", "+1h", "+2h")[0].free == 0


def test_the_user_may_say_what_an_unmeasured_link_carries(url):
    telemetry = read(url, TRIANGLE + "\nbare,A,B,10Gbps,1ms,,", unmeasured_load="30%")
    assert free(telemetry)["bare"] == 7
    assert "30% full:\n  bare from A: The link has no source_" in telemetry.report["warnings"][0]


def test_the_forecast_finds_room_at_night_and_none_beyond_its_end(url):
    calendar = calendar_of(read(url, from_x("daily")))
    spans = [("+1h", "+2h"), ("+15h", "+16h"), ("+735h", "+736h")]
    loads = [calendar.usage("daily", *span)[0].load for span in spans]
    assert loads == pytest.approx([8e9, 1e9, 8e9], rel=0.02)


def test_our_own_booking_does_not_count_twice(url):
    booked = {("ab", "A"): [(NOON - timedelta(hours=2), 5e9)]}
    usage = calendar_of(read(url, TRIANGLE, booked=booked)).usage("ab", "now", "+72h")
    assert [it.load for it in usage] == pytest.approx([3e9] * len(usage), rel=0.01)


def test_the_users_own_queries_and_labels(url):
    own = {"load_query": "max_over_time(bps[$window])", "delay_query": "latency_ms / 1000"}
    telemetry = read(url, TRIANGLE, None, node_label="router", interface_label="port", **own)
    assert free(telemetry)["ab"] == 8
    assert telemetry.network.delay.tolist() == [0.03, 0.001, 0.001]
    with pytest.raises(qr.InputError, match=r"load query with HTTP 400: .*parse error"):
        read(url, TRIANGLE, load_query="rate(")
    with pytest.raises(qr.InputError, match=r"(?s)matches a link.*No series has the node"):
        read(url, TRIANGLE, None, **own)


def test_the_flags(url, tmp_path, monkeypatch):
    (path := tmp_path / "wan.csv").write_text(HEADER + TRIANGLE + "\nbare,A,B,10Gbps,1ms,,")

    def command(*, avoid: dict, telemetry: dict):
        network, put_load = measured(qr.read(path), telemetry)
        put_load(calendar := qr.Calendar(network))
        print(*calendar.quote("A", "B", "100GB").links)
        if telemetry:
            router = open_free_router(str(path), "auto", {}, telemetry, avoid)
            print(*router.route("B", "A", "100GB", **avoid).links)

    app, flags = typer.Typer(), ["--telemetry", url, "--preset", "snmp", "--avoid-link", "ab"]
    app.command()(with_flag_groups(command, **TELEMETRY_GROUPS))
    outcome = CliRunner().invoke(app, flags)
    assert outcome.stdout == "ac cb\ncb ac:back\n"
    assert "bare from B: The link has no target_interface." in outcome.stderr
    assert CliRunner().invoke(app, []).stdout in ("ab\n", "bare\n")
    assert "--preset needs --telemetry" in str(CliRunner().invoke(app, flags[2:]).exception)
    monkeypatch.setenv("QUICKROUTE_TELEMETRY_PASSWORD", "s3cret")
    assert "needs a user" in str(CliRunner().invoke(app, flags).exception)
