"""Single faults that a fault run meets only by chance."""

import time
from contextlib import closing

import redis

from quickroute.service.dispatch import Dispatcher, job_task, make_app
from quickroute.store.records import jobs
from quickroute.store.store import Store
from quickroute.workers.relay import Relay
from tests.service.checks import eventually

pytest_plugins = ["tests.service.harness"]


def test_a_block_that_is_damaged_after_all_have_loaded_it_is_replaced(deployment, name, links):
    built = deployment.manifest(name)
    (key,) = deployment.cache.keys(f"*{built.uid}:block:{built.levels[0].name}:*")
    deployment.cache.setbit(key, 99, 1 - deployment.cache.getbit(key, 99))
    eventually(lambda: deployment.manifest(name).build != built.build, 30)


def test_a_lost_task_is_sent_again_though_its_queue_is_never_empty(deployment, name):
    settings = deployment.store.settings.model_copy(update={"task_lease_seconds": 0.03})
    url = deployment.env["QUICKROUTE_REDIS_URL"]
    with closing(Store(settings)) as store, redis.Redis.from_url(url) as broker:
        dispatcher, queue = Dispatcher(store), f"unserved-{name}"

        def waiting_after_sending():
            for job in ("first", "second"):
                time.sleep(0.02)
                dispatcher.send(job_task(f"{name}-{job}", queue))
            return broker.llen(queue)

        assert [waiting_after_sending(), waiting_after_sending()] == [2, 2]
        broker.rpop(queue)  # by a worker that then died
        assert [waiting_after_sending(), waiting_after_sending()] == [2, 2]
        broker.delete(queue)


def test_a_relay_that_has_just_regained_neo4j_takes_no_worker_for_dead(deployment, monkeypatch):
    store, sent = deployment.store, []
    monkeypatch.setattr(Dispatcher, "send", lambda _, task: sent.append(task.claim))
    relay, attempt = Relay(store), jobs.begin_alone(store.database, "silent", "unserved")
    monkeypatch.setattr(relay._watcher, "start_what_is_due", lambda *_: None)
    deployment.cypher("MATCH (j:QuickrouteJob {id: $id}) SET j.heartbeat = 0", id=attempt.id)
    relay._tick()
    assert f"job:{attempt.id}" not in sent
    eventually(lambda: relay._tick() or f"job:{attempt.id}" in sent)
    jobs.cancel(store.database, attempt.id)


def test_a_task_that_ends_while_redis_is_down_frees_its_place_in_the_lane(deployment, name):
    server = deployment.servers.redis
    with make_app(deployment.store.settings).connection_for_read() as connection:
        queue = connection.SimpleQueue(f"unserved-{name}")
        queue.consumer.qos(prefetch_count=1)
        queue.put("task")
        message = queue.get(timeout=5)
        assert not queue.channel.qos.can_consume()
        server.kill()
        try:
            message.ack()
        finally:
            server.start()
        assert queue.channel.qos.can_consume()
