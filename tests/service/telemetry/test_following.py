"""A stored network and its calendar follow a real Prometheus, read by a real worker."""

import base64
import io
import json
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from quickroute.model.api.bookings import NewBooking
from quickroute.model.api.refusals import NotFound
from quickroute.model.errors import InputError
from quickroute.service import sandbox
from quickroute.service.calendar.editing import CalendarEditor
from quickroute.service.calendar.replica import Calendars
from quickroute.service.dispatch import LONG_JOBS
from quickroute.store import backups, restoring
from quickroute.store.networks import catalogue
from quickroute.store.store import Store
from tests.commands import run
from tests.faults.clients import stored_links
from tests.prometheus import running_prometheus, series
from tests.service.checks import eventually
from tests.service.receivers import receiving

pytest_plugins = ["tests.service.harness"]


@pytest.fixture(autouse=True)
def _commands(deployment, monkeypatch):
    monkeypatch.setenv("QUICKROUTE_URL", deployment.url)
    monkeypatch.setenv("QUICKROUTE_TOKEN", deployment.token)


def figures(wan, link):
    network = wan.network
    at = network.find_link(link)
    return network.capacity[at], network.delay[at]


def load(wan, link="ab", source="A", hours=0):
    return wan.usage(link, f"+{3600 * hours + 1}s", f"+{3600 * hours + 2}s", source=source)[0].load


def revision(deployment, name):
    return catalogue.find(deployment.store.database, name).revision


def metrics(deployment, name):
    families = text_string_to_metric_families(deployment.http.get("/metrics").text)
    return {
        it.labels.get("state") or it.name.removeprefix("quickroute_telemetry_"): it.value
        for family in families
        for it in family.samples
        if "telemetry" in it.name and it.labels["network"] == name
    }


def test_telemetry_and_the_inventory_never_undo_each_other(
    deployment, wan, upload, gauges, follow, measure
):
    booking = wan.book("A", "B", "100GB", earliest="+1h")
    gauges.set(state_B_ab=0, speed_A_ac=1e9, delay_A_ac=0.02)
    assert follow().findings.down == 1
    assert (figures(wan, "ab"), figures(wan, "ac")) == ((0, 0.001), (1e9, 0.02))
    assert stored_links(deployment.store.database, wan.name)["ab"].capacity == 0
    eventually(lambda: wan.booking(booking.id).links == ["ac", "cb"])

    assert upload()["outcome"] == "unchanged"
    assert upload("8Gbps", "9Gbps")["outcome"] == "unchanged"
    wan.update("ac", capacity="3Gbps")
    wan.remove("ab")
    wan.restore("ab")
    assert (figures(wan, "ab")[0], figures(wan, "ac")[0]) == (0, 1e9)
    measure(delay_A_ac=0.021)
    assert [it.origin for it in wan.history()] == ["api", "api", "api", "telemetry"]

    cypher = "MATCH ()-[l:NETWORK_LINK {network: $name, id: 'ac'}]->() SET l.delay = 0.005"
    deployment.cypher(cypher, name=wan.name)
    measure(state_B_ab=1, delay_A_ac=0.04, state_C_cb=0)
    assert (figures(wan, "ab"), figures(wan, "ac")) == ((9e9, 0.001), (1e9, 0.04))
    wan.update("cb", capacity=0)  # it is drained while it is down

    assert run("telemetry", "remove", wan.name).code == 0
    assert [figures(wan, it) for it in ("ab", "ac", "cb")] == [
        (9e9, 0.001),
        (3e9, 0.005),
        (0, 0.001),
    ]
    assert run("telemetry", "show", wan.name).code == 2


def test_load_moves_a_booking_once_and_leaves_a_stated_load(
    deployment, wan, gauges, follow, measure
):
    booking = wan.book("A", "B", "100GB", earliest="+1h")
    wan.set_load("cb", "1Gbps", source="C")
    gauges.set(load_A_ab=6e9)
    follow(window="1m")
    moved = wan.booking(booking.id)
    assert (booking.links, moved.links, moved.rate) == (["ab"], ["ac", "cb"], 3e9)
    assert (load(wan), load(wan, source="B"), load(wan, "cb", "C")) == (6e9, 0, 1e9)

    before = revision(deployment, wan.name)
    measure(load_A_ab=6.1e9, load_C_cb=5e7)
    measure(load_A_ab=1e9)  # a lull
    assert (revision(deployment, wan.name), wan.info().version) == (before, 1)

    there = ("route", f"@{wan.name}", "A", "B", "100GB", "--json")
    assert run(*there).json()["links"] == ["ab"]
    assert run(*there, "--free").json()["capacity"] == 3e9
    free = deployment.client.network(wan.name, free=True)
    assert free.explain("B", "A", "1GB").widest.links == free.route("B", "A", "1GB").links == ["ab"]
    assert free.route("B", "A", "1GB", avoid_links=["ab"]).links == ["cb", "ac"]

    deployment.client.remove_telemetry(wan.name)
    assert (load(wan), load(wan, "cb", "C")) == (0, 1e9)


def test_a_running_booking_is_not_counted_twice(deployment, wan, gauges, follow):
    booking = wan.book("A", "B", "10TB", max_rate="6Gbps")
    gauges.set(load_A_ab=7e9)
    eventually(lambda: datetime.now(UTC) > booking.start + timedelta(seconds=1))
    follow()
    assert load(wan) == pytest.approx(1e9, abs=1)  # a mean, rounded up
    assert (wan.booking(booking.id).links, wan.booking(booking.id).earlier) == (["ab"], ())
    free = deployment.client.network(wan.name, free=True)
    assert free.route("A", "B", 1, avoid_nodes=["C"]).capacity == pytest.approx(1e9, abs=1)


def test_the_forecast_is_from_history_less_our_past_bookings(deployment, wan, follow, tmp_path):
    """For days A has sent 5 Gbit/s to B, of which 3 were ours. Lately it sends nothing."""
    now = int(time.time())
    points = [(at, 5e9 if at < now - 900 else 0) for at in range(now - 3 * 86400, now + 3600, 240)]
    ours = NewBooking(source="A", target="B", size=3e9 * (4 * 86400 - 600) / 8, max_rate="3Gbps")
    start = datetime.fromtimestamp(now - 4 * 86400, UTC)
    with closing(Store(deployment.store.settings, clock=lambda: start)) as then:
        CalendarEditor(Calendars(then)).book(catalogue.find(then.database, wan.name), ours, None)

    lines = series("load", {"instance": "A", "interface": "ab"}, points)
    with running_prometheus(tmp_path, lines) as url:
        found = follow(url, history_days=2, unmeasured_load="50%").findings
        assert (found.fresh, found.unmeasured) == (1, 5)
        assert 'No series has the node "B"' in found.warnings[0]
        deployment.client.run_telemetry(wan.name)  # it does not read the history again
    assert [load(wan, hours=it) for it in (0, 2, 24 * 9)] == pytest.approx([0, 2e9, 2e9])
    wan.add("ad", "A", "D", "2Gbps", "1ms")
    assert (load(wan, source="B"), load(wan, "ad")) == (4e9, 1e9)

    failed = deployment.client.run_telemetry(wan.name)
    assert ("No answer" in failed.problem, failed.findings.fresh) == (True, 1)
    assert (load(wan, hours=2), metrics(deployment, wan.name)["up"]) == (pytest.approx(2e9), 0)


def test_it_is_read_on_schedule_and_a_lost_series_keeps_its_value(deployment, wan, gauges):
    gauges.set(load_A_ab=2e9)
    flags = "--load-query", "load", "--history-days", 0, "--every", "1s"
    added = run("telemetry", "add", wan.name, f"prometheus+{gauges.url}", *flags)
    assert "6 fresh, 0 stale, 0 unmeasured" in added.out, added.err
    gauges.set(load_A_ab=None)
    eventually(lambda: deployment.client.telemetry(wan.name).findings.stale)
    shown = metrics(deployment, wan.name)
    assert (shown["up"], shown["fresh"], shown["stale"], load(wan)) == (1, 5, 1, 2e9)
    assert shown["age_seconds"] > shown["reading_age_seconds"] > 0
    assert "ab from A" in run("telemetry", "show", wan.name).err
    assert "with warnings" in run("telemetry", "list").out
    deployment.client.delete(wan.name)
    assert run("telemetry", "list", "--json").json() == []


def test_secrets_go_to_the_source_alone(deployment, wan, follow):
    secrets = {"password": "pass-0d1f6c", "tenant": "tenant-7be2a9"}
    with receiving() as source:
        source.replies.append((401, {}))
        added = follow(f"http://127.0.0.1:{source.port}", user="me", **secrets)
    headers = source.posts[0].headers
    assert base64.b64decode(headers["authorization"].split()[1]) == b"me:pass-0d1f6c"
    assert headers["x-scope-orgid"] == secrets["tenant"]
    assert ("refuses access" in added.problem, added.findings) == (True, None)
    assert load(wan) == 0
    shown = [deployment.http.get(it).text for it in ("/v1/telemetry", "/metrics")]
    shown += [role.log.read_text() for role in deployment.roles.values()]
    assert not [it for it in secrets.values() if it in "".join(shown)]


def test_what_cannot_be_followed_is_refused(deployment, wan, follow):
    with receiving() as source:
        url = f"http://localhost:{source.port}"
        access = {"url": url, "preset": "node"}
        with pytest.raises(InputError, match="QUICKROUTE_SOURCE_HOSTS"):
            follow(url)
        with pytest.raises(InputError, match="QUICKROUTE_SOURCE_HOSTS"):  # if the list has shrunk
            sandbox.measure_confined(access, "", wan.network, datetime.now(UTC), [], False)
    assert source.posts == []
    for options, words in (
        ({"hold": "2h"}, "hold"),
        ({"preset": "x"}, "preset"),
        ({"load_query": "x" * 10_001}, "load_query"),
    ):
        with pytest.raises(InputError, match=words):
            follow(**options)
    with pytest.raises(NotFound):
        deployment.client.run_telemetry(wan.name)
    follow(load_query="nothing", state_query="", wait=False)
    with pytest.raises(InputError, match="has no units"):
        deployment.client.upload(wan.name, io.StringIO("source,target,capacity,delay\nA,B,1,1\n"))


def test_a_backup_holds_bookings_maintenance_and_telemetry(
    deployment, wan, gauges, follow, measure, monkeypatch
):
    gauges.set(state_A_ac=0, load_A_ab=2e9)
    follow(token="token-5c41e0")
    wan.add_maintenance("+2h", "+3h", links=["ab"], id="splice")
    wan.set_load("ab", "1Gbps", source="B")
    wan.book("A", "B", "100GB", id="kept", earliest="+1h")
    wan.cancel(wan.book("A", "B", "1GB", id="gone", earliest="+4h").id)

    def of_networks_only(runner, kind, condition, records=backups._records, **parameters):
        return records(runner, kind, condition, **parameters) if parameters else []

    def everything():
        bookings = [(wan.booking(id), wan.booking_history(id)) for id in ("kept", "gone")]
        offer = wan.quote("A", "B", "1GB", earliest=bookings[0][0].start)
        loads = load(wan), load(wan, source="B")
        return bookings, offer, wan.maintenance, loads, deployment.client.telemetry(wan.name)

    before, file, store = everything(), io.BytesIO(), deployment.store
    with monkeypatch.context() as patch:  # other tests' records stay in the service
        patch.setattr(catalogue, "heads", lambda runner: [catalogue.find(runner, wan.name)])
        patch.setattr(backups, "_records", of_networks_only)
        assert backups.write(store, file).bookings == 2
    deployment.client.delete(wan.name)
    assert deployment.cypher("MATCH (s:QuickrouteTelemetry) RETURN s") == []
    restoring.restore(store, restoring.Backup(file, "backup"), LONG_JOBS)

    assert everything() == before
    (row,) = deployment.cypher("MATCH (s:QuickrouteTelemetry) RETURN s.credential AS secrets")
    assert json.loads(store.keyring.decrypt(row["secrets"])) == {"token": "token-5c41e0"}
    assert measure(state_A_ac=1, load_A_ab=None).stale == 1
    assert figures(wan, "ac")[0] == 4e9
