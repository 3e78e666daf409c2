"""Celery beat. Each second it has a worker look for the plans, syncs and telemetry that are due."""

import logging
from typing import Any

from celery.beat import Scheduler, Service

from quickroute.model.errors import ServiceUnavailable
from quickroute.service import dispatch
from quickroute.service.dispatch import Dispatcher
from quickroute.store.store import Store

log = logging.getLogger(__name__)


def run(store: Store) -> None:
    dispatcher, app = Dispatcher(store), dispatch.make_app(store.settings)
    app.conf.beat_schedule["tick"] = {"task": "quickroute.tick", "schedule": 1.0}

    class Claiming(Scheduler):  # type: ignore[misc]
        """Sends a tick only if the last has been taken, so that none pile up with no worker."""

        def apply_entry(self, entry: Any, producer: Any = None) -> None:
            if entry.name != "tick":
                super().apply_entry(entry, producer)
                return
            try:
                dispatcher.send(dispatch.TICK)
            except ServiceUnavailable as error:
                log.debug("No tick. %s", error)

    Service(app, scheduler_cls=Claiming, max_interval=5).start()
