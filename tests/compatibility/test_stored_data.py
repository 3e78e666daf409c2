"""Data that a release stored must open whole in every later release, and so must its backups.

The `format-*/` folders are frozen: never edit them or make them again. Each has every node and
relationship of a database, its schema, a backup of it, and what the API said about it. A new format
gets its own.

Most tests share one service: the first needs the data as it was loaded, and the last stops it.
"""

import io
import json
import stat
import sys
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime
from zipfile import ZipFile

import pytest

from quickroute.client import Client
from quickroute.model.api.refusals import Unauthorized
from quickroute.service.calendar.editing import CalendarEditor
from quickroute.service.calendar.replica import Calendars
from quickroute.store import backups, restoring
from quickroute.store.connections import schema
from quickroute.store.connections.keyring import Keyring, key_of
from quickroute.store.connections.record_types import RECORD_TYPES
from quickroute.store.networks import catalogue
from quickroute.store.records import tokens
from quickroute.store.store import Store
from tests.commands import run
from tests.compatibility.frozen import (
    FROZEN,
    KEY,
    WRITER,
    check_answers,
    check_whole,
    decrypted,
    empty,
    jobs_of,
    lines,
    load_in_place,
    opening,
)
from tests.faults.clients import stored_links
from tests.servers import servers
from tests.service.checks import eventually

__all__ = ["servers"]

MADE_ANEW = ("snapshot", "snapshot_version", "backlog", "importer", "tended")
"""Of a network that is restored."""


@pytest.fixture(scope="module")
def opened(servers, tmp_path_factory):
    with opening(FROZEN, tmp_path_factory.mktemp("format-1")) as service:
        yield service


@pytest.fixture
def service(opened, monkeypatch):
    for name, value in opened.env.items():
        monkeypatch.setenv(name, value)
    return opened


@pytest.fixture
def emptied(service):
    empty(service)
    return service


def check_life_goes_on(service):
    """An old Idempotency-Key is known, a removed link comes back, and the plan follows."""
    added = {"link": "l8", "source": "zrh", "target": "mil", "capacity": "10Gbps", "delay": "3ms"}
    repeat = service.http.post(
        "/v1/networks/wan/changes",
        json={"changes": [{"op": "remove", "link": "l3"}, {"op": "add"} | added]},
        headers={"Idempotency-Key": "fixture-change"},
    )
    assert repeat.json() == {"version": 4}
    assert service.client.restore("wan", "l3") == 5
    assert service.client.remove("wan", "l1") == 6
    eventually(lambda: service.client.plan("nightly").version == 6)
    assert service.client.plan("nightly").current["links"] == ["l3", "l4"]
    assert service.client.plan_history("nightly")[0].reason == "broken"


def test_format_1_opens_whole_and_survives_a_backup(service, tmp_path, monkeypatch):
    queued = [it["properties"] for it in lines("nodes.jsonl")]
    queued = {job["kind"]: job["id"] for job in queued if job.get("state") == "queued"}
    assert service.client.wait(queued["route"]).result["time"] == 22
    assert service.client.wait(queued["import"]).result["links"] == 1
    check_whole(service, with_jobs=True)
    migrated = "MATCH (f:QuickrouteFormat), (n:QuickrouteNetwork {name: 'wan'})"
    (row,) = service.cypher(
        f"{migrated} RETURN f.version AS number, n.imported_attributes AS given"
    )
    assert row == {"number": schema.FORMAT, "given": []}

    monkeypatch.setattr(backups, "PAGE", 2)
    file = tmp_path / "backup.zip"
    assert run("backup", file).out == f"Saved 3 networks, 2 plans, 1 sync and 3 tokens in {file}.\n"
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    check_life_goes_on(service)

    refusal = run("restore", file)
    assert refusal.code == 2
    assert 'network "wan", plan "nightly"' in refusal.err
    assert service.client.route("wan", "lon", "mil", 1).version == 6

    empty(service)
    assert run("restore", file).out == "Restored 3 networks, 2 plans, 1 sync and 3 tokens.\n"
    check_whole(service, with_jobs=False)
    check_life_goes_on(service)


def test_a_neo4j_without_apoc_refuses_the_trigger_and_is_compared(emptied):
    refusal = run("trigger", "install")
    assert refusal.code == 2
    assert "APOC Core" in refusal.err
    assert "Going on without the trigger" in emptied.roles["relay"].log.read_text()
    tokens.register(emptied.store.database, WRITER, "writer", "write")  # it went with the data
    emptied.store.announce()
    emptied.client.upload("plain", io.StringIO("source,target,capacity,delay\nA,B,1,1\n"))
    stored = emptied.client.network("plain")
    assert stored.info().cypher_edits == "comparison"
    emptied.cypher("MATCH ()-[l:NETWORK_LINK {network: 'plain'}]->() SET l.delay = 5")
    eventually(lambda: stored.route("A", "B", 0).time == 5, 20)


def test_a_restore_that_dies_shows_nothing_and_can_be_run_again(emptied, monkeypatch):
    def die(*_):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr(restoring, "_write_records", die)
        with pytest.raises(MemoryError):
            run("restore", FROZEN / "backup.zip")
    shown = "MATCH (n) WHERE n.status = 'ready' OR n:QuickroutePlan OR n:QuickrouteToken RETURN n"
    assert emptied.cypher(shown) == []
    assert run("restore", FROZEN / "backup.zip").code == 0
    check_whole(emptied, with_jobs=False)


def test_what_a_dead_restore_left_is_cleared_unaided(emptied, monkeypatch):
    monkeypatch.setattr(restoring, "_write_plan_logs", lambda *_: sys.exit(9))
    assert run("restore", FROZEN / "backup.zip").code == 9
    assert emptied.cypher("MATCH (n:NetworkNode) RETURN n LIMIT 1")
    emptied.cypher("MATCH (j:QuickrouteJob) SET j.heartbeat = 0")
    eventually(lambda: not emptied.cypher("MATCH (n:NetworkNode|QuickrouteNetwork) RETURN n"))
    assert [job.error.detail for job in jobs_of(emptied)] == [restoring.CUT_OFF]


def test_a_restore_revives_no_revoked_token_and_a_backup_misses_no_edit(emptied, tmp_path):
    database = emptied.store.database
    tokens.revoke(database, tokens.register(database, "fixture-read-token", "old", "read").id)
    assert run("restore", FROZEN / "backup.zip").code == 0
    with Client(emptied.url, "fixture-read-token") as reader, pytest.raises(Unauthorized):
        reader.networks()

    emptied.roles["relay"].kill()
    emptied.cypher("MATCH ()-[l:NETWORK_LINK {network: 'wan', id: 'l1'}]->() SET l.delay = 0.5")
    assert run("backup", tmp_path / "edited.zip").code == 0
    empty(emptied)
    assert run("restore", tmp_path / "edited.zip").code == 0
    emptied.roles["relay"].launch()
    assert stored_links(database, "wan")["l1"].delay == 0.5


def test_backup_finds_a_running_up_or_says_what_to_set(opened, tmp_path, monkeypatch):
    monkeypatch.delenv("QUICKROUTE_NEO4J_URI", raising=False)
    monkeypatch.setenv("QUICKROUTE_DIR", str(tmp_path))
    assert "QUICKROUTE_NEO4J_URI is not set" in run("backup", tmp_path / "backup.zip").err
    (tmp_path / "env").write_text("".join(f"{key}={it}\n" for key, it in opened.env.items()))
    assert run("backup", tmp_path / "backup.zip").out.startswith("Saved")


def check_with_backups(service, frozen, network, check, folder, monkeypatch):
    """The data as it was opened, as its frozen backup restores it, and as a new backup does."""
    for name, value in service.env.items():
        monkeypatch.setenv(name, value)
    check_whole(service, with_jobs=True, frozen=frozen)
    assert run("backup", folder / "again.zip").code == 0
    check(service.client.network(network))
    for backup in (frozen / "backup.zip", folder / "again.zip"):
        empty(service)
        assert run("restore", backup).code == 0
        check_whole(service, with_jobs=False, frozen=frozen)
        check(service.client.network(network))


def test_format_2_opens_whole_and_so_do_its_backups(servers, tmp_path, monkeypatch):
    """It holds what format 1 does, and a network "lab" with every optional attribute.

    This service has no key.
    """
    frozen = FROZEN.with_name("format-2")
    table = b"id,source,target,capacity,delay\nab,A,B,1G,1ms\ncb,C,B,1G,1ms\nac,A,C,1G,1ms\n"

    def check_lab(lab):
        assert lab.network.node_attributes["A"]["srgb_start"] == 16000
        lab.restore("cb")
        assert lab.network.link_attributes["cb"]["source_address"] == "2001:db8::1"
        service.client.upload("lab", io.BytesIO(table))  # only the metric came by Cypher
        assert lab.network.link_attributes == {"ab": {"metric": 30}}

    with opening(frozen, tmp_path, key="") as service:
        check_with_backups(service, frozen, "lab", check_lab, tmp_path, monkeypatch)
        assert "stored unencrypted" in service.roles["api"].output()
        assert "not encrypted" in run("backup", tmp_path / "plain.zip").err


def test_format_3_opens_whole_and_so_do_its_backups(servers, tmp_path, monkeypatch):
    """It holds what format 2 does, a network "booked" with a calendar, and one with telemetry."""
    frozen = FROZEN.with_name("format-3")

    def check_calendar(booked):
        night = {"earliest": "2131-01-06T02:00Z"}
        again = booked.book(
            "A", "B", "60GB", id="keyed", **night, idempotency_key="fixture-booking"
        )
        assert place(again) == place(booked.booking("keyed"))
        assert booked.quote("A", "B", "1GB", **night, avoid_links=["ac"]).start == again.end
        assert [move.id for move in booked.remove_maintenance("work")] == ["late"]
        booked.update("cd", capacity="1Gbps")
        eventually(lambda: booked.booking("stranded").state == "booked")
        assert decrypted(service, secrets) == kept
        assert "key=1" not in str(service.cypher("MATCH (n) RETURN properties(n)"))

    def place(booking):
        return booking.links, booking.start, booking.rate

    secrets = """
        MATCH (n:QuickrouteBooking|QuickrouteTelemetry)
        WITH coalesce(n.secret, n.credential) AS secret WHERE secret IS NOT NULL
        RETURN secret ORDER BY secret
    """
    records = [
        it for it in lines("nodes.jsonl", frozen) if it["label"].endswith(("Booking", "Telemetry"))
    ]
    kept = sorted(
        it["properties"][key]
        for it in records
        for key in it["properties"].keys() & {"secret", "credential"}
    )
    assert len(kept) == 2
    with opening(frozen, tmp_path) as service:
        check_with_backups(service, frozen, "booked", check_calendar, tmp_path, monkeypatch)


def test_format_4_opens_whole_and_its_secrets_outlast_a_missing_key(emptied, tmp_path, monkeypatch):
    """It holds only what the format adds: limited tokens, authors, and secrets under KEY."""
    service, frozen = emptied, FROZEN.with_name("format-4")
    query = """
        MATCH (n:QuickroutePlan|QuickrouteBooking|QuickrouteSync|QuickrouteTelemetry)
        UNWIND [n.secret, n.credential, n.webhook] AS secret WITH secret WHERE secret IS NOT NULL
        RETURN secret
    """

    def check(with_jobs):
        check_answers(service, with_jobs, frozen)
        assert decrypted(service, query) == lines("secrets.jsonl", frozen)
        with Client(service.url, "fixture-limited-token") as limited:
            assert [it.name for it in limited.networks()] == ["audited"]
            assert limited.route("audited", "A", "B", "1GB", version=1).capacity == 8e9
        with Client(service.url, "fixture-expired-token") as old, pytest.raises(Unauthorized):
            old.networks()

    def with_keys(keys, *arguments):
        monkeypatch.setenv("QUICKROUTE_ENCRYPTION_KEY", keys)
        return run(*arguments)

    load_in_place(service, frozen)
    check(with_jobs=True)
    saved = run("backup", tmp_path / "again.zip")
    assert f"key {service.store.keyring.first}, which is not in it. Keep" in saved.err

    new = run("key", "new").out.strip()
    for backup in (frozen / "backup.zip", tmp_path / "again.zip"):
        empty(service)
        restored = with_keys(new, "restore", backup)  # as on a new machine
        assert (restored.code, "lacks the key" in restored.err) == (0, True)
        assert "missing" in with_keys(new, "key", "list").out
        assert with_keys(new, "key", "rotate").code == 2
        check(with_jobs=False)
    assert with_keys(f"{new},{KEY}", "key", "rotate").code == 0
    assert with_keys(KEY, "key", "rotate").code == 2
    assert with_keys(f"{KEY},{new}", "key", "rotate").code == 0
    check(with_jobs=False)
    assert "32 random characters" in with_keys("short", "key", "rotate").err


def test_format_5_opens_whole_and_so_do_its_backups(emptied, tmp_path):
    """It has a reused id, a displaced booking, and one that in 2131 is sending until a conflict."""
    service, frozen = emptied, FROZEN.with_name("format-5")

    def check():
        check_answers(service, True, frozen)
        segmented = service.client.network("segmented")
        night = {"earliest": "2131-01-06T02:00Z", "goal": "soonest"}
        again = segmented.book(
            "B", "C", "2GB", id="twice", **night, idempotency_key="fixture-booking"
        )
        assert again.uid == segmented.booking("twice").uid
        work_begins = datetime(2131, 1, 6, 2, 1, 30, tzinfo=UTC)
        with closing(Store(service.store.settings, lambda: work_begins)) as then:
            head = catalogue.find(then.database, "segmented")
            moves = CalendarEditor(Calendars(then)).remove_maintenance(head, "work")["moves"]
        assert {move["id"]: move["new"]["start"][11:19] for move in moves} == {
            "pushed": "02:01:40",
            "sending": "02:01:30",
        }
        newest = "MATCH (d:QuickrouteDelivery {state: 'pending'}) RETURN d.body ORDER BY d.id"
        posts = [json.loads(row["d.body"]) for row in service.cypher(newest)]
        assert [post["data"]["number"] for post in posts] == [1, 2, 3, 4]

    load_in_place(service, frozen)
    assert run("backup", tmp_path / "again.zip").code == 0
    check()
    for backup in (frozen / "backup.zip", tmp_path / "again.zip"):
        empty(service)
        assert run("restore", backup).code == 0
        check()


def test_every_type_of_record_is_backed_up_restored_and_re_keyed(emptied, tmp_path, monkeypatch):
    """So the newest format's folder must have each type, with each of its secrets."""
    service, new_key = emptied, run("key", "new").out.strip()
    saved = [kind for kind in RECORD_TYPES if kind.saved_as]

    def records(kind):
        """Without the network's uid, which a restore renews, and with secrets in the clear."""
        keyring = Keyring([KEY, new_key])
        [(uid,)] = map(dict.values, service.cypher("MATCH (n:QuickrouteNetwork) RETURN n.uid"))
        found = service.cypher(f"MATCH (it:{kind.label}) RETURN properties(it) AS it")
        for record in (row["it"] for row in found):
            is_of_booking = (record.get("plan") or "").startswith(f"{uid}/")
            if is_of_booking != (kind.owner == "booking"):
                continue  # the deliveries of plans and of bookings share a label
            for name in record.keys() - {*kind.reset(), *MADE_ANEW}:
                value = keyring.decrypt(record[name]) if name in kind.secrets else record[name]
                if name == "terms":  # a new key writes their JSON again
                    value = json.loads(value)
                yield name, value if name == "id" else str(value).replace(uid, "")

    def keys_in_use():
        values = service.cypher("MATCH (n) UNWIND keys(n) AS name RETURN n[name] AS value")
        return {key_of(row["value"]) for row in values if isinstance(row["value"], str)} - {None}

    load_in_place(service, FROZEN.with_name(f"format-{schema.FORMAT}"))
    before = [Counter(records(kind)) for kind in saved]
    for kind, properties in zip(saved, before, strict=True):
        assert {name for name, _ in properties} > {*kind.secrets}, kind.name
    assert run("backup", tmp_path / "all.zip").code == 0
    empty(service)
    assert run("restore", tmp_path / "all.zip").code == 0
    assert keys_in_use() == {Keyring([KEY]).first}
    monkeypatch.setenv("QUICKROUTE_ENCRYPTION_KEY", f"{new_key},{KEY}")
    assert run("key", "rotate").code == 0
    assert keys_in_use() == {Keyring([new_key]).first}
    for kind, properties in zip(saved, before, strict=True):
        assert Counter(records(kind)) == properties, kind.name


def zipped(members):
    with ZipFile(file := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return file.getvalue()


WHOLE = (FROZEN / "backup.zip").read_bytes()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (WHOLE[:-200], "is damaged"),
        (WHOLE[:300] + bytes(8) + WHOLE[308:], "is damaged"),
        (zipped({"notes.txt": ""}), "not made by `quickroute backup`"),
        (zipped({"quickroute.json": '{"format": 999}'}), "in format 999"),
        (None, "Cannot read"),
    ],
    ids=["cut short", "overwritten", "foreign", "newer", "missing"],
)
def test_a_file_that_cannot_be_restored_is_refused_in_words(content, words, tmp_path):
    if content:
        (tmp_path / "backup.zip").write_bytes(content)
    outcome = run("restore", tmp_path / "backup.zip")
    assert outcome.code == 2
    assert words in outcome.err


def test_every_role_refuses_a_newer_format_and_changes_nothing(service, tmp_path):
    for role in service.roles.values():
        role.kill()
    service.cypher("MATCH (f:QuickrouteFormat) SET f.version = $newer", newer=schema.FORMAT + 1)
    before, words = service.store.database.last_commit(), f"in format {schema.FORMAT + 1}"
    roles = [service.roles[name] for name in ("api", "worker", "relay", "beat")]
    for role in roles:
        role.launch()
    for arguments in (("backup", tmp_path / "backup.zip"), ("restore", FROZEN / "backup.zip")):
        outcome = run(*arguments)
        assert (outcome.code, words in outcome.err) == (2, True)
    for role in roles:
        eventually(lambda role=role: not role.running)
        assert (role.exit_code, words in role.output()) == (2, True)
    assert service.store.database.last_commit() == before
    assert list(tmp_path.iterdir()) == []
