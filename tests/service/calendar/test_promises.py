"""The promises at their edges: late workers, repeated requests, reused ids and retention."""

import io
import re
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

import quickroute as qr
from quickroute.model.api.bookings import Batch, NewBooking
from quickroute.service import dispatch
from quickroute.service.calendar.catching_up import catch_up, unrepaired_changes
from quickroute.service.calendar.editing import CalendarEditor
from quickroute.service.calendar.replica import Calendars
from quickroute.store.networks import catalogue
from quickroute.store.records import calendars, jobs, plans
from quickroute.store.store import Store
from tests.commands import run
from tests.server.leftovers import deleting_what_is_added
from tests.service.calendar.conftest import NETWORK, add_maintenance_called_dots, forget_what_ended
from tests.service.checks import eventually

pytest_plugins = ["tests.service.harness"]

MINUTE = timedelta(minutes=1)
YEARLY = {"cron": "0 2 1 1 *", "deadline": "2h", "book": True, "book_ahead": 1}


@pytest.fixture
def client(deployment):
    with deleting_what_is_added(deployment):
        yield deployment.client


def without(deployment, task, work):
    """What `work` returns, run while no worker can run the task."""
    results = []
    run_alone = deployment.store.claims.run_alone
    eventually(lambda: run_alone(task.claim, lambda: results.append(work())) or results)
    return results[0]


def test_a_booking_whose_time_is_over_is_done_before_a_worker_says_so(deployment, wan):
    def work():
        made = wan.book("A", "B", "1MB", id="x")
        eventually(lambda: datetime.now(UTC) > made.end)
        refusals = []
        for change in (lambda: wan.edit("x", max_rate="1Gbps"), lambda: wan.cancel("x")):
            try:
                change()
            except qr.Conflict as error:
                refusals.append(str(error))
        return made, refusals, wan.done("x")

    made, refusals, done = without(deployment, dispatch.calendar_task(wan.name), work)
    assert refusals == ['The booking "x" has ended: it is done.'] * 2
    assert (done.state, done.start, done.end) == ("done", made.start, made.end)


@pytest.mark.parametrize("by_cypher", [False, True])
def test_a_transfer_whose_link_failed_while_no_worker_ran_is_not_done(
    deployment, wan, receiver, by_cypher
):
    def work():
        made = wan.book("A", "B", "40GB", id="x", avoid_links=["ac"], webhook=receiver.url)
        if by_cypher:
            down = "MATCH ()-[l:NETWORK_LINK {network: $name, id: 'ab'}]->() SET l.capacity = 0"
            deployment.cypher(down, name=wan.name)
        else:
            wan.update("ab", capacity=0)
        failed_by = datetime.now(UTC)
        with closing(Store(deployment.store.settings, lambda: failed_by + MINUTE)) as later:
            catch_up(Calendars(later), wan.name)
            post_now = "MATCH (d:QuickrouteDelivery {due: $then}) SET d.due = timestamp()"
            deployment.cypher(post_now, then=later.now())
        return made, failed_by

    made, failed_by = without(deployment, dispatch.calendar_task(wan.name), work)
    booking = wan.booking("x")
    assert (booking.state, wan.booking_history("x")[0].why) == ("stranded", "ab is down.")
    assert all(segment.end <= failed_by for segment in booking.segments)
    eventually(lambda: len(receiver.posts) == 2)
    told = [post.verified(made.webhook_secret) for post in receiver.posts]
    numbered = {post["data"]["number"]: post["type"] for post in told}
    assert numbered == {1: "booking.started", 2: "booking.stranded"}


@pytest.mark.parametrize("change", [{"op": "update", "capacity": 0}, {"op": "remove"}])
def test_a_conflict_is_shown_until_the_repair_though_the_end_has_passed(deployment, wan, change):
    def work():
        over = wan.book("A", "B", "1MB", id="over", avoid_links=["ac"], earliest="+2s")
        wan.book("A", "B", "40GB", id="cut", avoid_links=["ac"], earliest="+2s")
        eventually(lambda: datetime.now(UTC) > over.end + timedelta(seconds=0.1))
        wan.change([change | {"link": "ab"}])
        head = catalogue.find(deployment.store.database, wan.name)
        with closing(Store(deployment.store.settings, lambda: over.end + MINUTE)) as later:
            replicas = Calendars(later)
            unrepaired = unrepaired_changes(replicas, head)
            with replicas.of(head).at(head) as calendar:
                return calendar.conflicts(unrepaired)

    assert without(deployment, dispatch.calendar_task(wan.name), work) == {"cut": "ab is down."}


def test_a_sync_carries_over_what_names_a_renamed_link_and_reports_the_rest(
    deployment, client, wan, at, tmp_path, monkeypatch
):
    wan.add_maintenance(at(0), at(60), links=["ab", "cb"], id="m")
    wan.set_load("cb", "1Gbps")
    wan.book("A", "C", "1GB", id="x", earliest=at(90), avoid_links=["ab", "cb"])
    client.create_plan(wan.name, wan.name, "A", "C", "1GB", avoid_links=["ab", "cb"], **YEARLY)
    table = tmp_path / "wan.csv"
    table.write_text(NETWORK.replace("ab,", "core,").replace("cb,C,B,4", "spare,C,B,9"))
    monkeypatch.setenv("QUICKROUTE_URL", deployment.url)
    monkeypatch.setenv("QUICKROUTE_TOKEN", deployment.token)

    trial = run("import", table, "--name", wan.name, "--force", "--dry-run")
    assert client.plan(wan.name).avoid_links == ["ab", "cb"]
    synced = run("import", table, "--name", wan.name, "--force")
    for told in (trial.err, synced.err):
        assert "renamed: ab to core." in told
        assert re.findall(r'Warning: (.*) the link "cb"', told) == [
            'The maintenance "m" covers',
            "A load is set on",
            'The booking "x" avoids',
            f'The plan "{wan.name}" avoids',
        ]
    assert [(it.links, it.id) for it in wan.maintenance] == [(("core", "cb"), "m")]
    assert [it.avoid_links for it in wan.bookings] == [("core", "cb")] * 2
    assert client.plan(wan.name).avoid_links == ["core", "cb"]
    url = f"/v1/networks/{wan.name}/bookings/x"
    assert deployment.http.patch(url, json={"avoid_links": None}).json()["avoid_links"] == []


def test_one_delete_never_turns_into_another(deployment, wan, at):
    url, http = f"/v1/networks/{wan.name}", deployment.http
    with pytest.raises(qr.InputError, match="cannot be called"):
        wan.add_maintenance(at(0), at(9), links="ab", id="..")
    with pytest.raises(qr.InputError, match="cannot be called"):
        deployment.client.create_token("..")
    add_maintenance_called_dots(deployment, wan, at(0), at(9), "ab")
    for path in (f"{url}/", f"{url}%2F", f"{url}%2Fmaintenance%2F%2E%2E"):
        assert http.delete(path, follow_redirects=True).status_code == 404
    assert [it.id for it in wan.maintenance] == [".."]
    assert (wan.remove_maintenance(".."), wan.maintenance) == ([], [])


def test_a_hold_lasts_for_its_stated_time_though_its_slot_passes(deployment, wan):
    held = wan.book("A", "B", "1MB", hold="1h", earliest="now")
    eventually(lambda: plans.now() > held.end.timestamp() * 1000 + 1)
    catch_up(Calendars(deployment.store), wan.name)
    assert wan.name not in calendars.waiting(deployment.store.database, plans.now())
    committed = wan.commit(held.id)
    assert (committed.size, committed.start > held.end) == (held.size, True)


def test_an_event_outlives_the_reuse_of_its_bookings_id(deployment, wan, at, receiver):
    def work():
        first = wan.book("A", "B", "900GB", id="x", webhook=receiver.url)
        wan.done("x")
        wan.book("A", "B", "1GB", id="x", earliest=at(0))
        return first.uid, first.webhook_secret

    uid, secret = without(deployment, dispatch.delivery_task(f"127.0.0.1:{receiver.port}"), work)
    eventually(lambda: [it.state for it in wan.booking_deliveries(uid)] == ["delivered"] * 2)
    assert wan.booking_deliveries("x") == []
    kinds = [post.verified(secret)["type"] for post in receiver.posts]
    assert kinds == ["booking.started", "booking.ended"]
    copies = "MATCH (d:QuickrouteDelivery {secret: $secret}) RETURN d.id"
    assert deployment.cypher(copies, secret=secret) == []


def test_a_repeated_key_adds_one_maintenance(deployment, wan):
    def add(key):
        url, order = f"/v1/networks/{wan.name}/maintenance", {"start": "+1h", "end": "+2h"}
        headers = {"Idempotency-Key": key}
        return deployment.http.post(url, json=order | {"links": ["ab"]}, headers=headers).json()

    first, again, other = add("k"), add("k"), add("l")
    assert first == again
    assert [it.id for it in wan.maintenance] == [first["id"], other["id"]]


def test_a_repeat_announces_the_booking_of_a_writer_that_died_after_its_commit(
    deployment, wan, monkeypatch
):
    store, announced = deployment.store, []
    editor, head = CalendarEditor(Calendars(store)), catalogue.find(store.database, wan.name)
    wanted = NewBooking(source="A", target="B", size="1GB", earliest="+1h")
    monkeypatch.setattr(store, "announce", lambda: None)
    first = editor.book(head, wanted, "k")
    monkeypatch.setattr(store, "announce", lambda: announced.append(True))
    assert (editor.book(head, wanted, "k")["id"], announced) == (first["id"], [True])


def test_a_table_whose_commit_only_seemed_to_fail_is_booked_once(deployment, wan):
    database, editor = deployment.store.database, CalendarEditor(Calendars(deployment.store))
    batch = Batch(transfers=[{"source": "A", "target": "B", "size": "1GB"}], earliest="+1h")
    attempt = jobs.begin_alone(database, wan.name, "unread")
    try:
        for _ in range(2):
            editor.book_all(catalogue.find(database, wan.name), batch, attempt)
    finally:
        deployment.cypher("MATCH (j:QuickrouteJob {id: $id}) DELETE j", id=attempt.id)
    assert len(wan.bookings) == 1


def test_a_plan_gets_the_room_that_a_later_plan_gives_up(client, wan):
    older, newer = f"{wan.name}-older", f"{wan.name}-newer"
    client.create_plan(older, wan.name, "A", "B", "6TB", paused=True, **YEARLY)
    client.create_plan(newer, wan.name, "A", "B", "6TB", **YEARLY)
    assert client.resume_plan(older).state == "at_risk"
    client.edit_plan(newer, size="1GB")
    eventually(lambda: client.plan(older).state == "ok", 30)


def test_retention_does_not_bring_back_a_run_that_was_called_off(deployment, client, wan):
    client.create_plan(wan.name, wan.name, "A", "B", "1TB", **YEARLY)
    wan.cancel(wan.bookings[0].id)
    forget_what_ended(deployment.store.database, plans.now() + 10)
    catch_up(Calendars(deployment.store), wan.name)
    assert wan.bookings == []


def test_a_plan_whose_network_comes_back_without_units_leaves_no_task_due(deployment, client, wan):
    client.create_plan(wan.name, wan.name, "A", "B", "1TB", **YEARLY)
    client.delete(wan.name)
    client.upload(wan.name, io.StringIO("source,target,capacity,delay\nA,B,8,1\n"))
    database = deployment.store.database
    eventually(lambda: wan.name not in calendars.waiting(database, plans.now()), 30)
    assert "needs units" in plans.find(database, wan.name).unbooked
    assert client.pause_plan(wan.name).paused


def test_retention_takes_past_maintenance_out_of_every_copy(deployment, wan):
    wan.add_maintenance("2020-01-01T00:00Z", "2020-01-02T00:00Z", links="ab")
    forget_what_ended(deployment.store.database, plans.now() - 86_400_000)
    eventually(lambda: wan.maintenance == [], 30)


def test_retention_waits_for_a_bookings_events(deployment, wan, at, receiver):
    def work():
        wan.cancel(wan.book("A", "B", "1GB", earliest=at(0), webhook=receiver.url).id)
        forget_what_ended(deployment.store.database, plans.now() + 10)

    without(deployment, dispatch.delivery_task(f"127.0.0.1:{receiver.port}"), work)
    eventually(lambda: receiver.posts, 30)


def test_a_sync_does_not_take_the_units_from_under_a_booking(deployment, wan, at):
    wan.book("A", "B", "1GB", earliest=at(0))
    bare = io.StringIO(NETWORK.replace("Gbps", "").replace("ms", ""))
    with pytest.raises(qr.Conflict, match="has bookings"):
        deployment.client.upload(wan.name, bare)
