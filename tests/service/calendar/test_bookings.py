"""Bookings through the client and over HTTP, with a real worker, relay and receiver."""

import io
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

import quickroute as qr
from quickroute.model.api import bookings as models
from quickroute.model.api.refusals import Forbidden, NotFound
from quickroute.service.calendar.replica import Calendars
from quickroute.store.networks import catalogue
from quickroute.store.records import bookings, plans
from tests.algorithms.calendar.oracle import World
from tests.service.calendar.conftest import NETWORK, forget_what_ended
from tests.service.checks import eventually

pytest_plugins = ["tests.service.harness"]


def place(booking):
    return booking.links, booking.rate, booking.start, booking.end


def story(wan, id):
    return [entry.what for entry in reversed(wan.booking_history(id))]


def test_the_service_answers_as_a_calendar_in_process_does(deployment, wan, at):
    local, other = qr.Calendar(wan.network), deployment.second.network(wan.name)
    for each in (local, wan):
        each.add_maintenance(at(50), at(70), risk_groups=["duct"], capacity="1Gbps", id="m")
        each.set_load("cb", [(at(0), "1Gbps"), (at(30), 0)], source="C")
    for number in range(8):
        terms = {"earliest": at(number), "due": at(200) if number % 2 else None, "id": f"t{number}"}
        here, there = (wan, other) if number % 3 else (other, wan)
        offer = there.quote("A", "B", "20GB", earliest=terms["earliest"], due=terms["due"])
        made = here.book("A", "B", "20GB", **terms)
        assert place(offer) == place(made) == place(local.book("A", "B", "20GB", **terms))
        assert (offer.state, made.state, made.version) == ("offer", "booked", 1)
    for each in (wan, other):
        assert [*map(place, each.bookings)] == [*map(place, local.bookings)]
        assert each.usage("ab", at(0), at(300)) == local.usage("ab", at(0), at(300))
        assert each.most("A", "B", at(0), at(99)).size == local.most("A", "B", at(0), at(99)).size
        assert each.maintenance == local.maintenance


def test_the_routes_of_the_contract(deployment, wan, at):
    http, url = deployment.http, f"/v1/networks/{wan.name}"
    terms = {
        "source": "A",
        "target": "B",
        "size": "60GB",
        "earliest": at(0).isoformat(),
        "due": at(61).isoformat(),
    }
    offer = http.get(f"{url}/quote", params=terms).json()
    made = http.post(f"{url}/bookings", json=terms | {"id": "first one"})
    assert (made.status_code, made.json()["end"]) == (201, offer["end"])
    assert http.get(made.headers["Location"]).json()["state"] == "booked"
    assert models.BookingAnswer.model_validate(made.json(), extra="forbid").due == at(61)

    refused = http.post(f"{url}/bookings", json=terms)
    problem = refused.json()
    assert (refused.status_code, problem["type"]) == (409, "urn:quickroute:no-room")
    assert 'ab is held by "first one"' in problem["detail"]
    assert models.BlockerAnswer.model_validate(problem["blocking"][0], extra="forbid").link == "ab"
    with pytest.raises(qr.NoRoom) as error:
        wan.book(**terms)
    assert error.value.soonest.end == at(120.002)
    assert error.value.blocking[0].bookings == ["first one"]

    wan.book("C", "B", "1GB", id="later", earliest=at(500))
    for wanted, ids in [
        ({}, ["later", "first one"]),
        ({"link": "ab"}, ["first one"]),
        ({"start": at(100).isoformat()}, ["later"]),
        ({"end": at(100).isoformat()}, ["first one"]),
        ({"state": "held"}, []),
    ]:
        assert [
            it["id"] for it in http.get(f"{url}/bookings", params=wanted).json()["items"]
        ] == ids
    page = http.get(f"{url}/bookings", params={"limit": 1}).json()
    rest = http.get(f"{url}/bookings", params={"before": page["next"]}).json()
    assert ([it["id"] for it in rest["items"]], rest["next"]) == (["first one"], None)
    use = http.get(f"{url}/utilization", params={"at": at(1).isoformat()}).json()["links"]
    assert use == [
        {"link": "ab", "source": "A", "capacity": 8e9, "load": 0, "booked": made.json()["rate"]}
    ]


@pytest.mark.parametrize(
    ("terms", "error", "says"),
    [
        ({"source": "Z"}, qr.InputError, 'No node "Z"'),
        ({"size": 0}, qr.InputError, "more than 0"),
        ({"earliest": "2031-01-06 02:00"}, qr.InputError, "no time zone"),
        ({"id": "a/b"}, qr.InputError, "id"),
        ({"hold": "9d"}, qr.InputError, "7 days"),
        ({"webhook": "http://10.1.1.1/x"}, qr.InputError, "WEBHOOK_HOSTS"),
        ({"earliest": "2020-01-01T00:00Z", "due": "2020-01-02T00:00Z"}, qr.NoRoom, "has passed"),
    ],
)
def test_a_refusal_stores_nothing(wan, terms, error, says):
    with pytest.raises(error, match=says):
        wan.book(**{"source": "A", "target": "B", "size": "1GB"} | terms)
    assert wan.find_bookings() == []


def test_sixteen_clients_on_two_processes_overbook_nothing(deployment, wan, at):
    def work(number):
        draw, made = random.Random(number), []
        with qr.Client(
            deployment.roles[("api", "second")[number % 2]].url, deployment.token
        ) as client:
            for turn in range(6):
                terms = {
                    "earliest": at(0),
                    "due": at(120),
                    "max_rate": draw.choice(["2Gbps", "8Gbps"]),
                }
                with suppress(qr.NoRoom):
                    made.append(
                        client.book(wan.name, "A", "B", "3GB", movable=turn % 2, **terms).id
                    )
            if made and number % 4 == 0:
                client.cancel_booking(wan.name, made.pop())
        return made

    with ThreadPoolExecutor(16) as pool:
        acknowledged = [id for made in pool.map(work, range(16)) for id in made]
    world, stored = World(wan.network), wan.bookings
    world.hold(stored)
    assert not world.overbooked()
    assert sorted(it.id for it in stored) == sorted(acknowledged)
    assert 30 < len(stored) <= 60


def test_a_repeated_key_books_once_even_from_two_processes_at_once(deployment, wan, at):
    def book(client, size="1GB"):
        return client.book(wan.name, "A", "B", size, earliest=at(0), idempotency_key="k")

    with ThreadPoolExecutor(6) as pool:
        answers = set(pool.map(lambda it: book(it).id, [deployment.client, deployment.second] * 3))
    assert [it.id for it in wan.bookings] == [*answers]
    with pytest.raises(qr.Conflict, match="another request"):
        book(deployment.client, "2GB")


def test_a_hold_is_committed_or_expires(wan, at):
    kept = wan.book("A", "B", "10GB", id="kept", hold="1h", earliest=at(0))
    brief = wan.book("A", "B", "9GB", id="brief", hold="1s", earliest=at(0), avoid_links=["ab"])
    assert (kept.state, brief.state) == ("held", "held")
    assert wan.quote("A", "B", "1GB", earliest=at(0)).start == kept.end
    committed = wan.commit("kept")
    assert (committed.state, committed.expires, place(committed)) == ("booked", None, place(kept))
    assert wan.commit("kept").state == "booked"
    eventually(lambda: wan.booking("brief").state == "expired")
    assert wan.quote("A", "B", "1GB", earliest=at(0)).start == at(0)
    with pytest.raises(qr.Conflict, match="expired"):
        wan.commit("brief")
    assert (story(wan, "kept"), story(wan, "brief")) == (["held", "committed"], ["held", "expired"])

    unstated = wan.book("B", "A", "1GB", hold="10m")
    assert unstated.start == unstated.expires
    begun = wan.book("B", "A", "100GB", hold="10m", earliest="now")
    late = wan.commit(begun.id)
    assert (late.state, late.size, late.earlier) == ("running", begun.size, ())
    assert late.start > begun.start


def test_edit_cancel_and_done(wan, at):
    first = wan.book("A", "B", "60GB", id="x", earliest=at(0), due=at(100))
    with pytest.raises(qr.NoRoom):
        wan.edit("x", size="600GB")
    assert place(wan.booking("x")) == place(wan.edit("x", priority=3)) == place(first)
    assert wan.edit("x", due=None, size="30GB").end == at(30.001)
    with pytest.raises(qr.Conflict, match="exists already"):
        wan.book("A", "B", "1GB", id="x")
    with pytest.raises(qr.Conflict, match="has not started"):
        wan.done("x")
    assert wan.cancel("x").state == wan.cancel("x").state == "cancelled"
    with pytest.raises(qr.Conflict, match="has ended"):
        wan.edit("x", size="1GB")
    with pytest.raises(NotFound):
        wan.cancel("y")

    again = wan.book("A", "B", "900GB", id="x", earliest="2020-01-01T00:00Z")
    assert (again.state, again.start > datetime.now(UTC) - timedelta(minutes=1)) == (
        "running",
        True,
    )
    assert wan.quote("A", "B", "1GB").links == ["ac", "cb"]
    assert wan.done("x").end < again.end
    assert wan.quote("A", "B", "1GB").links == ["ab"]
    assert story(wan, first.uid) == ["booked", "edited", "edited", "cancelled"]
    assert story(wan, "x") == story(wan, again.uid) == ["booked", "done"]
    listed = {(it.id, it.uid, it.state) for it in wan.find_bookings()}
    assert listed == {("x", first.uid, "cancelled"), ("x", again.uid, "done")}


def test_webhooks_tell_of_the_start_a_move_being_stranded_and_the_end(deployment, wan, receiver):
    made = wan.book(
        "A", "B", "3TB", id="x", due="+1h", goal="soonest", webhook=f"{receiver.url}?key=1"
    )
    assert made.webhook == f"{receiver.url}?…"

    def told(count):
        eventually(lambda: len(receiver.posts) >= count)
        return [post.verified(made.webhook_secret) for post in receiver.posts]

    [started] = told(1)
    assert (started["data"]["links"], started["data"]["rate"]) == (["ab"], 8e9)
    deployment.cypher(
        "MATCH ()-[l:NETWORK_LINK {network: $name, id: 'ab'}]->() SET l.capacity = 0", name=wan.name
    )
    moved = told(3)[1]["data"]
    assert (moved["why"], moved["old"]["links"], moved["links"]) == (
        "ab is down.",
        ["ab"],
        ["ac", "cb"],
    )
    assert moved["size"] + moved["earlier"][0]["size"] == made.size
    wan.remove("cb")
    assert told(4)[3]["data"]["state"] == wan.booking("x").state == "stranded"
    wan.update("ab", capacity="1Pbps")
    kinds = [it["type"].removeprefix("booking.") for it in told(7)]
    assert kinds == ["started", "moved", "late", "stranded", "moved", "started", "ended"]
    assert (wan.booking("x").state, wan.booking("x").late) == ("done", False)
    assert wan.booking("x").webhook_secret is None
    eventually(lambda: [it.state for it in wan.booking_deliveries("x")] == ["delivered"] * 7)


def test_until_the_repair_a_misfit_says_so_and_nothing_is_booked_into_it(deployment, wan, at):
    wan.book("A", "B", "60GB", id="x", earliest=at(0))
    wan.book("B", "C", "1GB", id="y", earliest=at(0))

    def while_no_repair_can_run():
        wan.update("ab", capacity="2Gbps")
        assert [it.conflict for it in wan.bookings] == ["ab has only 2 Gbit/s now.", None]
        offer = wan.quote("A", "B", "1GB", earliest=at(0), avoid_links=["ac"])
        assert offer.start == wan.booking("x").end
        ran.append(True)

    ran, claims = [], deployment.store.claims
    eventually(lambda: claims.run_alone(f"calendar:{wan.name}", while_no_repair_can_run) or ran)
    eventually(lambda: wan.booking("x").links == ["ac", "cb"])
    assert wan.booking("x").conflict is None
    assert (story(wan, "x"), story(wan, "y")) == (["booked", "moved"], ["booked"])

    deployment.client.upload(wan.name, io.StringIO(NETWORK.replace("cb,C,B", "cd,C,D")))
    eventually(lambda: wan.booking("x").links == ["ab"])


def test_maintenance_headroom_and_what_a_read_only_token_may_do(deployment, wan, at):
    before = wan.book("A", "B", "60GB", id="x", earliest=at(0), due=at(100), goal="soonest")
    token = deployment.client.create_token(wan.name, read_only=True)
    with qr.Client(deployment.url, token.token) as reader:
        seen = reader.network(wan.name)
        [move] = seen.add_maintenance(at(0), at(500), links="ab", dry_run=True).moves
        assert (move.new.late, place(seen.booking("x")), seen.maintenance) == (
            True,
            place(before),
            [],
        )
        assert seen.quote("A", "B", "1GB").state == "offer"
        for write in (
            lambda: seen.cancel("x"),
            lambda: seen.book("A", "B", 1),
            lambda: seen.add_maintenance(at(0), at(1), links="ab"),
        ):
            with pytest.raises(Forbidden):
                write()
    deployment.client.revoke_token(token.id)

    wan.add_maintenance(at(0), at(500), links="ab", id="sat")
    assert place(deployment.second.booking(wan.name, "x")) == place(move.new)
    with pytest.raises(qr.Conflict):
        wan.add_maintenance(at(0), at(9), links="ab", id="sat")
    [retried] = wan.add_maintenance(at(0), at(9), links="ab", id="sat", replace=True).moves
    assert (retried.reason, retried.new.start, retried.new.late) == ("retry", at(9), False)
    assert [place(move.new) for move in wan.remove_maintenance("sat")] == [place(before)]
    assert [move.new.rate for move in wan.set_headroom("25%")] == [6e9]
    assert deployment.second.quote(wan.name, "B", "A", "1GB").rate == 6e9
    metrics = deployment.http.get("/metrics").text
    assert f'quickroute_bookings{{network="{wan.name}",state="booked"}} 1.0' in metrics


def test_a_table_is_booked_as_one_job_whole_or_as_far_as_it_fits(wan, at):
    rows = [{"id": f"t{it}", "source": "A", "target": "B", "size": "40GB"} for it in range(4)]
    terms = {"earliest": at(0), "due": at(90)}
    for nothing in ({"whole": True}, {"dry_run": True}):
        assert len(wan.book_all(rows, **terms, **nothing).refused) == 1
        assert wan.bookings == []
    with pytest.raises(qr.InputError, match='line 3: No node "Z"'):
        wan.book_all([rows[0], rows[1] | {"target": "Z", "place": "line 3"}])
    result = wan.book_all(rows, **terms, idempotency_key=wan.name)
    assert (len(result.bookings), result.bound, result.refused[0].soonest.late) == (3, 3, True)
    assert wan.book_all(rows, **terms, idempotency_key=wan.name) == result
    assert sorted(map(place, wan.bookings)) == sorted(map(place, result.bookings))
    assert (
        wan.book_all([{"source": "B", "target": "A", "size": "90GB"}]).bookings[0].state
        == "running"
    )


def test_retention_deletes_what_has_ended_and_a_copy_that_missed_it_starts_afresh(
    deployment, wan, at
):
    database, replicas = deployment.store.database, Calendars(deployment.store)

    def copied():
        head = catalogue.find(database, wan.name)
        with replicas.of(head).at(head) as calendar:
            return [it.id for it in (*calendar.bookings, *calendar.maintenance)]

    wan.add_maintenance(at(900), at(999), links="ac", id="m")
    for id in "xy":
        wan.book("A", "B", "9GB", id=id, earliest=at(0))
    assert copied() == ["x", "y", "m"]
    wan.cancel("x"), wan.remove_maintenance("m"), wan.edit("y", priority=1)
    forget_what_ended(database, plans.now() + 10)
    assert [it.id for it in wan.find_bookings()] == copied() == ["y"]


def test_deleting_the_network_ends_its_bookings_and_deletes_its_calendar(
    deployment, wan, at, receiver
):
    wan.add_maintenance(at(900), at(999), links="ac")
    made = wan.book("A", "B", "900GB", webhook=receiver.url)
    uid = catalogue.find(deployment.store.database, wan.name).uid
    left = "MATCH (n) WHERE n.uid = $uid OR n.plan STARTS WITH $uid RETURN labels(n)[0] AS label"
    labels = {row["label"] for row in deployment.cypher(left, uid=uid)}
    assert labels > {"QuickrouteBooking", "QuickrouteRestriction", "QuickrouteDelivery"}
    deployment.client.delete(wan.name)
    eventually(lambda: deployment.cypher(left, uid=uid) == [])
    ended = receiver.posts[-1].verified(made.webhook_secret)
    told = [ended["data"][key] for key in ("state", "why", "number")]
    assert (ended["type"], told) == ("booking.ended", ["cancelled", "Its network was deleted.", 2])
    deployment.client.upload(wan.name, io.StringIO(NETWORK))
    assert (wan.bookings, wan.maintenance, wan.quote("A", "B", "1GB").links) == ([], [], ["ab"])


def test_a_page_of_bookings_does_not_read_them_all(deployment, wan):
    database, profiles = deployment.store.database, []
    head = catalogue.find(database, wan.name)
    wan.cancel(wan.book("A", "B", "1GB", earliest="+1h").id)
    database.run(
        """
        MATCH (b:QuickrouteBooking {uid: $uid}) UNWIND range(1, 500) AS it
        CREATE (copy:QuickrouteBooking {uid: $uid, number: toString(it)})
        SET copy += b {.revision, .ended, record: replace(b.record, b.number, copy.number)}
        """,
        uid=head.uid,
    )

    def profiled(query, **parameters):
        rows, summary, _ = database._driver.execute_query(f"PROFILE {query}", parameters)
        profiles.append(summary.profile)
        return rows

    def hits(step):
        return step["dbHits"] + sum(map(hits, step.get("children", ())))

    runner = SimpleNamespace(run=profiled)
    records, following = bookings.page(runner, head, bookings.Filter(), None, 5)
    assert (len(records), following) == (5, "95")
    assert hits(profiles[0]) < 100


def test_losing_redis_loses_no_booking(deployment, wan, at):
    made = wan.book("A", "B", "60GB", id="x", earliest=at(0))
    deployment.cache.flushdb()
    other = deployment.second.network(wan.name)
    assert place(other.booking("x")) == place(made)
    assert other.quote("A", "B", "90GB", earliest=at(0)).start == made.end
