"""The checker can fail: each test breaks the product on purpose, in this process alone."""

import socket
import threading
import time
from contextlib import closing

import pytest
import uvicorn

from quickroute.model.errors import ServiceUnavailable
from quickroute.server import problems
from quickroute.server.app import make_app
from quickroute.server.backend import Backend
from quickroute.service import decisions, dispatch
from quickroute.service.calendar.calendar import ServiceCalendar
from quickroute.service.dispatch import Dispatcher
from quickroute.service.routers import replicas
from quickroute.store import edits
from quickroute.store.networks import catalogue
from quickroute.store.records import bookings, calendars, jobs, outbox
from quickroute.workers import indexing
from tests.faults.calendar_clients import now
from tests.faults.calendar_run import CalendarRun
from tests.faults.history import Call, Write
from tests.faults.run import Run
from tests.service.checks import eventually

pytest_plugins = ["tests.service.harness"]


@pytest.fixture(scope="module")
def url(deployment):
    """An API that runs here, where it can be patched, on the deployment's servers."""
    service = Backend(deployment.store.settings)
    service.start()
    server = uvicorn.Server(uvicorn.Config(make_app(service), log_config=None, lifespan="off"))
    with socket.create_server(("127.0.0.1", 0)) as listener, closing(service.store):
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        server.should_exit = True
        thread.join()


@pytest.fixture
def run(deployment, url):
    with closing(Run(deployment, seed=1, urls=[url])) as made:
        yield made


def work(run, rounds=6):
    for _ in range(rounds):
        run.writers[0].step()
        for _ in range(5):
            run.asker.step()


def kinds(run, seconds=60):
    return {kind for kind, _ in run.check(seconds)}


def cut_off_a_plan(run):
    """It is paused meanwhile, so that this process is the one to plan it again."""
    name, values = [*run.history.plans][1], {id: {"capacity": 0.0} for id in ("e0.0", "s0.0")}
    run.watcher.look(name, "POST", "/pause")
    changes = [{"op": "update", "link": id} | it for id, it in values.items()]
    made = run.api.json("POST", f"/v1/networks/{run.name}/changes", json={"changes": changes})
    run.history.writes.append(Write(values, made["version"], time.monotonic()))
    assert run.watcher.look(name, "POST", "/resume")["state"] == "no_route"


def test_the_sound_product_passes(run):
    run.watcher.begin(run.inbox.hook)
    work(run)
    run.submitter.submit("route")
    cut_off_a_plan(run)
    assert kinds(run) == set()
    assert "plan.no_route" in {post["type"] for post in run.ending.posts}


def test_a_plan_that_overlooks_its_deadline(run, monkeypatch):
    monkeypatch.setattr(decisions, "_exceeds", lambda *_: False)
    run.watcher.begin(run.inbox.hook)
    assert "wrong plan" in kinds(run, seconds=0)


def test_an_event_of_a_plan_that_never_reaches_the_outbox(run, monkeypatch):
    monkeypatch.setattr(outbox, "add", lambda *_: None)
    run.watcher.begin(run.inbox.hook)
    cut_off_a_plan(run)
    assert ("lost event", f"('plan.no_route', '{run.name}-1', 2, 'no_route')") in run.check(1)


def test_a_cypher_transaction_that_shows_link_by_link(run, monkeypatch):
    def one_by_one(statements):
        for statement in statements:
            before = run.api.export(run.name)[0]
            commit([statement])
            eventually(lambda before=before: run.api.export(run.name)[0] > before)

    commit = run.editor.commit
    monkeypatch.setattr(run.editor, "commit", one_by_one)
    run.editor.step(count=2)
    assert kinds(run) == {"half a transaction"}


def test_a_write_that_is_acknowledged_and_not_made(run, monkeypatch):
    monkeypatch.setattr(edits, "commit", lambda store, head, *_: head.version + 1)
    work(run, 1)
    assert "lost change" in kinds(run)


def test_a_write_that_is_made_twice(run, monkeypatch):
    monkeypatch.setattr(edits, "Receipt", lambda *_: None)
    work(run)
    assert "repeated change" in kinds(run)


def test_a_router_that_ignores_changes(run, monkeypatch):
    monkeypatch.setattr(replicas.View, "_change", lambda *_: None)
    work(run)
    assert kinds(run) == {"wrong answer"}


def test_a_replica_that_never_catches_up(run, monkeypatch):
    run.asker.step()
    monkeypatch.setattr(replicas.Replica, "_catch_up", lambda replica, head: replica._view)
    work(run, 1)
    assert kinds(run) == {"stale answer"}


def test_a_job_that_is_accepted_and_not_stored(run, monkeypatch):
    def forgetful(service, submission, key):
        job = jobs.submit(service.database, submission, key, 100)
        service.database.run("MATCH (j:QuickrouteJob {id: $id}) DELETE j", id=job.id)
        return job

    monkeypatch.setattr(Backend, "submit", forgetful)
    run.submitter.submit("route")
    assert kinds(run) == {"lost job"}


def test_a_repair_that_leaves_the_levels_as_they_were(run, deployment, monkeypatch):
    store = deployment.store
    deployment.manifest(run.name)
    head = catalogue.find(store.database, run.name)

    def repair_badly():
        work(run, 1)
        indexing.Indexer(store, Dispatcher(store)).update(head.name, head.uid)

    monkeypatch.setattr(indexing, "_touched", lambda *_: [])
    eventually(lambda: store.claims.run_alone(dispatch.update_task(head).claim, repair_badly))
    assert "wrong cache" in kinds(run)


def test_a_503_that_does_not_say_when_to_try_again(run, monkeypatch):
    commit, outages = edits.commit, [ServiceUnavailable("Neo4j cannot be reached.")]

    def failing_once(*arguments):
        if outages:
            raise outages.pop()
        return commit(*arguments)

    monkeypatch.setattr(edits, "commit", failing_once)
    monkeypatch.delitem(problems._HEADERS, 503)
    work(run, 1)
    assert kinds(run) == {"bad refusal"}


@pytest.mark.parametrize(
    ("outages", "found"),
    [([110], set()), ([], {"bad refusal"}), ([99, 116], {"bad refusal"}), ([102], {"bad refusal"})],
)
def test_a_slow_refusal_is_timed_from_an_outage_that_began_during_it(run, outages, found):
    run.history.calls.append(Call("POST /v1/jobs", 503, began=100, seconds=15, retry_after="1"))
    run.history.outages += outages
    assert kinds(run) == found


@pytest.fixture
def calendar(deployment, url):
    with closing(CalendarRun(deployment, 1, [url], [])) as made:
        yield made


def book(calendar, earliest="+1h"):
    """Each is so large that it takes the widest path whole, and for minutes."""
    booker = calendar.bookers[0]
    return booker.book("0.0", "0.1", booker.rng.randrange(10**12, 10**13), earliest=earliest)


def broken(calendar, seconds=0):
    return {kind for kind, _ in calendar.check(seconds)}


def test_the_sound_calendar_passes(calendar):
    for earliest in ("now", "+1h", "+1h"):
        book(calendar, earliest)
    calendar.maintainer.step()
    assert broken(calendar, seconds=60) == set()
    assert calendar.ending.posts


def test_a_plans_runs_that_are_cancelled_and_booked_again_pass(calendar):
    del calendar.owner.plans[1:]  # or it may pause the one whose runs do not fit
    calendar.owner.begin(), calendar.owner.step()
    assert broken(calendar, seconds=60) == set()
    ids = [booking["id"] for booking in calendar.ending.bookings.values()]
    assert len(set(ids)) < len(ids)


def test_a_process_that_forgets_what_is_booked(calendar, monkeypatch):
    monkeypatch.setattr(ServiceCalendar, "take_in", lambda *_: None)
    book(calendar), book(calendar)
    assert "overbooking" in broken(calendar)


def test_a_booking_that_is_left_on_a_link_that_is_down(calendar, deployment):
    def take_down_and_check():
        [link, *_] = deployment.client.booking(calendar.name, id).links
        values = {link: {"capacity": 0.0}}
        version = deployment.client.network(calendar.name).update(link, capacity=0)
        calendar.history.writes.append(Write(values, version, 0))
        calendar.diary.repaired[version] = now()
        found.append(broken(calendar))

    id, found, claim = book(calendar), [], dispatch.calendar_task(calendar.name).claim
    eventually(lambda: deployment.store.claims.run_alone(claim, take_down_and_check) or found)
    assert found == [{"overbooking"}]


def test_a_booking_that_is_acknowledged_and_not_stored(calendar, monkeypatch):
    monkeypatch.setattr(calendars, "write", lambda *_: None)
    book(calendar)
    assert broken(calendar) == {"lost booking"}


def test_a_booking_that_is_made_twice(calendar, monkeypatch):
    monkeypatch.setattr(bookings, "made_with", lambda *_: None)
    for _ in range(6):
        book(calendar)
    assert broken(calendar) == {"repeated booking"}


def test_an_event_that_never_reaches_the_outbox(calendar, monkeypatch):
    monkeypatch.setattr(outbox, "add_for_bookings", lambda *_: None)
    book(calendar, "now")
    assert broken(calendar, seconds=1) == {"lost event"}
