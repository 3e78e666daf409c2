"""Plans that book their runs, and what those that do not would compete with."""

import io
from datetime import timedelta

import pytest

import quickroute as qr
from tests.oracle import ROOT
from tests.server.leftovers import deleting_what_is_added
from tests.service.checks import eventually

pytest_plugins = ["tests.service.harness"]

NIGHTLY = {"cron": "0 2 1 1 *", "deadline": "2h"}


@pytest.fixture
def client(deployment):
    with deleting_what_is_added(deployment):
        yield deployment.client


def test_of_two_plans_that_cannot_both_fit_one_is_at_risk_and_says_why(client, name):
    client.upload(name, ROOT / "examples/wan.csv")
    london, paris = (f"{city}-{name}" for city in ("london", "paris"))
    for plan, city in ((london, "London"), (paris, "Paris")):
        assert client.create_plan(plan, name, city, "Tokyo", "300TB", **NIGHTLY).state == "ok"
    assert [it.competing.plans for it in client.plans(network=name)] == [[paris], [london]]

    first = client.edit_plan(london, book=True)
    runs = client.bookings(name, state="booked")
    assert (first.state, [it.plan for it in runs]) == ("ok", [london] * 3)
    assert (runs[0].earliest, runs[0].due) == (first.next_run, first.next_run + timedelta(hours=2))
    rivals = client.plan(paris).competing
    assert (rivals.plans, rivals.bookings) == ([], [runs[0].id])

    second = client.edit_plan(paris, book=True)
    assert second.state == "at_risk"
    assert f'is held by "{runs[0].id}"' in second.problem
    assert "The soonest end is" in second.problem

    client.pause_plan(london)
    eventually(lambda: client.plan(paris).state == "ok")
    assert {it.plan for it in client.bookings(name, state="booked")} == {paris}
    assert [it.events for it in client.plan_history(paris)] == [
        ["recovered"],
        ["deadline_at_risk"],
        [],
    ]
    assert client.resume_plan(london).state == "at_risk"
    client.delete_plan(paris)
    assert client.plan(london).state == "ok"
    assert {it.plan for it in client.bookings(name, state="booked")} == {london}


def test_a_plans_history_and_posts_say_only_what_happened(deployment, client, wan, receiver):
    terms = NIGHTLY | {"book": True, "book_ahead": 1, "max_rate": "8Gbps"}
    first, second = f"{wan.name}-first", f"{wan.name}-second"
    client.create_plan(first, wan.name, "A", "B", "6TB", **terms)
    plan = client.create_plan(second, wan.name, "A", "B", "6TB", webhook=receiver.url, **terms)
    client.pause_plan(second), client.resume_plan(second), client.edit_plan(second, size="5TB")
    client.edit_plan(first, size="1TB")
    history = [(it.cause, it.why, it.state, it.events) for it in client.plan_history(second)]
    assert history[::-1] == [
        ("created", None, "at_risk", []),
        ("edited", None, "at_risk", []),
        ("network", "The calendar of its network changed.", "ok", ["recovered"]),
    ]

    runs = wan.bookings
    assert [run.max_rate for run in runs] == [8e9] * 2
    with pytest.raises(qr.Conflict, match="would lose runs that are booked"):
        client.edit_plan(second, target="C", size="3.5TB", avoid_links=["ab"], max_rate="1Gbps")
    with pytest.raises(qr.InputError, match="max_rate"):
        client.edit_plan(second, max_rate="fast")
    assert (wan.bookings, client.plan(second).target) == (runs, "B")

    too_large = client.edit_plan(first, size="90TB").problem
    assert ("its deadline is" in too_large, "stays booked as it was" in too_large) == (True, True)

    [run] = (it for it in runs if it.plan == second)
    client.edit_plan(second, max_rate="7Gbps", goal="soonest")
    listed = [(it.event, it.booking) for it in client.plan_deliveries(second)]
    assert listed == [("moved", run.id), ("recovered", None)]
    as_released = deployment.http.get(f"/v1/plans/{second}/deliveries").json()["items"]
    assert [it["event"] for it in as_released] == ["recovered"]
    eventually(lambda: len(receiver.posts) == 2)
    client.delete_plan(second)
    eventually(lambda: len(receiver.posts) == 3)
    ended = receiver.posts[-1].verified(plan.webhook_secret)
    assert (ended["type"], ended["data"]["id"]) == ("booking.ended", run.id)


def test_a_plan_that_has_moved_shows_a_limited_token_nothing_of_its_old_network(
    deployment, client, wan
):
    other = f"{wan.name}-other"
    client.upload(other, io.StringIO("id,source,target,capacity,delay\nopen,A,B,8Gbps,1ms\n"))
    client.create_plan(wan.name, wan.name, "A", "B", "1GB", comment="secret")
    client.edit_plan(wan.name, network=other)
    token = client.create_token(wan.name, networks=[other])
    with qr.Client(deployment.url, token.token) as limited:
        moved, created = limited.plan_history(wan.name)
        assert limited.plan_history(wan.name, before=2) == [created]
    client.revoke_token(token.id)
    assert (moved.new["links"], moved.old, created.new, created.comment) == (["open"], *[None] * 3)
    assert client.plan_history(wan.name)[0].old["links"] == ["ab"]


def test_runs_follow_the_plans_terms_and_the_network_and_use_its_webhook(client, wan, receiver):
    terms = NIGHTLY | {"book": True, "book_ahead": 2, "webhook": receiver.url}
    plan = client.create_plan(wan.name, wan.name, "A", "B", "1TB", **terms)
    first, second = wan.bookings
    wan.cancel(second.id)
    with pytest.raises(qr.Conflict, match="Edit the plan instead"):
        wan.edit(first.id, size="1GB")
    client.edit_plan(plan.name, size="2TB")
    assert [(it.id, it.payload) for it in wan.bookings] == [(first.id, 16e12)]

    wan.add_maintenance(first.earliest, first.due, nodes=["B"], id="m")
    eventually(lambda: "ends late" in (client.plan(plan.name).problem or ""))
    wan.remove_maintenance("m")
    eventually(lambda: client.plan(plan.name).state == "ok")

    def kinds():
        return {post.verified(plan.webhook_secret)["type"] for post in receiver.posts}

    eventually(
        lambda: (
            kinds() >= {"booking.ended", "booking.late", "plan.deadline_at_risk", "plan.recovered"}
        )
    )
    client.edit_plan(plan.name, book=False)
    assert wan.bookings == []


@pytest.mark.parametrize(
    ("terms", "says"),
    [
        ({"every": "1h", "deadline": "1h"}, "a cron line and a deadline"),
        ({"cron": "0 2 * * *"}, "a cron line and a deadline"),
        (NIGHTLY | {"split": "paced"}, "one path"),
        (NIGHTLY | {"deadline": "1e9d"}, "a year at most"),
    ],
)
def test_a_plan_that_cannot_book_is_refused(client, wan, terms, says):
    with pytest.raises(qr.InputError, match=says):
        client.create_plan(wan.name, wan.name, "A", "B", "1GB", book=True, **terms)


def test_plans_compete_only_in_one_direction_and_at_one_time(client, wan):
    terms = {
        "one": ("A", "B", "0 2 1 1 *"),
        "hourly": ("A", "B", "59 * * * *"),
        "back": ("B", "A", "0 2 1 1 *"),
        "noon": ("A", "B", "0 12 1 1 *"),
    }
    for key, (*ends, cron) in terms.items():
        client.create_plan(f"{key}-{wan.name}", wan.name, *ends, "100GB", cron=cron)
    assert client.plan(f"one-{wan.name}").competing.plans == [f"hourly-{wan.name}"]
