"""The Celery app, its queues, and the sending of tasks.

A message only says where to look: the work that is due always follows from what is stored. So a
task may be lost, repeated or reordered, and no result goes through Celery.
"""

import os
from typing import Any, NamedTuple

from celery import Celery
from celery.app.amqp import AMQP, Queues
from kombu.exceptions import OperationalError
from redis.exceptions import RedisError

from quickroute.model.errors import ServiceUnavailable
from quickroute.model.service_settings import ServiceSettings
from quickroute.store.connections.claims import SENT_HEADER
from quickroute.store.connections.redis_address import RedisAddress
from quickroute.store.networks.catalogue import Head
from quickroute.store.networks.index_cache import Manifest
from quickroute.store.store import Store

UPDATES = "quickroute.updates"
SHORT_JOBS = "quickroute.short"
BUILDS = "quickroute.builds"
LONG_JOBS = "quickroute.long"
PLANS = "quickroute.plans"
TELEMETRY = "quickroute.telemetry"
WEBHOOKS = "quickroute.webhooks"

QUEUE_GROUPS = {
    "quick": [UPDATES, SHORT_JOBS, PLANS],
    "builds": [BUILDS],
    "long": [LONG_JOBS, TELEMETRY],
    "webhooks": [WEBHOOKS],
}
"""A worker gives each group processes of its own, so that none can hold up another."""


class _Queues(Queues):  # type: ignore[misc]
    """Declaring a queue only writes bindings that nothing reads, under keys that are not ours."""

    def add(self, queue: Any, **options: Any) -> Any:
        added = super().add(queue, **options)
        added.no_declare = True
        return added


class _Amqp(AMQP):  # type: ignore[misc]
    queues_cls = _Queues


def make_app(settings: ServiceSettings) -> Any:
    # Celery obeys these over any configuration, and they can only be meant for another app.
    for name in list(os.environ):
        if name.startswith("CELERY_") or name == "DJANGO_SETTINGS_MODULE":
            os.environ.pop(name, None)
    tidy = {"task": "quickroute.tidy", "schedule": settings.tidy_seconds}
    broker = RedisAddress.of(settings, "redis_url")
    app = Celery("quickroute", broker=broker.broker_url(), set_as_current=False, amqp=_Amqp)
    app.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_acks_late=True,
        task_reject_on_worker_lost=False,  # the relay resends after a pause, never in a tight loop
        task_publish_retry=False,
        task_default_queue=LONG_JOBS,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_proc_alive_timeout=60,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_use_ssl=broker.tls or False,
        broker_transport_options={
            **broker.transport_options(),
            # An ack that fails in Redis never frees its prefetch slot, and the group stalls for
            # good. So acks stay in the process. The relay resends what a dead worker had taken.
            "ack_emulation": False,
            "max_retries": 0,
            "socket_connect_timeout": 2,
            "socket_timeout": 10,
            "socket_keepalive": True,
        },
        beat_schedule={"tidy": tidy | {"options": {"queue": BUILDS, "expires": 60}}},
    )
    return app


class Task(NamedTuple):
    """A task to send. While one with the same `claim` is waiting or running, no other is sent."""

    name: str
    queue: str
    arguments: tuple[Any, ...]
    claim: str


def job_task(id: str, queue: str) -> Task:
    return Task("run_job", queue, (id,), f"job:{id}")


def order_task(head: Head, replacing: Manifest | None) -> Task:
    build = replacing.build if replacing else None
    return Task("order_network", BUILDS, (head.name, head.uid, build), f"order:{head.uid}")


def level_task(head: Head, pending: Manifest, level: int) -> Task:
    arguments = (head.name, head.uid, pending.build, level)
    return Task("build_level", BUILDS, arguments, f"level:{pending.build}:{level}")


def update_task(head: Head) -> Task:
    return Task("update_index", UPDATES, (head.name, head.uid), f"update:{head.uid}")


def purge_task(head: Head) -> Task:
    return Task("purge_network", LONG_JOBS, (head.name, head.uid), f"purge:{head.uid}")


def replan_task(network: str, splits: bool) -> Task:
    queue = LONG_JOBS if splits else PLANS
    return Task("replan", queue, (network, splits), f"replan:{splits}:{network}")


def calendar_task(network: str) -> Task:
    return Task("catch_up_calendar", PLANS, (network,), f"calendar:{network}")


def telemetry_task(network: str) -> Task:
    return Task("read_telemetry", TELEMETRY, (network,), f"telemetry:{network}")


def delivery_task(receiver: str) -> Task:
    return Task("deliver", WEBHOOKS, (receiver,), f"deliver:{receiver}")


def probe_task(worker: str) -> Task:
    """It has a queue of its own, which only that Celery worker reads."""
    return Task("probe", f"quickroute.probe.{worker}", (), f"probe:{worker}")


TICK = Task("tick", PLANS, (), "tick")


class Dispatcher:
    def __init__(self, store: Store) -> None:
        self._claims, self._app = store.claims, make_app(store.settings)

    def send(self, task: Task) -> None:
        """Raises ServiceUnavailable if the broker cannot be reached."""
        if (now := self._claims.reserve(task.claim, task.queue)) is None:
            return
        try:
            self._app.send_task(
                f"quickroute.{task.name}",
                (task.claim, *task.arguments),
                queue=task.queue,
                headers={SENT_HEADER: now},
            )
        except (OperationalError, RedisError, OSError) as error:
            self._claims.clear(task.claim)
            raise ServiceUnavailable("The broker cannot be reached.") from error
