"""The faults. Each strikes only processes and servers that the run itself started."""

import json
import os
import random
import signal
import time
from contextlib import contextmanager, suppress

import redis

from quickroute.service import dispatch
from quickroute.store.networks import catalogue
from tests.faults.clients import PATIENCE, patiently
from tests.service.checks import eventually

SHARES = {
    "kill_worker_mid_task": 4,
    "kill_pool_process_mid_task": 4,
    "kill_relay": 4,
    "kill_beat": 3,
    "kill_api": 5,
    "flush_redis": 24,
    "restart_redis": 20,
    "kill_neo4j": 2,
    "damage_block": 16,
    "evict_block": 16,
    "repeat_and_reorder_tasks": 20,
    "lose_tasks": 8,
    "freeze_worker": 1,
    "freeze_redis": 1,
    "freeze_neo4j": 1,
    "stop_neo4j": 1,
    "crash_a_job_every_time": 0,
}
"""How often each fault comes in a long run, beyond the once that all do."""


def schedule(count, seed):
    """`count` faults in a seeded order, with every kind among them if there is room."""
    rng, kinds = random.Random(seed), list(SHARES)[:count]
    kinds += rng.choices(list(SHARES), list(SHARES.values()), k=count - len(kinds))
    rng.shuffle(kinds)
    return kinds


class Saboteur:
    """A fault returns once its part is started again, which may be before the part is ready."""

    def __init__(self, deployment, name, booked, importer, seed, outages):
        self._deployment, self._name, self._importer = deployment, name, importer
        self._store, self._rng = deployment.store, random.Random(seed)
        self._redis, self._neo4j = deployment.servers.redis, deployment.servers.neo4j
        self._broker = redis.Redis.from_url(deployment.env["QUICKROUTE_REDIS_URL"])
        self._booked, self._outages = booked, outages
        self._celery, self._tasks = dispatch.make_app(self._store.settings), []

    def close(self):
        self._broker.close()
        self._celery.close()

    def _kill(self, role):
        process = self._deployment.roles[role]
        process.kill()
        time.sleep(self._rng.uniform(0, 0.5))
        process.launch()

    def kill_relay(self):
        self._kill("relay")

    def kill_beat(self):
        self._kill("beat")

    def kill_api(self):
        self._kill(self._rng.choice(["api", "second"]))

    @contextmanager
    def _stalled_import(self, doomed=False):
        """An import job that cannot end inside the block, as its network is locked."""
        self._importer.finish()
        with self._store.database._driver.session() as session, session.begin_transaction() as lock:
            query = "MATCH (n:QuickrouteNetwork {name: $name}) SET n.lock = true"
            lock.run(query, name=self._importer.name).consume()
            yield self._importer.begin(doomed=doomed)
            lock.rollback()

    def _process_of(self, job, attempt=1):
        def begun():
            lines = self._deployment.roles["worker"].log.read_text().split("\n")[:-1]
            entries = (json.loads(line) for line in lines if job in line and "job begun" in line)
            return [entry for entry in entries if entry["attempt"] == attempt]

        return eventually(lambda: begun() or time.sleep(0.1), PATIENCE)[0]["pid"]

    def kill_worker_mid_task(self):
        with self._stalled_import() as job:
            self._process_of(job)
            self._kill("worker")

    def kill_pool_process_mid_task(self):
        with self._stalled_import() as job:
            os.kill(self._process_of(job), signal.SIGKILL)

    def crash_a_job_every_time(self):
        with self._stalled_import(doomed=True) as job:
            for attempt in range(self._store.settings.job_attempts):
                os.kill(self._process_of(job, attempt + 1), signal.SIGKILL)
        self._importer.finish()

    def freeze_worker(self):
        """A process wakes after its job has gone to another, and must then change nothing."""
        with self._stalled_import() as job:
            sleeper = self._process_of(job)
            os.kill(sleeper, signal.SIGSTOP)
            try:
                self._process_of(job, 2)
            finally:
                os.kill(sleeper, signal.SIGCONT)

    def flush_redis(self):
        self._broker.flushall()

    def restart_redis(self):
        """Twice running. It comes back empty, or with what it held at an earlier restart."""
        for _ in range(2):
            if self._rng.random() < 0.3:
                self._broker.save()
            self._redis.kill()
            time.sleep(self._rng.uniform(0, 0.7))
            self._redis.start()
            time.sleep(self._rng.uniform(0, 0.3))

    def kill_neo4j(self):
        self._outages.append(time.monotonic())
        self._neo4j.kill()
        self._neo4j.start()

    def stop_neo4j(self):
        self._outages.append(time.monotonic())
        self._neo4j.stop()
        self._neo4j.start()

    def _freeze(self, server):
        os.kill(server.pid, signal.SIGSTOP)
        try:
            time.sleep(self._rng.uniform(4, 7))
        finally:
            os.kill(server.pid, signal.SIGCONT)

    def freeze_redis(self):
        self._freeze(self._redis)

    def freeze_neo4j(self):
        self._outages.append(time.monotonic())
        self._freeze(self._neo4j)

    def _head(self):
        return patiently(lambda: catalogue.find(self._store.database, self._name))

    def _manifest(self):
        uid = self._head().uid
        return eventually(lambda: patiently(lambda: self._store.indexes.manifest(uid)), PATIENCE)

    def _block_key(self):
        """A key of the index that is published now."""

        def keys():
            manifest = self._manifest()
            block = self._rng.choice(manifest.blocks)
            return self._deployment.cache.keys(f"*{manifest.uid}:block:{block.name}:*")

        return eventually(keys, PATIENCE)[0]

    def damage_block(self):
        key, cache = self._block_key(), self._deployment.cache
        with suppress(ValueError):  # it has just been discarded
            place = self._rng.randrange(8 * cache.strlen(key))
            cache.setbit(key, place, 1 - cache.getbit(key, place))

    def evict_block(self):
        self._deployment.cache.delete(self._block_key())

    def lose_tasks(self):
        """The queues are emptied for a second, while the marks that say "sent" stay."""
        queues, until = (
            [it for group in dispatch.QUEUE_GROUPS.values() for it in group],
            time.monotonic() + 1,
        )
        while time.monotonic() < until:
            self._broker.blpop(queues, timeout=0.1)

    def repeat_and_reorder_tasks(self):
        """Tasks of now and of long ago, each twice, shuffled, and past the check for repeats."""
        head, manifest = self._head(), self._manifest()
        tasks = [
            dispatch.update_task(head),
            dispatch.order_task(head, manifest),
            dispatch.TICK,
        ]
        tasks += [dispatch.purge_task(head), dispatch.replan_task(head.name, False)]
        tasks += [dispatch.calendar_task(self._booked)]
        tasks += [dispatch.level_task(head, manifest, it) for it in range(len(manifest.floors))]
        jobs = self._importer.history.jobs
        tasks += [dispatch.job_task(job.id, dispatch.LONG_JOBS) for job in jobs[:2] + jobs[-5:]]
        self._tasks += tasks
        tasks = 2 * (tasks + self._rng.sample(self._tasks, 10))
        self._rng.shuffle(tasks)
        for task, queue, arguments, claim in tasks:
            # A claim of its own lets a repeat run at the same time as the original.
            claim += self._rng.choice(["", " again"])
            self._celery.send_task(f"quickroute.{task}", (claim, *arguments), queue=queue)
