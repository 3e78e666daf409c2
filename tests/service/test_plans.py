"""Plans in the running service."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from quickroute.client import Client
from quickroute.model.api.refusals import Conflict, Forbidden, NotFound
from quickroute.model.errors import InputError
from quickroute.model.route import Route
from quickroute.service import webhooks
from quickroute.service.planning import Planner
from quickroute.service.routers.replicas import Replicas
from quickroute.store import retention
from quickroute.store.records import plans
from tests.commands import run
from tests.networks import network_of
from tests.service.checks import check_answer, edit, eventually
from tests.service.receivers import DIAMOND, receiving

pytest_plugins = ["tests.service.harness"]

SET = "MATCH ()-[l:NETWORK_LINK {network: $name, id: $id}]->() SET l += $values"


@pytest.fixture
def client(deployment, name):
    """The client; the test's plans, which start with `name`, are deleted afterwards."""
    yield deployment.client
    for plan in deployment.client.plans():
        if plan.name.startswith(name):
            deployment.client.delete_plan(plan.name)


@pytest.fixture
def create(client, name):
    """Makes the plan `name`, for size 100 from A to D on the diamond `name`."""
    client.upload(name, network_of(DIAMOND))
    transfer = {"name": name, "network": name, "source": "A", "target": "D", "size": 100}
    return lambda **terms: client.create_plan(**transfer | terms)


def at(client, name, version):
    """The plan once it has caught up with this version of its network."""
    return eventually(lambda: (plan := client.plan(name)).version == version and plan)


def delivered(client, name, count):
    def all_there():
        log = client.plan_deliveries(name)
        return [each.state for each in log] == ["delivered"] * count and log

    return eventually(all_there)


def test_a_link_taken_down_in_cypher_sends_one_signed_webhook(deployment, client, name, receiver):
    client.upload(name, network_of(DIAMOND))
    wanted = {"name": name, "network": name, "source": "A", "target": "D", "size": "100"}
    wanted |= {"every": "15m", "webhook": f"{receiver.url}?key=open-sesame"}
    made = deployment.http.post("/v1/plans", json=wanted)
    assert (made.status_code, made.json()["current"]["links"]) == (201, ["ab", "bd"])
    secret = made.json()["webhook_secret"]

    deployment.cypher(SET, name=name, id="bd", values={"capacity": 0})
    (delivery,) = delivered(client, name, 1)
    at(client, name, client.update(name, "ad", delay=2))  # no news for this plan
    assert client.plan_deliveries(name) == [delivery]
    (post,) = receiver.posts
    event = post.verified(secret)
    assert (event["type"], post.headers["webhook-id"]) == ("plan.route_changed", delivery.id)
    data = event["data"]
    assert (data["old"]["links"], data["old"]["time"]) == (["ab", "bd"], 12)
    assert (data["new"]["links"], data["new"]["time"]) == (["ac", "cd"], 24)
    assert (data["plan"], data["version"], data["links"]) == (name, 2, ["bd"])
    history = client.plan_history(name)
    assert [(it.cause, it.reason) for it in history] == [
        ("network", "broken"),
        ("created", "found"),
    ]
    assert history[0].new == data["new"]

    paths = ["", f"/{name}", f"/{name}/history", f"/{name}/deliveries"]
    seen = [deployment.http.get(f"/v1/plans{path}").text for path in paths]
    seen += [role.log.read_text() for role in deployment.roles.values()]
    assert not [text for text in seen if secret[6:] in text or "open-sesame" in text]


def test_plans_follow_worse_links_and_better_ones_elsewhere(client, name, links):
    transfers = [(f"0.{n}", f"5.{5 - n}", size) for n in range(3) for size in (0, 300)]
    for number, transfer in enumerate(transfers):
        client.create_plan(f"{name}-{number}", name, *transfer, margin=0)
    used = client.plan(f"{name}-1").current["links"]
    unused = [id for id in links if id not in used and id[0] == "s"]
    for ids, values in ((used[:2], {"capacity": 0}), (unused, {"capacity": 50, "delay": 0.5})):
        version = client.change(name, [{"op": "update", "link": id} | values for id in ids])
        for id in ids:
            edit(links, id, **values)
        for number, transfer in enumerate(transfers):
            route = Route.from_json(at(client, f"{name}-{number}", version).current)
            check_answer(route, links, *transfer)
            assert route.version == version
    assert client.plan_history(f"{name}-1")[0].reason == "quicker"


def test_the_margin_the_deadline_and_every_event(client, name, create, receiver):
    secret = webhooks.new_secret()
    assert create(deadline=30, webhook=receiver.url, webhook_secret=secret).webhook_secret is None
    plan = at(client, name, client.update(name, "ab", delay=14))
    assert (plan.current["links"], plan.current["time"], plan.best_time) == (["ab", "bd"], 25, 24)
    down = [{"op": "remove", "link": id} for id in ("ab", "ac")]
    assert at(client, name, client.change(name, down)).state == "at_risk"
    plan = at(client, name, client.remove(name, "ad"))
    assert (plan.state, plan.current) == ("no_route", None)
    assert at(client, name, client.restore(name, "ac")).state == "ok"

    delivered(client, name, 4)
    types = [post.verified(secret)["type"].removeprefix("plan.") for post in receiver.posts]
    assert types == ["route_changed", "deadline_at_risk", "no_route", "recovered"]
    (retimed,) = client.plan_history(name, before=3, limit=1)
    assert (retimed.reason, retimed.events, retimed.links) == ("kept", [], ["ab"])


def test_editing_pausing_and_running(deployment, client, name, create, receiver):
    first = create(every="1h", deadline=5)
    plan = client.edit_plan(name, size=0.5, deadline=None)
    assert (plan.current["links"], plan.state, plan.next_run) == (["ad"], "ok", first.next_run)
    assert client.edit_plan(name, size=100).current["time"] == 12
    plan = client.edit_plan(name, cron="30 2 * * *", timezone="Asia/Tokyo")
    assert (plan.every, plan.next_run.strftime("%H:%M")) == (None, "17:30")
    made = client.edit_plan(name, webhook=receiver.url).webhook_secret
    assert client.edit_plan(name, margin=0).webhook_secret is None
    assert client.edit_plan(name, webhook_secret=None).webhook_secret not in (None, made)

    for number in range(5):  # more than one batch
        create(name=f"{name}-{number}", split="paced")
    assert client.pause_plan(name).next_run is None
    version = client.remove(name, "ab")
    for number in range(5):
        assert len(at(client, f"{name}-{number}", version).current["parts"]) == 2
    Planner(deployment.store, Replicas(deployment.store)).sweep(name, False)
    assert client.plan(name).version == 1
    plan = client.run_plan(name)
    assert (plan.version, plan.paused, plan.runs, plan.current["time"]) == (2, True, 1, 24)
    client.restore(name, "ab")
    plan = client.resume_plan(name)
    assert (plan.version, plan.current["time"], bool(plan.next_run)) == (3, 12, True)

    page = deployment.http.get("/v1/plans", params={"network": name, "limit": 5}).json()
    rest = deployment.http.get("/v1/plans", params={"network": name, "before": page["next"]}).json()
    assert [it["name"] for it in page["items"][4:] + rest["items"]] == [f"{name}-0", name]
    id = plans.find(deployment.store.database, name).id
    client.delete_plan(name)
    assert deployment.cypher("MATCH (n {plan: $id}) RETURN n", id=id) == []


def test_a_network_that_is_deleted_and_imported_again(client, name, create):
    create(avoid_nodes=["C"])
    client.delete(name)
    assert at(client, name, None).state == "no_network"
    assert client.edit_plan(name, every="1h").state == "no_network"
    client.upload(name, network_of([DIAMOND[0]]))
    plan = at(client, name, 1)
    assert (plan.state, plan.current) == ("invalid", None)
    assert 'Node "D" is not in' in plan.problem
    client.upload(name, network_of(DIAMOND[:2]))
    assert at(client, name, 2).current["time"] == 12
    assert [it.events for it in client.plan_history(name)] == [["recovered"], [], ["no_route"], []]


def test_old_history_goes_and_a_waiting_delivery_stays(deployment, client, name, create, receiver):
    create(webhook=receiver.url)
    client.remove(name, "ab")
    delivered(client, name, 1)
    receiver.replies = [(503, {"Retry-After": "600"})]
    at(client, name, client.restore(name, "ab"))
    id = plans.find(deployment.store.database, name).id
    deployment.cypher("MATCH (d:QuickrouteDelivery {plan: $id}) SET d.created = 0", id=id)
    old = "MATCH (c:QuickroutePlanChange {plan: $id}) WHERE c.number < 3 SET c.time = 0"
    deployment.cypher(old, id=id)
    retention.forget_old(deployment.store.database, deployment.store.settings, plans.now())
    assert [change.number for change in client.plan_history(name)] == [3]
    assert [(it.change, it.state) for it in client.plan_deliveries(name)] == [(3, "pending")]


def test_beat_runs_a_plan_on_schedule(client, name, create):
    create(every="1s")
    eventually(lambda: client.plan(name).runs >= 2)
    assert len(client.plan_history(name)) == 1


def test_after_downtime_a_plan_runs_once_however_many_schedulers(deployment, client, name, create):
    first, database = create(every="1h"), deployment.store.database
    planner = Planner(deployment.store, Replicas(deployment.store))
    deployment.cypher(
        "MATCH (p:QuickroutePlan {name: $name}) SET p.due = p.due - 50 * 3600000", name=name
    )
    with ThreadPoolExecutor(3) as schedulers:  # beside the service's own
        list(schedulers.map(planner.sweep, [name] * 3, [False] * 3))
    plan = client.plan(name)
    assert (plan.runs, plan.next_run) == (1, first.next_run)

    stored = plans.find(database, name)
    write = plans.Write(stored, {"runs": 2})
    assert [len(plans.commit(database, [write], stored.basis)) for _ in range(2)] == [1, 0]


def test_a_delivery_is_retried_and_outlives_the_broker(deployment, client, name, create, receiver):
    secret = create(webhook=receiver.url).webhook_secret
    receiver.replies = [(503, {})]
    client.remove(name, "ab")
    eventually(lambda: any(each.attempts for each in client.plan_deliveries(name)))
    deployment.cache.flushall()
    (delivery,) = delivered(client, name, 1)
    assert [attempt.status for attempt in delivery.attempts] == [503, 204]
    first, second = receiver.posts
    assert first.verified(secret) == second.verified(secret)
    assert first.headers["webhook-id"] == second.headers["webhook-id"]


def test_a_slow_receiver_holds_up_nothing_and_a_dead_worker_loses_nothing(
    deployment, client, name, create, receiver
):
    with receiving() as slow:
        slow.open.clear()
        create(name=f"{name}-slow", webhook=slow.url)
        create(webhook=receiver.url)
        client.remove(name, "ab")
        eventually(lambda: slow.posts)
        assert at(client, f"{name}-slow", client.restore(name, "ab")).current["time"] == 12
        delivered(client, name, 2)
        assert [each.attempts for each in client.plan_deliveries(f"{name}-slow")] == [[], []]

        deployment.roles["worker"].kill()
        slow.open.set()
        # As if the dead worker's hold on the delivery had run out.
        deployment.cypher("MATCH (d:QuickrouteDelivery {state: 'pending'}) SET d.due = 0")
        deployment.start("worker")
        delivered(client, f"{name}-slow", 2)
    assert [json.loads(post.body)["data"]["number"] for post in slow.posts] == [2, 2, 3]


def test_refusals(deployment, client, name, create):
    before = create()
    with receiving("127.0.0.2") as unlisted:
        for terms, complaint in [
            ({"source": "AA"}, 'No node "AA"'),
            ({"avoid_links": ["abb"]}, 'Did you mean "ab"'),
            ({"network": "nowhere"}, 'No network "nowhere"'),
            ({"size": "1GB"}, "has a unit"),
            ({"size": None}, "size"),
            ({"deadline": "soon"}, "not a number"),
            ({"margin": -1}, "margin"),
            ({"every": "often"}, "not an interval"),
            ({"split": "paced", "window": 5}, "single path"),
            ({"webhook": unlisted.url}, "QUICKROUTE_WEBHOOK_HOSTS"),
            ({"webhook_secret": "hunter2"}, "24 to 64"),
            ({"dedline": 5}, "dedline"),
        ]:
            with pytest.raises(InputError, match=complaint):
                create(name=f"{name}-bad", **terms)
            with pytest.raises(InputError, match=complaint):
                client.edit_plan(name, **terms)
    with pytest.raises(Conflict):
        create()
    for verb in (client.plan, client.pause_plan, client.delete_plan, client.plan_history):
        with pytest.raises(NotFound):
            verb(f"{name}-bad")
    with Client(deployment.url, client.create_token(name, read_only=True).token) as reader:
        assert reader.plans(network=name) == [before]
        with pytest.raises(Forbidden):
            reader.edit_plan(name, size=1)


def test_the_commands(deployment, client, name, create, receiver, monkeypatch):
    monkeypatch.setenv("QUICKROUTE_URL", deployment.url)
    monkeypatch.setenv("QUICKROUTE_TOKEN", deployment.token)
    flags = ["--every", "15m", "--margin", "10%", "--avoid-node", "B", "--webhook", receiver.url]
    made = run("plans", "create", name, f"@{name}", "A", "D", 100, *flags).out
    assert "A > C > D" in made
    assert "whsec_" in made
    plan = run("plans", "edit", name, "--clear", "avoid-nodes", "--deadline", 5, "--json").json()
    assert (plan["margin"], plan["state"], plan["current"]["time"]) == (0.1, "at_risk", 12)
    assert "at risk, paused" in run("plans", "pause", name).out
    assert name in run("plans", "--state", "at_risk").out
    assert "24 to 12" in run("plans", "history", name).out
    assert "deadline_at_risk" in run("plans", "deliveries", name).out
    assert "every 15m" in run("plans", "resume", name).out
    assert run("plans", "run", name, "--json").json()["runs"] == 1
    assert run("plans", "edit", name, "--clear", "size").code == 2
    assert run("plans", "delete", name).code == 0
    assert run("plans", "show", name).code == 2
