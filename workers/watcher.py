"""When the relay looks for edits made in Cypher, and how far."""

import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from quickroute.model.errors import ServiceUnavailable
from quickroute.service.logs import note
from quickroute.store import comparison
from quickroute.store.connections.database import Polling
from quickroute.store.networks import catalogue, touches
from quickroute.store.networks.catalogue import Head
from quickroute.store.store import Store

log = logging.getLogger(__name__)

Mark = frozenset[str]

_ASK_FOR_TRIGGER_EVERY = 3.0  # seconds
_LEAST_REST = 0.5
_REST_WITH_TRIGGER = 20  # times the comparison's processor time


@dataclass
class _Watch:
    """One network, and its last full comparison."""

    head: Head
    mark: Mark | None = None
    version: int = 0
    began: float = -math.inf
    took: float = 0.0
    worked: float = 0.0
    had_problems: bool = False
    wanted: bool = True
    """Whether there is cause for one, whatever the trigger may note."""
    touched: bool = False
    owed_since: float = math.inf
    """When a look for edits was first begun, if none has succeeded since."""
    comparing: Future[None] | None = None
    following: Future[None] | None = None


class Watcher:
    def __init__(self, store: Store) -> None:
        self._store = store
        # Several threads, so that a large network delays no small one.
        self._comparers, self._followers = ThreadPoolExecutor(3), ThreadPoolExecutor(3)
        self._watches: dict[str, _Watch] = {}
        self._triggered: bool | None = None
        self._asked_at = -math.inf

    def survey(self, heads: list[Head]) -> None:
        """Take in which networks there are, and which of them the trigger has noted."""
        database = self._store.database
        ready = {head.uid: head for head in heads if head.status == "ready"}
        self._watches = {uid: self._watches.get(uid) or _Watch(it) for uid, it in ready.items()}
        self._store.states.keep_only(set(ready))
        touched = touches.touched_networks(Polling(database))
        for uid, watch in self._watches.items():
            watch.head, watch.touched = ready[uid], ready[uid].name in touched
        # A network that has come since is compared whole before all else.
        for name in touched - {head.name for head in ready.values()}:
            touches.forget(database, name)
        if time.monotonic() - self._asked_at >= _ASK_FOR_TRIGGER_EVERY:
            triggered, self._asked_at = touches.in_force(database), time.monotonic()
            if triggered != self._triggered:
                self._triggered = triggered
                note(log, "watching for Cypher edits", by="trigger" if triggered else "comparison")
                self.doubt()

    def doubt(self) -> None:
        """Have all compared in full, as the trigger may not have run at every commit."""
        for watch in self._watches.values():
            watch.wanted = True

    def start_what_is_due(self, mark: Mark) -> None:
        for watch in self._watches.values():
            if watch.touched and _is_over(watch.following):
                watch.touched, watch.owed_since = False, min(watch.owed_since, time.monotonic())
                watch.following = self._followers.submit(_guarded, self._follow, watch, mark)
            if _is_over(watch.comparing) and self._comparison_is_due(watch, mark):
                if not self._triggered:
                    watch.owed_since = min(watch.owed_since, time.monotonic())
                watch.comparing = self._comparers.submit(_guarded, self._compare, watch, mark)

    def behind(self) -> float:
        """For how many seconds an edit may have been waiting to be recorded."""
        return max([0.0, *(time.monotonic() - it.owed_since for it in self._watches.values())])

    def _comparison_is_due(self, watch: _Watch, mark: Mark) -> bool:
        since = time.monotonic() - watch.began
        rest = watch.worked * _REST_WITH_TRIGGER if self._triggered else watch.took
        if since < watch.took + max(rest, _LEAST_REST):
            return False
        if watch.wanted or since >= self._store.settings.full_comparison_seconds:
            return True
        if self._triggered:  # any change may have mended a problem
            return watch.had_problems and watch.head.version != watch.version
        return mark != watch.mark

    def _follow(self, watch: _Watch, _: Mark) -> bool:
        changed, faulty = comparison.follow(self._store, watch.head)
        watch.wanted |= faulty or watch.had_problems
        return changed

    def _compare(self, watch: _Watch, mark: Mark) -> bool:
        head, began, watch.wanted = watch.head, time.monotonic(), False
        worked, first = time.thread_time(), watch.mark is None
        try:
            changed = comparison.reconcile(self._store, head)
            watch.had_problems = catalogue.has_problems(self._store.database, head)
        except BaseException:
            watch.wanted, watch.began, watch.took, watch.worked = True, time.monotonic(), 0.0, 0.0
            raise
        watch.mark, watch.version = mark, head.version
        watch.began, watch.took = began, time.monotonic() - began
        watch.worked = time.thread_time() - worked
        if first or watch.took > 1:
            note(log, "compared", network=head.name, seconds=round(watch.took, 1))
        return changed


def _is_over(work: Future[None] | None) -> bool:
    return work is None or work.done()


def _guarded(look: Callable[[_Watch, Mark], bool], watch: _Watch, mark: Mark) -> None:
    name = watch.head.name
    try:
        if look(watch, mark):
            note(log, "Cypher edit recorded", network=name)
        watch.owed_since = math.inf
    except ServiceUnavailable as error:
        log.debug("Could not compare %s. %s", name, error)
    except Exception:
        log.exception("Could not compare %s.", name)
        time.sleep(10)
